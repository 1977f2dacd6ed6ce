"""A run on the blocks of one division, at whichever size and with whichever corrections its state needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sbml_spla.codegen.jit.struct import part_of
from sbml_spla.methods.auto.controller.nesting import NestedRun
from sbml_spla.methods.auto.strategies.coarse.correction import corrected
from sbml_spla.methods.auto.strategies.coarse.division import Division, Level
from sbml_spla.methods.auto.strategies.coarse.errors.linearisation import Linearisation, Moment
from sbml_spla.methods.auto.strategies.coarse.errors.profiles import weights_at
from sbml_spla.methods.auto.strategies.coarse.origin import UnsuitableError
from sbml_spla.methods.auto.strategies.coarse.partition.laplacian import Array, means_by, row_sums_by
from sbml_spla.methods.auto.strategies.coarse.spreading import Spreader
from sbml_spla.methods.auto.strategies.coarse.turnover import Turnover
from sbml_spla.methods.auto.strategy import Context, Strategy

_COARSER = 0.6  # larger blocks are taken again once their errors are under this part of what is tolerated
# The last verdict stands while the counts and rates cannot have taken the errors past this part of what is tolerated,
# if those grow as the horizon does and as this power of the counts; and while none has changed by this factor.
_SAFE, _STEEPEST, _MOST_LEEWAY = 0.8, 3, 2.0
_DEVIATIONS = 6.0  # of noise, beyond which a block has left the profile that it was cut for
_LARGEST_COUNT = 1e13  # in a block; it leaves room to grow until the next check
_REMEMBERED = 6  # nested runs


class Joined:
    """`begin` and `check` raise `UnsuitableError` if no size suits."""

    def __init__(self, context: Context, division: Division, strategies: Sequence[type[Strategy]]) -> None:
        self._context, self.division, self._strategies = context, division, strategies
        self._laws = Linearisation(division.pooled)
        self._turnover = Turnover(self._laws, division.families)
        self._made: dict[tuple[int, bytes], tuple[NestedRun, Spreader]] = {}
        self._weights: tuple[float, Array] | None = None
        self.level: Level
        self.nested: NestedRun
        self._factors: Array
        self._judged: Moment
        self._margin = 0.0  # by which the errors could then have grown, times the horizon
        self._spread_at = 0.0

    def begin(self, time: float, state: Array, until: float) -> None:
        """Take up the state of the subvolumes, on blocks that suit `until` the next check."""
        now = self._laws.moment(time, self.division.pools.pooled(self.division.system, state))
        self._use(*self._first_suitable(now, until))
        self._enter(time, self.level.blocks.pooled(self.division.system, state))
        self._turnover.begin(now, self._escape)
        self._spread_at = self._pilot_time()

    def _first_suitable(self, now: Moment, until: float) -> tuple[Level, Array]:
        """The start is judged by its expected state, once for all runs."""
        division = self.division
        if not division.origin.expected or now.time != division.origin.time or self._context.run.steps:
            return self._suitable(division.least, now, until, None)
        expected = self._laws.moment(now.time, division.pooled.initial)
        if until not in division.at_start:
            division.at_start[until] = *self._suitable(division.least, expected, until, None), self._margin
        self._judged, (level, factors, self._margin) = expected, division.at_start[until]
        return level, factors

    def _require_countable(self, pooled: Array) -> None:
        if pooled[self._laws.counted].max(initial=0) > _LARGEST_COUNT:
            raise UnsuitableError("a block would hold more molecules than can be counted")

    def _enter(self, time: float, pooled: Array) -> None:
        self._require_countable(pooled)
        self.nested.begin(time, pooled)

    def _suitable(self, first: int, now: Moment, until: float, factors: Array | None) -> tuple[Level, Array]:
        """Return the largest blocks from a level on that are accurate, and their factors."""
        division, reason, last = self.division, "smaller blocks would be nearly as many as the subvolumes", np.inf
        for level in division.levels_from(first):
            verdict, best = division.judge(level, now, until, factors)
            if verdict.worst <= 1:
                if division.follows_gradients(level):
                    self._judged = now
                    self._margin = _SAFE * division.origin.horizon(until) / max(verdict.lasting, 1e-300)
                    return level, best
                reason = "the gradients are too steep for blocks"
                continue
            reason = division.explain(verdict)
            # Most of a bias comes from the smallest scales, which smaller blocks do not resolve either.
            if verdict.worst == np.inf or verdict.bias[0] > max(0.9 * last, 1):
                break
            last = verdict.bias[0]
        raise UnsuitableError(reason)

    def _use(self, level: Level, factors: Array) -> None:
        key, division = (level.number, factors.tobytes()), self.division
        if key not in self._made:
            if len(self._made) >= _REMEMBERED:
                del self._made[next(iter(self._made))]
            nested = NestedRun(self._context, corrected(division.system_of(level), factors), self._strategies)
            self._made[key] = nested, Spreader(division.system, level.blocks, self._context.run.stream)
        self.level, self._factors, (self.nested, self._spreader) = level, factors, self._made[key]
        self._pool = level.blocks.enclosing(division.pools.labels)

    @property
    def _escape(self) -> Array:
        return np.asarray(self.level.spectra[0].rates[1])

    def _now(self) -> Moment:
        """Linearise the pools, and bring the turnover up to date."""
        time, system = self.nested.run.time, self.division.system_of(self.level)
        pooled = [
            np.bincount(self._pool, row) if variable.is_species else means_by(self._pool, system.share, row)
            for variable, row in zip(system.network.variables, self.nested.state, strict=True)
        ]
        now = self._laws.moment(time, np.array(pooled))
        self._turnover.advance(now, self._escape)
        return now

    def check(self, state: Array, until: float) -> bool:
        """Change the blocks or their corrections if the state has come to need it, and return whether it has."""
        division, level, time, now = self.division, self.level, self.nested.run.time, self._now()
        self._require_profile()
        leeway = min((self._margin / division.origin.horizon(until)) ** (1 / _STEEPEST), _MOST_LEEWAY)
        if leeway > 1 and now.resembles(self._judged, leeway):
            return False
        chosen, factors = self._suitable(level.number, now, until, self._factors)
        if chosen is level and (larger := division.level_before(level)):
            verdict, best = division.judge(larger, now, until, factors)
            if verdict.worst < _COARSER and division.follows_gradients(larger):
                chosen, factors, self._margin = larger, best, 0.0
        if chosen is level and (factors == self._factors).all():
            return False
        if chosen is not level:
            self.spread(state)
        pooled = self.nested.state.copy() if chosen is level else chosen.blocks.pooled(division.system, state)
        self._use(chosen, factors)
        self._enter(time, pooled)
        return True

    def _require_profile(self) -> None:
        """The pilot runs vouch only for the profiles that they had. Noise or an event may have led to another."""
        blocks, counts = self.level.blocks, self.nested.state
        self._require_countable(counts)
        origin = self.division.origin  # long before its first output, a profile was not checked and need not fit
        if blocks.count == self.division.parts or self.nested.run.time < (origin.time + origin.outputs[0]) / 2:
            return
        part = blocks.enclosing(self.division.geometry.parts)
        sizes = np.array(self.division.system_of(self.level).measure)
        shapes = blocks.summed(self._weights_at(self._pilot_time())) if self.division.profiles else sizes
        totals, *sums = np.split(row_sums_by(part, np.concatenate([counts, shapes, sizes]))[:, part], 3)
        expected, even = np.array([shapes, sizes]) * totals / np.maximum(sums, 1e-300)
        excess = np.abs(counts - expected) - self.division.control.slab_variation * (expected + even)
        formed = (excess > _DEVIATIONS * np.sqrt(expected + counts + 1)).any(axis=1)
        formed &= self._laws.counted & (self.division.coefficient > 0)
        if formed.any():
            name = self.division.system.network.variables[formed.argmax()].id
            raise UnsuitableError(f"{name} has formed a pattern", outgrown=True)

    def _pilot_time(self) -> float:
        return self.division.pilot_time(self.nested.run.time, self.nested.state.sum(axis=1))

    def _weights_at(self, time: float) -> Array:
        if self._weights is None or self._weights[0] != time:
            self._weights = time, weights_at(self.division.system, self.division.profiles, time)
        return self._weights[1]

    def spread(self, state: Array) -> None:
        """Bring the state of the subvolumes up to date."""
        time, some_stay = self._pilot_time(), len(self.division.families) > 0
        if some_stay and self._turnover.time < self.nested.run.time:
            self._now()
        earlier = self._weights_at(self._spread_at if some_stay else time)
        chances = self._turnover.chances()[..., self._pool]
        self._spreader.spread(self.nested.state, state, (earlier, self._weights_at(time)), chances)
        self._turnover.forget()
        self._spread_at = time

    def describe(self) -> str:
        """Say what the blocks are, and why."""
        division, count = self.division, self.level.blocks.count
        needs = {
            "gradients": division.profiles and (division.slabs or self.level.number > division.mixing_level),
            "mixing between outputs": division.mixing_level,
            "clumps": self.level.number > division.least and not division.profiles,
        }
        reasons = [reason for reason, holds in needs.items() if holds]
        text = f"{count} block{'s' * (count > 1)} of subvolumes, "
        text += f"as small as {' and '.join(reasons)} need" if reasons else "since diffusion keeps each well mixed"
        slowed = {division.system.network.channels[k].reaction for k in np.flatnonzero(self._factors != 1)}
        return text + (f"; {', '.join(sorted(slowed))} slowed as diffusion would" if slowed else "")

    def pause(self) -> None:
        """Pause the nested run, from any thread."""
        if nested := getattr(self, "nested", None):
            nested.run.paused = 1
            nested.automatic.pause()

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that `restore` needs."""
        numbers = np.array([self.level.number, self._spread_at, self._margin, self._judged.time])
        own = {"numbers": numbers, "factors": self._factors, "judged": self._judged.state}
        own |= {f"turnover.{key}": value for key, value in self._turnover.snapshot().items()}
        return own | {f"nested.{key}": value for key, value in self.nested.snapshot().items()}

    def restore(self, snapshot: Mapping[str, NDArray[Any]]) -> None:
        """Go on from a snapshot."""
        number, self._spread_at, self._margin, judged = snapshot["numbers"].tolist()
        self._judged = self._laws.moment(judged, np.array(snapshot["judged"]))
        self._use(
            next(each for each in self.division.levels_from(self.division.least) if each.number == number),
            np.array(snapshot["factors"]),
        )
        self._turnover.restore(part_of(snapshot, "turnover"))
        self.nested.restore(part_of(snapshot, "nested"))
