"""The length of an implicit step.

A noise-free trial chooses it, so that no random number is ever thrown away for what it did.

An L-stable step damps the fluctuations of whatever relaxes within it. So steps shrink geometrically towards each
output, which gives every time scale, down to single firings, its turn to fluctuate.
"""

import math

from sbml_spla.codegen.jit import Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, larger, magnitude, select, smaller, sqrt
from sbml_spla.codegen.jit.lanes import Real, Truth, any_lane, negate, zero_like
from sbml_spla.engine.random.samplers import exponential_of, logarithm
from sbml_spla.engine.random.streams import uniform
from sbml_spla.methods.auto.strategies.implicit import APPROACH
from sbml_spla.methods.auto.strategies.implicit.length.averaging import averaging_error
from sbml_spla.methods.auto.strategies.implicit.length.errors import bending_error, slow_error, step_error, stride_error
from sbml_spla.methods.auto.strategies.implicit.length.feedback import feedback_error, lasting_rates
from sbml_spla.methods.auto.strategies.implicit.length.ringing import rings
from sbml_spla.methods.auto.strategies.implicit.partition import activity, drop_fractions, mark_decisive, partition
from sbml_spla.methods.auto.strategies.implicit.rounding import add_move
from sbml_spla.methods.auto.strategies.implicit.solver.rosenbrock import add_process, linearise, prepare, step
from sbml_spla.methods.auto.strategies.implicit.state import Stiff, as_reals

_LARGEST_EXTENT = 1e13  # rounding then costs under a hundredth of a molecule
_GROWTH = 3.0
# A far longer step may pass where a slightly longer one fails, since more channels are then fast. So now and then one
# is tried.
_PROBE, _PROBES = 30.0, 1 / 16
_CAUTION = 30.0  # a step whose averaging errs by the whole tolerance must save this many times its cost
_MOST_PROMOTIONS = 40  # rounds of them, each of which reaches one reaction further along a chain
_SAFETY = 0.8  # the next step aims at this part of the longest that would pass
_SHARPEST_CUT = 0.1  # of a step that fails
_SINGULAR_CUT = 0.25  # where the matrix could not be factored, so that there is no error to go by
_MARGIN = 1.5  # between a step that rings or averages badly, and the ceiling that it sets
_REACH = 4.0  # windows: a horizon beyond them would only make more channels fast than need be
_FEWEST_RULE_STEPS = 4  # a rule that integrates a count over n steps lacks 1/(2n)² of its variance
_MOST_ATTEMPTS = 200  # enough to cut a step to nothing
_FORGETTING = 0.97  # per step, of what is known about ringing


@kernel
def read_amounts(stiff: Stiff) -> None:
    """Take the stoichiometries that vary from the last evaluation."""
    outputs, registers = stiff.tables.change_output, as_reals(stiff, stiff.integrator.rates_program.registers)
    for change in range(len(outputs)):
        if outputs[change] >= 0:
            stiff.integrator.amount[change] = registers[outputs[change]]


@kernel
def begin(stiff: Stiff) -> Truth:
    """Set y from the counts and the residuals, and linearise there. Return whether every rate is finite."""
    integrator, values, residual = stiff.integrator, as_reals(stiff, stiff.request.values), stiff.rounding.residual
    for k in range(len(integrator.site)):
        integrator.site[k] = values[k]
    for unknown in range(len(integrator.y)):
        integrator.y[unknown] = values[unknown]
    for move in range(len(residual)):
        add_move(stiff.rounding, move, residual[move], integrator.y)
    linearise(integrator)
    read_amounts(stiff)
    total = zero_like(stiff.left)
    for process in range(len(integrator.rates)):
        total += select(stiff.placed[process], magnitude(integrator.rates[process]), 0.0)
    return total < math.inf


