"""Whether it is safe to follow only the means and variances of the fast channels."""

from sbml_spla.codegen.jit import Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import larger, magnitude, select, smaller, sqrt
from sbml_spla.codegen.jit.lanes import Real, any_lane, zero_like
from sbml_spla.engine.random.samplers import exponential_of
from sbml_spla.engine.random.streams import uniform_like
from sbml_spla.methods.auto.strategies.implicit.solver.rosenbrock import GAMMA, add_process, rates_at
from sbml_spla.methods.auto.strategies.implicit.solver.sparse_lu import solve
from sbml_spla.methods.auto.strategies.implicit.state import Stiff, rule_scale

_NEAR_ABSENT = 30.0  # with over so many times the molecules that a firing takes, they are as good as never lacking
_BRIEF = 1 / 30  # a bias in this first part of a run adds up to little, and most of those do not last
_WORTH_FOLLOWING = 0.5  # of the tolerance: the least bias in a rate that is followed to the species that it reaches
_PASSES = 3
_THRESHOLD_REACH = 3.0  # standard deviations within which a count reaches a threshold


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
    for process in range(stiff.tables.channels):
        if any_lane(integrator.fast[process]):
            size = sqrt(magnitude(integrator.extents[process])) * scale
            add_process(integrator, process, select(uniform_like(stream, size) < 0.5, size, -size), spread)
    solve(equations.pattern, integrator.matrix, spread)
    for unknown in range(len(spread)):
        count = larger(integrator.y[unknown], stiff.middle[unknown])
        poisson = count * smaller(stiff.relaxation[unknown] * horizon, 1.0)
        variance = larger(0.25 * spread[unknown] * spread[unknown], poisson) / (count * count)
        averaged = stiff.smooth[unknown] & (count > 0.0) & (equations.counted[unknown] != 0)
        spread[unknown] = select(averaged, variance, 0.0)


@kernel
def _drive(stiff: Stiff, unknown: int, by: int) -> Real:
    """The Jacobian's entry over the fast processes, as a part of the count that is driven."""
    integrator, equations, entry = stiff.integrator, stiff.integrator.equations, zero_like(stiff.left)
    for k in range(equations.slopes_by.start[by], equations.slopes_by.start[by + 1]):
        slope = equations.slopes_by.items[k]
        process = equations.slope_process[slope]
        for change in range(equations.change_start[process], equations.change_start[process + 1]):
            if equations.change_unknown[change] == unknown:
                entry += select(integrator.fast[process], integrator.amount[change] * integrator.slopes[slope], 0.0)
    return magnitude(entry) / integrator.y[unknown]


@inline
def _relative_covariance(stiff: Stiff, one: int, other: int, most: Real) -> Real:
    """An estimate, from how strongly each count drives the other beside how quickly both relax."""
    if not any_lane(most > 0.25 * stiff.control.tolerance):
        return most
    relaxation = stiff.relaxation[one] + stiff.relaxation[other]
    return smaller(0.5 * (_drive(stiff, one, other) + _drive(stiff, other, one)) / relaxation, most)


@inline
def _relative_bias(stiff: Stiff, process: int) -> tuple[Real, Real]:
    """How far a rate at the mean may be from the mean of the rate, were it a power law with these elasticities e.

    A species adds |e (e - 1)| r / 2, with r its relative variance, and a pair adds at most |e e'| min(r, r').
    A repeated reactant adds at least r, whatever its law looks like between whole counts. Return that bound, and the
    same with an estimate for each pair.
    """
    integrator, equations = stiff.integrator, stiff.integrator.equations
    first, inverse = equations.slope_start[process], 1.0 / integrator.rates[process]
    own = most = likely = zero_like(inverse)
    for k in range(first, equations.slope_start[process + 1]):
        unknown = equations.slope_unknown[k]
        variance = select(integrator.y[unknown] > 0.0, stiff.spread[unknown], 0.0)
        if any_lane(variance > 0.0):
            elasticity = integrator.slopes[k] * integrator.y[unknown] * inverse
            own += larger(0.5 * magnitude(elasticity * (elasticity - 1.0)), float(equations.repeated[k])) * variance
            for j in range(first, k):
                other = equations.slope_unknown[j]
                cross = elasticity * integrator.slopes[j] * integrator.y[other] * inverse
                covariance = smaller(variance, stiff.spread[other])
                most += magnitude(cross) * covariance
                likely += magnitude(cross) * _relative_covariance(stiff, unknown, other, covariance)
    return own + most, own + likely


