"""The blocks that suit a state: slabs as thin as its gradients need, and a choice of sizes across them."""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sbml_spla.methods.auto.control import StepControl
from sbml_spla.methods.auto.strategies.coarse.errors.correlations import Correlations, Spectrum, Verdict, corrections
from sbml_spla.methods.auto.strategies.coarse.errors.linearisation import Linear, Linearisation, Moment
from sbml_spla.methods.auto.strategies.coarse.errors.pilot import Pilot, Slabbing, pilot_times
from sbml_spla.methods.auto.strategies.coarse.errors.profiles import PilotRun, Profile
from sbml_spla.methods.auto.strategies.coarse.errors.refinement import Refinement
from sbml_spla.methods.auto.strategies.coarse.errors.solving import NoSlabsError, Solution
from sbml_spla.methods.auto.strategies.coarse.errors.spectra import slowest_rates, spectrum_of
from sbml_spla.methods.auto.strategies.coarse.origin import Origin, UnsuitableError
from sbml_spla.methods.auto.strategies.coarse.partition.blocks import Blocks, Slabs
from sbml_spla.methods.auto.strategies.coarse.partition.geometry import Geometry
from sbml_spla.methods.auto.strategies.coarse.partition.guides import Guide, Pattern, guides_of
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array
from sbml_spla.methods.auto.strategies.coarse.spreading import families_of
from sbml_spla.system.system import System

_LEAST_GAIN = 4  # subvolumes to a block, below which joining them gains too little
_MOST_GUIDES = 4  # further gradients are left to compact blocks
_MOST_SITES = 8  # pools and faces whose correlations are looked at: the largest
_INSTANT = 1e4  # mixing that is so many times faster than anything else need be no faster
_LONGEST_TRANSIENT = 0.25  # of the time to the first output
_UNCORRECTED, _WORTH_CORRECTING = 0.5, 0.2  # of the tolerated bias: new factors cost a new system
_HOPELESS = 5.0  # times the tolerated bias, which smaller blocks do not mend
_REGIONS = 5  # generations of compact blocks, in whose last the amounts of pilot runs are compared


@dataclass(frozen=True, eq=False)
class Level:
    """Blocks of one size. Each level's mix twice as fast as the last one's."""

    number: int
    blocks: Blocks
    find_spectra: Callable[[], list[Spectrum]]

    @functools.cached_property
    def spectra(self) -> list[Spectrum]:
        """Beside `Division.sites`. Many levels only serve pilot runs, and never need them."""
        return self.find_spectra()


