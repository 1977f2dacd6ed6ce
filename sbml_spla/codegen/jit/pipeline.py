"""numba's compiler, without the work that methods have no use for.

A method is hundreds of small functions, so what counts is the fixed cost of each.
"""

import contextlib
import gc
import operator
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite.binding import create_new_function_pass_manager, create_pass_builder, create_pipeline_tuning_options
from numba import types
from numba.core import ir
from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.registry import cpu_target
from numba.core.typed_passes import PreLowerStripPhis
from numba.core.types.functions import BaseFunction

from sbml_spla.codegen.jit.primitive import primitive

# These are for `with`, closures, literal types, parallel loops, and the lifetimes of references, which nothing counts.
_NEEDLESS_PASSES = frozenset({
    "WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "FindLiterallyCalls",
    "LiteralUnroll", "LiteralPropagationSubPipelinePass", "AnnotateTypes", "DumpParforDiagnostics",
    "IRProcessing", "InlineOverloads", "PreLowerStripPhis", "IRLegalization",
})  # fmt: skip
_NUMBERS = types.Number | types.Boolean


def _extreme(beats: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def typer(*kinds: Any) -> Any:
        plain = len(kinds) > 1 and all(isinstance(kind, _NUMBERS) for kind in kinds)
        return cpu_target.typing_context.unify_types(*kinds) if plain else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = signature.return_type
        compare = context.get_function(beats, types.boolean(kind, kind))
        best, *others = (context.cast(builder, *pair, kind) for pair in zip(args, signature.args, strict=True))
        for other in others:
            best = builder.select(compare(builder, (other, best)), other, best)
        return best

    return primitive(typer, emit)(lambda *values: None)


def _whole_type(kind: Any) -> Any:
    return kind if isinstance(kind, types.Integer) else types.int64 if isinstance(kind, _NUMBERS) else None


def _cast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.cast(builder, args[0], signature.args[0], signature.return_type)


# numba makes machine code of these anew for each combination of types.
_BUILTINS = {max: _extreme(operator.gt), min: _extreme(operator.lt), int: primitive(_whole_type, _cast)(lambda x: None)}


@register_pass(mutates_CFG=False, analysis_only=False)
class _QuickBuiltins(FunctionPass):
    _name = "sbml_spla_quick_builtins"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                if isinstance(statement.value, ir.Global) and callable(statement.value.value):
                    statement.value.value = _BUILTINS.get(statement.value.value, statement.value.value)
        return True


@register_pass(mutates_CFG=True, analysis_only=False)
class _StripPhis(PreLowerStripPhis):
    """numba's pass, without working out the variables' lifetimes again."""

    _name = "sbml_spla_strip_phis"

    def run_pass(self, state: Any) -> bool:
        state.func_ir = self._strip_phi_nodes(state.func_ir)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class Library(JITCodeLibrary):
    """The LLVM code of an entry point. There are no reference counts to prune, so one round of optimising will do.

    Loops are not unrolled. Most are short or in lanes already, and it would take a tenth of the first wait.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:  # only tidied, since it is optimised with the entry point
                manager = create_new_function_pass_manager()
                manager.add_sroa_pass()
                manager.add_instruction_combine_pass()
                manager.add_simplify_cfg_pass()
                manager.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        options = create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization, options.loop_unrolling, options.loop_interleaving = True, False, False
        builder = create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class Pipeline(CompilerBase):
    """The passes from bytecode to LLVM code."""

    def define_pipelines(self) -> list[PassManager]:
        """Return numba's own passes, but for those that this package does not need. A user's code gets them all."""
        state, manager = self.state, PassManager("sbml-spla")
        own = state.func_id.modname.startswith("sbml_spla.")
        if state.library is None:
            state.library = Library(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        for each, description in DefaultPassBuilder.define_nopython_pipeline(state).passes:
            if own and each.__name__ == "NopythonTypeInference":
                manager.add_pass(_QuickBuiltins, "replace builtins")
            if own and each is PreLowerStripPhis:
                manager.add_pass(_StripPhis, description)
            if not own or each.__name__ not in _NEEDLESS_PASSES:
                manager.add_pass(each, description)
        manager.finalize()
        return [manager]


_signatures: dict[tuple[Any, ...], Any] = {}
_sizes: dict[str, int] = {}


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold off the garbage collector, and have numba work out each call's type and each type's size only once."""
    with global_compiler_lock:
        resolve, measure, collecting = BaseFunction.get_call_type, BaseContext.get_abi_sizeof, gc.isenabled()

        def remembered(function: Any, context: Any, args: Any, keywords: Any) -> Any:
            if keywords:
                return resolve(function, context, args, keywords)
            key = function, context, *args
            if key not in _signatures:
                _signatures[key] = resolve(function, context, args, keywords)
            return _signatures[key]

        def remembered_size(context: Any, kind: Any) -> int:
            if (key := str(kind)) not in _sizes:
                _sizes[key] = measure(context, kind)
            return _sizes[key]

        BaseFunction.get_call_type, BaseContext.get_abi_sizeof = remembered, remembered_size
        gc.disable()
        try:
            yield
        finally:
            BaseFunction.get_call_type, BaseContext.get_abi_sizeof = resolve, measure
            if collecting:
                gc.enable()
