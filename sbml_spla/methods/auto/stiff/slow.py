"""The slow channels' firings within an implicit step, by the direct method."""

from sbml_spla.codegen.jit import Words, inline, kernel
from sbml_spla.methods.auto.stiff import MANY_FIRINGS
from sbml_spla.methods.auto.stiff.partition import is_decisive
from sbml_spla.methods.auto.stiff.rosenbrock import rates_at
from sbml_spla.methods.auto.stiff.state import Stiff
from sbml_spla.methods.firing import fire
from sbml_spla.methods.run import choose_channel
from sbml_spla.methods.samplers import exponential
from sbml_spla.methods.streams import uniform


@inline
def _hazards(stiff: Stiff, horizon: float) -> tuple[float, bool]:
    """Fill in the slow channels' propensities. Return their sum, and whether one of them has become fast."""
    integrator, rates, hazards = stiff.integrator, stiff.hazards[0], stiff.hazards[1]
    total, largest = 0.0, 0.0
    for channel in range(stiff.tables.channels):
        hazard = abs(rates[channel]) if integrator.equations.signed[channel] else max(rates[channel], 0.0)
        hazards[channel] = 0.0 if integrator.fast[channel] else hazard
        total, largest = total + hazards[channel], max(largest, hazards[channel])
    return total, largest * horizon > 4.0 * MANY_FIRINGS


@inline
def _can_fire(stiff: Stiff, channel: int, sign: float) -> bool:
    equations, able = stiff.integrator.equations, True
    for change in range(equations.change_start[channel], equations.change_start[channel + 1]):
        unknown = equations.change_unknown[change]
        able &= stiff.smooth[unknown] != 0 or stiff.middle[unknown] + sign * stiff.integrator.amount[change] >= 0.0
    return able


@inline
def _take_in(stiff: Stiff, channel: int) -> bool:
    """Add the last firing to the jump, and return whether the slow channels see a change."""
    equations, seen = stiff.integrator.equations, False
    for change in range(equations.change_start[channel], equations.change_start[channel + 1]):
        unknown = equations.change_unknown[change]
        stiff.jump[unknown] += stiff.last_jump[unknown]
        if not stiff.smooth[unknown]:
            stiff.middle[unknown] += stiff.last_jump[unknown]
            seen |= equations.read[unknown] != 0
        stiff.last_jump[unknown] = 0.0
    return seen


@kernel
def fire_slow(stiff: Stiff, length: float, horizon: float, stream: Words) -> tuple[float, int]:
    """Fire for `length`, or until the fast flows must be looked at again. Return the time covered and the firings.

    `middle` holds the smooth unknowns at the middle of the step, and the others at its start.
    """
    integrator, tables, residual = stiff.integrator, stiff.tables, stiff.memory.residual[stiff.errand.site]
    for unknown in range(len(stiff.middle)):
        stiff.jump[unknown] = stiff.last_jump[unknown] = 0.0
    time, fired, stale, total = 0.0, 0, True, 0.0
    while True:
        if stale:
            rates_at(integrator, stiff.middle, stiff.hazards[0])
            total, outgrown = _hazards(stiff, horizon)
            if fired and (outgrown or not total >= 0.0):
                return time, fired
        time += exponential(stream) / total
        if not time < length:
            return length, fired
        channel = choose_channel(stiff.hazards[1], tables.channels, uniform(stream) * total)
        backward = stiff.hazards[0, channel] < 0.0
        stale = False
        if not _can_fire(stiff, channel, -1.0 if backward else 1.0):
            continue
        fired += 1
        fire(tables, channel + backward, 1.0, integrator.rates_program.registers, stiff.last_jump, stream)
        if tables.irregular[channel]:
            for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
                unknown = 1 + tables.change_variable[change]
                residual[stiff.lattice.loose[unknown]] += stiff.last_jump[unknown]
        else:
            residual[channel] += -1.0 if backward else 1.0
        if is_decisive(stiff, channel):
            return time, fired
        stale = _take_in(stiff, channel)
