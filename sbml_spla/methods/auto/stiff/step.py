"""One implicit step of one site.

A noise-free trial chooses the length, so that no random number is ever thrown away for what it did. Then the slow
channels fire, and the step is taken again with their changes and the fast channels' noise as forcing.

An L-stable step damps the fluctuations of whatever relaxes within it. So steps shrink geometrically towards each
output, which gives every time scale, down to single firings, its turn to fluctuate.
"""

import math

from sbml_spla.codegen.jit import Floats, Words, entry, inline, kernel
from sbml_spla.codegen.jit.arithmetic import ceil, floor, sqrt
from sbml_spla.methods.auto.stiff import MANY_FIRINGS
from sbml_spla.methods.auto.stiff.lattice import add_move, settle
from sbml_spla.methods.auto.stiff.partition import (
    averaging_error,
    drop_fractions,
    is_decisive,
    mark_decisive,
    partition,
    rule_scale,
)
from sbml_spla.methods.auto.stiff.ringing import rings
from sbml_spla.methods.auto.stiff.rosenbrock import add_flow, linearise, prepare, rates_at, step
from sbml_spla.methods.auto.stiff.slow import fire_slow
from sbml_spla.methods.auto.stiff.state import Stiff
from sbml_spla.methods.auto.window import give_up_implicit
from sbml_spla.methods.run import BAD_PROPENSITY, REACHED, STALLED
from sbml_spla.methods.samplers import normal

_LARGEST_EXTENT = 1e13  # rounding then costs under a hundredth of a molecule
_APPROACH = 0.6  # the part of the way to an output that one step may go
_GROWTH = 3.0
_FORGETTING = 0.97  # per step, of what is known about ringing
_CAUTION = 30.0  # averaging that errs by the whole tolerance must save this many times its cost
_CREDIT = 16.0  # steps that may be spent without gain before the explicit ones take over again


@kernel
def _read_amounts(stiff: Stiff) -> None:
    """Take the stoichiometries that vary from the last evaluation."""
    outputs = stiff.tables.change_output
    for change in range(len(outputs)):
        if outputs[change] >= 0:
            stiff.integrator.amount[change] = stiff.integrator.rates_program.registers[outputs[change]]


@kernel
def _begin(stiff: Stiff, residual: Floats) -> bool:
    """Set y from the counts and the residuals, and linearise there. Return whether every rate is finite."""
    integrator, values = stiff.integrator, stiff.errand.values
    for k in range(len(values)):
        integrator.site[k] = values[k]
    for unknown in range(len(integrator.y)):
        integrator.y[unknown] = values[unknown]
    for move in range(len(residual)):
        add_move(stiff.lattice, move, residual[move], integrator.y)
    linearise(integrator)
    _read_amounts(stiff)
    total = 0.0
    for flow in range(len(integrator.rates)):
        total += abs(integrator.rates[flow]) if stiff.placed[flow] else 0.0
    return total < math.inf


@inline
def _place_flows(stiff: Stiff) -> None:
    equations, site, channels = stiff.integrator.equations, stiff.errand.site, stiff.tables.channels
    for flow in range(len(stiff.placed)):
        stiff.promoted[flow] = 0
        stiff.placed[flow] = flow < channels or (
            site < stiff.tables.subvolumes and equations.rule_lives[flow - channels, site] > 0.0
        )
        if flow >= channels and stiff.placed[flow]:
            value = stiff.errand.values[equations.change_unknown[equations.change_start[flow]]]
            stiff.memory.scale[site, flow - channels] = max(rule_scale(stiff, flow), abs(value))


