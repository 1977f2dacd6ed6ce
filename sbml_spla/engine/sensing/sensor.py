"""When a run's sensed values are brought up to date.

Sharing the pools' molecules out again is quick, and is done for every window, or after a few exact steps. Choosing the
pools and the corrections costs as much as several windows, and is done when the totals have moved, or now and then.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import Floats, Struct, aligned_zeros, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import sqrt
from sbml_spla.codegen.jit.lanes import blocks, lane_sum, zero_like
from sbml_spla.engine.sensing.corrections import (
    CURVATURE,
    FEEDBACK,
    MARGIN,
    SENSITIVITY,
    Corrector,
    correct,
    new_corrector,
)
from sbml_spla.engine.sensing.pools import NO_POOL, Cut, Pools, cut_pools, share_out
from sbml_spla.engine.sensing.system import Sensing
from sbml_spla.engine.sensing.zones import Zones, forget_zones, new_zones, observe_zones, scale_zones
from sbml_spla.engine.state.run import NEW_RUN, Run
from sbml_spla.engine.state.tables import padded

# A pool holds so many molecules that a law's bias is at most this before it is corrected, and never fewer than these.
_BIAS, _ENOUGH = 0.12, 30.0
# A straight law is sensed only because a firing may find too few molecules. With so many for each, that is very rare.
_ENOUGH_PER_COPY, _STRAIGHT = 6.0, 1e-9
_STEEP = 0.7  # nor fewer than this times the curvature squared, which a kink near the sensed value can never meet
_MARGIN_IN_SIGMAS = 6.0  # how far the noise in a sensed value stays from a pole
_NEAR_POLE = 40.0  # molecules; nearer than this, a few firings too many would pass it
_EASING = 0.7  # the factor by which the need may fall from one cut to the next, since it is measured with noise
_RECUT_CHANGE = 0.25  # the relative change in a law, through a total, after which the pools are chosen again
_MOST_UNCUT = 32  # times that the molecules are shared out in between
_FEEDBACK_STEP = 0.2  # of the time in which a species' sensed value would restore it
_FIRST_WINDOW = 0.05  # of the time to the next stop
_STAYING = 0.3  # of the time that a molecule stays in its pool
_STEPS_PER_SITE, _FEWEST_STEPS = 8, 200  # after so many exact steps, a sampler's new start costs little


class Sensor(Struct):
    """The arrays are per sensed species."""

    run: Run
    pools: Pools
    cut: Cut
    zones: Zones
    corrector: Corrector
    tolerance: float
    fewest: Floats  # molecules in a pool while the laws are straight
    sensitivity: Floats
    feedback: Floats  # per time
    to_pole: Floats  # the molecules by which a pool is from the nearest
    total: Floats  # when the molecules were last shared out
    cut_total: Floats
    drift: Floats  # of the total, relative and per time
    mark: Floats  # the total from which that is measured
    mark_time: Floats
    careful: int  # a pole is so near that an exact sampler must look after every step
    uncut: int
    patience: int
    due: float  # the time and the step at which an exact sampler needs new values at the latest
    due_step: int


def _fewest(sensing: Sensing, row: int) -> float:
    """Fewer than usual will do if every law takes more molecules of a species than its order in it."""
    laws = [law for law in sensing.network.laws if row in law.counts]
    copies = [
        each.copies for law in laws for each in law.reactants if each.variable == row and each.copies > each.order
    ]
    return min(_ENOUGH_PER_COPY * max(copies), _ENOUGH) if copies and len(copies) == len(laws) else _ENOUGH


def attach_sensor(sensing: Sensing, run: Run, tolerance: float) -> None:
    """Give a run of `sensing.system` its sensor."""
    species, nodes = len(sensing.network.counts), len(sensing.hierarchy.size)
    shape, tree = (species, padded(sensing.system.subvolumes)), sensing.hierarchy
    pools = Pools(
        generosity=sensing.generosity,
        tree=sensing.trees,
        pool=aligned_zeros(shape),
        part=aligned_zeros(shape),
        **{name: np.zeros(species) for name in ("enough", "pools", "leave_rate")},
    )
    pools.pool[:] = NO_POOL
    cut = Cut(
        hierarchy=tree,
        molecules=aligned_zeros(shape),
        variance=aligned_zeros(shape),
        **{name: np.zeros(nodes) for name in ("count", "evidence", "density", "slope", "group", "number")},
    )
    names = ("sensitivity", "feedback", "to_pole", "total", "cut_total", "drift", "mark", "mark_time")
    run.sensor = Sensor(
        run=run,
        pools=pools,
        cut=cut,
        zones=new_zones(sensing.zones, [tree.leave_rate[tree.start[number] :] for number in sensing.trees]),
        corrector=new_corrector(sensing.system, sensing.network),
        tolerance=tolerance,
        fewest=[_fewest(sensing, row) for row in sensing.network.counts],
        **{name: np.zeros(species) for name in names},
    )
    run.sensing, run.sense = 1, _sense.bind(run.sensor)


@inline
def _total(counts: Floats) -> float:
    total = zero_like(blocks(counts)[0])
    for block in range(len(blocks(counts))):
        total += blocks(counts)[block]
    return lane_sum(total)


@kernel
def _share_out(sensor: Sensor, species: int) -> None:
    x, corrector = sensor.run.x, sensor.corrector
    counts, sensed = x[corrector.counts[species]], x[corrector.first_sensed + species]
    share_out(sensor.pools, species, counts, sensed, sensor.cut.count)
    coefficient = sensor.run.tables.coefficient[corrector.counts[species]]
    observe_zones(sensor.zones, species, counts, sensed, sensor.run.time, coefficient)


@inline
def is_straight(sensor: Sensor, species: int) -> bool:
    """Whether no law was curved in a species at the last cut."""
    return bool(sensor.corrector.response[CURVATURE, species] + sensor.corrector.response[MARGIN, species] < _STRAIGHT)


@kernel
def _cut(sensor: Sensor) -> bool:
    """Choose the pools and the corrections. Return whether the laws turn out to need much larger pools."""
    run, pools, response, short = sensor.run, sensor.pools, sensor.corrector.response, False
    for species in range(len(sensor.total)):
        cut_pools(sensor.cut, pools, species, run.x[sensor.corrector.counts[species]], run.tables.subvolumes)
        scale_zones(sensor.zones, pools, species, sensor.cut.count)
        _share_out(sensor, species)
    correct(sensor.corrector, sensor.cut, run)
    sensor.careful = 0
    for species in range(len(sensor.total)):
        margin, total = response[MARGIN, species], sensor.total[species]
        curvature = response[CURVATURE, species]
        fewest = sensor.fewest[species] if is_straight(sensor, species) else _ENOUGH
        enough = max(curvature / _BIAS, _STEEP * curvature**2, (_MARGIN_IN_SIGMAS * margin) ** 2, fewest)
        short |= enough > 2.0 * pools.enough[species]
        pools.enough[species] = max(enough, _EASING * pools.enough[species])
        sensor.sensitivity[species] = max(response[SENSITIVITY, species], margin, 1.0)
        pooled = margin > 0.0 and pools.pools[species] > 0
        sensor.to_pole[species] = total / (margin * pools.pools[species]) if pooled else math.inf
        caution = max(_NEAR_POLE / max(sensor.to_pole[species], 1.0), 1.0) ** 2
        sensor.feedback[species] = caution * response[FEEDBACK, species] / max(total, 1.0)
        sensor.cut_total[species], sensor.careful = total, sensor.careful | (caution > 1.0)
    return short


@inline
def _assumed_drift(sensor: Sensor) -> float:
    """After a jump in the state the drift is unknown. This one keeps windows short until it has been measured."""
    run = sensor.run
    ahead = max(run.stop - run.time, _FIRST_WINDOW * (run.stop - run.start))
    return 3.0 * sensor.tolerance / (_FIRST_WINDOW * ahead) if ahead > 0.0 else 0.0


@inline
def _follow_drift(sensor: Sensor, species: int) -> None:
    """Measure how fast a total moves, once it has moved by more than its noise."""
    total, elapsed = max(sensor.total[species], sensor.mark[species], 1.0), sensor.run.time - sensor.mark_time[species]
    moved, clear = abs(sensor.total[species] - sensor.mark[species]) / total, 0.1 + 4.0 / sqrt(total)
    if elapsed > 0.0:
        sensor.drift[species] = moved / elapsed if moved > clear else min(sensor.drift[species], clear / elapsed)
    if moved > clear:
        sensor.mark[species], sensor.mark_time[species] = sensor.total[species], sensor.run.time


@inline
def _set_limits(sensor: Sensor) -> None:
    """The sensed values stand still for a window, and so lag by half of it."""
    run, pools, pace, leaving = sensor.run, sensor.pools, 0.0, 0.0
    for species in range(len(sensor.total)):
        _follow_drift(sensor, species)
        if pools.pools[species]:
            drift = sensor.drift[species] * sensor.sensitivity[species] / (3.0 * sensor.tolerance)
            pace = max(pace, drift, sensor.feedback[species] * sqrt(0.01 / sensor.tolerance) / _FEEDBACK_STEP)
            coefficient = run.tables.coefficient[sensor.corrector.counts[species]]
            leaving = max(leaving, pools.leave_rate[species] * coefficient)
    run.sensed_for = 1.0 / pace if pace > 0.0 else math.inf
    sensor.due = run.time + _STAYING / leaving if leaving > 0.0 else math.inf
    sensor.due_step = run.steps + _STEPS_PER_SITE * run.tables.sites + _FEWEST_STEPS


@inline
def _moved(sensor: Sensor, species: int, total: float) -> bool:
    before, sensitivity = sensor.cut_total[species], sensor.sensitivity[species]
    allowed = (_RECUT_CHANGE * before + 2.0 * sqrt(before)) / sensitivity
    return bool(abs(total - before) > min(allowed, _RECUT_CHANGE * sensor.to_pole[species]))


@entry
def _sense(sensor: Sensor) -> int:
    """Bring the sensed values up to date. `run.fresh` says whether the state has jumped since the last time."""
    run, recut = sensor.run, sensor.uncut >= sensor.patience
    for species in range(len(sensor.total)):
        variable = sensor.corrector.counts[species]
        total = run.totals[variable] = sensor.total[species] = _total(run.x[variable])
        recut |= _moved(sensor, species, total)
        if run.fresh == NEW_RUN:
            sensor.pools.enough[species], sensor.drift[species] = _ENOUGH, 0.0
        if run.fresh:
            sensor.mark[species], sensor.mark_time[species] = total, run.time
            sensor.drift[species] = max(sensor.drift[species], _assumed_drift(sensor))
    if run.fresh == NEW_RUN:
        forget_zones(sensor.zones, run.time)
    if run.fresh or recut:
        for _ in range(3):
            if not _cut(sensor):
                break
        sensor.uncut, sensor.patience = 0, 1 if run.fresh else min(2 * sensor.patience, _MOST_UNCUT)
    else:
        for species in range(len(sensor.total)):
            if sensor.pools.pools[species]:
                _share_out(sensor, species)
    sensor.uncut += 1
    _set_limits(sensor)
    return 0


@inline
def is_stale(sensor: Sensor) -> bool:
    """Whether an exact sampler, which keeps `run.totals`, needs new values."""
    run = sensor.run
    stale = run.steps >= sensor.due_step or run.time >= sensor.due
    for species in range(len(sensor.total)):
        total, before = run.totals[sensor.corrector.counts[species]], sensor.total[species]
        if total != before:
            lags = abs(total - before) * sensor.sensitivity[species] >= 2.0 * sensor.tolerance * before
            stale |= lags if sensor.pools.pools[species] else _moved(sensor, species, total)
    return stale