class Division:
    """Threads may share one.

    Raises
    ------
    UnsuitableError
    """

    def __init__(
        self, system: System, geometry: Geometry, control: StepControl, origin: Origin, patterns: list[Pattern]
    ) -> None:
        self.system, self.geometry, self.control, self.origin = system, geometry, control, origin
        self.families = families_of(system)
        self.slabs: Sequence[Slabs] = ()
        self.profiles: Sequence[Profile | PilotRun] = ()
        """How molecules are spread within the blocks."""
        self.at_start: dict[float, tuple[Level, Array, float]] = {}
        """By the time of the first check: the level for the origin, its factors and its margin."""
        self._whole, self._lock = Blocks(geometry), threading.RLock()
        self.parts = self._whole.count
        self._most = max(system.subvolumes // _LEAST_GAIN, min(self.parts, system.subvolumes - 1))
        self._levels: dict[int, Level | None] = {}
        self._systems: dict[int, System] = {}
        self._refinement: Refinement | None = None
        self._first_gap = min((*origin.outputs, origin.end)) - origin.time
        self._set_pools(self._whole, system.transport.coefficient)
        sites = self._at_origin().sites
        turnover = np.max([np.abs(np.diag(self._laws.stoichiometry @ site.slopes)) for site in sites], axis=0)
        self._moves = self._laws.alive(self.pools.summed(origin.state)) & (self.coefficient > 0)
        mixing = slowest_rates(system, np.sign(self.coefficient), self._whole)
        with np.errstate(divide="ignore", invalid="ignore"):
            enough = np.nan_to_num(_INSTANT * max(turnover.max(), 1 / self._first_gap) / mixing, posinf=np.inf)
        self.coefficient: Array = np.where(enough > 0, np.minimum(self.coefficient, enough), self.coefficient)
        self._require_few(self._whole)
        if not patterns:
            self._require_hope(self._whole)
        guides = guides_of(patterns, geometry, self._decay(turnover))
        try:
            piloted = self._cut_slabs(*guides) if patterns else None
            self.mixing_level = self._mixing_level()
            """The number of the first level that mixes between outputs."""
            self.least = max(self.mixing_level, self._accurate_level(*piloted) if piloted else 0)
            """The first that also follows the gradients."""
        except NoSlabsError:
            raise UnsuitableError("the gradients are too steep for blocks") from None

    def _set_pools(self, pools: Blocks, coefficient: Array) -> None:
        """Pool the blocks in a few groups, whose counts stand for them all."""
        self.pools, self.coefficient = pools, np.where(self.system.transport.operator >= 0, coefficient, 0.0)
        self.pooled = pools.system(self.system, self.origin.state, self.coefficient)
        self._laws = Linearisation(self.pooled)
        sizes = np.concatenate([self.pooled.share, self.pooled.share[self.pooled.home].min(axis=1)])
        self.sites = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_SITES]).tolist()
        self._levels.clear()

    def _at_origin(self) -> Moment:
        return self._laws.moment(self.origin.time, self.pooled.initial)

    def _require_few(self, blocks: Blocks) -> None:
        if blocks.count > self._most:
            raise UnsuitableError("the geometry has nearly as many separate parts as subvolumes")

    def _leave_rates(self) -> Array:
        """Return those of the species that move, over that of the geometry's graph."""
        operators = np.array([*(each.leave_rate if len(each.first) else 0.0 for each in self.geometry.operators), 0.0])
        rates = self.coefficient * operators[self.system.transport.operator] / self.geometry.graph.leave_rate
        return np.asarray(np.where(self._moves, rates, 0.0))

    def _decay(self, turnover: Array) -> float:
        """Return the rate whose reach lies between that of the reactions and that of the time to the first output."""
        speeds = self._leave_rates()
        rates = np.sqrt((turnover + 1 / self._first_gap) / self._first_gap)[speeds > 0] / speeds[speeds > 0]
        return float(min(rates.max(initial=0) or np.inf, self.geometry.graph.leave_rate / 6))

    def _require_hope(self, blocks: Blocks) -> None:
        """Give up on what the largest blocks show, before the time goes into smaller ones."""
        until = self.origin.time + self._first_gap * _LONGEST_TRANSIENT
        verdict = self.judge(self._level(0, blocks), self._at_origin(), until, None)[0]
        if verdict.bias[0] > _HOPELESS or verdict.clumping[0] == math.inf:
            raise UnsuitableError(self.explain(verdict))

    def _cut_slabs(self, main: Sequence[Guide], across: Sequence[Guide]) -> tuple[Pilot, Slabbing]:
        thirds = main[0].order.min() + np.ptp(main[0].order) * np.array([1 / 3, 2 / 3])
        self._set_pools(Blocks(self.geometry, [Slabs(main[0], thirds)]), self.coefficient)
        self._require_hope(self.pools)
        origin = self.origin
        end = Solution(self.pooled, self.control.tolerance, origin.time, origin.end).horizon()
        times = pilot_times(origin.time, origin.outputs, end)
        pilot = Pilot(self.system, self.geometry, origin.state, self.coefficient, *times, self.control, self._most)
        slabbing = pilot.choose_slabs(main[:_MOST_GUIDES])
        if self._mixes(slabbing.run.blocks):  # if not, there will be compact blocks, which follow what varies slowly
            slabbing = pilot.choose_slabs(across[: max(_MOST_GUIDES - len(main), 0)], slabbing)
        self.slabs = slabbing.run.blocks.slabs
        thirds = [Slabs(s.guide, np.unique(s.cuts[np.array([1, 2]) * len(s.cuts) // 3])) for s in self.slabs[:1]]
        self._set_pools(Blocks(self.geometry, thirds), self.coefficient)
        return pilot, slabbing

    def _accurate_level(self, pilot: Pilot, slabbing: Slabbing) -> int:
        with self.geometry.lock:
            regions = Blocks(self.geometry, (), self.geometry.bisection.first(_REGIONS))
        self._refinement = Refinement(pilot, slabbing, regions, self._blocks_in_use)
        for level in self.levels_from(0 if slabbing.converged else self.mixing_level):
            if self._refinement.accepts(level.blocks if level.number else slabbing.run.blocks):
                self.profiles = self._refinement.profiles
                return level.number
        raise NoSlabsError

    def _blocks_in_use(self) -> Iterator[Blocks]:
        return (level.blocks for level in self.levels_from(self.mixing_level))

    def follows_gradients(self, level: Level) -> bool:
        """Whether a level from the `least` on is accurate. Smaller blocks may be less so, where they are staggered."""
        with self._lock:
            return self._refinement is None or not level.number or self._refinement.agrees(level.blocks)

    def _mixes(self, blocks: Blocks) -> bool:
        rates = slowest_rates(self.system, self.coefficient, blocks)[self._moves]
        return bool((rates >= self.origin.mixing_needed(self.control)).all())

    def _mixing_level(self) -> int:
        needed = self.origin.mixing_needed(self.control)
        for level in self.levels_from(0):
            if self._mixes(level.blocks):
                return level.number
            if not level.number and (speeds := self._leave_rates()).any():
                skipped = math.log2(needed / (speeds[speeds > 0].min() * self.geometry.bisection.slowest))
                self._levels |= dict.fromkeys(range(1, math.floor(skipped)), None)
        raise UnsuitableError("the outputs are so close together that blocks would not mix between them")

    def levels_from(self, first: int) -> Iterator[Level]:
        """Yield ever smaller blocks, for as long as they are few enough."""
        count = 0
        for number in range(first, first + 64):
            with self._lock, self.geometry.lock:
                if number not in self._levels:
                    bisection = self.geometry.bisection if number else None
                    compact = bisection.generations(bisection.slowest * 2**number, self._most) if bisection else []
                    if compact is None or (blocks := Blocks(self.geometry, self.slabs, compact)).count > self._most:
                        return
                    self._levels[number] = self._level(number, blocks) if blocks.count > count else None
            if level := self._levels[number]:
                count = level.blocks.count
                yield level

    def level_before(self, level: Level) -> Level | None:
        """Return the next larger blocks that mix between outputs."""
        return next(
            (each for number in range(level.number - 1, self.least - 1, -1) if (each := self._levels[number])), None
        )

    def _level(self, number: int, blocks: Blocks) -> Level:
        homes, given = [self._laws.home[site] for site in self.sites], (self.system, self.coefficient, blocks)
        pools = self.pools.labels
        return Level(number, blocks, lambda: [spectrum_of(*given, pools, home) for home in homes])

    def system_of(self, level: Level) -> System:
        """Return the system of a level's blocks."""
        with self._lock:
            if level.number not in self._systems:
                self._systems[level.number] = level.blocks.system(self.system, self.origin.state, self.coefficient)
            return self._systems[level.number]

    @functools.cached_property
    def _fano(self) -> Array:
        """The variance over the mean with which the molecules of each family are placed."""
        state, members = self.origin.state, self.families
        if self.origin.expected:
            variance = members @ (state % 1 * (1 - state % 1)).sum(axis=1)
        else:
            counts, blocks = members @ state, Blocks(self.geometry, self.slabs)
            measure = np.array(self.system.measure)[members.argmax(axis=1)].reshape(counts.shape)
            density = blocks.summed(counts) / np.maximum(blocks.summed(measure), 1e-300)
            variance = ((counts - density[:, blocks.labels] * measure) ** 2).sum(axis=1)
        totals = members @ state.sum(axis=1)
        return np.divide(variance, totals, out=np.ones_like(totals), where=totals > 0)

    def judge(self, level: Level, now: Moment, until: float, factors: Array | None) -> tuple[Verdict, Array]:
        """Return a level's errors `until` the next check, and the factors on the channels with which it has them.

        Those are the factors given, or none, if that is well within the tolerance; and else the best.
        """
        outputs = self.origin.outputs if self.origin.resolved else ()
        unseen = max(next((time for time in outputs if time > now.time), math.inf) - until, 0.0)
        horizon = self.origin.horizon(until)
        judged = self._judge(level, now.laws, now.sites, horizon, unseen, factors)
        if 1 < judged[0].worst < math.inf:
            rates = level.spectra[0].rates[0]
            span = min(1 / rates[rates > 0].min(initial=math.inf), _LONGEST_TRANSIENT * self._first_gap)
            settled = now.laws.settled(now, span)
            return min(
                judged, self._judge(level, now.laws, settled, horizon, unseen, factors), key=lambda each: each[0].worst
            )
        return judged

    def _judge(
        self,
        level: Level,
        laws: Linearisation,
        sites: list[Linear],
        horizon: float,
        unseen: float,
        factors: Array | None,
    ) -> tuple[Verdict, Array]:
        origin, network, members = self.origin, self.system.network, self.families
        found, whole = [], slowest_rates(self.system, self.coefficient, self._whole)
        for number, spectrum in zip(self.sites, level.spectra, strict=True):
            site = sites[number]
            held = members * site.counts
            placement = held.T * ((self._fano - 1) / np.maximum(held.sum(axis=1), 1e-300)) @ held
            across = (whole, np.sqrt(whole * spectrum.rates[0])) if level.blocks.count > self.parts else ()
            try:
                found.append(Correlations(laws, site, spectrum, placement, origin.duration, horizon, across))
            except np.linalg.LinAlgError:
                raise UnsuitableError("the laws are too steep for the errors of blocks to be estimated") from None

        def worst(factors: Array) -> Verdict:
            verdicts = [each.verdict(factors, self.control, unseen) for each in found]
            bias, clumping = max(each.bias for each in verdicts), max(each.clumping for each in verdicts)
            return Verdict(bias, clumping, max(each.lasting for each in verdicts))

        factors = np.ones(len(network.channels)) if factors is None else factors
        verdict = worst(factors)
        if verdict.bias[0] > _UNCORRECTED:
            for corrected in corrections(network, found, self.control.tolerance):
                if (better := worst(corrected)).bias[0] < verdict.bias[0] - _WORTH_CORRECTING:
                    verdict, factors = better, corrected
        return verdict, factors

    def pilot_time(self, time: float, totals: Array) -> float:
        """Return the time of the pilot runs whose profiles stand for a state, given its variables' totals."""
        return self._refinement.reference.time_like(time, totals, self._laws.counted) if self._refinement else 0.0

    def explain(self, verdict: Verdict) -> str:
        """Say what is wrong with a level."""
        variables = self.system.network.variables
        if verdict.clumping[0] == math.inf:
            return f"{variables[verdict.clumping[1]].id} would grow into a front or a pattern"
        if verdict.bias[0] > 1:
            return f"diffusion limits the reactions of {variables[verdict.bias[1]].id}"
        return f"{variables[verdict.clumping[1]].id} forms clumps"