@kernel
def _step_error(stiff: Stiff, slack: float) -> float:
    """The last step's error over what is tolerated. `slack` is the part of a count's Poisson noise that is let pass."""
    integrator, equations = stiff.integrator, stiff.integrator.equations
    y, end, error, relative, worst = integrator.y, integrator.end, integrator.stages[3], 0.03 * stiff.tolerance, 0.0
    for unknown in range(1, len(y)):
        if stiff.smooth[unknown] and not abs(end[unknown]) < math.inf:
            return math.inf
        if equations.counted[unknown]:
            size = max(abs(y[unknown]), abs(end[unknown]))
            overdrawn = (min(y[unknown], 0.0) - end[unknown]) / (3.0 + abs(y[unknown]))
            # What relaxes within the step forgets its error, and must not be held up by its own fluctuations.
            forgetful = stiff.relaxation[unknown] * integrator.length > 0.5
            noise = (max(slack, 3.0 * stiff.epsilon) if forgetful else slack) * sqrt(size + 1.0)
            noise += stiff.epsilon * sqrt(stiff.turnover[unknown] * integrator.length)
            worst = max(worst, abs(error[unknown]) / (relative * size + noise), overdrawn)
    for flow in range(stiff.tables.channels, len(stiff.placed)):
        if stiff.placed[flow]:
            unknown, scale = equations.change_unknown[equations.change_start[flow]], rule_scale(stiff, flow)
            size = max(abs(y[unknown]), abs(end[unknown]), 1e-3 * scale)
            if equations.from_zero[flow - stiff.tables.channels] and abs(y[unknown]) >= scale:
                # What is rising from 0 has no size yet to measure against: take the one that it is about to have.
                size = max(size, abs(end[unknown] - y[unknown]) * 1e-3 * stiff.errand.to_output / integrator.length)
            if error[unknown] != 0.0:
                worst = max(worst, abs(error[unknown]) / (relative * size))
    return worst


@kernel
def _slow_error(stiff: Stiff, horizon: float) -> float:
    """How much the slow propensities change within the step, over what is tolerated; or -1 if one has become fast."""
    integrator, equations, worst = stiff.integrator, stiff.integrator.equations, 0.0
    middle, end = stiff.hazards[0], stiff.hazards[1]
    for unknown in range(len(stiff.middle)):
        moves = stiff.smooth[unknown] or unknown == 0
        stiff.middle[unknown] = integrator.y[unknown] + (integrator.stages[0, unknown] if moves else 0.0)
        integrator.trial[unknown] = integrator.end[unknown] if moves else integrator.y[unknown]
    rates_at(integrator, integrator.trial, end)
    rates_at(integrator, stiff.middle, middle)
    promoted, negligible = False, 0.1 * stiff.tolerance / integrator.length
    for channel in range(stiff.tables.channels):
        if integrator.fast[channel]:
            continue
        if not abs(middle[channel]) + abs(end[channel]) < math.inf:
            return math.inf
        if abs(middle[channel]) * horizon >= 2.0 * MANY_FIRINGS:
            stiff.promoted[channel], promoted = 1, True
        change = abs(end[channel] - middle[channel])
        if equations.driven[channel]:
            change = max(change, abs(middle[channel] - integrator.rates[channel]))
        allowed = stiff.epsilon * abs(middle[channel]) + negligible
        for k in range(equations.slope_start[channel], equations.slope_start[channel + 1]):
            unknown = equations.slope_unknown[k]
            if equations.counted[unknown] and stiff.smooth[unknown]:  # a fluctuation that dies away is no trend
                allowed += 2.0 * abs(integrator.slopes[k]) * sqrt(abs(integrator.y[unknown]) + 1.0)
        worst = max(worst, change / allowed)
    return -1.0 if promoted else worst


@kernel
def _try(stiff: Stiff, length: float, horizon: float) -> float:
    """Step without noise, and return by what factor the length could grow: under 0.8 if it fails, 0 to try again."""
    integrator, forcing = stiff.integrator, stiff.integrator.forcing
    for unknown in range(len(forcing)):
        forcing[unknown] = 0.0
    for channel in range(stiff.tables.channels):
        if not integrator.fast[channel] and not is_decisive(stiff, channel):
            rate = integrator.rates[channel]
            add_flow(integrator, channel, rate if integrator.equations.signed[channel] else max(rate, 0.0), forcing)
    for unknown in range(len(forcing)):
        if not stiff.smooth[unknown]:
            forcing[unknown] = max(forcing[unknown], min(-integrator.y[unknown] / length, 0.0))
    forcing[0] = 1.0
    if not prepare(integrator, length):
        return 0.25
    step(integrator)
    error = _step_error(stiff, stiff.tolerance * 2.0)
    if not error < math.inf:
        return 0.1
    slow = _slow_error(stiff, horizon)
    if slow < 0.0:
        return 0.0
    return max(0.8 / max(error ** (1 / 3), slow, 1e-9), 0.1)


