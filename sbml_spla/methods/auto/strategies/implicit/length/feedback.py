"""What slow channels do to the smooth counts that they read, which come from a trial step.

The trial takes in their mean effect. Their noise it cannot, so that must make little difference to them.
"""

import math

from sbml_spla.codegen.jit import Reals, Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import larger, magnitude, select, smaller, sqrt
from sbml_spla.codegen.jit.lanes import Real, any_lane, negate, zero_like
from sbml_spla.engine.random.samplers import exponential_of
from sbml_spla.engine.random.streams import uniform_like
from sbml_spla.methods.auto.strategies.implicit.solver.rosenbrock import GAMMA, add_process, prepare, stage
from sbml_spla.methods.auto.strategies.implicit.solver.sparse_lu import solve
from sbml_spla.methods.auto.strategies.implicit.state import Stiff, is_slow

_SHORT_LIVED = 0.25  # lifetimes in a step, over which a molecule's first rates do not last
_RECOVERY = 0.2  # the part of the firings that may be off for each step that is left to relax in before the output
_FORGOTTEN = 4 / math.e  # ε times the steps that are left, beyond which no feedback makes `_spread_error` pass 1


@inline
def _mark_fleeting(stiff: Stiff, length: Real) -> bool:
    """Mark in `fleeting` the slow channels that make or take a short-lived molecule. Return whether one is running."""
    equations, running = stiff.integrator.equations, length < 0.0
    for channel in range(stiff.tables.channels):
        fleeting = length < 0.0
        for change in range(equations.change_start[channel], equations.change_start[channel + 1]):
            unknown = equations.change_unknown[change]
            fleeting |= negate(stiff.smooth[unknown]) & (stiff.feedback[unknown] * length > _SHORT_LIVED)
        stiff.fleeting[channel] = fleeting & is_slow(stiff, channel) & negate(stiff.cutting[channel])
        running |= stiff.fleeting[channel] & (stiff.integrator.rates[channel] != 0.0)
    return any_lane(running)


@kernel
def lasting_rates(stiff: Stiff, length: Real) -> Reals:
    """The slow channels' mean rates over the first half of a step.

    Around a short-lived molecule the first rates do not last: an enzyme that binds would be taken for lost, though its
    complex gives it back at once. They are then found by half a backward Euler step, as if they were fast.
    """
    integrator, rates, fleeting = stiff.integrator, stiff.lasting, stiff.fleeting
    if not _mark_fleeting(stiff, length):
        return integrator.rates
    for unknown in range(len(integrator.forcing)):
        integrator.forcing[unknown] = 0.0 if unknown else 1.0
    for channel in range(stiff.tables.channels):
        integrator.fast[channel] |= fleeting[channel]
    sound, inverse = prepare(integrator, length), 1.0 / (GAMMA * length)
    stage(integrator, 0, integrator.rates)
    for channel in range(stiff.tables.channels):
        integrator.fast[channel] &= negate(fleeting[channel])
        lasting = integrator.extent_stages[0, channel] * inverse
        rates[channel] = select(sound & fleeting[channel], lasting, integrator.rates[channel])
    return rates


@kernel
def _pass_on(stiff: Stiff) -> None:
    """Turn what slow firings add to the unknowns, in `work`, into what the fast processes leave of that."""
    integrator, shift = stiff.integrator, stiff.integrator.work
    for unknown in range(len(shift)):
        shift[unknown] = select(stiff.smooth[unknown], shift[unknown] / (GAMMA * integrator.length), 0.0)
    solve(integrator.equations.pattern, integrator.matrix, shift)


@inline
def _response(stiff: Stiff, channel: int) -> Real:
    """The firings that the change in `work` adds to a slow channel."""
    integrator, equations, response = stiff.integrator, stiff.integrator.equations, zero_like(stiff.left)
    for k in range(equations.slope_start[channel], equations.slope_start[channel + 1]):
        response += integrator.slopes[k] * integrator.work[equations.slope_unknown[k]]
    return select(is_slow(stiff, channel), response * integrator.length, 0.0)


@inline
def _spread_error(stiff: Stiff) -> Real:
    """A step that lacks a feedback of λ per step adds λ to a variance. That may be ε/2, or more long before the output.

    λ is the ratio of the response to a response, to that response. This does not depend on how large the sample
    happened to be, or among how many sites fast hops have shared it.
    """
    integrator, length = stiff.integrator, stiff.integrator.length
    for unknown in range(len(integrator.work)):
        integrator.work[unknown] = 0.0
    for channel in range(stiff.tables.channels):
        add_process(integrator, channel, stiff.response[channel], integrator.work)
    _pass_on(stiff)
    size = square = product = zero_like(length)
    for channel in range(stiff.tables.channels):
        first = stiff.response[channel]
        if any_lane(first != 0.0):
            part = first / (magnitude(stiff.hazards[0, channel]) * length + magnitude(first) + 1e-300)
            size, square = size + magnitude(first), square + part * first
            product += part * _response(stiff, channel)
    feedback, firings = magnitude(product) / square, size * size / square
    left = exponential_of(larger(-0.5 * feedback * (stiff.to_output / length - 1.0), -700.0))
    return feedback * left * sqrt(firings / (firings + 1.0)) * 2.0 / stiff.control.epsilon


@kernel
def feedback_error(stiff: Stiff, stream: Words) -> Real:
    """What the slow channels' noise does to their own firings, over 2 ε of that noise. It follows `slow_error`.

    A sample of it is passed through the implicit matrix, since fast processes may undo it or hand it on. An effect that
    is a small part of the firings spoils only the spread, and is forgiven while that has time to relax.
    """
    integrator, length = stiff.integrator, stiff.integrator.length
    middle, shift, worst = stiff.hazards[0], integrator.work, zero_like(length)
    for unknown in range(len(shift)):
        shift[unknown] = 0.0
    for channel in range(stiff.tables.channels):
        noise = select(is_slow(stiff, channel), sqrt(magnitude(middle[channel]) * length), 0.0)
        if any_lane(noise > 0.0):
            add_process(integrator, channel, select(uniform_like(stream, noise) < 0.5, noise, -noise), shift)
    _pass_on(stiff)
    later = stiff.to_output / length - 1.0
    for channel in range(stiff.tables.channels):
        stiff.response[channel] = 0.0
        if any_lane(is_slow(stiff, channel)):
            stiff.response[channel] = response = _response(stiff, channel)
            firings = smaller(magnitude(middle[channel]), magnitude(integrator.rates[channel])) * length
            allowed = sqrt(firings + 1.0) + smaller(_RECOVERY * later, 1.0) * firings
            worst = larger(magnitude(response) / allowed, worst)
    worst /= 2.0 * stiff.control.epsilon
    if any_lane((worst > 0.0) & (later * stiff.control.epsilon < _FORGOTTEN)):
        worst = larger(_spread_error(stiff), worst)
    return worst
