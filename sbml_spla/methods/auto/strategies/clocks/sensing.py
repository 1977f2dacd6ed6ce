"""Sensed values on clocks. They are brought up to date only when a law that reads them is about to fire.

Such a law's bound is therefore no strict one. It is twice the largest value in any subvolume, and is looked at again
whenever the sensed values may have moved by a good part of that.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import Call, Floats, Struct, call, entry, inline
from sbml_spla.engine.sensing.sensor import Sensor, is_stale
from sbml_spla.engine.state.run import Run

_MOVED = 0.35  # the relative change in a law, through a total, that calls for new bounds
# New bounds are due after so many steps for each subvolume, and so many more, if molecules may have changed pools.
_STEPS_PER_SUBVOLUME, _FEWEST_STEPS = 16, 400
_STEPS_BETWEEN_LOOKS = 100  # at whether that is so
MOST_PATIENCE = 4
_LONGEST = 16  # and after so many times that in any case


class BoundsAge(Struct):
    """The state at the last look at the bounds."""

    steps: int
    due: float  # when molecules will have changed pools
    totals: Floats  # per variable
    leeway: Floats  # per variable: by how much its total may move from that
    patience: int  # the wait is so many times as long, after looks that raised no bound
    look: int  # the step from which to ask again
    forced: int  # a look is due whatever those say


@inline
def steps_between_bounds(subvolumes: int) -> int:
    """The fewest, unless a total moves."""
    return _STEPS_PER_SUBVOLUME * subvolumes + _FEWEST_STEPS


@inline
def count_as_steps(age: BoundsAge, molecules: float) -> None:
    """Take a jump for a hop of each molecule."""
    age.steps, age.look = age.steps - int(min(molecules, 1e12)), 0


class _Watcher(Struct):
    stateful = False
    sensor: Sensor
    age: BoundsAge


@entry
def _renew_values(watcher: _Watcher) -> int:
    if is_stale(watcher.sensor):
        call(watcher.sensor.run.sense)
    return 0


@entry
def _renew_for_bounds(watcher: _Watcher) -> int:
    run, sensor, age = watcher.sensor.run, watcher.sensor, watcher.age
    steps, wait = run.steps - age.steps, steps_between_bounds(run.tables.subvolumes)
    due = age.forced or (steps >= age.patience * wait and run.time >= age.due) or steps >= _LONGEST * wait
    age.look = run.steps + _STEPS_BETWEEN_LOOKS
    if not due:
        return 0
    call(run.sense)
    age.steps, age.due, age.forced = run.steps, sensor.due if sensor.due < math.inf else run.time, 0
    for species in range(len(sensor.total)):
        variable, total = sensor.corrector.counts[species], sensor.total[species]
        age.totals[variable], age.leeway[variable] = total, _MOVED * total / sensor.sensitivity[species]
    return 1


def bind_sensing(run: Run) -> dict[str, Struct]:
    """Return the fields of `Clocks` that sense."""
    age = BoundsAge(totals=np.zeros(run.tables.variables), leeway=np.full(run.tables.variables, math.inf))
    if not run.sensing:
        return {"bounds_age": age, "renew_values": Call(), "renew_for_bounds": Call()}
    watcher = _Watcher(sensor=run.sensor, age=age)
    calls = {"renew_values": _renew_values.bind(watcher), "renew_for_bounds": _renew_for_bounds.bind(watcher)}
    return {"bounds_age": age, **calls}