@inline
def _explicit_pace(stiff: Stiff) -> tuple[float, float, float]:
    """The work per time of explicit steps, in single firings; the fastest relaxation; and the total propensity."""
    integrator, equations = stiff.integrator, stiff.integrator.equations
    total, critical, fastest, turning = 0.0, 0.0, 0.0, 0.0
    for channel in range(stiff.tables.channels):
        scarce, rate = False, abs(integrator.rates[channel])
        for change in range(equations.change_start[channel], equations.change_start[channel + 1]):
            unknown = equations.change_unknown[change]
            scarce |= equations.read[unknown] != 0 and stiff.epsilon * integrator.y[unknown] < 2.0
            fastest = max(fastest, stiff.relaxation[unknown])
            if equations.read[unknown] and stiff.epsilon * integrator.y[unknown] >= 2.0:
                turning = max(turning, 0.5 * stiff.turnover[unknown] / integrator.y[unknown])
        total, critical = total + rate, critical + rate * scarce
    return (
        min(total + fastest, stiff.leap_cost * (critical + max(fastest, turning) / (2.5 * stiff.epsilon))),
        fastest,
        total,
    )


@kernel
def _choose(stiff: Stiff, residual: Floats, stream: Words) -> tuple[float, float, float]:
    """Partition, and find a length that passes. Return it (0 if there is none), the horizon and the averaging error."""
    errand, memory = stiff.errand, stiff.memory
    site = errand.site
    memory.vetted[site] *= _FORGETTING
    memory.ceiling[site] /= _FORGETTING
    horizon = min(memory.step[site], memory.ceiling[site], 4.0 * errand.window)
    for _ in range(200):
        partition(stiff, horizon)
        _, fastest, total = _explicit_pace(stiff)
        longest = _LARGEST_EXTENT / total
        if fastest * errand.to_output > 0.5:
            longest = min(longest, _APPROACH * errand.to_output)
        if horizon > longest:
            horizon = longest
            partition(stiff, horizon)
        if drop_fractions(stiff, residual):
            _begin(stiff, residual)
            continue
        if horizon > memory.vetted[site]:
            if rings(stiff, horizon, stream):
                horizon = memory.ceiling[site] = horizon / 1.5
                continue
            memory.vetted[site] = 1.5 * horizon
        cuts = mark_decisive(stiff, horizon)
        length = min(horizon, 1.0 / cuts)
        length = errand.left / max(ceil(errand.left / length - 1e-9), 1.0) if length > 0.5 * errand.left else length
        growth = _try(stiff, length, horizon)
        if growth == 0.0:
            continue
        averaging = averaging_error(stiff, horizon, stream) if growth >= 0.8 else 0.0
        if growth >= 0.8 and averaging <= 1.0:
            # Where slow firings cut the step short, a longer horizon is what will make them fast.
            passing = max(length * growth, 1.5 * horizon) if cuts * horizon > 1.0 else length * growth
            if horizon < longest:  # the short steps before an output say nothing about those after it
                memory.step[site] = min(passing, horizon * (_GROWTH if averaging < 0.3 else 1.1))
            return length, horizon, averaging
        horizon = length * growth if growth < 0.8 else horizon / _GROWTH
        memory.step[site] = horizon
        for channel in range(len(stiff.promoted)):
            stiff.promoted[channel] = 0
    return 0.0, horizon, 0.0