@inline
def _chance_blocked(stiff: Stiff, process: int) -> Real:
    """About how often a process that takes several molecules of a smooth count finds too few, which its law ignores."""
    integrator, equations, chance = stiff.integrator, stiff.integrator.equations, zero_like(stiff.left)
    if equations.needs.start[process] < equations.needs.start[process + 1]:
        for change in range(equations.change_start[process], equations.change_start[process + 1]):
            unknown = equations.change_unknown[change]
            taken = select(integrator.rates[process] < 0.0, integrator.amount[change], -integrator.amount[change])
            count = larger(larger(integrator.y[unknown], integrator.end[unknown]), 1.0)
            near = stiff.smooth[unknown] & (taken > 1.0) & (count < _NEAR_ABSENT * taken)
            near &= stiff.pooled[unknown] == 0
            if any_lane(near):
                spare = larger(count + 1.0 - taken, 0.0)
                chance += select(near, exponential_of(-spare * spare / (count * (1.0 + taken))), 0.0)
    return chance


@kernel
def _threshold_biases(stiff: Stiff) -> bool:
    """Put in `jump_bias` each process's bias from the jumps and corners of its law that averaged counts reach.

    No slope shows those, so it is a second difference over three standard deviations. Return whether there is any.
    """
    integrator, bias, averaged = stiff.integrator, stiff.jump_bias, False
    for k in range(len(integrator.equations.thresholded)):
        averaged |= any_lane(stiff.spread[integrator.equations.thresholded[k]] > 0.0)
    for side in range(2 if averaged else 0):
        for unknown in range(len(integrator.y)):
            count = larger(integrator.y[unknown], stiff.middle[unknown])
            reach = (
                _THRESHOLD_REACH * count * sqrt(stiff.spread[unknown]) * float(integrator.equations.stepped[unknown])
            )
            integrator.trial[unknown] = integrator.y[unknown] + select(reach > 0.0, reach * (1.0 - 2.0 * side), 0.0)
        rates_at(integrator, integrator.trial, integrator.trial_rates)
        for process in range(len(bias)):
            rise = (integrator.trial_rates[process] - integrator.rates[process]) * (0.5 / _THRESHOLD_REACH**2)
            bias[process] = magnitude(bias[process] + rise) if side else rise
    return averaged


@kernel
def _sum_throughput(stiff: Stiff) -> None:
    """An exchange, such as hops to and fro, does nothing to wash a bias out."""
    integrator, equations = stiff.integrator, stiff.integrator.equations
    for unknown in range(len(stiff.throughput)):
        stiff.throughput[unknown] = stiff.turnover[unknown]
    for process in range(stiff.tables.channels):
        if equations.paired[process]:
            undone = 2.0 * smaller(integrator.rates[process], integrator.rates[process + 1])
            for change in range(equations.change_start[process], equations.change_start[process + 1]):
                stiff.throughput[equations.change_unknown[change]] -= undone * magnitude(integrator.amount[change])


@kernel
def _lasting_shift(stiff: Stiff) -> Real:
    """The largest part of a count that the biases in `drift` add up to, in the species that they are handed on to.

    Each pass through the implicit matrix leaves less of what relaxes. The last two show how fast the rest does.
    """
    integrator, drift, before = stiff.integrator, stiff.drift, stiff.integrator.work
    pace, elapsed, worst = 1.0 / (GAMMA * integrator.length), stiff.request.elapsed, zero_like(stiff.left)
    for _ in range(_PASSES):
        for unknown in range(len(drift)):
            before[unknown], drift[unknown] = drift[unknown], drift[unknown] * pace
        solve(integrator.equations.pattern, integrator.matrix, drift)
    for unknown in range(len(drift)):
        if integrator.equations.counted[unknown]:
            y, end, left = integrator.y[unknown], integrator.end[unknown], magnitude(drift[unknown])
            size = larger(magnitude(y), magnitude(end)) + 1.0
            washing = larger(magnitude(before[unknown]) / left - 1.0, 0.0) * pace + 1.0 / elapsed
            washing = size * (washing + stiff.feedback[unknown] - stiff.relaxation[unknown])
            worst = larger(left / (washing + larger(end - y, 0.0) / integrator.length), worst)
    return worst


