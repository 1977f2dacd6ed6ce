"""Expressions that compiled code, or Python, can evaluate at a site."""

from __future__ import annotations

import functools
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy
from llvmlite import ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from sbml_spla.codegen import cache
from sbml_spla.codegen.interpreter import encode, interpret
from sbml_spla.codegen.jit import Floats, Floats2, Ints2, Struct, aligned_zeros, call, entry, inline
from sbml_spla.codegen.jit.compiler import compile_function, machine_code
from sbml_spla.codegen.jit.lanes import LANES, WIDTH, blocks, like
from sbml_spla.codegen.jit.primitive import primitive
from sbml_spla.codegen.jit.sources import source_digest
from sbml_spla.codegen.operations import FUNCTIONS
from sbml_spla.codegen.source import tape_source
from sbml_spla.codegen.tape import Tape, record_tape
from sbml_spla.kinetics.network import Definition, Network

LONGEST_COMPILED = 600  # instructions; numba takes about a second for these, and more than in proportion beyond
_ASSEMBLY = 40_000  # the time to assemble an instruction, over the time to interpret it
_RECENT = 8  # evaluators of one program, which are more than a call makes


class Evaluator(Struct):
    """A program with its constants filled in, and its own registers: one per thread. The outputs come first."""

    stateful = False
    function: int  # generated machine code, or 0 where the table is interpreted
    interpreter: int  # the machine code that does that
    table: Ints2
    registers: Floats
    interpreted: int  # how many times, with those of the evaluators before it


