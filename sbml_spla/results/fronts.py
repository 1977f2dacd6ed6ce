"""Where a travelling front is, and how fast it goes."""

from __future__ import annotations

import math
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sbml_spla.errors import ModelError


def front_position(profile: xr.DataArray, level: float, *, along: str = "x") -> xr.DataArray:
    """Return the furthest point at which a profile falls through a level, interpolated between subvolumes.

    Parameters
    ----------
    profile
        Such as ``result["A"]``. For a front that travels the other way, reverse it: ``.isel(x=slice(None, None, -1))``.
    level
        Usually half of the value behind the front.
    along
        The axis that the front travels along.

    Returns
    -------
    xarray.DataArray
        Without the dimension `along`. NaN where nothing reaches the level, or the last subvolume does.
    """
    _require(profile, (along,), level=level)
    backwards = profile.isel({along: slice(None, None, -1)})
    position = _first_reaching(backwards, level, along).where(backwards.isel({along: 0}, drop=True) < level)
    return position.rename("position").assign_attrs(profile[along].attrs)


def front_velocity(
    profile: xr.DataArray, level: float, at: float, *, start: float | None = None, along: str = "x"
) -> xr.DataArray:
    """Return the distance to a point, over the time that the profile takes to reach a level there.

    The time is interpolated between outputs, so these should be close together.

    Parameters
    ----------
    profile, level, along
        As in `front_position`.
    at
        The point. The subvolume whose centre is nearest stands for it.
    start
        Where the distance is measured from. By default the front's position at the first output.

    Returns
    -------
    xarray.DataArray
        Without the dimensions `along` and ``time``. NaN where the level is never reached, or is from the start.
    """
    _require(profile, (along, "time"), level=level, at=at, start=0 if start is None else start)
    centres = profile[along].values
    margin = np.abs(np.diff(centres)).max(initial=0)
    if not centres.min() - margin <= at <= centres.max() + margin:
        raise ModelError(
            f"at is {at:g}, and {along} runs from {centres.min():g} to {centres.max():g}. Give a point in it."
        )
    nearest = int(np.abs(centres - at).argmin())
    taken = _first_reaching(profile.isel({along: nearest}, drop=True), level, "time") - float(profile["time"][0])
    origin = front_position(profile.isel(time=0, drop=True), level, along=along) if start is None else start
    velocity = ((centres[nearest] - origin) / taken.where(taken > 0)).rename("velocity")
    units = [profile[dim].attrs.get("units") for dim in (along, "time")]
    velocity.attrs = {"units": "/".join(map(str, units))} if all(units) else {}
    return velocity


def _first_reaching(array: xr.DataArray, level: float, dim: str) -> xr.DataArray:
    """The label along `dim` at which the values, joined by straight lines, first reach a level."""
    labels = array[dim].values.astype(float)

    def crossing(values: NDArray[Any]) -> NDArray[np.float64]:
        reached = values >= level
        after = reached.argmax(axis=-1)
        before = np.maximum(after - 1, 0)
        low, high = (np.take_along_axis(values, index[..., None], axis=-1)[..., 0] for index in (before, after))
        share = (level - low) / np.where(high > low, high - low, 1)
        return np.where(reached.any(axis=-1), labels[before] + share * (labels[after] - labels[before]), np.nan)

    return xr.apply_ufunc(crossing, array.compute(), input_core_dims=[[dim]], keep_attrs=False)


def _require(profile: Any, dims: tuple[str, ...], **numbers: Any) -> None:
    if not isinstance(profile, xr.DataArray):
        raise ModelError(f'The profile must be an array, such as result["A"], and is a {type(profile).__name__}.')
    for dim in dims:
        if not profile.sizes.get(dim):
            has = ", ".join(map(str, profile.dims)) or "none"
            raise ModelError(f'The profile has no dimension "{dim}": it has {has}. A front needs an axis of a grid.')
    for name, value in numbers.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ModelError(f"{name} is {value!r}. Give a finite number.")
