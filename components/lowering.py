"""A Numba compiler for kernels that only other kernels call.

Numba optimises each function together with all that it calls, and makes machine code of it. A call that is ten deep
is so compiled ten times, and nine of those never run. This compiler stops at LLVM's intermediate code.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class InnerCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _Unfinished(state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        # Numba knows a compiled function by its entry point, so there must be one: any built-in of its own will do.
        result = result._replace(entry_point=[].copy)
        result.target_context.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