def _call_on_pointers(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointers = [each if isinstance(each.type, ir.PointerType) else builder.extract_value(each, 0) for each in args[1:]]
    prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
    builder.call(builder.inttoptr(args[0], prototype.as_pointer()), pointers)
    return context.get_dummy_value()


@primitive(lambda function, site, other: types.none, _call_on_pointers)
def _call_at_site(function: int, site: Any, other: Any) -> None:
    raise TypeError("Python evaluates through Program.bind")


@inline
def evaluate(evaluator: Evaluator, site: Any) -> Floats:
    """Return the outputs at a site, which is (time, variables, fields). They last until the next call.

    The site may be lanes, from `aligned_zeros`, for an evaluator that was made with ``lanes=True``.
    """
    registers: Floats = like(evaluator.registers, site[0])
    if evaluator.function:
        _call_at_site(evaluator.function, site, registers)
    elif evaluator.interpreter:
        _call_at_site(evaluator.interpreter, site, evaluator)
    return registers


def _interpret(site: Any, evaluator: Evaluator) -> None:
    interpret(evaluator.table, site, like(evaluator.registers, site[0]))
    evaluator.interpreted += 1


@functools.cache
def _interpreter(lanes: bool) -> int:
    """It is large, so it is compiled once and apart from the methods."""
    signature = types.void(types.CPointer(LANES if lanes else types.float64), Evaluator.numba_type)
    name, content = f"interpreter-{WIDTH if lanes else 1}", source_digest(__file__, __package__ or "")
    return machine_code(name, content, lambda: compile_function(_interpret, signature))


@inline
def worth_assembling(evaluator: Evaluator) -> bool:
    """Whether the table has by now cost about as much as `Program.assemble` would."""
    return evaluator.function == 0 and evaluator.interpreted * len(evaluator.table) > _ASSEMBLY * (
        len(evaluator.table) + 200
    )


class _Batch(Struct):
    evaluator: Evaluator
    sites: Floats2
    out: Floats2


@entry
def _evaluate_batch(batch: _Batch) -> int:
    for row in range(len(batch.sites)):
        values, out = evaluate(batch.evaluator, batch.sites[row]), batch.out[row]
        for k in range(len(out)):
            out[k] = values[k]
    return 0


class Program:
    """Some expressions over a network's symbols. Build it once per network: it holds no values.

    Parameters
    ----------
    definitions
        Further definitions that the outputs may read, after the network's own.
    labels
        What the outputs are, for the comments of the generated source.
    """

    def __init__(
        self,
        network: Network,
        outputs: Sequence[sympy.Expr],
        definitions: Sequence[Definition] = (),
        labels: Sequence[str] = (),
    ) -> None:
        tape = record_tape(network, outputs, definitions)
        self._take(tape, tape_source(network, tape, labels) if len(tape.body) <= LONGEST_COMPILED else None)

    def _take(self, tape: Tape, source: str | None) -> None:
        self.tape, self._source = tape, source
        self._prelude, self._table = encode(self.tape.prelude), encode(self.tape.body)
        self._assembled: dict[bool, Any] = {}
        self._recent: deque[Evaluator] = deque(maxlen=_RECENT)

    def evaluator(self, constants: NDArray[np.float64], *, hot: bool = False, lanes: bool = False) -> Evaluator:
        """Return what `evaluate` takes. A `hot` program is worth compiling, unless it is very long."""
        registers = aligned_zeros(max(self.tape.registers, 1))
        registers[list(self.tape.literals)] = list(self.tape.literals.values())
        registers[list(self.tape.constants)] = constants[list(self.tape.constants.values())]
        prelude = Evaluator(interpreter=_interpreter(False), table=self._prelude, registers=registers)
        call(_evaluate_batch.bind(_Batch(evaluator=prelude, sites=np.zeros((1, 1)), out=np.zeros((1, 0)))))
        if lanes:
            registers, scalars = aligned_zeros(len(registers) * WIDTH), registers
            blocks(registers)[:] = scalars[:, None]
        function = _compile(self._source, lanes) if hot and self._source else 0
        if not function and lanes in self._assembled:
            function = self._assembled[lanes].address
        interpreter = _interpreter(lanes) if len(self._table) and not function else 0
        evaluator = Evaluator(function=function, interpreter=interpreter, table=self._table, registers=registers)
        if interpreter and not lanes:  # many short calls make a program worth assembling, as one long one does
            evaluator.interpreted = max((each.interpreted for each in self._recent.copy()), default=0)
            self._recent.append(evaluator)
        return evaluator

    def assemble(self, evaluator: Evaluator, lanes: bool) -> None:
        """Give an evaluator machine code in place of its table, if that is `worth_assembling`. No number changes."""
        if not worth_assembling(evaluator):
            return
        from sbml_spla.codegen.assembly import Assembled

        with global_compiler_lock:  # or a second thread would replace, and so free, the code that the first one runs
            if lanes not in self._assembled:
                self._assembled[lanes] = Assembled(self.tape, lanes)
        evaluator.function = self._assembled[lanes].address

    def bind(self, constants: NDArray[np.float64]) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
        """Return a function, for one thread, from sites (n, site length) to outputs (n, outputs)."""
        batch = _Batch(evaluator=self.evaluator(constants))
        bound = _evaluate_batch.bind(batch)

        def at(sites: NDArray[np.float64]) -> NDArray[np.float64]:
            batch.sites, batch.out = sites, np.empty((len(sites), self.tape.outputs))
            call(bound)
            return batch.out

        return at


def evaluation_cost(program: Program) -> float:
    """Roughly the nanoseconds that one evaluation takes, if it is `hot` or comes to be assembled."""
    operations = len(program.tape.body)
    return 3 + operations * (0.25 if operations <= LONGEST_COMPILED else 0.6)


@functools.cache
def _compile(source: str, lanes: bool) -> int:
    name = f"model_{cache.digest(source)}"

    def compile_source() -> Any:
        # The file is there to be read. What runs is the text in hand, which nothing else can have changed.
        cache.write(f"{name}.py", source.encode())
        namespace: dict[str, Any] = {"__name__": name, **FUNCTIONS}
        exec(compile(source, cache.cache_folder() / f"{name}.py", "exec"), namespace)
        pointer = types.CPointer(LANES if lanes else types.float64)
        return compile_function(namespace["evaluate"], types.void(pointer, pointer))

    return machine_code(f"{name}-{WIDTH if lanes else 1}", source_digest(__file__, __package__ or ""), compile_source)