@kernel
def explicit_pace(stiff: Stiff) -> tuple[Real, Real, Real]:
    """The work per time of explicit steps, in single firings; the fastest relaxation; and the total propensity."""
    integrator, equations = stiff.integrator, stiff.integrator.equations
    total = critical = fastest = turning = zero_like(stiff.left)
    for channel in range(stiff.tables.channels):
        scarce, rate = False, activity(stiff, channel)
        for change in range(equations.change_start[channel], equations.change_start[channel + 1]):
            unknown = equations.change_unknown[change]
            scarce |= (stiff.control.epsilon * integrator.y[unknown] < 2.0) & (equations.read[unknown] != 0)
        total, critical = total + rate, critical + select(scarce, rate, 0.0)
    for unknown in range(equations.unknowns):
        if equations.counted[unknown]:
            fastest = larger(stiff.relaxation[unknown], fastest)
        if equations.counted[unknown] and equations.read[unknown]:
            turns = 0.5 * stiff.turnover[unknown] / integrator.y[unknown]
            turning = larger(select(stiff.control.epsilon * integrator.y[unknown] >= 2.0, turns, 0.0), turning)
    leaping = stiff.leap_cost * (critical + larger(fastest, turning) / (2.5 * stiff.control.epsilon))
    return smaller(total, leaping), fastest, total


@kernel
def _try(stiff: Stiff, asked: Truth, length: Real, horizon: Real, stream: Words) -> Real:
    """Step without noise, and return by what factor the length could grow: too little if it fails, 0 to retry."""
    integrator, forcing, rates = stiff.integrator, stiff.integrator.forcing, lasting_rates(stiff, length)
    for unknown in range(len(forcing)):
        forcing[unknown] = 0.0
    for channel in range(stiff.tables.channels):
        rate = rates[channel] if integrator.equations.signed[channel] else larger(rates[channel], 0.0)
        add_process(integrator, channel, select(integrator.fast[channel] | stiff.cutting[channel], 0.0, rate), forcing)
    inverse = 1.0 / length
    for unknown in range(len(forcing)):
        bounded = larger(forcing[unknown], smaller(-integrator.y[unknown] * inverse, 0.0))
        forcing[unknown] = select(stiff.smooth[unknown], forcing[unknown], bounded)
    forcing[0] = 1.0
    sound = prepare(integrator, length)
    step(integrator)
    error = step_error(stiff, stiff.control.ignored_noise)
    slow, promoted = slow_error(stiff, asked & sound & (error < math.inf), horizon)
    root = exponential_of(logarithm(smaller(larger(error, 1e-27), 1e3)) * (1 / 3))
    unseen = larger(larger(stride_error(stiff), bending_error(stiff)), feedback_error(stiff, stream))
    worst = larger(unseen, larger(root, slow))
    return select(sound, select(promoted, 0.0, larger(_SAFETY / worst, _SHARPEST_CUT)), _SINGULAR_CUT)


@kernel
def _countable(stiff: Stiff) -> Real:
    """The longest step whose firings can be counted.

    Two directions are booked as their difference, whose rounding need only be small beside the noise of the counts.
    """
    integrator, equations, total = stiff.integrator, stiff.integrator.equations, zero_like(stiff.left)
    for channel in range(stiff.tables.channels):
        rate = activity(stiff, channel)
        if equations.paired[channel] and not stiff.tables.irregular[channel]:
            fewest = zero_like(rate) + math.inf
            for change in range(equations.change_start[channel], equations.change_start[channel + 1]):
                fewest = smaller(integrator.y[equations.change_unknown[change]], fewest)
            rate -= 2.0 * smaller(rate, activity(stiff, channel + 1)) * (1.0 - 1.0 / sqrt(larger(fewest, 1.0)))
        total += rate
    return _LARGEST_EXTENT / larger(total, 0.0)


@inline
def _partition_within(stiff: Stiff, pending: Truth, horizon: Real) -> tuple[Real, Real, Real]:
    """Partition, for a horizon that stops short of the output. Return it, its limit, and the explicit pace."""
    partition(stiff, horizon)
    pace, fastest, total = explicit_pace(stiff)
    closing = as_reals(stiff, stiff.memory.cruise)[stiff.request.index] > 0.0
    longest = select(closing, stiff.to_output, math.inf)
    longest = select(fastest * stiff.to_output > 0.5, APPROACH * stiff.to_output, longest)
    if any_lane(total * horizon > _LARGEST_EXTENT):
        longest = smaller(_countable(stiff), longest)
    if any_lane(pending & (horizon > longest)):
        horizon = select(pending, smaller(longest, horizon), horizon)
        partition(stiff, horizon)
    return horizon, longest, pace


