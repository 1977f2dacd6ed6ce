"""Where gradients can be, and so where blocks must be thin.

Whatever is uneven, such as a starting state, a source or a membrane, is a *pattern*. Its *guide* is the pattern as
diffusion spreads it. Concentrations vary little along a guide's level sets, so the *slabs* between those make blocks
that are few and wide.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.auto.strategies.coarse.partition.geometry import Geometry
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import (
    Array,
    Labels,
    Laplacian,
    means_by,
    renumbered,
)
from sbml_spla.system.system import Pooling, System

_EVEN = 1e-4  # a field or a state that varies by less than this part is even
_SIGNIFICANT = 5.0  # standard deviations of Poisson noise that make a pattern of a state
_SAME_SHAPE = 0.98  # the correlation at which two patterns share a guide
_EDGE = 0.5  # the weight of the pattern itself in a guide's order, which puts a cut exactly at its edge
_ACROSS = 0.02  # of a guide's range: what its far-reaching part must vary by within a slab to be a guide too
_TREND = 0.25  # of a guide's variance: taking out a smaller trend would only make its layers ragged
_BINS = 24  # in which that is measured


@dataclass(frozen=True, eq=False)
class Pattern:
    """Values per volume in each subvolume."""

    values: Array
    noisy: bool = False


class Sources:
    """Columns of patterns, and the profiles that diffusion on a graph makes of them."""

    def __init__(self, values: Array, reach: float) -> None:
        self._values, self._reach = values, reach
        self._known: dict[Laplacian, tuple[Array, Array]] = {}

    def responses(self, graph: Laplacian) -> tuple[Array, Array]:
        """Return those of a molecule that is lost after `reach` hops, and the steady ones."""
        if graph not in self._known:
            near = graph.blurred(self._values, graph.leave_rate / self._reach)
            self._known[graph] = near, graph.steady_profiles(self._values)
        return self._known[graph]


@dataclass(frozen=True, eq=False)
class Guide:
    """Slabs are intervals of `order`. `potential` is its smooth part, whose flux the slabs' couplings reproduce."""

    order: Array
    potential: Array
    sources: Sources | None = None
    column: int = 0
    """Its own pattern among those."""

    def profiles(self, graph: Laplacian) -> list[Array]:
        """Return all whose flux the couplings of an operator's blocks are to reproduce."""
        responses = self.sources.responses(graph) if self.sources and len(graph.first) else ()
        return [self.potential, *(each[:, self.column] for each in responses)]

    def others(self, graph: Laplacian) -> list[Array]:
        """Return the responses to the other patterns."""
        responses = self.sources.responses(graph) if self.sources and len(graph.first) else ()
        return [column for each in responses for column in np.delete(each, self.column, axis=1).T]

    def across(self, other: Guide, share: Array) -> Guide:
        """Return the guide without its trend along another. Their slabs then cross, and make no staggered blocks."""
        potential = _unexplained(self.potential, other.potential, share)
        if share @ potential**2 > (1 - _TREND) * (share @ (self.potential - share @ self.potential) ** 2):
            return self
        return replace(self, order=self.order - self.potential + potential, potential=potential)


def _is_uneven(values: Array, weights: Array, parts: Labels) -> bool:
    mean = means_by(parts, weights, values)[parts]
    return bool((np.abs(values - mean)[weights > 0] > _EVEN * np.abs(mean[weights > 0])).any())


def field_patterns(system: System, geometry: Geometry) -> list[Pattern]:
    """Return the patterns in the fields. What happens on a face counts on both its sides."""
    found, cells = [], system.subvolumes
    for field, pooling in zip(system.fields, system.pooling, strict=True):
        values = field[:cells].copy()
        if pooling is Pooling.SUM:
            for side in (system.home.min(axis=1), system.home.max(axis=1)):
                values += np.bincount(side, field[cells:], cells)
            values /= system.share
        if pooling is not Pooling.INVERSE and _is_uneven(values, system.share, geometry.parts):
            found.append(Pattern(values))
    return found


