"""A tape as machine code, straight from LLVM instructions.

numba's time to compile a function grows faster than its length. This way takes a time in proportion, so it serves the
long programs that a run turns out to evaluate very often. It gives the same bits as the table and the generated source.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import binding, ir

from sbml_spla.codegen.jit.arithmetic import DOUBLE
from sbml_spla.codegen.jit.buffers import WORD
from sbml_spla.codegen.jit.lanes import WIDTH, splat
from sbml_spla.codegen.operations import OPERATIONS
from sbml_spla.codegen.tape import Instruction, Tape

_PIECE = 200  # instructions in one function, since LLVM's own time also grows faster than a function's length


class Assembled:
    """The address of ``evaluate(site, registers)``, which is valid while this object lives."""

    def __init__(self, tape: Tape, lanes: bool) -> None:
        text = str(_module(tape, ir.VectorType(DOUBLE, WIDTH) if lanes else DOUBLE))
        machine = binding.Target.from_default_triple().create_target_machine(
            cpu=binding.get_host_cpu_name(), features=binding.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(text), machine)
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address("evaluate")


def _module(tape: Tape, real: Any) -> Any:
    module, pointer = ir.Module(), real.as_pointer()
    prototype = ir.FunctionType(ir.VoidType(), [pointer, pointer])
    whole = ir.Function(module, prototype, "evaluate")
    caller = ir.IRBuilder(whole.append_basic_block())
    loads = {target: arguments[0] for operation, target, arguments in tape.body if operation == "load"}
    body = [instruction for instruction in tape.body if instruction.operation != "load"]
    last_use = {argument: index for index, instruction in enumerate(body) for argument in instruction.arguments}
    varying = {instruction.target for instruction in body}
    for first in range(0, len(body), _PIECE):
        piece = ir.Function(module, prototype, f"piece{first}")
        instructions = body[first : first + _PIECE]
        kept = {target for _, target, _ in instructions if last_use.get(target, len(body)) >= first + len(instructions)}
        _emit(piece, instructions, loads, varying, kept)
        caller.call(piece, whole.args)
    caller.ret_void()
    return module


def _emit(
    function: Any, instructions: Sequence[Instruction], loads: dict[int, int], varying: set[int], kept: set[int]
) -> None:
    """Only what is `kept` is stored: the outputs, and what later pieces read."""
    builder, (site, registers) = ir.IRBuilder(function.append_basic_block()), function.args
    values: dict[int, Any] = {}

    def value(register: int) -> Any:
        if register in values:
            return values[register]
        if register in loads:
            return builder.load(builder.gep(site, [WORD(loads[register])]), align=8)
        address = builder.gep(registers, [WORD(register)])
        if register in varying or address.type.pointee == DOUBLE:
            return builder.load(address, align=8)
        return splat(builder, builder.load(builder.bitcast(address, DOUBLE.as_pointer())))

    for operation, target, arguments in instructions:
        operands = [value(argument) for argument in arguments]
        values[target] = operands[0] if operation == "copy" else OPERATIONS[operation][1](builder, *operands)
        if target in kept:
            builder.store(values[target], builder.gep(registers, [WORD(target)]), align=8)
    builder.ret_void()
