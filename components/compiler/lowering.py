"""Numba's compiler, cut down to what kernels need.

Numba optimises each function together with all that it calls, and makes machine code of it. A call that is ten deep
is so compiled ten times, and nine of those never run. Here only entry kernels go beyond LLVM's intermediate code.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonTypeInference

from components.compiler.references import holds_arrays
from components.garbage import without_collecting

_UNUSED_PASSES = {
    *("WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "InlineInlinables", "DeadBranchPrune"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"),
}


@register_pass(mutates_CFG=False, analysis_only=False)
class _IndexFromTheStart(FunctionPass):  # type: ignore[misc]
    """Only a constant can count from an array's end. Testing every index for that is a tenth of the loop's work."""

    _name = "index_from_the_start"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for call, signature in list(state.calltypes.items()):
            is_indexing = isinstance(call, ir.SetItem) or (isinstance(call, ir.Expr) and call.op == "getitem")
            if is_indexing and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[call]
                state.calltypes[call] = signature.replace(args=(array, _unsigned(index), *value))
        return True


def _unsigned(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple) and all(isinstance(own, types.Integer) for own in kind):
        return types.UniTuple(types.uintp, len(kind))
    return types.uintp if isinstance(kind, types.Integer) else kind


class _OptimisedOnce(JITCodeLibrary):  # type: ignore[misc]
    """Numba's first rounds are for pruning reference counts, and kernels have none."""

    def finalize(self) -> None:
        # LLVM takes from a module only what is already called.
        self._linking_libraries = list(reversed(_callees_first(self, {})))
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.run(module, self._pass_builder())

    def _optimize_final_module(self) -> None:
        for variable in self._final_module.global_variables:
            if "NumbaEnv5numba" in variable.name:  # unused, but loading the cache would import its module
                variable.linkage = "internal"
        builder = self._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)

    def _pass_builder(self) -> Any:
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = True
        options.loop_unrolling = options.loop_interleaving = False  # most loops run a few times
        return llvm.create_pass_builder(self._codegen._tm, options)


class _NeverInlined(_OptimisedOnce):
    """Numba would keep the intermediate code too, for other kernels to take in, and parse it at every start."""

    def _get_module_for_linking(self) -> Any:
        names = (own.name for own in self._final_module.functions if not own.is_declaration)
        return llvm.parse_assembly("\n".join(f'define void @"{name}"() {{ ret void }}' for name in names))


class _Unfinished(_OptimisedOnce):
    def finalize(self) -> None:
        self._finalized = True


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    for callee in library._linking_libraries:
        if callee not in found:
            (_callees_first(callee, found) if isinstance(callee, _Unfinished) else found)[callee] = None
    return found


class EntryCompiler(Compiler):  # type: ignore[misc]
    def library_class(self) -> type:
        """Only an entry kernel of plain numbers is also called by other kernels."""
        return _NeverInlined if any(map(holds_arrays, self.state.args)) else _OptimisedOnce

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.passes[:] = [own for own in pipeline.passes if own[0].__name__ not in _UNUSED_PASSES]
        pipeline.add_pass_after(_IndexFromTheStart, NopythonTypeInference)
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_class()(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with without_collecting():
            return super().compile_extra(function)


class InnerCompiler(EntryCompiler):
    def library_class(self) -> type:
        return _Unfinished

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        # Numba knows a compiled function by its entry point, so there must be one: any built-in of its own will do.
        result = super().compile_extra(function)._replace(entry_point=[].copy)
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
