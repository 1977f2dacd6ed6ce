"""Which channels are fast, and whether it is safe to follow only their means and variances."""

from sbml_spla.codegen.jit import Reals, Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import larger, magnitude, select, smaller, sqrt
from sbml_spla.codegen.jit.lanes import Real, any_lane, negate, zero_like
from sbml_spla.methods.auto.stiff import MANY_FIRINGS
from sbml_spla.methods.auto.stiff.lattice import forget_fraction
from sbml_spla.methods.auto.stiff.rosenbrock import GAMMA, add_flow, rates_at
from sbml_spla.methods.auto.stiff.sparse_lu import solve
from sbml_spla.methods.auto.stiff.state import Stiff
from sbml_spla.methods.samplers import exponential_of
from sbml_spla.methods.streams import uniform_like

_PLENTY = 10.0  # firings that change a plentiful count by under ε


@inline
def activity(stiff: Stiff, flow: int) -> Real:
    """Firings per time. A net rate at equilibrium goes on firing, since whole molecules cannot sit at its zero."""
    integrator, equations = stiff.integrator, stiff.integrator.equations
    rate = magnitude(integrator.rates[flow])
    if equations.signed[flow]:
        for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
            if equations.counted[equations.slope_unknown[k]]:
                rate += magnitude(integrator.slopes[k])
    return rate


@kernel
def partition(stiff: Stiff, horizon: Real) -> None:
    """Mark the fast flows and the smooth unknowns, and sum each unknown's turnover and relaxation rate.

    An unknown is smooth if a fast flow changes it, or if it is so plentiful that the slow ones hardly do.
    """
    integrator, equations, feedback = stiff.integrator, stiff.integrator.equations, stiff.feedback
    for unknown in range(equations.unknowns):
        stiff.smooth[unknown], stiff.relaxation[unknown], stiff.turnover[unknown] = False, 0.0, 0.0
        feedback[unknown] = 0.0
    for flow in range(len(integrator.fast)):
        often = stiff.promoted[flow] | (activity(stiff, flow) * horizon >= MANY_FIRINGS)
        fast = stiff.placed[flow] & (often | (flow >= stiff.tables.channels))
        integrator.fast[flow], rate = fast, select(stiff.placed[flow], integrator.rates[flow], 0.0)
        for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
            unknown, amount = equations.change_unknown[change], integrator.amount[change]
            stiff.turnover[unknown] += magnitude(amount * rate)
            stiff.smooth[unknown] |= fast
            if equations.own_slope[change] >= 0:
                slope = magnitude(amount * integrator.slopes[equations.own_slope[change]])
                stiff.relaxation[unknown] += select(fast, slope, 0.0)
                feedback[unknown] += slope
    for unknown in range(equations.unknowns):
        if equations.counted[unknown] and not equations.stepped[unknown]:
            count = smaller(integrator.room[unknown], integrator.y[unknown])
            plentiful = stiff.epsilon * count >= 2.0 * stiff.turnover[unknown] * horizon + _PLENTY
            stiff.smooth[unknown] |= plentiful & (4.0 * feedback[unknown] * horizon <= stiff.epsilon)


@kernel
def drop_fractions(stiff: Stiff) -> bool:
    """Forget the fractions of the moves that are no longer fast, and return whether there were any."""
    dropped, lattice = False, stiff.lattice
    for move in range(len(lattice.fraction)):
        if move < stiff.tables.channels:
            fast = stiff.integrator.fast[move]
        else:
            fast = stiff.smooth[lattice.unknown[lattice.start[move]]]
        drops = negate(fast) & (lattice.fraction[move] != 0.0)
        if any_lane(drops):
            forget_fraction(lattice, move, drops)
            dropped = True
    return dropped


@inline
def _rates_with_more(stiff: Stiff) -> Reals:
    """The rates with two more molecules of each species that is nearly absent and not smooth.

    A slope there says nothing, since a molecule or two may switch a flow on.
    """
    integrator, scarce = stiff.integrator, False
    for unknown in range(len(integrator.y)):
        few = (
            (integrator.y[unknown] < 2.0) & negate(stiff.smooth[unknown]) & (integrator.equations.counted[unknown] != 0)
        )
        integrator.trial[unknown] = integrator.y[unknown] + select(few, 2.0, 0.0)
        scarce |= any_lane(few)
    if not scarce:
        return integrator.rates
    rates_at(integrator, integrator.trial, integrator.trial_rates)
    return integrator.trial_rates


