"""One step of Rodas3 (Sandu and others, 1997), a linearly implicit, L-stable method of third order.

Beside the unknowns it integrates each fast flow's *extent*: how often it fires, as a real number.
"""

import math

import numpy as np

from sbml_spla.codegen.jit import Floats, Floats2, Ints, Struct, inline, kernel
from sbml_spla.codegen.program import Evaluator, evaluate
from sbml_spla.methods.auto.stiff.equations import Equations, derive, equations_of
from sbml_spla.methods.auto.stiff.sparse_lu import factor, solve
from sbml_spla.methods.tables import site_length
from sbml_spla.system.system import System

GAMMA = 0.5
_COUPLING = ((0.0, 0.0, 0.0), (4.0, 0.0, 0.0), (1.0, -1.0, 0.0), (1.0, -1.0, -8 / 3))


class Integrator(Struct):
    """The equations at one site, with scratch space."""

    stateful = False
    equations: Equations
    rates_program: Evaluator
    slopes_program: Evaluator
    site: Floats  # what the programs read: the caller gives it the fields
    latest: float  # a law may jump just after this time
    y: Floats
    rates: Floats  # per flow, at y
    slopes: Floats  # at y
    amount: Floats  # per change
    fast: Ints  # per flow
    forcing: Floats  # per unknown
    matrix: Floats
    length: float  # the step for which `matrix` is factored
    work: Floats
    trial: Floats
    trial_rates: Floats
    stages: Floats2
    extent_stages: Floats2
    end: Floats
    extents: Floats


def new_integrator(system: System) -> Integrator:
    """Return an integrator for one thread."""
    equations, derived = equations_of(system), derive(system.network)
    unknowns, flows = equations.unknowns, len(equations.output)
    return Integrator(
        equations=equations,
        rates_program=derived.rates.evaluator(system.constants),
        slopes_program=derived.slopes.evaluator(system.constants),
        site=np.zeros(site_length(system)),
        slopes=np.zeros(len(equations.slope_unknown)),
        amount=equations.change_amount.copy(),
        fast=np.zeros(flows),
        matrix=np.zeros(len(equations.pattern.column)),
        stages=np.zeros((4, unknowns)),
        extent_stages=np.zeros((4, flows)),
        **{name: np.zeros(unknowns) for name in ("y", "forcing", "work", "trial", "end")},
        **{name: np.zeros(flows) for name in ("rates", "trial_rates", "extents")},
    )


@inline
def _place(integrator: Integrator, y: Floats) -> bool:
    """Put y in the site, with 0 for negative counts, and return whether there were any."""
    negative = False
    for unknown in range(len(y)):
        below = integrator.equations.counted[unknown] and y[unknown] < 0.0
        integrator.site[unknown] = 0.0 if below else y[unknown]
        negative |= below != 0
    integrator.site[0] = min(y[0], integrator.latest)
    return negative


@inline
def _lacks_reactant(integrator: Integrator, flow: int) -> bool:
    equations, lacks = integrator.equations, False
    for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
        lacks |= integrator.amount[change] < 0.0 and integrator.site[equations.change_unknown[change]] == 0.0
    return lacks


@kernel
def rates_at(integrator: Integrator, y: Floats, rates: Floats) -> None:
    """Evaluate every flow. Below a count of 0 a law goes on as a straight line, which draws the count back."""
    equations, negative = integrator.equations, _place(integrator, y)
    outputs = evaluate(integrator.rates_program, integrator.site)
    for flow in range(len(rates)):
        rate = outputs[equations.output[flow]]
        if math.isnan(rate) and _lacks_reactant(integrator, flow):
            rate = 0.0
        if negative:
            for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
                unknown = equations.slope_unknown[k]
                rate += integrator.slopes[k] * (y[unknown] - integrator.site[unknown]) * (unknown > 0)
        rates[flow] = rate


@kernel
def linearise(integrator: Integrator) -> None:
    """Evaluate the rates and their slopes at y. An infinite slope, as of a square root at 0, is left out."""
    _place(integrator, integrator.y)
    slopes = evaluate(integrator.slopes_program, integrator.site)
    for k in range(len(integrator.slopes)):
        integrator.slopes[k] = slopes[k] if abs(slopes[k]) < math.inf else 0.0
    rates_at(integrator, integrator.y, integrator.rates)


@kernel
def prepare(integrator: Integrator, length: float) -> bool:
    """Factor I/(γ length) - J for the fast flows."""
    equations, matrix, term = integrator.equations, integrator.matrix, 0
    integrator.length = length
    for k in range(len(matrix)):
        matrix[k] = 0.0
    for row in range(equations.unknowns):
        matrix[equations.pattern.diagonal[row]] = 1.0 / (GAMMA * length)
    for flow in range(len(integrator.fast)):
        first, last = equations.change_start[flow], equations.change_start[flow + 1]
        for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
            if integrator.fast[flow]:
                for change in range(first, last):
                    matrix[equations.term_position[term + change - first]] -= (
                        integrator.amount[change] * integrator.slopes[k]
                    )
            term += last - first
    return factor(equations.pattern, matrix, integrator.work)


@inline
def add_flow(integrator: Integrator, flow: int, extent: float, into: Floats) -> None:
    """Add the change that an extent of a flow makes."""
    equations = integrator.equations
    for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
        into[equations.change_unknown[change]] += integrator.amount[change] * extent


@kernel
def _stage(integrator: Integrator, number: int, rates: Floats) -> None:
    equations, stages, extents = integrator.equations, integrator.stages, integrator.extent_stages
    increment, inverse = stages[number], 1.0 / integrator.length
    for unknown in range(len(increment)):
        increment[unknown] = integrator.forcing[unknown]
        for earlier in range(number):
            increment[unknown] += _COUPLING[number][earlier] * inverse * stages[earlier, unknown]
    for flow in range(len(rates)):
        if integrator.fast[flow]:
            add_flow(integrator, flow, rates[flow], increment)
    solve(equations.pattern, integrator.matrix, increment)
    for flow in range(len(rates)):
        rate = 0.0
        if integrator.fast[flow]:
            rate = rates[flow]
            for earlier in range(number):
                rate += _COUPLING[number][earlier] * inverse * extents[earlier, flow]
            for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
                rate += integrator.slopes[k] * increment[equations.slope_unknown[k]]
        extents[number, flow] = GAMMA * integrator.length * rate


@kernel
def step(integrator: Integrator) -> None:
    """Fill in `end` and `extents`. Stage 0 is then the way to the middle of the step, and stage 3 is its error."""
    y, stages, extents = integrator.y, integrator.stages, integrator.extent_stages
    for number in range(4):
        if number >= 2:
            for unknown in range(len(y)):
                integrator.trial[unknown] = y[unknown] + 2.0 * stages[0, unknown]
                if number == 3:
                    integrator.trial[unknown] += stages[2, unknown]
            rates_at(integrator, integrator.trial, integrator.trial_rates)
        _stage(integrator, number, integrator.trial_rates if number >= 2 else integrator.rates)
    for unknown in range(len(y)):
        integrator.end[unknown] = integrator.trial[unknown] + stages[3, unknown]
    for flow in range(len(integrator.extents)):
        integrator.extents[flow] = 2.0 * extents[0, flow] + extents[2, flow] + extents[3, flow]
