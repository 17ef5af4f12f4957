"""A hint to the processor to fetch a row of an array into its cache, while other work goes on."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload


def prefetch(array: Any, row: int) -> None:
    """It reads nothing, so the row need not exist. Uncompiled, it does nothing."""


@overload(prefetch, jit_options={"_nrt": False, "forceinline": True})  # type: ignore[untyped-decorator]
def _compiled(array: Any, row: int) -> Any:
    def hint(array: Any, row: int) -> None:
        start = array.ctypes.data + row * array.strides[0]
        _prefetch_address(start)
        _prefetch_address(start + 63)  # a row may straddle two cache lines

    return hint


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch_address(typing_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, kept_close, as_data = word(0), word(3), word(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), for_reading, kept_close, as_data])
        return context.get_dummy_value()

    return types.void(types.int64), generate
