"""How thin slabs must be, from *pilot* runs: the rate equations on the blocks, against those on thinner ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sbml_spla.kinetics.network import Kind
from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.strategies.coarse.errors.profiles import PilotRun, Profile, weights_at
from sbml_spla.methods.auto.strategies.coarse.errors.solving import NoSlabsError, Solution
from sbml_spla.methods.auto.strategies.coarse.partition.blocks import Blocks, Slabs
from sbml_spla.methods.auto.strategies.coarse.partition.geometry import Geometry
from sbml_spla.methods.auto.strategies.coarse.partition.guides import Guide
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array, Labels, means_by, summation
from sbml_spla.system.system import System

_TIMES = 16  # on each of a logarithmic and a linear scale, at which runs are compared
_EARLIEST = 1 / 1024  # of a pilot run: the first time at which its profiles are kept
_RICHARDSON = 4 / 3  # halving the slabs leaves a quarter of the error, so it shows three quarters
_BLOCK_SLACK = 3.0  # a single block may err by so many tolerances: over a region such errors partly cancel
_CELL_SLACK = 5.0  # and a single subvolume by so many, of its own concentration and the mean one together
_BACKGROUND = 0.1  # of the mean concentration: the scale of the error in a block that holds far less
_SMALLEST_REGION = 0.1  # of the volume: the least over which that mean is taken
_DECAYED = 0.01  # of a species' highest total: the scale of its error once it has fallen far below that
_FEW = 0.05  # molecules, likewise
_WORTH_CUTTING = 0.25  # of the steepest slab's variation
_SLIGHT = 2.5  # tolerances
_WORTH_THICKENING = 2.0  # the factor by which it must slow the fastest hops, since it also costs some accuracy
_THICKENED_ERROR = 0.7  # of what is tolerated, which leaves room for the error of compact blocks
_FEW_HOPS = 100.0  # in a pilot run, from the block that is left fastest: fewer do not set the length of a step
_MOST_ROUNDS = 12  # of halving, along one guide
_STALLED, _FEWEST_STALLED = 0.7, 7  # halving all of so many slabs should leave a quarter of the error, not this much
_SPREAD_TIMES = 4  # at which runs are compared once spread, which takes a pass over the subvolumes


@dataclass(frozen=True, eq=False)
class Slabbing:
    """The run on the slabs that were chosen, and the profile along each guide."""

    run: PilotRun
    profiles: tuple[Profile, ...]
    converged: bool
    """Thinner slabs agreed. If not, they were beginning to resolve some other gradient than their guide's."""


