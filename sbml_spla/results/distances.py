"""How far apart two ensembles are, and how far apart chance alone would put them (Cao and Petzold 2006)."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sbml_spla.errors import ModelError

RESAMPLES = 200
_AT_ONCE = 1 << 16  # running sums, which should stay in the processor's cache


def kolmogorov_distance(ensemble: xr.DataArray, reference: xr.DataArray) -> xr.DataArray:
    """Return the largest gap between two cumulative distributions over runs, at every time and place.

    Parameters
    ----------
    ensemble, reference
        Such as ``result["A"]`` or ``result.total("A")``. They may differ in the number of runs, and in nothing else.

    Returns
    -------
    xarray.DataArray
        From 0 to 1, without the dimension ``run``. Judge it against `self_distance`.
    """
    template = _one_run(reference, "reference")
    if set(_one_run(ensemble, "ensemble").dims) != set(template.dims):
        raise ModelError(f"The ensembles have the dimensions {ensemble.dims} and {reference.dims}. Select like parts.")
    for dim in template.dims:
        if not _same_labels(ensemble[dim].values, reference[dim].values):
            raise ModelError(f'The ensembles differ along "{dim}". Simulate both with the same outputs and geometry.')
    first, second = _columns(ensemble, template), _columns(reference, template)
    weights = _two_samples(len(first), len(second))[None]
    parts = [gaps[0] for gaps in _largest_gaps(np.concatenate([first, second]), weights)]
    return _shaped(template, parts, "distance")


def self_distance(reference: xr.DataArray, runs: int | None = None, *, quantile: float | None = None) -> xr.DataArray:
    """Return the Kolmogorov distance to expect between `reference` and more runs from the same distribution.

    Only a larger distance can mean a real difference. It is found by resampling the reference's runs, so it allows for
    the ties among small counts. For a smooth distribution and many runs it is ``0.87 √(1/n + 1/m)``.

    Parameters
    ----------
    reference
        Such as ``result["A"]``.
    runs
        The size of the other ensemble. By default that of the reference.
    quantile
        By default the mean is returned, which chance exceeds nearly half of the time. With 0.95 it is the distance that
        chance exceeds one time in twenty.
    """
    template = _one_run(reference, "reference")
    columns = _columns(reference, template)
    size, other = len(columns), len(columns) if runs is None else runs
    if isinstance(other, bool) or not isinstance(other, Integral) or other < 1:
        raise ModelError(f"runs is {runs!r}. Give the size of the other ensemble, 1 or more.")
    if quantile is not None and not (isinstance(quantile, Real) and 0 < quantile < 1):
        raise ModelError(f"quantile is {quantile!r}. Give a number between 0 and 1, such as 0.95.")
    generator, even = np.random.default_rng(0), np.full(size, 1 / size)
    weights = (
        generator.multinomial(other, even, RESAMPLES) / other - generator.multinomial(size, even, RESAMPLES) / size
    )
    parts = [
        gaps.mean(axis=0) if quantile is None else np.quantile(gaps, quantile, axis=0)
        for gaps in _largest_gaps(columns, weights)
    ]
    return _shaped(template, parts, "self_distance")


def largest_distance(
    first: NDArray[np.float64], second: NDArray[np.float64], quantile: float
) -> tuple[int, float, float]:
    """Compare two ensembles of (runs, quantities) in all their quantities at once.

    Returns
    -------
    tuple
        The quantity whose Kolmogorov distance is largest; that distance; and the `quantile` of the largest distance
        when the runs are dealt out to the two ensembles at random, which allows for how many quantities there are.
    """
    actual = _two_samples(len(first), len(second))
    dealt = np.random.default_rng(0).permuted(np.tile(actual, (RESAMPLES, 1)), axis=1)
    distances, by_chance = [], np.zeros(RESAMPLES)
    for gaps in _largest_gaps(np.concatenate([first, second]), np.vstack([actual, dealt])):
        distances.append(np.nan_to_num(gaps[0]))
        by_chance = np.maximum(by_chance, np.nan_to_num(gaps[1:]).max(axis=1))
    distance = np.concatenate(distances)
    return int(distance.argmax()), float(distance.max()), float(np.quantile(by_chance, quantile, method="higher"))


def _two_samples(first: int, second: int) -> NDArray[np.float64]:
    return np.concatenate([np.full(first, 1 / first), np.full(second, -1 / second)])


def _largest_gaps(columns: NDArray[np.float64], weights: NDArray[np.float64]) -> Iterator[NDArray[np.float64]]:
    """Yield (weightings, columns), some columns at a time: the largest |sum of the weights of the runs up to a value|.

    That is the Kolmogorov distance if one ensemble's weights add up to 1 and the other's to -1. NaN gives NaN.
    """
    by_run = np.ascontiguousarray(weights.T)
    step = max(1, min(_AT_ONCE // len(weights), 64 * _AT_ONCE // len(columns)))
    for start in range(0, columns.shape[1], step):
        part = columns[:, start : start + step]
        order = np.argsort(part, axis=0)
        ordered = np.take_along_axis(part, order, axis=0)
        gap = np.zeros((part.shape[1], len(weights)))
        largest = np.zeros_like(gap)
        for rank in range(len(part) - 1):
            gap += by_run[order[rank]]
            last_of_its_value = np.flatnonzero(ordered[rank] != ordered[rank + 1])
            largest[last_of_its_value] = np.maximum(largest[last_of_its_value], np.abs(gap[last_of_its_value]))
        largest[np.isnan(ordered[-1])] = np.nan
        yield largest.round(12).T  # so that equal distances compare as equal, in whatever order they were summed


def _one_run(array: Any, name: str) -> xr.DataArray:
    if not isinstance(array, xr.DataArray) or not array.sizes.get("run"):
        raise ModelError(f'The {name} must be an array with the dimension "run", such as result["A"].')
    return array.isel(run=0, drop=True)


def _same_labels(first: NDArray[Any], second: NDArray[Any]) -> bool:
    if first.shape != second.shape:
        return False
    return bool(np.allclose(first, second, rtol=1e-9, atol=0) if first.dtype.kind == "f" else np.all(first == second))


def _columns(array: xr.DataArray, template: xr.DataArray) -> NDArray[np.float64]:
    return np.asarray(array.transpose("run", *template.dims), dtype=float).reshape(array.sizes["run"], template.size)


def _shaped(template: xr.DataArray, parts: list[NDArray[np.float64]], name: str) -> xr.DataArray:
    values = np.concatenate([np.zeros(0), *parts]).reshape(template.shape)
    return xr.DataArray(values, template.coords, template.dims, name=name)