@kernel
def averaging_error(stiff: Stiff, horizon: Real, stream: Words) -> tuple[Real, Real]:
    """The bias that averaging puts on any count, over what is tolerated: in one step, and if it lasts the whole run.

    Each process's is set against the turnover of what it changes. Where processes nearly cancel, that is too lenient,
    so a sample of all the biases is also passed through the implicit matrix.
    """
    integrator, equations, channels = stiff.integrator, stiff.integrator.equations, stiff.tables.channels
    worst, lasting, shift, elapsed = zero_like(horizon), zero_like(horizon), integrator.work, stiff.request.elapsed
    _relative_variances(stiff, horizon, stream)
    thresholds = _threshold_biases(stiff)
    _sum_throughput(stiff)
    for unknown in range(len(shift)):
        shift[unknown] = stiff.drift[unknown] = 0.0
    biased = False
    for process in range(len(integrator.fast)):
        # A fast process may start far from the rate at which it settles.
        first = select(stiff.placed[process], magnitude(integrator.rates[process]), 0.0)
        settled = select(integrator.fast[process], magnitude(integrator.extents[process]) / integrator.length, first)
        jumps = select(stiff.placed[process] & thresholds, stiff.jump_bias[process], 0.0)
        if not any_lane(first + settled + jumps > 0.0):
            continue
        part, likely = _chance_blocked(stiff, process), zero_like(horizon)
        if not equations.balanced[process]:  # near its zero such a rate is nothing like a power law
            most, likely = _relative_bias(stiff, process)
            part, likely = part + select(first > 0.0, most, 0.0), select(first > 0.0, likely, 0.0)
        if not any_lane(part + jumps > 0.0):
            continue
        sign = select(uniform_like(stream, part) < 0.5, 1.0, -1.0)
        add_process(integrator, process, sign * (part * settled + jumps), shift)
        if any_lane(likely > _WORTH_FOLLOWING * stiff.control.tolerance):
            add_process(integrator, process, sign * likely * smaller(settled, first), stiff.drift)
            biased = True
        bias = part * larger(settled, first)
        reversible = equations.paired[process] | equations.paired[max(process - 1, 0)]
        for change in range(equations.change_start[process], equations.change_start[process + 1]):
            unknown = equations.change_unknown[change]
            size = magnitude(integrator.y[unknown]) + 0.5 * stiff.turnover[unknown] * horizon
            size += zero_like(size) + 1.0 if process < channels else rule_scale(stiff, process - channels)
            # A rate that is missed altogether is in no turnover, and adds up over the whole run.
            amount, whole_run = magnitude(integrator.amount[change]), size / elapsed + 0.5 * stiff.turnover[unknown]
            worst = larger((bias * horizon / size + jumps / whole_run) * amount, worst)
            flux = smaller(settled, first) * amount
            washing = size / elapsed + 0.5 * larger(stiff.throughput[unknown], flux * (1.0 + reversible))
            lasting = larger(likely * flux / washing, lasting)
    solve(equations.pattern, integrator.matrix, shift)
    for unknown in range(len(shift)):
        if equations.counted[unknown]:
            size = larger(magnitude(integrator.y[unknown]), magnitude(integrator.end[unknown])) + 1.0
            worst = larger(magnitude(shift[unknown]) / size, worst)
    lasting = larger(_lasting_shift(stiff), lasting) if biased else lasting
    lasting = select(stiff.to_output > (1.0 - _BRIEF) * elapsed, 0.0, lasting)
    return worst / stiff.control.tolerance, lasting / stiff.control.tolerance
