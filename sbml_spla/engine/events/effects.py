"""An event's formulas, and what its assignments do to the state."""

import math

import numpy as np
import sympy
from sympy import S

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Ints2, Struct, inline, kernel
from sbml_spla.codegen.jit.arithmetic import floor
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import Program
from sbml_spla.engine.events.gauge import AS_IT_IS, Gauge, new_gauge, read
from sbml_spla.engine.random.streams import below, uniform
from sbml_spla.engine.state.rounding import ROUNDING_ERROR
from sbml_spla.engine.state.run import LARGEST_COUNT, Run
from sbml_spla.kinetics.network import Kind, Network
from sbml_spla.system.system import System

WHOLE = AS_IT_IS
"""The place of a global event. That of a local one is its subvolume."""

# What can be wrong with an event
BAD_DELAY, BAD_PRIORITY, ENDLESS, NOT_FINITE, NEGATIVE, TOO_MANY = range(1, 7)


class Effects(Struct):
    """With ``count`` events, the formulas are each one's delay, each one's priority, and then all the assignments."""

    stateful = False
    run: Run
    count: int
    everywhere: Gauge  # the formulas, for the whole model as one site
    local: Gauge  # the formulas, in a subvolume
    first: Ints  # per event, its first assignment; and then their number
    row: Ints  # per assignment
    factor: Ints  # per assignment, its place among `factors`, or -1 for none
    factors: Gauge  # from SBML values to what is stored; first those of `resized`
    resized: Ints  # the rows that `_resized` finds
    before: Floats2  # (resized, subvolumes)
    present: Ints2  # (variables, subvolumes): it is no species, or lives there
    checked: Ints  # per variable: it must be finite
    whole: Ints  # per variable: it is whole molecules
    order: Ints  # scratch
    fault: int  # 0, or what is wrong; the next three say with what
    fault_event: int
    fault_row: int
    fault_value: float


def _resized(network: Network) -> dict[int, sympy.Expr]:
    """Return the molecules per stored unit of each species that is stored as a concentration.

    A rate rule governs such a concentration, but an event that resizes its compartment keeps the amount.
    """
    molecules = {observable.id: observable.value for observable in network.observables}
    ruled = ((rule.variable, network.variables[rule.variable]) for rule in network.rate_rules)
    return {row: molecules[v.id] / v.symbol for row, v in ruled if v.is_species and molecules[v.id] != v.symbol}


@per_object
def _programs(network: Network) -> tuple[Program, Program, list[int], list[int]]:
    """Return the formulas, the distinct factors, the factor of each assignment, and the rows that are resized."""
    assignments = [each for event in network.events for each in event.assignments]
    timing = [*(event.delay for event in network.events), *(event.priority for event in network.events)]
    formulas = [*(S.Zero if each is None else each for each in timing), *(each.value for each in assignments)]
    resized = _resized(network)
    distinct = dict.fromkeys(each.factor for each in assignments if each.factor != 1)
    places = {factor: place for place, factor in enumerate(distinct, len(resized))}
    factors = Program(network, [*resized.values(), *distinct])
    return Program(network, formulas), factors, [places.get(each.factor, -1) for each in assignments], list(resized)


def new_effects(system: System, run: Run, whole: Floats, counted: bool) -> Effects:
    """Return the effects of a run's events. With `counted`, molecules are whole."""
    events, variables = system.network.events, system.network.variables
    formulas, factors, factor, resized = _programs(system.network)
    evaluator = formulas.evaluator(system.constants)
    return Effects(
        run=run,
        count=len(events),
        everywhere=new_gauge(run, evaluator, whole),
        local=new_gauge(run, evaluator),
        first=np.cumsum([0, *(len(event.assignments) for event in events)]),
        row=[each.variable for event in events for each in event.assignments],
        factor=factor,
        factors=new_gauge(run, factors.evaluator(system.constants)),
        resized=resized,
        before=np.zeros((len(resized), system.subvolumes)),
        present=system.lives | np.array([not each.is_species for each in variables], np.bool_)[:, None],
        checked=[each.kind is not Kind.HELD for each in variables],
        whole=system.network.counted & counted,
        order=np.zeros(system.subvolumes),
    )


@kernel
def formulas_at(effects: Effects, place: int) -> Floats:
    """Evaluate the formulas now. They last until the next call."""
    return read(effects.everywhere if place == WHOLE else effects.local, place, effects.run.time)


