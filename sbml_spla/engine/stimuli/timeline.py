"""From a protocol and the times of a run to its edits."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sbml_spla.codegen.memo import per_object
from sbml_spla.engine.protocol import Plan
from sbml_spla.engine.state.run import Run
from sbml_spla.engine.state.tables import Lists
from sbml_spla.engine.stimuli.schedule import ADD, INJECT, KEEP, PAUSE, SET, Edits, Schedule
from sbml_spla.errors import ModelError
from sbml_spla.system.stimuli.protocol import Control, Impulse, Ramp, Source, Stimuli, Timing
from sbml_spla.system.system import System

Array = NDArray[np.float64]

_KINDS = {"set": SET, "add": ADD, "keep": KEEP}
_SAME_TIME = 2e-14  # relative: a few units of the fifteenth digit, to which times are rounded
_BRIEFEST_SOURCE = 1e-9  # relative to the time; in a briefer pulse the waits between molecules would be rounded
_LENGTH_ERROR = 0.01  # by which rounding may change the length of a pulse
_PIECES = 200  # in which a diffusion coefficient follows the time over a run, and at least over each stimulus


def new_schedule(system: System, run: Run, plan: Plan, counted: bool) -> Schedule:
    """Return the schedule of a system that has stimuli. With `counted`, molecules are whole."""
    assert system.stimuli is not None
    made, key = _edits_by_plan(system.stimuli), (plan.start, plan.times, plan.given)
    if (edits := made.get(key)) is None:
        made.clear()
        edits = made[key] = _Timeline(system, plan).edits(system.stimuli)
    whole = system.network.counted & counted
    return Schedule(run=run, edits=edits, whole=whole)


@per_object
def _edits_by_plan(protocol: Stimuli) -> dict[Any, Edits]:
    return {}


def impulses_at(protocol: Stimuli, time: float) -> frozenset[str]:
    """Return the labels of the impulses that an output at `time` has just shown."""
    impulses = (*protocol.impulses, *(source.dose for source in protocol.sources if source.dose))
    acting = (each for each in impulses if each.kind == "set" or each.amount != (each.kind == "keep"))
    return frozenset(each.label for each in acting if time in _rounded(each.timing.onsets(time), np.array([time])))


def _rounded(times: Array, outputs: Array) -> Array:
    """Make times that are equal on paper the same float, so that 3 × 0.1 is the output at 0.3."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (14 - np.floor(np.log10(times)))
        times = np.where(np.isfinite(scale * times), np.round(times * scale) / scale, times)
        nearest = outputs[np.minimum(np.searchsorted(outputs, times * (1 - _SAME_TIME)), len(outputs) - 1)]
        return np.where(np.abs(nearest - times) <= _SAME_TIME * nearest, nearest, times)


