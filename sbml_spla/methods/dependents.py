"""The dependency graph of a network that is too big to evaluate whole after each firing."""

from sbml_spla.codegen.interpreter import execute
from sbml_spla.codegen.jit import Floats, Struct, kernel
from sbml_spla.codegen.memo import per_object
from sbml_spla.codegen.program import LONGEST_COMPILED, Evaluator
from sbml_spla.kinetics.network import Network
from sbml_spla.methods.tables import Lists, channel_program, lists, output_reads


class Dependents(Struct):
    """Which parts of the channel program to run again when a variable changes."""

    stateful = False
    outputs: Lists  # per variable, the outputs that read it
    instructions: Lists  # per output, its part of the tape


@per_object
def dependents_of(network: Network) -> Dependents | None:
    """Return the graph, or None where evaluating everything is as quick."""
    tape = channel_program(network).tape
    slices = tape.slices(limit=10 * len(tape.body)) if len(tape.body) > LONGEST_COMPILED else None
    if slices is None:
        return None
    readers: list[list[int]] = [[] for _ in network.variables]
    for output, positions in enumerate(output_reads(network)):
        for position in positions:
            if 0 < position <= len(readers):
                readers[position - 1].append(output)
    return Dependents(outputs=lists(readers), instructions=lists(slices))


@kernel
def update_readers(dependents: Dependents, evaluator: Evaluator, site: Floats, variable: int, outputs: Floats) -> None:
    """Bring the outputs that read a variable up to date."""
    readers, instructions = dependents.outputs, dependents.instructions
    for reader in range(readers.start[variable], readers.start[variable + 1]):
        output = readers.items[reader]
        for k in range(instructions.start[output], instructions.start[output + 1]):
            execute(evaluator.table, instructions.items[k], site, evaluator.registers)
        outputs[output] = evaluator.registers[output]
