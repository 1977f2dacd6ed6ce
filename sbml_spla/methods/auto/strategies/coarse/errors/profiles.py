"""How concentrations vary within blocks, as pilot runs had them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.auto.strategies.coarse.partition.blocks import Blocks
from sbml_spla.methods.auto.strategies.coarse.partition.guides import Guide
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array
from sbml_spla.system.system import System

_ALIKE = 0.1  # the relative difference, beyond noise, within which totals are the same
_FLOOR = 1e-12  # of a profile's highest value, so that a molecule has somewhere to go in any block


@dataclass(frozen=True, eq=False)
class Profile:
    """The concentrations in the slabs of one guide, over what the guides before it lead one to expect."""

    guide: Guide
    centres: Array
    """Of the slabs, in the guide's order."""
    times: Array
    values: Array
    """(times, variables, slabs)"""

    def applied(self, weights: Array, time: float) -> Array:
        """Return some weights, (variables, subvolumes), times the values in each subvolume."""
        values = _relative(_at(time, self.times, self.values))
        return np.asarray(weights * (self._interpolation @ values.T).T)

    @functools.cached_property
    def _interpolation(self) -> sparse.csr_array:
        """From the slabs' centres to the subvolumes, linearly."""
        last = len(self.centres) - 1
        below, part = np.divmod(np.interp(self.guide.order, self.centres, np.arange(last + 1.0)), 1.0)
        columns = np.minimum(np.column_stack([below, below + 1]).astype(np.int64), last)
        entries = np.column_stack([1 - part, part]).ravel(), columns.ravel(), np.arange(0, columns.size + 1, 2)
        return sparse.csr_array(entries, shape=(len(below), last + 1))


@dataclass(frozen=True, eq=False)
class PilotRun:
    """The solution of the rate equations on some blocks."""

    blocks: Blocks
    times: Array
    amounts: Array
    """(times, variables, blocks). What is no species is weighted by volume, so that it adds up as a species does."""

    def applied(self, weights: Array, time: float) -> Array:
        """Return some weights, scaled in each block to be in proportion to its amounts."""
        sums = self.blocks.summed(weights)
        factors = _at(time, self.times, self.amounts) / np.where(sums > 0, sums, np.inf)
        return np.asarray(weights * _relative(factors)[:, self.blocks.labels])

    def time_like(self, time: float, totals: Array, counted: NDArray[np.bool_]) -> float:
        """Return `time` if the counts had about these totals then, and else the time at which they came nearest.

        A run outlasts its pilot, or drifts out of phase with it.
        """
        times = np.append(min(time, self.times[-1]), self.times[1:])
        sums = self.amounts.sum(axis=2)
        sums, totals = np.array([_at(times[0], self.times, sums), *sums[1:]])[:, counted], totals[counted]
        larger = np.maximum(sums, totals)
        distances = (((sums - totals) / (_ALIKE * larger + 3 * np.sqrt(larger) + 1)) ** 2).mean(axis=1)
        fits = time <= self.times[-1] and distances[0] <= max(1, 2 * distances.min())
        return float(time if fits else times[distances.argmin()])


def _at(time: float, times: Array, values: Array) -> Array:
    later = min(max(int(np.searchsorted(times, time)), 1), len(times) - 1)
    part = min((time - times[later - 1]) / (times[later] - times[later - 1]), 1.0)
    return np.asarray((1 - part) * values[later - 1] + part * values[later])


def _relative(rows: Array) -> Array:
    highest = rows.max(axis=1, keepdims=True)
    return np.asarray(np.divide(rows, highest, out=np.ones_like(rows), where=highest > 0) + _FLOOR)


def weights_at(system: System, profiles: Sequence[Profile | PilotRun], time: float) -> Array:
    """Return, for each variable, how likely each subvolume is to hold one of its block's molecules."""
    weights = even = np.array(system.measure)
    for profile in profiles:
        weights = profile.applied(weights, time)
    held = np.array([variable.kind is Kind.HELD for variable in system.network.variables], bool)
    return np.where(held[:, None], even, weights)
