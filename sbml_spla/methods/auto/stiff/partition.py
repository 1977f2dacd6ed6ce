"""Which channels are fast, and whether it is safe to follow only their means and variances."""

import math

from sbml_spla.codegen.jit import Floats, Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import floor, sqrt
from sbml_spla.methods.auto.stiff import MANY_FIRINGS
from sbml_spla.methods.auto.stiff.rosenbrock import GAMMA, add_flow
from sbml_spla.methods.auto.stiff.sparse_lu import solve
from sbml_spla.methods.auto.stiff.state import Stiff
from sbml_spla.methods.streams import random_bits


@inline
def rule_scale(stiff: Stiff, flow: int) -> float:
    """The largest magnitude that a rate rule's variable has had here."""
    return float(stiff.memory.scale[stiff.errand.site, flow - stiff.tables.channels])


@inline
def _activity(stiff: Stiff, flow: int) -> float:
    """Firings per time. A net rate at equilibrium goes on firing, since whole molecules cannot sit at its zero."""
    integrator, equations = stiff.integrator, stiff.integrator.equations
    rate = abs(integrator.rates[flow])
    if equations.signed[flow]:
        for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
            rate += abs(integrator.slopes[k]) * equations.counted[equations.slope_unknown[k]]
    return float(rate)


@kernel
def partition(stiff: Stiff, horizon: float) -> None:
    """Mark the fast flows and the smooth unknowns, and sum each unknown's turnover and relaxation rate."""
    integrator, equations = stiff.integrator, stiff.integrator.equations
    for unknown in range(equations.unknowns):
        stiff.smooth[unknown], stiff.relaxation[unknown], stiff.turnover[unknown] = 0, 0.0, 0.0
    for flow in range(len(integrator.fast)):
        often = (
            flow >= stiff.tables.channels or stiff.promoted[flow] or _activity(stiff, flow) * horizon >= MANY_FIRINGS
        )
        integrator.fast[flow] = often and stiff.placed[flow]
        if not stiff.placed[flow]:
            continue
        for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
            unknown, amount = equations.change_unknown[change], integrator.amount[change]
            stiff.turnover[unknown] += abs(amount * integrator.rates[flow])
            if often:
                stiff.smooth[unknown] = 1
                for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
                    if equations.slope_unknown[k] == unknown:
                        stiff.relaxation[unknown] += abs(amount * integrator.slopes[k])


@kernel
def drop_fractions(stiff: Stiff, residual: Floats) -> bool:
    """Forget the rounding of the moves that are no longer fast, whose mean is 0, and return whether there was any."""
    dropped, lattice = False, stiff.lattice
    for move in range(len(residual)):
        if move < stiff.tables.channels:
            fast = stiff.integrator.fast[move]
        else:
            fast = stiff.smooth[lattice.unknown[lattice.start[move]]]
        if not fast and residual[move] != floor(residual[move]):
            residual[move], dropped = math.copysign(floor(abs(residual[move])), residual[move]), True
    return dropped


@kernel
def mark_decisive(stiff: Stiff, horizon: float) -> float:
    """Mark the decisive unknowns, and return the rate of the slow firings that change one and so end the step."""
    integrator, equations, channels = stiff.integrator, stiff.integrator.equations, stiff.tables.channels
    for unknown in range(equations.unknowns):
        stiff.decisive[unknown] = 0
    for flow in range(len(integrator.fast)):
        if integrator.fast[flow]:
            size = _activity(stiff, flow) if flow < channels else rule_scale(stiff, flow) / horizon
            for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
                unknown = equations.slope_unknown[k]
                # With none of it present the slope says nothing: one molecule may switch the flow on.
                matters = abs(integrator.slopes[k]) > 0.3 * stiff.epsilon * size or integrator.y[unknown] < 2.0
                if matters and equations.counted[unknown] and not stiff.smooth[unknown]:
                    stiff.decisive[unknown] = 1
    rate = 0.0
    for flow in range(channels):
        if not integrator.fast[flow] and is_decisive(stiff, flow):
            rate += abs(integrator.rates[flow])
    return rate


@inline
def is_decisive(stiff: Stiff, flow: int) -> bool:
    """Whether a channel changes a decisive unknown."""
    equations, found = stiff.integrator.equations, False
    for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
        found |= stiff.decisive[equations.change_unknown[change]] != 0
    return found


@kernel
def _relative_variances(stiff: Stiff, horizon: float, stream: Words) -> None:
    """Estimate in `spread` the squared relative size of the fluctuations that a step averages over.

    They are at least Poisson once a species relaxes within the step. A sample of the noise, passed through the
    implicit matrix, shows where the network amplifies them.
    """
    integrator, equations, spread = stiff.integrator, stiff.integrator.equations, stiff.spread
    for unknown in range(len(spread)):
        spread[unknown] = 0.0
    for flow in range(stiff.tables.channels):
        if integrator.fast[flow]:
            size = sqrt(abs(integrator.extents[flow]) * horizon / integrator.length) / (GAMMA * integrator.length)
            add_flow(integrator, flow, size if random_bits(stream) < 0 else -size, spread)
    solve(equations.pattern, integrator.matrix, spread)
    for unknown in range(len(spread)):
        count, variance = max(integrator.y[unknown], stiff.middle[unknown]), 0.0
        if equations.counted[unknown] and stiff.smooth[unknown] and count > 0.0:
            poisson = count * min(1.0, stiff.relaxation[unknown] * horizon)
            variance = max(0.25 * spread[unknown] ** 2, poisson) / count**2
        spread[unknown] = variance


@inline
def _relative_bias(stiff: Stiff, flow: int) -> float:
    """How far a rate at the mean may be from the mean of the rate, were it a power law with these elasticities e.

    A species adds |e (e - 1)| r / 2, with r its relative variance, and a pair adds |e e'| min(r, r').
    """
    integrator, equations, bias = stiff.integrator, stiff.integrator.equations, 0.0
    first = equations.slope_start[flow]
    for k in range(first, equations.slope_start[flow + 1]):
        unknown = equations.slope_unknown[k]
        if stiff.spread[unknown] > 0.0 and integrator.y[unknown] > 0.0:
            elasticity = integrator.slopes[k] * integrator.y[unknown] / integrator.rates[flow]
            bias += 0.5 * abs(elasticity * (elasticity - 1.0)) * stiff.spread[unknown]
            for j in range(first, k):
                other = equations.slope_unknown[j]
                cross = elasticity * integrator.slopes[j] * integrator.y[other] / integrator.rates[flow]
                bias += abs(cross) * min(stiff.spread[unknown], stiff.spread[other])
    return bias


@kernel
def averaging_error(stiff: Stiff, horizon: float, stream: Words) -> float:
    """The bias that averaging puts on any count, over what is tolerated."""
    integrator, equations, worst = stiff.integrator, stiff.integrator.equations, 0.0
    _relative_variances(stiff, horizon, stream)
    for flow in range(len(integrator.fast)):
        if not stiff.placed[flow] or equations.signed[flow] or integrator.rates[flow] == 0.0:
            continue
        bias = _relative_bias(stiff, flow) * abs(integrator.rates[flow]) * horizon
        for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
            unknown = equations.change_unknown[change]
            size = abs(integrator.y[unknown]) + 0.5 * stiff.turnover[unknown] * horizon
            size += 1.0 if flow < stiff.tables.channels else rule_scale(stiff, flow)
            if bias > 0.0:
                worst = max(worst, bias * abs(integrator.amount[change]) / (stiff.tolerance * size))
    return worst