@kernel
def take_values(effects: Effects, event: int, formulas: Floats, values: Floats, start: int) -> None:
    """Copy the values of an event's assignments from its formulas to `values`, from `start` on."""
    for k in range(effects.first[event + 1] - effects.first[event]):
        values[start + k] = formulas[2 * effects.count + effects.first[event] + k]


@kernel
def refuse(effects: Effects, fault: int, event: int, value: float) -> None:
    """Note what is wrong, unless something already is."""
    if not effects.fault:
        effects.fault, effects.fault_event, effects.fault_value = fault, event, value


@inline
def _check(effects: Effects, event: int, row: int, value: float) -> None:
    fault = 0
    if effects.checked[row] and not abs(value) < math.inf:
        fault = NOT_FINITE
    elif effects.whole[row] and not -ROUNDING_ERROR <= value <= LARGEST_COUNT:
        fault = NEGATIVE if value < 0.0 else TOO_MANY
    if fault and not effects.fault:
        effects.fault_row = row
        refuse(effects, fault, event, value)


@kernel
def _round_together(effects: Effects, counts: Floats) -> None:
    """As at the start of a run, place the rounded sum of the fractions by a systematic sample in a random order."""
    stream, order, uncertain, total = effects.run.stream, effects.order, 0, 0.0
    for subvolume in range(len(order)):
        certain = floor(counts[subvolume] + ROUNDING_ERROR)
        if counts[subvolume] - certain > ROUNDING_ERROR:
            other = below(stream, uncertain + 1) if uncertain else 0
            order[uncertain] = order[other]
            order[other] = subvolume
            uncertain, total = uncertain + 1, total + counts[subvolume] - certain
        else:
            counts[subvolume] = certain
    rounded = floor(total + 0.5 + ROUNDING_ERROR)
    level = uniform(stream) if uncertain > 1 else 0.5
    for k in range(uncertain):
        certain = floor(counts[order[k]])
        fraction = counts[order[k]] - certain
        if rounded < total:  # as in `chances_of_one_more`
            level += fraction * (rounded / total)
        else:
            level += 1.0 - (1.0 - fraction) * ((uncertain - rounded) / (uncertain - total))
        counts[order[k]] = certain + floor(level)
        level -= floor(level)


@inline
def _round_alone(effects: Effects, counts: Floats, subvolume: int) -> None:
    """The copies of a local event know nothing of each other's fractions."""
    certain = floor(counts[subvolume] + ROUNDING_ERROR)
    fraction = counts[subvolume] - certain
    counts[subvolume] = certain + (fraction > ROUNDING_ERROR and uniform(effects.run.stream) < fraction)


@kernel
def _store(effects: Effects, event: int, subvolume: int, values: Floats, start: int) -> None:
    run, factors, first = effects.run, effects.factors.outputs, effects.first[event]
    scaled = len(effects.resized) > 0
    for k in range(first, effects.first[event + 1]):
        scaled |= effects.factor[k] >= 0
    if scaled:
        read(effects.factors, subvolume, run.time)
    for k in range(len(effects.resized)):
        effects.before[k, subvolume] = factors[k]
    for k in range(first, effects.first[event + 1]):
        row, value = effects.row[k], values[start + k - first]
        value *= factors[effects.factor[k]] if effects.factor[k] >= 0 else 1.0
        run.x[row, subvolume] = value if effects.present[row, subvolume] else 0.0
        _check(effects, event, row, run.x[row, subvolume])


@kernel
def assign(effects: Effects, event: int, place: int, values: Floats, start: int) -> None:
    """Carry out an event, with the values that begin at `start`."""
    run = effects.run
    first, last = (0, run.tables.subvolumes) if place == WHOLE else (place, place + 1)
    for subvolume in range(first, last):
        _store(effects, event, subvolume, values, start)
    for k in range(effects.first[event], effects.first[event + 1]):
        if effects.whole[effects.row[k]] and not effects.fault:
            if place == WHOLE:
                _round_together(effects, run.x[effects.row[k]])
            else:
                _round_alone(effects, run.x[effects.row[k]], place)
    for subvolume in range(first, last if len(effects.resized) else first):
        after = read(effects.factors, subvolume, run.time)
        for k in range(len(effects.resized)):
            ratio = effects.before[k, subvolume] / after[k]
            run.x[effects.resized[k], subvolume] *= ratio if abs(ratio) < math.inf else 1.0