def state_patterns(
    system: System, geometry: Geometry, state: Array, rows: Iterable[int], expected: bool
) -> list[Pattern]:
    """Return the patterns in some rows of a state. Unless that is an `expected` one, counts must be beyond noise."""
    found, counts = [], []
    for row in rows:
        variable, measure = system.network.variables[row], system.measure[row]
        level = state[row] / np.where(measure > 0, measure, 1) if variable.is_species else state[row]
        if not _is_uneven(level, measure, geometry.parts):
            continue
        if variable.kind is Kind.COUNT and not expected:
            counts.append(row)
        else:
            found.append(Pattern(state[row] / system.share if variable.is_species else level))
    if not counts:
        return found
    even = np.stack([_even_counts(state[row], system.measure[row], geometry.parts) for row in counts], axis=1)
    excess = state[counts].T - even
    # A wide and shallow pattern shows in the energy of its steady profile, which is compared with that of noise.
    noise = np.sqrt(even) * np.random.default_rng(0).choice([-1.0, 1.0], even.shape)
    both = np.concatenate([excess, noise], axis=1)
    energy = (both * geometry.graph.steady_profiles(both / system.share[:, None])).sum(axis=0)
    density = (even / system.share[:, None]).max(axis=0)
    wide = energy[: len(counts)] > energy[len(counts) :] + _SIGNIFICANT**2 * density / geometry.bisection.slowest
    for k, row in enumerate(counts):
        there = even[:, k] > 0
        spread = np.sqrt(np.sum(2 + 1 / even[there, k]))
        sharp = np.sum(excess[there, k] ** 2 / even[there, k]) > there.sum() + 2 * _SIGNIFICANT * spread
        if (wide[k] or sharp) and (np.abs(excess[:, k]) > _EVEN * even[:, k]).any():
            found.append(Pattern(state[row] / system.share, noisy=True))
    return found


def _even_counts(counts: Array, measure: Array, labels: Labels) -> Array:
    size = np.bincount(labels, measure)
    return np.asarray((np.bincount(labels, counts) / np.where(size > 0, size, 1))[labels] * measure)


def _unit_range(values: Array) -> Array:
    return np.asarray((values - values.min()) / (np.ptp(values) or 1))


def _distinct(columns: Array, share: Array) -> list[int]:
    """Return the first of each set of columns that have one shape."""
    centred = (columns - share @ columns) * np.sqrt(share)[:, None]
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    kept: list[int] = []
    for k in range(columns.shape[1]):
        if not (np.abs(centred[:, kept].T @ centred[:, k]) > _SAME_SHAPE).any():
            kept.append(k)
    return kept


def guides_of(patterns: list[Pattern], geometry: Geometry, decay: float) -> tuple[list[Guide], list[Guide]]:
    """Return a guide for each shape among some patterns, and guides for what varies within their slabs.

    A guide adds up the pattern's steady profile, and that of a molecule which decays at `decay`, in the graph's units.
    """
    if not patterns:
        return [], []
    share, values = geometry.share, np.stack([_unit_range(pattern.values) for pattern in patterns], axis=1)
    kept = _distinct(values, share)
    sources = Sources(values[:, kept], geometry.graph.leave_rate / decay)
    near, far = sources.responses(geometry.whole)
    main, across = [], []
    for k in _distinct(near, share):
        potential = _unit_range(near[:, k]) + _unit_range(far[:, k])
        order = potential if patterns[kept[k]].noisy else potential + _EDGE * values[:, kept[k]]
        main.append(Guide(order, potential, sources, k))
        rest = _unexplained(_unit_range(far[:, k]), potential, share)
        if np.sqrt(share @ rest**2) > _ACROSS:
            across.append(Guide(rest, rest))
    return main, across


def _unexplained(values: Array, by: Array, share: Array) -> Array:
    """Return what is left of some values once their mean at each level of others is taken off."""
    bins = renumbered(np.searchsorted(np.quantile(by, np.linspace(0, 1, _BINS + 1)[1:-1]), by))
    return np.asarray(values - np.interp(by, means_by(bins, share, by), means_by(bins, share, values)))