@dataclass(frozen=True, eq=False)
class Pilot:
    """Runs the rate equations from a state of the subvolumes."""

    system: System
    geometry: Geometry
    state: Array
    coefficient: Array
    times: Array
    """The start, and the times at which profiles are kept."""
    compared: Labels
    """The indices of those at which runs are compared."""
    control: StepControl
    most_blocks: int

    def run(self, blocks: Blocks) -> PilotRun:
        """Solve the rate equations on some blocks."""
        coarse, times = blocks.system(self.system, self.state, self.coefficient), self.times
        states = Solution(coarse, self.control.tolerance, times[0], times[-1]).at(times)
        return PilotRun(blocks, times, self._extensive(blocks, states))

    def _sizes(self, blocks: Blocks) -> Array:
        """Return the part of each variable's region that lies in each block."""
        return blocks.summed(np.array(self.system.measure))

    def _extensive(self, blocks: Blocks, states: Array) -> Array:
        species = np.array([variable.is_species for variable in self.system.network.variables], bool)
        return np.asarray(np.abs(states) * np.where(species[:, None], 1.0, self._sizes(blocks)))

    def _scale(self, amounts: Array) -> Array:
        """Return each variable's total at each time, or what counts for it where that is tiny."""
        totals = amounts.sum(axis=-1, keepdims=True)
        few = np.array([_FEW if variable.is_species else 1e-300 for variable in self.system.network.variables])
        return np.asarray(totals + _DECAYED * totals.max(axis=0) + few.reshape(-1, *[1] * (totals.ndim - 2)))

    def _departure(self, got: Array, right: Array, sizes: Array, slack: float = 1.0) -> float:
        """Return how far the amounts in some regions, along the last axis, are from the right ones, in tolerances."""
        scale = self._scale(right)
        in_total = np.abs((got - right).sum(axis=-1, keepdims=True)) / scale
        in_part = np.abs(got - right) / (right + _BACKGROUND * scale * np.maximum(sizes, _SMALLEST_REGION))
        return _RICHARDSON * float(max(2 * in_total.max(), in_part.max() / slack)) / self.control.tolerance

    def error(self, run: PilotRun, finer: PilotRun) -> float:
        """Return how far a run is from that on blocks which divide its own, over what is tolerated.

        It compares each block, and all that lies on each side of a cut, where small errors may add up.
        """
        into = summation(finer.blocks.enclosing(run.blocks.labels)).T.toarray()
        got, right, sizes = run.amounts[self.compared], finer.amounts[self.compared] @ into, self._sizes(run.blocks)
        errors = [self._departure(got, right, sizes, _BLOCK_SLACK)]
        for slabs in run.blocks.slabs:
            below = run.blocks.enclosing(slabs.labels)[:, None] <= np.arange(len(slabs.cuts))
            sides = np.stack([below, ~below], axis=2).astype(float)
            errors += [
                self._departure(
                    np.tensordot(got, sides, 1), np.tensordot(right, sides, 1), np.tensordot(sizes, sides, 1)
                )
            ]
        return max(errors)

    def error_in(
        self, regions: Blocks, run: PilotRun, finer: PilotRun, profiles: Sequence[Profile | PilotRun]
    ) -> float:
        """Return the same for some regions and for each subvolume, once both runs are spread by some profiles."""
        indices = np.unique(self.compared[np.linspace(0, len(self.compared) - 1, _SPREAD_TIMES).astype(int)])
        amounts, local, measure = [], 0.0, np.array(self.system.measure)
        for index in indices:
            weights = weights_at(self.system, profiles, float(self.times[index]))
            got, right = (
                (each.amounts[index] / np.maximum(each.blocks.summed(weights), 1e-300))[:, each.blocks.labels] * weights
                for each in (run, finer)
            )
            amounts.append([regions.summed(got), regions.summed(right)])
            mean = self._scale(finer.amounts)[index] * measure
            local = max(local, float((np.abs(got - right) / np.maximum(right + mean, 1e-300))[self._changing].max()))
        got, right = np.swapaxes(amounts, 0, 1) * self._changing[:, None]
        errors, sizes = [local / (_CELL_SLACK * self.control.tolerance)], self._sizes(regions)
        for generation in regions.compact:  # small errors add up in large regions
            into = summation(regions.enclosing(generation.labels)).T.toarray()
            errors.append(self._departure(got @ into, right @ into, sizes @ into))
        return max(errors)

    @property
    def _changing(self) -> NDArray[np.bool_]:
        """The variables that spreading writes."""
        return np.array([variable.kind is not Kind.HELD for variable in self.system.network.variables], bool)

    def _profile(self, run: PilotRun, slabs: Slabs, earlier: Labels) -> tuple[Profile, Array]:
        """Return a run's profile along one guide, and the largest relative step across each cut.

        Each slab is compared with what it would hold if the blocks of the `earlier` guides were even.
        """
        sizes, parent = self._sizes(run.blocks), run.blocks.enclosing(earlier)
        into, up = (summation(each).T.toarray() for each in (run.blocks.enclosing(slabs.labels), parent))
        expected = ((run.amounts @ up / np.maximum(sizes @ up, 1e-300))[..., parent] * sizes) @ into
        sizes, centres = sizes @ into, means_by(slabs.labels, self.system.share, slabs.guide.order)
        values = np.divide(run.amounts @ into, expected, out=np.ones_like(expected), where=expected > 0)
        for row in np.flatnonzero((sizes == 0).any(axis=1)):  # where a species does not live, its nearest value
            there = np.flatnonzero(sizes[row] > 0)
            values[:, row] = values[:, row, there[np.abs(centres[:, None] - centres[there]).argmin(axis=1)]]
        level = expected / np.maximum(sizes, 1e-300)
        level, shown = np.minimum(level[..., 1:], level[..., :-1])[self.compared], values[self.compared]
        highest = np.maximum(shown[..., 1:], shown[..., :-1]) * level + self._scale(run.amounts[self.compared])
        steps = (np.abs(np.diff(shown, axis=2)) * level / highest).max(axis=(0, 1), initial=0)
        return Profile(slabs.guide, centres, self.times, values), steps

    def choose_slabs(self, guides: Sequence[Guide], slabbing: Slabbing | None = None) -> Slabbing:
        """Cut the whole geometry, or some slabs, along each guide in turn."""
        slabbing = slabbing or Slabbing(self.run(Blocks(self.geometry)), (), converged=True)
        for guide in guides:
            for slabs in slabbing.run.blocks.slabs:
                guide = guide.across(slabs.guide, self.system.share)
            run, profile, converged = self._cut(slabbing.run, guide)
            slabbing = Slabbing(run, (*slabbing.profiles, profile), slabbing.converged and converged)
        return slabbing

    def _cut(self, run: PilotRun, guide: Guide) -> tuple[PilotRun, Profile, bool]:
        """Cut along a guide until halving its slabs changes nothing, which is convergence, or no longer helps.

        The steepest slabs are halved first, and all of them if that does not halve the error.
        """
        earlier, slabs, last, all_halved, stalled = run.blocks, Slabs(guide, np.zeros(0)), np.inf, False, False
        for _ in range(_MOST_ROUNDS):
            # Two slabs may agree with one by chance.
            finer = slabs.halved() if len(slabs.cuts) else slabs.halved().halved()
            if len(finer.cuts) == len(slabs.cuts):
                return run, self._profile(run, slabs, earlier.labels)[0], True
            trial = self.run(Blocks(self.geometry, [*earlier.slabs, finer]))
            (profile, steps), error = self._profile(trial, finer, earlier.labels), self.error(run, trial)
            old = np.isin(finer.cuts, slabs.cuts)
            steep = ~old & (steps > self.control.slab_variation) & finer.resolved(self.geometry.graph)
            stalled = stalled or (all_halved and error > _STALLED * last and len(slabs.cuts) >= _FEWEST_STALLED)
            # A slight effect of a later guide is left to compact blocks, which are checked in the end.
            errs = error > (_SLIGHT if earlier.slabs and not len(slabs.cuts) else 1) and not stalled
            if not errs and not steep.any():
                run = self._thickened(run, trial, error) if error <= 1 and len(slabs.cuts) else run
                return run, profile, error <= 1 or not stalled
            kept = old | steep | errs & ((steps >= _WORTH_CUTTING * steps[~old].max()) | (error > last / 2))
            slabs, last, all_halved = Slabs(guide, finer.cuts[kept]), error, bool(kept.all())
            blocks = trial.blocks if all_halved else Blocks(self.geometry, [*earlier.slabs, slabs])
            if blocks.count > self.most_blocks:
                break
            run = trial if all_halved else self.run(blocks)
        raise NoSlabsError

    def _thickened(self, run: PilotRun, finer: PilotRun, error: float) -> PilotRun:
        """Do without the thinnest slabs, for as long as that is as good. Their fast hops would slow every run."""
        blocks = run.blocks
        hops = self.coefficient.max() * (self.times[-1] - self.times[0])
        while run.blocks.fastest_hops * hops > _FEW_HOPS and (thicker := blocks.thickened()):
            blocks = thicker
            if _WORTH_THICKENING * blocks.fastest_hops <= run.blocks.fastest_hops:
                trial = self.run(blocks)
                if self.error(trial, finer) > max(error, _THICKENED_ERROR):
                    break
                run = trial
        return run


def pilot_times(start: float, outputs: Sequence[float], end: float) -> tuple[Array, Labels]:
    """Return `Pilot.times` and `Pilot.compared`.

    Where nothing is looked at on the way, errors on the way matter only by what they leave at the next output.
    """
    seen = np.array([*(time for time in outputs if time < end), end])
    wanted = np.append(np.geomspace(seen[0] - start, end - start, _TIMES), np.linspace(0, end - start, _TIMES))
    compared = np.unique(seen[np.searchsorted(seen - start, wanted * (1 - 1e-9))])
    kept = (end - start) * np.append(np.geomspace(_EARLIEST, 1, _TIMES), np.linspace(0, 1, 3 * _TIMES))
    times = np.union1d(compared, np.minimum(start + kept, end))
    return times, np.searchsorted(times, compared)