@inline
def _force(stiff: Stiff, length: float, stream: Words) -> None:
    """Draw the fast channels' noise into `firings`, and spread it and the slow channels' change over the step."""
    integrator, equations, forcing = stiff.integrator, stiff.integrator.equations, stiff.integrator.forcing
    residual = stiff.memory.residual[stiff.errand.site]
    for unknown in range(len(forcing)):
        forcing[unknown] = stiff.jump[unknown] / length
    forcing[0] = 1.0
    for flow in range(len(stiff.firings)):
        stiff.firings[flow] = 0.0
        if flow < stiff.tables.channels and integrator.fast[flow]:
            expected = abs(integrator.extents[flow]) * length / integrator.length
            stiff.firings[flow] = sqrt(expected) * normal(stream)
            add_flow(integrator, flow, stiff.firings[flow] / length, forcing)
            for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
                fraction = integrator.amount[change] - floor(integrator.amount[change])
                if fraction > 0.0:  # the noise of rounding each firing
                    rounding = sqrt(expected * fraction * (1.0 - fraction)) * normal(stream)
                    forcing[equations.change_unknown[change]] += rounding / length
                    residual[stiff.lattice.loose[equations.change_unknown[change]]] += rounding


@kernel
def _integrate(stiff: Stiff, length: float) -> bool:
    """Carry y over `length` and add the extents to `firings`: in one step, unless the forcing has made that fail."""
    integrator, left, part = stiff.integrator, length, length
    factored = length == integrator.length
    for _ in range(1000):
        error = math.inf
        if factored or prepare(integrator, part):
            step(integrator)
            error = _step_error(stiff, 2.0)
        factored = False
        if not error < 30.0:
            part *= 0.25
            continue
        for unknown in range(len(integrator.y)):
            integrator.y[unknown] = integrator.end[unknown]
        for flow in range(len(stiff.firings)):
            stiff.firings[flow] += integrator.extents[flow]
        left -= part
        if left <= 0.0:
            return True
        part = min(2.0 * part, left)
        linearise(integrator)
    return False


@inline
def _book(stiff: Stiff, residual: Floats) -> None:
    """Add the fast flows' extents to the residuals, and to the continuous variables."""
    equations = stiff.integrator.equations
    for flow in range(len(stiff.firings)):
        if not stiff.integrator.fast[flow]:
            continue
        if flow < stiff.tables.channels and not stiff.tables.irregular[flow]:
            residual[flow] += stiff.firings[flow]
            continue
        for change in range(equations.change_start[flow], equations.change_start[flow + 1]):
            unknown = equations.change_unknown[change]
            if flow < stiff.tables.channels:
                residual[stiff.lattice.loose[unknown]] += stiff.integrator.amount[change] * stiff.firings[flow]
            else:
                stiff.errand.values[unknown] = stiff.integrator.y[unknown]


@entry
def implicit_step(stiff: Stiff) -> int:
    """Advance the errand's site by one step, or hand it back to the explicit steps."""
    errand, memory = stiff.errand, stiff.memory
    site, stream, residual = errand.site, errand.streams[errand.stream], memory.residual[errand.site]
    stiff.integrator.latest = errand.stop * (1.0 - 2.0**-53)
    _place_flows(stiff)
    if not _begin(stiff, residual):
        return BAD_PROPENSITY
    length, horizon, averaging = _choose(stiff, residual, stream)
    if length == 0.0 or errand.values[0] + 1e3 * length == errand.values[0]:
        return STALLED
    pace = _explicit_pace(stiff)[0]
    _read_amounts(stiff)
    length, fired = fire_slow(stiff, length, horizon, stream)
    _force(stiff, length, stream)
    if not _integrate(stiff, length):
        return STALLED
    _book(stiff, residual)
    settled = settle(stiff.lattice, stiff.integrator.equations.counted, errand.values, residual, stream)
    errand.length, errand.firings = length, fired

    gain = (pace * length - fired) / stiff.cost - 1.0 - _CAUTION * averaging
    memory.losses[site] = max(memory.losses[site] - gain, 0.0)
    if settled and not errand.always:
        if memory.losses[site] > _CREDIT:
            give_up_implicit(memory, site)
        elif pace * (errand.to_output - length) < 2.0 * stiff.cost:
            memory.step[site] = -memory.step[site]
            for move in range(len(residual)):
                residual[move] = 0.0
    return REACHED
