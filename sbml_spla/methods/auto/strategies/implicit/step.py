"""One implicit step of a site, or of a block of them.

Once its length is chosen, the slow channels fire, and the step is taken again with their changes and the fast
channels' noise as forcing.
"""

import math

from sbml_spla.codegen.jit import Words, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import floor, larger, magnitude, select, smaller, sqrt
from sbml_spla.codegen.jit.lanes import Real, Truth, any_lane, first_lane, lane_max, lane_sum, negate
from sbml_spla.codegen.program import worth_assembling
from sbml_spla.codegen.site import TIME_POSITION
from sbml_spla.engine.random.samplers import normal_quantile
from sbml_spla.engine.random.streams import uniform_like
from sbml_spla.engine.state.run import BAD_PROPENSITY, REACHED, STALLED, WANTS_PYTHON
from sbml_spla.methods.auto.strategies.implicit import TOO_SHORT
from sbml_spla.methods.auto.strategies.implicit.length.choice import begin, choose, explicit_pace, read_amounts
from sbml_spla.methods.auto.strategies.implicit.length.errors import step_error
from sbml_spla.methods.auto.strategies.implicit.rounding import forget_fraction, settle
from sbml_spla.methods.auto.strategies.implicit.slow import fire_slow
from sbml_spla.methods.auto.strategies.implicit.solver.rosenbrock import add_process, linearise, prepare, step
from sbml_spla.methods.auto.strategies.implicit.state import Stiff, as_reals, rule_unknown

_CREDIT = 16.0  # steps that may be spent without gain before the explicit ones take over again
_FIRST_STEP = 1e-3  # of the window, where no explicit step has suggested a length
# The step with noise has passed its trial without. It is divided only if its error is far over what noise explains.
_NOISY_SLACK, _NOISY_ERROR = 2.0, 30.0
_MOST_PARTS = 1000  # of such a step, after which it has stalled


@inline
def _recall(stiff: Stiff, active: Truth) -> None:
    """Take up the site where its last step left it."""
    request, equations, channels = stiff.request, stiff.integrator.equations, stiff.tables.channels
    values, following, index = as_reals(stiff, request.values), as_reals(stiff, stiff.memory.step), request.index
    values[TIME_POSITION] = larger(request.end - stiff.left, request.start)
    stiff.to_output, stiff.integrator.latest = request.stop - request.end + stiff.left, request.stop * (1.0 - 2.0**-53)
    following[index] = select(active & (following[index] <= 0.0), _FIRST_STEP * stiff.left, following[index])
    for move in range(len(stiff.rounding.residual)):
        stiff.rounding.residual[move] = select(active, as_reals(stiff, stiff.memory.residual)[move, index], 0.0)
        stiff.rounding.fraction[move] = select(active, as_reals(stiff, stiff.memory.fraction)[move, index], 0.0)
    for process in range(len(stiff.placed)):
        stiff.promoted[process], stiff.placed[process] = False, active
    for rule in range(len(stiff.memory.scale)):
        stiff.placed[channels + rule] &= as_reals(stiff, equations.rule_lives)[rule, index] > 0.0
        value = values[rule_unknown(stiff, rule)]
        scale = as_reals(stiff, stiff.memory.scale)[rule]
        scale[index] = larger(select(stiff.placed[channels + rule], magnitude(value), 0.0), scale[index])


@inline
def _remember(stiff: Stiff, active: Truth, explicit: Truth) -> None:
    """Store the residuals. Where steps become `explicit`, their whole moves wait for the next implicit one."""
    residual, fraction = as_reals(stiff, stiff.memory.residual), as_reals(stiff, stiff.memory.fraction)
    rounding, index = stiff.rounding, stiff.request.index
    for move in range(len(residual)):
        forget_fraction(rounding, move, explicit)
        residual[move, index] = select(active, rounding.residual[move], residual[move, index])
        fraction[move, index] = select(active, rounding.fraction[move], fraction[move, index])


@inline
def _force(stiff: Stiff, length: Real, stream: Words) -> None:
    """Draw the fast channels' noise into `firings`, and spread it and the slow channels' change over the step."""
    integrator, equations, forcing = stiff.integrator, stiff.integrator.equations, stiff.integrator.forcing
    inverse, part = 1.0 / length, length / integrator.length
    for unknown in range(len(forcing)):
        forcing[unknown] = stiff.jump[unknown] * inverse
    forcing[0] = 1.0
    for process in range(len(stiff.firings)):
        stiff.firings[process] = 0.0
        if process >= stiff.tables.channels or not any_lane(integrator.fast[process]):
            continue
        expected = magnitude(integrator.extents[process]) * part
        stiff.firings[process] = sqrt(expected) * normal_quantile(uniform_like(stream, length))
        add_process(integrator, process, stiff.firings[process] * inverse, forcing)
        if not stiff.tables.irregular[process]:
            continue
        for change in range(equations.change_start[process], equations.change_start[process + 1]):
            fraction = select(
                integrator.fast[process], integrator.amount[change] - floor(integrator.amount[change]), 0.0
            )
            if any_lane(fraction > 0.0):  # the noise of rounding each firing
                noise = sqrt(expected * fraction * (1.0 - fraction)) * normal_quantile(uniform_like(stream, length))
                forcing[equations.change_unknown[change]] += noise * inverse
                stiff.rounding.residual[stiff.rounding.loose[equations.change_unknown[change]]] += noise


