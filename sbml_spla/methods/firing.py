"""What firing a channel does to the counts."""

from sbml_spla.codegen.jit import Floats, Words, inline, kernel
from sbml_spla.codegen.jit.arithmetic import floor
from sbml_spla.methods.samplers import binomial
from sbml_spla.methods.tables import Tables


@inline
def amount_of(tables: Tables, change: int, outputs: Floats) -> float:
    """A stoichiometry, given the outputs of the channel program at the site."""
    output = tables.change_output[change]
    return float(tables.change_amount[change] if output < 0 else outputs[output])


@kernel
def _fire_rounding(tables: Tables, channel: int, times: float, outputs: Floats, values: Floats, stream: Words) -> None:
    """Round each firing's fractions at random.

    The fractions on one side share the firings out between them while they add up to no more than 1, and both sides
    use the same random numbers. So A -> 0.3 B + 0.7 C and 0.5 A -> 0.5 B conserve their molecules.
    """
    start, furthest, most = stream[0], stream[0], 0
    for side in range(2):
        sign, unshared, room, draws = 2.0 * side - 1.0, times, 1.0, 0
        stream[0] = start
        for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
            amount = sign * amount_of(tables, change, outputs)
            if amount <= 0.0:
                continue
            fraction, extra = amount - floor(amount), 0.0
            if fraction > 0.0:
                if fraction > room + 1e-12:
                    unshared, room = times, 1.0
                extra = binomial(stream, unshared, 1.0 if fraction > room - 1e-12 else fraction / room)
                unshared, room, draws = unshared - extra, room - fraction, draws + 1
            values[1 + tables.change_variable[change]] += sign * (floor(amount) * times + extra)
        if draws > most:
            furthest, most = stream[0], draws
    stream[0] = furthest


@inline
def fire(tables: Tables, channel: int, times: float, outputs: Floats, values: Floats, stream: Words) -> None:
    """Add to `values`, which is laid out like a site, the change that a whole number of firings make."""
    if tables.irregular[channel]:
        _fire_rounding(tables, channel, times, outputs, values, stream)
    else:
        for change in range(tables.change_start[channel], tables.change_start[channel + 1]):
            values[1 + tables.change_variable[change]] += times * tables.change_amount[change]