@kernel
def mark_decisive(stiff: Stiff, horizon: Real) -> Real:
    """Mark the decisive unknowns, and return the rate of the slow firings that change one and so end the step."""
    integrator, equations, channels = stiff.integrator, stiff.integrator.equations, stiff.tables.channels
    for unknown in range(equations.unknowns):
        stiff.decisive[unknown] = False
    with_more = _rates_with_more(stiff)
    for flow in range(len(integrator.fast)):
        if any_lane(integrator.fast[flow]):
            size = activity(stiff, flow) if flow < channels else stiff.scale[flow - channels] / horizon
            switched = negate(magnitude(with_more[flow] - integrator.rates[flow]) <= 0.3 * stiff.epsilon * size)
            for k in range(equations.slope_start[flow], equations.slope_start[flow + 1]):
                unknown = equations.slope_unknown[k]
                if equations.counted[unknown]:
                    matters = magnitude(integrator.slopes[k]) > 0.3 * stiff.epsilon * size
                    matters |= (integrator.y[unknown] < 2.0) & (switched | (equations.stepped[unknown] != 0))
                    stiff.decisive[unknown] |= matters & integrator.fast[flow] & negate(stiff.smooth[unknown])
    rate = zero_like(horizon)
    for flow in range(channels):
        stiff.cutting[flow] = False
        for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
            stiff.cutting[flow] |= stiff.decisive[equations.change_unknown[change]]
        rate += select(stiff.cutting[flow], magnitude(integrator.rates[flow]), 0.0)
    return rate


@kernel
def _relative_variances(stiff: Stiff, horizon: Real, stream: Words) -> None:
    """Estimate in `spread` the squared relative size of the fluctuations that a step averages over.

    They are at least Poisson once a species relaxes within the step. A sample of the noise, passed through the
    implicit matrix, shows where the network amplifies them.
    """
    integrator, equations, spread = stiff.integrator, stiff.integrator.equations, stiff.spread
    for unknown in range(len(spread)):
        spread[unknown] = 0.0
    scale = sqrt(horizon / integrator.length) / (GAMMA * integrator.length)
    for flow in range(stiff.tables.channels):
        if any_lane(integrator.fast[flow]):
            size = sqrt(magnitude(integrator.extents[flow])) * scale
            add_flow(integrator, flow, select(uniform_like(stream, size) < 0.5, size, -size), spread)
    solve(equations.pattern, integrator.matrix, spread)
    for unknown in range(len(spread)):
        count = larger(integrator.y[unknown], stiff.middle[unknown])
        poisson = count * smaller(stiff.relaxation[unknown] * horizon, 1.0)
        variance = larger(0.25 * spread[unknown] * spread[unknown], poisson) / (count * count)
        averaged = stiff.smooth[unknown] & (count > 0.0) & (equations.counted[unknown] != 0)
        spread[unknown] = select(averaged, variance, 0.0)


@inline
def _relative_bias(stiff: Stiff, flow: int) -> Real:
    """How far a rate at the mean may be from the mean of the rate, were it a power law with these elasticities e.

    A species adds |e (e - 1)| r / 2, with r its relative variance, and a pair adds |e e'| min(r, r'). A repeated
    reactant adds at least r, whatever its law looks like between whole counts.
    """
    integrator, equations = stiff.integrator, stiff.integrator.equations
    first, inverse = equations.slope_start[flow], 1.0 / integrator.rates[flow]
    bias = zero_like(inverse)
    for k in range(first, equations.slope_start[flow + 1]):
        unknown = equations.slope_unknown[k]
        variance = select(integrator.y[unknown] > 0.0, stiff.spread[unknown], 0.0)
        if any_lane(variance > 0.0):
            elasticity = integrator.slopes[k] * integrator.y[unknown] * inverse
            bias += larger(0.5 * magnitude(elasticity * (elasticity - 1.0)), float(equations.repeated[k])) * variance
            for j in range(first, k):
                other = equations.slope_unknown[j]
                cross = elasticity * integrator.slopes[j] * integrator.y[other] * inverse
                bias += magnitude(cross) * smaller(variance, stiff.spread[other])
    return bias


