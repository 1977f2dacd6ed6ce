"""One program for many sites, from copies of a site's tape. No sympy is involved, so it is quick to make."""

from collections.abc import Callable, Mapping

from sbml_spla.codegen.program import Program
from sbml_spla.codegen.tape import Instruction, Tape


class _TiledProgram(Program):
    """It is a table until it is assembled, and never generated source."""

    def __init__(self, tape: Tape) -> None:
        self._take(tape, None)


class Tiling:
    """A tape in the making, whose copies share the registers of the original's constants."""

    def __init__(self, tape: Tape, outputs: int) -> None:
        self._tape, self._outputs, self._size = tape, outputs, outputs + tape.registers
        self._constants = {outputs + register: index for register, index in tape.constants.items()}
        self._prelude = [
            Instruction(operation, outputs + target, tuple(outputs + each for each in arguments))
            for operation, target, arguments in tape.prelude
        ]
        self._body: list[Instruction] = []
        self._varying: set[int] = set()
        self._known: dict[object, int] = {}
        self._needed: dict[tuple[int, ...], list[Instruction]] = {}

    def constant(self, index: int) -> int:
        """Return a register that holds one of the constants."""
        self._constants[self._size] = index
        self._size += 1
        return self._size - 1

    def apply(self, operation: str, *arguments: int) -> int:
        """Return the register that holds the result of an operation."""
        key = operation, arguments
        if key not in self._known:
            self._known[key], self._size = self._size, self._size + 1
            self._append(Instruction(operation, self._size - 1, arguments))
        return self._known[key]

    def put(self, output: int, register: int) -> None:
        """Make a register one of the outputs."""
        self._append(Instruction("copy", output, (register,)))

    def copy(self, outputs: Mapping[int, int], load: Callable[["Tiling", int], int]) -> None:
        """Add a site, given where some of its outputs go, and how to get a register for each of its positions."""
        registers: dict[int, int] = {}
        for operation, target, arguments in self._instructions_for(tuple(outputs)):
            if operation == "load":
                registers[target] = load(self, arguments[0])
                continue
            operands = [registers.get(each, self._outputs + each) for each in arguments]
            registers[target] = operands[0] if operation == "copy" else self.apply(operation, *operands)
        for own, output in outputs.items():
            self.put(output, registers.get(own, self._outputs + own))

    def program(self) -> Program:
        """Finish."""
        literals = {self._outputs + register: value for register, value in self._tape.literals.items()}
        parts = tuple(self._prelude), tuple(self._body)
        return _TiledProgram(Tape(self._outputs, self._size, literals, self._constants, *parts))

    def _append(self, instruction: Instruction) -> None:
        if instruction.operation == "load" or not self._varying.isdisjoint(instruction.arguments):
            self._varying.add(instruction.target)
            self._body.append(instruction)
        else:
            self._prelude.append(instruction)

    def _instructions_for(self, outputs: tuple[int, ...]) -> list[Instruction]:
        if outputs not in self._needed:
            wanted, kept = set(outputs), []
            for instruction in reversed(self._tape.body):
                if instruction.target in wanted:
                    kept.append(instruction)
                    wanted.update(() if instruction.operation == "load" else instruction.arguments)
            self._needed[outputs] = kept[::-1]
        return self._needed[outputs]