@kernel
def _integrate(stiff: Stiff, going: Truth, length: Real) -> Truth:
    """Carry y over `length` and add the extents to `firings`: in one step, unless the forcing has made that fail.

    Return where it could not be done.
    """
    integrator, left, part = stiff.integrator, length, length
    factored = not any_lane(length != integrator.length)
    for _ in range(_MOST_PARTS):
        sound = going if factored else going & prepare(integrator, part)
        step(integrator)
        sound, factored = sound & (step_error(stiff, _NOISY_SLACK) < _NOISY_ERROR), False
        for unknown in range(len(integrator.y)):
            integrator.y[unknown] = select(sound, integrator.end[unknown], integrator.y[unknown])
        for process in range(len(stiff.firings)):
            stiff.firings[process] += select(sound, integrator.extents[process], 0.0)
        left -= select(sound, part, 0.0)
        going &= left > 0.0
        if not any_lane(going):
            break
        part = select(going, select(sound, smaller(2.0 * part, left), 0.25 * part), part)
        if any_lane(sound & going):
            linearise(integrator)
    return going


@inline
def _book(stiff: Stiff) -> None:
    """Add the fast processes' extents to the residuals, and to the continuous variables."""
    integrator, equations, residual = stiff.integrator, stiff.integrator.equations, stiff.rounding.residual
    values = as_reals(stiff, stiff.request.values)
    for process in range(len(stiff.firings)):
        fast = integrator.fast[process]
        if process < stiff.tables.channels and not stiff.tables.irregular[process]:
            if equations.paired[process]:  # each direction alone may fire more often than a float can count
                both = fast & integrator.fast[process + 1]
                stiff.firings[process] -= select(both, stiff.firings[process + 1], 0.0)
                stiff.firings[process + 1] = select(both, 0.0, stiff.firings[process + 1])
            residual[process] += select(fast, stiff.firings[process], 0.0)
            continue
        for change in range(equations.change_start[process], equations.change_start[process + 1]):
            unknown = equations.change_unknown[change]
            if process < stiff.tables.channels:
                residual[stiff.rounding.loose[unknown]] += select(
                    fast, integrator.amount[change] * stiff.firings[process], 0.0
                )
            else:
                values[unknown] = select(fast, integrator.y[unknown], values[unknown])


@inline
def _hand_back(stiff: Stiff, free: Truth, saved: Real, work_to_output: Real) -> Truth:
    """Where a site is `free` to, go back to explicit steps if these no longer pay. Return where it does.

    After losses it waits twice as long as last time before trying again. Near an output it waits only for that.
    """
    memory, index = stiff.memory, stiff.request.index
    following, losses = as_reals(stiff, memory.step), as_reals(stiff, memory.losses)
    backoff, patience = as_reals(stiff, memory.backoff), as_reals(stiff, memory.patience)
    ceiling = as_reals(stiff, memory.ceiling)
    cost = stiff.cost * stiff.dearer / lane_sum(select(stiff.left > 0.0, 1.0, 0.0))
    lost = larger(losses[index] + (cost - saved) / stiff.cost, 0.0)
    gives_up = free & (lost > _CREDIT)
    waits = free & negate(gives_up) & (work_to_output < 2.0 * cost)
    losses[index] = select(free, select(gives_up, 0.0, lost), losses[index])
    backoff[index] *= select(gives_up, 2.0, 1.0)
    patience[index] = select(gives_up, backoff[index], patience[index])
    ceiling[index] = select(gives_up, math.inf, ceiling[index])  # by the next trial it would be out of date
    following[index] *= select(gives_up, 0.0, select(waits, -1.0, 1.0))
    return gives_up | waits


@inline
def _fail(stiff: Stiff, status: int, where: Truth) -> int:
    stiff.request.lane = first_lane(where)
    return status


@entry
def implicit_step(stiff: Stiff) -> int:
    """Advance by one step each of the request's sites that has time left."""
    if worth_assembling(stiff.integrator.rates_program) or worth_assembling(stiff.integrator.slopes_program):
        return WANTS_PYTHON
    request, stream, left = (
        stiff.request,
        stiff.request.streams[stiff.request.stream],
        as_reals(stiff, stiff.request.left),
    )
    values, stiff.left, active = as_reals(stiff, request.values), left[0], left[0] > 0.0
    _recall(stiff, active)
    bad = negate(begin(stiff))
    if any_lane(bad):
        return _fail(stiff, BAD_PROPENSITY, bad)
    length, horizon = choose(stiff, active, stream)
    bad = active & (values[TIME_POSITION] + 1e3 * length == values[TIME_POSITION])
    if any_lane(bad):
        return _fail(stiff, STALLED, bad)
    if any_lane(horizon < stiff.least_horizon):
        return TOO_SHORT
    pace = explicit_pace(stiff)[0]
    read_amounts(stiff)
    length, fired = fire_slow(stiff, active, length, horizon, stream)
    _force(stiff, length, stream)
    bad = _integrate(stiff, active, length)
    if any_lane(bad):
        return _fail(stiff, STALLED, bad)
    _book(stiff)
    settled = settle(stiff.rounding, stiff.integrator.equations.counted, values, stream)
    free, stiff.unsettled = settled & active & (request.always == 0), any_lane(negate(settled))
    explicit = _hand_back(stiff, free, pace * length - fired, pace * (stiff.to_output - length))
    _remember(stiff, active, explicit)
    left[0], request.firings = left[0] - select(active, length, 0.0), int(lane_max(fired))
    return REACHED