@inline
def _chance_blocked(stiff: Stiff, flow: int) -> Real:
    """About how often a flow that takes several molecules of a smooth count finds too few, which its law ignores."""
    integrator, equations, chance = stiff.integrator, stiff.integrator.equations, zero_like(stiff.left)
    if equations.needs.start[flow] < equations.needs.start[flow + 1]:
        for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
            unknown = equations.change_unknown[change]
            taken = select(integrator.rates[flow] < 0.0, integrator.amount[change], -integrator.amount[change])
            count = larger(larger(integrator.y[unknown], integrator.end[unknown]), 1.0)
            near = stiff.smooth[unknown] & (taken > 1.0) & (count < 30.0 * taken)
            if any_lane(near):
                spare = larger(count + 1.0 - taken, 0.0)
                chance += select(near, exponential_of(-spare * spare / (count * (1.0 + taken))), 0.0)
    return chance


@kernel
def _threshold_biases(stiff: Stiff) -> bool:
    """Put in `hazards[1]` each flow's bias from the jumps and corners of its law that averaged counts reach.

    No slope shows those, so it is a second difference over three standard deviations. Return whether there is any.
    """
    integrator, bias, averaged = stiff.integrator, stiff.hazards[1], False
    for unknown in range(len(integrator.y)):
        if integrator.equations.stepped[unknown]:
            averaged |= any_lane(stiff.spread[unknown] > 0.0)
    for side in range(2 if averaged else 0):
        for unknown in range(len(integrator.y)):
            count = larger(integrator.y[unknown], stiff.middle[unknown])
            reach = 3.0 * count * sqrt(stiff.spread[unknown]) * float(integrator.equations.stepped[unknown])
            integrator.trial[unknown] = integrator.y[unknown] + select(reach > 0.0, reach * (1.0 - 2.0 * side), 0.0)
        rates_at(integrator, integrator.trial, integrator.trial_rates)
        for flow in range(len(bias)):
            rise = (integrator.trial_rates[flow] - integrator.rates[flow]) * (1 / 18)
            bias[flow] = magnitude(bias[flow] + rise) if side else rise
    return averaged


@kernel
def averaging_error(stiff: Stiff, horizon: Real, stream: Words) -> Real:
    """The bias that averaging puts on any count, over what is tolerated.

    Each flow's is set against the turnover of what it changes. Where flows nearly cancel, that is too lenient, so a
    sample of all the biases is also passed through the implicit matrix.
    """
    integrator, equations, channels = stiff.integrator, stiff.integrator.equations, stiff.tables.channels
    worst, shift = zero_like(horizon), integrator.work
    _relative_variances(stiff, horizon, stream)
    thresholds = _threshold_biases(stiff)
    for unknown in range(len(shift)):
        shift[unknown] = 0.0
    for flow in range(len(integrator.fast)):
        # A fast flow may start far from the rate at which it settles.
        first = select(stiff.placed[flow], magnitude(integrator.rates[flow]), 0.0)
        settled = select(integrator.fast[flow], magnitude(integrator.extents[flow]) / integrator.length, first)
        jumps = select(stiff.placed[flow] & thresholds, stiff.hazards[1, flow], 0.0)
        if not any_lane(first + settled + jumps > 0.0):
            continue
        part = _chance_blocked(stiff, flow)
        if not equations.balanced[flow]:  # near its zero such a rate is nothing like a power law
            part += select(first > 0.0, _relative_bias(stiff, flow), 0.0)
        if not any_lane(part + jumps > 0.0):
            continue
        sign = select(uniform_like(stream, part) < 0.5, 1.0, -1.0)
        add_flow(integrator, flow, sign * (part * settled + jumps), shift)
        bias = part * larger(settled, first)
        for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
            unknown = equations.change_unknown[change]
            size = magnitude(integrator.y[unknown]) + 0.5 * stiff.turnover[unknown] * horizon
            size += zero_like(size) + 1.0 if flow < channels else stiff.scale[flow - channels]
            # A rate that is missed altogether is in no turnover, and adds up over the whole run.
            missed = jumps * stiff.errand.stop / (size + 0.5 * stiff.turnover[unknown] * stiff.errand.stop)
            worst = larger((bias * horizon / size + missed) * magnitude(integrator.amount[change]), worst)
    solve(equations.pattern, integrator.matrix, shift)
    for unknown in range(len(shift)):
        if equations.counted[unknown]:
            size = larger(magnitude(integrator.y[unknown]), magnitude(integrator.end[unknown])) + 1.0
            worst = larger(magnitude(shift[unknown]) / size, worst)
    return worst / stiff.tolerance