@inline
def _vet(stiff: Stiff, pending: Truth, horizon: Real, usual: Real, stream: Words) -> Truth:
    """Return where a mode rings, and lower the ceiling there.

    One test sees only the modes near its own scale, so every scale from the `usual` step up is tested in turn. Once one
    lane must be, the others are at no cost, which keeps them in step.
    """
    vetted, ceiling = as_reals(stiff, stiff.memory.vetted), as_reals(stiff, stiff.memory.ceiling)
    index, ringing = stiff.request.index, pending & False
    while any_lane(pending & (horizon > vetted[index])) and not any_lane(ringing):
        scale = smaller(larger(2.0 * vetted[index], usual), horizon)
        ringing = rings(stiff, pending, scale, stream)
        ceiling[index] = select(ringing, scale / _MARGIN, ceiling[index])
        vetted[index] = larger(select(pending & negate(ringing), _MARGIN * scale, 0.0), vetted[index])
    return ringing


@kernel
def choose(stiff: Stiff, pending: Truth, stream: Words) -> tuple[Real, Real]:
    """Partition, and find a length that passes. Return it (0 if there is none) and the horizon."""
    index, left, following = stiff.request.index, stiff.left, as_reals(stiff, stiff.memory.step)
    vetted, ceiling = as_reals(stiff, stiff.memory.vetted), as_reals(stiff, stiff.memory.ceiling)
    cruise, reach = as_reals(stiff, stiff.memory.cruise), _REACH * (stiff.request.end - stiff.request.start)
    if len(stiff.memory.scale):
        reach = min(reach, stiff.request.elapsed / _FEWEST_RULE_STEPS)
    vetted[index] *= select(pending, _FORGETTING, 1.0)
    ceiling[index] /= select(pending, _FORGETTING, 1.0)
    horizon = select(pending, smaller(smaller(following[index], ceiling[index]), reach), 1.0)
    length, usual = horizon, horizon
    probing = pending & (stiff.tables.channels > 0 and uniform(stream) < _PROBES)
    horizon = select(probing, smaller(_PROBE * horizon, smaller(ceiling[index], reach)), horizon)
    for attempt in range(_MOST_ATTEMPTS):
        horizon, longest, pace = _partition_within(stiff, pending, horizon)
        cruise[index] = larger(select(pending & (horizon >= longest), following[index], 0.0), cruise[index])
        if drop_fractions(stiff):
            begin(stiff)
            continue
        ringing = _vet(stiff, pending, horizon, usual, stream)
        if any_lane(ringing):
            horizon = select(ringing, ceiling[index], horizon)
            continue
        cuts = mark_decisive(stiff, horizon)
        wanted = smaller(1.0 / cuts, horizon)
        wanted = select(wanted > 0.5 * left, left / larger(ceil(left / wanted - 1e-9), 1.0), wanted)
        length = select(pending, wanted, length)
        growth = _try(stiff, pending & (attempt < _MOST_PROMOTIONS), length, horizon, stream)
        # Rare events magnify what averaging does, so it is held far under the tolerance where that costs little.
        # The short steps before an output cover too little time to be held closer than the long ones before them.
        allowed = smaller(larger(pace * larger(cruise[index], horizon) / stiff.cost, 1.0) * (1.0 / _CAUTION), 1.0)
        bias, lasting = averaging_error(stiff, horizon, stream)
        averaging = larger(bias / allowed, lasting)
        too_long = pending & negate(probing) & (growth > _SHARPEST_CUT) & (larger(bias, lasting) > 1.0)
        ceiling[index] = select(too_long, horizon / _MARGIN, ceiling[index])
        passes = pending & (growth >= _SAFETY) & (averaging <= 1.0)
        # Where slow firings cut the step short, a longer horizon is what will make them fast.
        passing = larger(select(cuts * horizon > 1.0, 1.5 * horizon, 0.0), length * growth)
        passing = smaller(passing, horizon * larger(smaller(sqrt(_SAFETY / averaging), _GROWTH), 1.1))
        # The short steps before an output say nothing about those after it.
        following[index] = select(passes & (horizon < longest), passing, following[index])
        pending &= negate(passes)
        if not any_lane(pending):
            break
        fails = pending & (growth != 0.0)
        shorter = select(growth < _SAFETY, length * growth, horizon * larger(0.6 / averaging, 1.0 / _GROWTH))
        horizon = select(fails, select(probing & (horizon > usual), usual, shorter), horizon)
        probing &= negate(fails)
        following[index] = select(fails, horizon, following[index])
        for channel in range(len(stiff.promoted)):
            stiff.promoted[channel] &= negate(fails)
    return select(pending, 0.0, length), horizon
