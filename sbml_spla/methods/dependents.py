"""The dependency graph of a network that is too big to evaluate whole after each firing.

Its channels are summed in *groups*, so that a firing sums again only the groups that it has changed, and the next
channel is found in two short searches rather than a long one.
"""

import math

from sbml_spla.codegen.interpreter import execute
from sbml_spla.codegen.jit import Floats, Struct, inline, kernel
from sbml_spla.codegen.jit.arithmetic import select
from sbml_spla.codegen.jit.lanes import WIDTH, lane_sum, load
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import Evaluator
from sbml_spla.kinetics.network import Network
from sbml_spla.methods.run import choose_channel, total_propensity
from sbml_spla.methods.tables import Lists, channel_program, lists, output_reads

_SMALLEST = 200  # instructions, below which generated code evaluates everything sooner than a table does a part


class Dependents(Struct):
    """Which parts of the channel program to run again when a variable changes."""

    stateful = False
    channels: int
    groups: int
    outputs: Lists  # per variable, the outputs that read it
    instructions: Lists  # per output, its part of the tape


@per_object
def dependents_of(network: Network) -> Dependents | None:
    """Return the graph, or None where evaluating everything is as quick."""
    tape = channel_program(network).tape
    slices = tape.slices(limit=10 * len(tape.body)) if len(tape.body) > _SMALLEST else None
    if slices is None:
        return None
    readers: list[list[int]] = [[] for _ in network.variables]
    for output, positions in enumerate(output_reads(network)):
        for position in positions:
            if 0 < position <= len(readers):
                readers[position - 1].append(output)
    channels = len(network.channels)
    return Dependents(
        channels=channels, groups=-(-channels // WIDTH), outputs=lists(readers), instructions=lists(slices)
    )


@inline
def _sum_group(dependents: Dependents, outputs: Floats, group: int) -> float:
    """A group's sum, or NaN if a propensity is negative."""
    first = group * WIDTH
    if first + WIDTH <= dependents.channels:
        lanes = load(outputs, first)
        return lane_sum(select(lanes < 0.0, math.nan, lanes))
    total = 0.0
    for channel in range(first, dependents.channels):
        total += math.nan if outputs[channel] < 0.0 else outputs[channel]
    return total


@kernel
def sum_groups(dependents: Dependents, outputs: Floats, sums: Floats) -> None:
    """Sum every group."""
    for group in range(dependents.groups):
        sums[group] = _sum_group(dependents, outputs, group)


@kernel
def update_readers(
    dependents: Dependents, evaluator: Evaluator, site: Floats, variable: int, outputs: Floats, sums: Floats
) -> None:
    """Bring the outputs that read a variable, and their groups' sums, up to date."""
    readers, instructions = dependents.outputs, dependents.instructions
    first, last = readers.start[variable], readers.start[variable + 1]
    for reader in range(first, last):
        output = readers.items[reader]
        for k in range(instructions.start[output], instructions.start[output + 1]):
            execute(evaluator.table, instructions.items[k], site, evaluator.registers)
        outputs[output] = evaluator.registers[output]
    summed = -1
    for reader in range(first, last):
        group = readers.items[reader] // WIDTH
        if summed < group < dependents.groups:
            sums[group], summed = _sum_group(dependents, outputs, group), group


@inline
def total_of(dependents: Dependents, outputs: Floats, sums: Floats, channels: int) -> float:
    """Like `total_propensity`, by groups if there are any."""
    return total_propensity(sums, dependents.groups) if dependents.groups else total_propensity(outputs, channels)


@inline
def channel_at(dependents: Dependents, outputs: Floats, sums: Floats, channels: int, target: float) -> int:
    """Like `choose_channel`, by groups if there are any."""
    for group in range(dependents.groups):
        if target < sums[group]:
            for channel in range(group * WIDTH, min((group + 1) * WIDTH, channels)):
                target -= outputs[channel]
                if target < 0.0:
                    return channel
            break
        target -= sums[group]
    return choose_channel(outputs, channels, math.inf if dependents.groups else target)
