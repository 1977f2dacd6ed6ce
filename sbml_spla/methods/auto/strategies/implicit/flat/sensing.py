"""Sensed values in flat steps: how long they may stand, and which pools' hops a step is to average over.

The values are of the pools as they were. Once a part q of a pool's n molecules has been replaced, a law errs by q / n.
Where hops are averaged over, as `solver.pooled` describes, those between pools do nothing to a straight law.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import Floats, Ints, Struct, inline, kernel
from sbml_spla.codegen.site import position_of
from sbml_spla.engine.sensing.pools import NO_POOL
from sbml_spla.engine.sensing.sensor import Sensor, is_straight
from sbml_spla.engine.state.run import Run, next_output
from sbml_spla.kinetics.network import Network
from sbml_spla.methods.auto.strategies.implicit import APPROACH, MANY_FIRINGS
from sbml_spla.methods.auto.strategies.implicit.flat.form import Shape
from sbml_spla.methods.auto.strategies.implicit.solver.pooled import pooled_counts
from sbml_spla.methods.auto.strategies.implicit.state import Stiff

_SURELY_FAST = 2.0 * MANY_FIRINGS  # hops along an edge in a step, at the mean count
_BOLDEST = 8.0  # times the step that is due: a longer one is not tried for the sake of averaging
_RECOVERY = 1.05  # per step, of what is tried after a failure, so that failures waste a few percent
_NONE = -1


class FlatSensing(Struct):
    """The arrays are per sensed species, unless they say otherwise."""

    run: Run
    sensor: Sensor  # where the run has one
    stiff: Stiff
    variable: Ints  # these two are those of the `Shape`
    subvolume: Ints
    reactions: int  # the channels that are no hops
    species: Ints  # per variable of `with_parts`: the sensed species that it counts or is the part of, or _NONE
    may_average: Ints
    averaged: Ints  # in the next step
    replaced: Floats  # the part of its molecules that reactions replace in a unit of time
    longest: float  # the next step
    shortest: float  # its least horizon
    reach: float  # the highest such horizon that is to be tried


def new_sensing(run: Run, network: Network, stiff: Stiff, shape: Shape) -> FlatSensing:
    """Return the sensing of a run, which may have nothing to sense."""
    counts, pooled = run.sensor.corrector.counts.tolist() if run.sensing else [], pooled_counts(network)
    rows = (*range(len(network.variables)), *pooled)
    return FlatSensing(
        run=run,
        stiff=stiff,
        variable=shape.variable,
        subvolume=shape.subvolume,
        reactions=len(shape.site),
        species=[counts.index(row) if row in counts else _NONE for row in rows],
        may_average=np.isin(counts, pooled),
        **FlatSensing.scratch(len(counts), "averaged", "replaced"),
        **({"sensor": run.sensor} if run.sensing else {}),
    )


@inline
def _sum_turnover(sensing: FlatSensing) -> None:
    integrator, equations = sensing.stiff.integrator, sensing.stiff.integrator.equations
    for species in range(len(sensing.replaced)):
        sensing.replaced[species] = 0.0
    for channel in range(sensing.reactions):
        for change in range(equations.change_start[channel], equations.change_start[channel + 1]):
            species = sensing.species[sensing.variable[equations.change_unknown[change] - position_of(0)]]
            if species != _NONE:
                turnover = abs(integrator.amount[change] * integrator.rates[channel])
                sensing.replaced[species] += 0.5 * turnover / sensing.sensor.total[species]


@kernel
def _lasting(sensing: FlatSensing, species: int, exchanged: bool) -> float:
    """How long a species' values may stand, with or without the hops between its pools."""
    sensor, pools = sensing.sensor, sensing.sensor.pools
    size = sensor.total[species] / max(pools.pools[species], 1)
    if not (pools.pools[species] and 0.0 < size * sensor.tolerance < 2.0):
        return math.inf
    leaving = pools.leave_rate[species] * sensing.run.tables.coefficient[sensor.corrector.counts[species]]
    return float(sensor.tolerance * max(size, 1.0) / (sensing.replaced[species] + leaving * exchanged))


@inline
def _shortest(sensing: FlatSensing, species: int) -> float:
    """The horizon within which hops are fast in all of a species' pools. Each must have two molecules."""
    run, sensor, variable = sensing.run, sensing.sensor, sensing.sensor.corrector.counts[species]
    operator, start, shortest = run.tables.operator[variable], run.tables.hop_start, 0.0
    for subvolume in range(run.tables.subvolumes):
        if sensor.pools.pool[species, subvolume] != NO_POOL:
            mean = run.x[sensor.corrector.first_sensed + species, subvolume]
            mean *= mean >= 2.0 * sensor.pools.part[species, subvolume]
            hops = abs(mean) * run.tables.leave_rate[operator, subvolume] * run.tables.coefficient[variable]
            edges = start[operator, subvolume + 1] - start[operator, subvolume]
            shortest = max(shortest, _SURELY_FAST * edges / hops)
    return shortest


@kernel
def plan_step(sensing: FlatSensing, stepped: bool) -> None:
    """Set the limits on the next step, by the last one's rates if it has `stepped`."""
    run, memory, count = sensing.run, sensing.stiff.memory, len(sensing.averaged)
    sensing.longest, sensing.shortest = run.sensed_for if run.sensing else math.inf, 0.0
    if not stepped:
        for species in range(count):
            sensing.averaged[species], sensing.reach = 0, math.inf
    if not (stepped and count):
        return
    _sum_turnover(sensing)
    for species in range(count):
        sensing.longest = min(sensing.longest, _lasting(sensing, species, False))
    room = min(sensing.reach, sensing.longest, _BOLDEST * memory.step[0], APPROACH * (next_output(run) - run.time))
    sensing.reach *= _RECOVERY
    for species in range(count):
        shortest = _shortest(sensing, species) if sensing.may_average[species] else math.inf
        averaged = 0.0 < shortest < room
        if averaged and not sensing.averaged[species]:  # it was for want of this that longer steps failed
            memory.step[0], memory.ceiling[0] = max(memory.step[0], shortest), math.inf
        sensing.averaged[species], sensing.shortest = averaged, max(sensing.shortest, shortest if averaged else 0.0)
        if not (averaged and is_straight(sensing.sensor, species)):
            sensing.longest = min(sensing.longest, _lasting(sensing, species, True))


@inline
def ask_less(sensing: FlatSensing) -> None:
    """Plan again, after a step could not be as long as its averaging needs."""
    sensing.reach = 0.5 * sensing.shortest
    plan_step(sensing, True)


@inline
def load_state(sensing: FlatSensing) -> None:
    """Give the step its counts and its parts."""
    run, stiff = sensing.run, sensing.stiff
    for k in range(len(sensing.variable)):
        variable, subvolume, species = sensing.variable[k], sensing.subvolume[k], sensing.species[sensing.variable[k]]
        part = sensing.sensor.pools.part[species, subvolume] if species != _NONE and sensing.averaged[species] else 0.0
        stiff.request.values[position_of(k)] = run.x[variable, subvolume] if variable < run.tables.variables else part
        stiff.pooled[position_of(k)] = part > 0.0