class _Timeline:
    def __init__(self, system: System, plan: Plan) -> None:
        self._outputs = np.array([plan.start, *plan.times])
        self._start, self._end, self._given = plan.start, plan.times[-1], plan.given
        self._transport = system.changing_transport
        self._places: list[tuple[NDArray[np.int64], Array]] = []
        self._everywhere = self._place(np.arange(system.subvolumes))
        self._edits = [np.zeros((5, 0))]

    def edits(self, protocol: Stimuli) -> Edits:
        """Return the edits by time. At one time, the impulses keep the order in which they were written."""
        for impulse in protocol.impulses:
            self._impulse(impulse, _KINDS[impulse.kind], self._onsets(impulse.timing))
        for source in protocol.sources:
            self._source(source)
        for ramp in protocol.ramps:
            self._ramp(ramp)
        for control in protocol.controls:
            self._control(control)
        moving: Collection[int] = self._transport.rows if self._transport else ()
        for timing in self._transport.timings if self._transport else ():
            self._pieces(timing)
        edits = np.concatenate(self._edits, axis=1)
        time, kind, row, place, amount = edits[:, np.argsort(edits[0], kind="stable")]
        subvolumes, profiles = zip(*self._places, strict=True)
        return Edits(
            time=time,
            kind=kind,
            row=row,
            place=place,
            amount=amount,
            moves=np.isin(row, list(moving)) | (kind == PAUSE),
            places=Lists(start=np.cumsum([0, *map(len, subvolumes)]), items=np.concatenate(subvolumes)),
            profile=np.concatenate(profiles),
        )

    def _place(self, subvolumes: NDArray[np.int64], profile: Array | None = None) -> int:
        self._places.append((subvolumes, np.ones(len(subvolumes)) if profile is None else profile))
        return len(self._places) - 1

    def _add(self, times: Array, kind: int, row: int, place: int, amounts: ArrayLike) -> None:
        edits = np.array(np.broadcast_arrays(times, kind, row, place, amounts), np.float64)
        self._edits.append(edits[:, times <= self._end])

    def _onsets(self, timing: Timing) -> Array:
        return _rounded(timing.onsets(self._end), self._outputs)

    def _pulses(self, timing: Timing) -> tuple[Array, Array]:
        onsets = timing.onsets(self._end)
        return _rounded(onsets, self._outputs), _rounded(onsets + timing.lasting, self._outputs)

    def _require_resolved(self, timing: Timing, onsets: Array, ends: Array) -> None:
        if 0 < timing.lasting < math.inf:
            lost = onsets[np.abs(ends - onsets - timing.lasting) > _LENGTH_ERROR * timing.lasting]
            if len(lost):
                raise ModelError(
                    f"{timing.key} lasts {timing.lasting:g}, which rounding would lose at time {lost[0]:g}. Make it "
                    "longer and weaker, or give its effect at once with add or keep."
                )

    def _impulse(self, impulse: Impulse, kind: int, onsets: Array) -> None:
        """Those before the start of the run are in the state that it starts from."""
        onsets = onsets[onsets > self._start] if impulse.label in self._given else onsets[onsets >= self._start]
        self._add(onsets, kind, impulse.row, self._place(impulse.subvolumes, impulse.profile), impulse.amount)

    def _source(self, source: Source) -> None:
        onsets, ends = self._pulses(source.timing)
        if source.dose is not None:
            brief = source.timing.lasting < _BRIEFEST_SOURCE * onsets
            self._impulse(source.dose, INJECT, onsets[brief])
            onsets, ends = onsets[~brief], ends[~brief]
        self._require_resolved(source.timing, onsets, ends)
        times = np.union1d(onsets, ends)
        on = np.searchsorted(onsets, times, "right") - np.searchsorted(ends, times, "right")
        self._add(times, SET, source.row, self._everywhere, source.rate * on)

    def _ramp(self, ramp: Ramp) -> None:
        """The table's times are those of the first pulse, and each later pulse plays it again."""
        onsets, ends = self._pulses(ramp.timing)
        listed, levels = np.array(ramp.course.times), np.array(ramp.course.values)
        ends = np.minimum(ends, np.append(onsets[1:], math.inf))
        with np.errstate(all="ignore"):  # a time that stands twice is a step, whose slope is never used
            slopes = np.concatenate([[0.0], np.diff(levels) / np.diff(listed), [0.0]])
        for onset, end in zip(onsets, ends, strict=True):
            knots = _rounded(listed + (onset - onsets[0]), self._outputs)
            times = np.union1d([onset], knots[(onset < knots) & (knots < end)])
            after = np.searchsorted(knots, times, "right")
            last = np.maximum(after - 1, 0)
            for row, values in zip(ramp.rows, (levels[last], slopes[after], knots[last]), strict=True):
                self._add(times, SET, row, self._everywhere, values)

    def _control(self, control: Control) -> None:
        """Work out who holds the parameter when, for each set of subvolumes that the same stimuli reach."""
        pulses = [self._pulses(setting.timing) for setting in control.settings]
        times = np.unique(np.concatenate([each for pair in pulses for each in pair]))
        began = np.full((len(pulses) + 1, len(times)), -1.0)  # the last row is for no stimulus
        for row, setting, (onsets, ends) in zip(began, control.settings, pulses, strict=False):
            self._require_resolved(setting.timing, onsets, ends)
            latest = np.searchsorted(onsets, times, "right")
            row[:] = np.where(times < np.append(0.0, ends)[latest], np.append(-1.0, onsets)[latest], -1.0)
        reached, group = np.unique([setting.inside for setting in control.settings], axis=1, return_inverse=True)
        for number, reaching in enumerate(reached.T):
            rivals = np.append(np.flatnonzero(reaching), len(pulses))[::-1]  # a tie goes to the one written later
            holders = rivals[np.argmax(began[rivals], axis=0)]
            changed = holders != np.append(len(pulses), holders[:-1])
            self._hand_over(control, np.flatnonzero(group == number), times[changed], holders[changed])

    def _hand_over(self, control: Control, subvolumes: NDArray[np.int64], times: Array, holders: NDArray[Any]) -> None:
        place = self._place(subvolumes)
        levels = [*(setting.level for setting in control.settings), control.base]
        for holder, level in enumerate(levels):
            if control.row is not None and level is not None and holder in holders:
                self._add(times[holders == holder], SET, control.row, self._place(subvolumes, level[subvolumes]), 1.0)
        formulas = {holder: each.switch for holder, each in enumerate(control.settings) if each.switch is not None}
        for holder, switch in formulas.items():
            self._add(times, SET, switch, place, holders == holder)
        if control.switch is not None:
            self._add(times, SET, control.switch, place, ~np.isin(holders, list(formulas)))

    def _pieces(self, timing: Timing) -> None:
        """Cut the time in which a stimulus changes a diffusion coefficient smoothly, and at each output in it."""
        onsets, ends = self._pulses(timing)
        ends = np.minimum(ends, self._end)
        steps = np.linspace(0, 1, max(_PIECES // max(len(onsets), 1), _PIECES // 20) + 1)[1:-1]
        cuts = _rounded((onsets[:, None] + (ends - onsets)[:, None] * steps).ravel(), self._outputs)
        on = np.searchsorted(onsets, self._outputs, "right") > np.searchsorted(ends, self._outputs, "right")
        self._add(np.union1d(cuts, self._outputs[on]), PAUSE, 0, self._everywhere, 0.0)
