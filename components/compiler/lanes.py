"""Eight numbers at a time, for the loops over all customers.

Those loops are short, and LLVM's own vectoriser spends longer on setting one up than on running it. Compiled, lanes are
one of LLVM's portable vectors, which become whatever instructions the processor has. Uncompiled, they are a NumPy
array. In arithmetic and comparisons, lanes stand on the left, and lanes or one number on the right.
"""

import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from components.kernel import kernel

WIDTH = 8
Lanes: TypeAlias = NDArray[Any]


def load(array: NDArray[Any], at: int) -> Lanes:
    return array[at : at + WIDTH].copy()


def store(array: NDArray[Any], at: int, lanes: Lanes) -> None:
    array[at : at + WIDTH] = lanes


def repeated(number: Any) -> Lanes:
    return np.full(WIDTH, number)


def where(flags: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(flags, chosen, otherwise)


def total(integers: Lanes) -> int:
    return int(integers.sum())


@kernel
def vectors(first: int, end: int) -> range:
    """Where those start that cover this range of an array, whose length is `padded`."""
    return range(first & -WIDTH, end, WIDTH)


def padded(count: int) -> int:
    return count + -count % WIDTH


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(_Vector)
class _InRegisters(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C"


type_callable(load)(lambda _: lambda array, at: _Vector(array.dtype) if _is_row(array) else None)
type_callable(store)(lambda _: lambda array, at, lanes: types.none if _is_row(array) else None)
type_callable(repeated)(lambda _: lambda number: _Vector(types.unliteral(number)))
type_callable(where)(lambda _: lambda flags, chosen, otherwise: chosen if chosen == otherwise else None)
type_callable(total)(lambda _: lambda integers: integers.dtype)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    at = context.cast(builder, arguments[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for place in (at, builder.add(at, at.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, place, array.nitems, 0)
    return builder.bitcast(builder.gep(array.data, [at]), ir.VectorType(array.data.type.pointee, WIDTH).as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    word = ir.IntType(32)
    first = builder.insert_element(ir.VectorType(number.type, WIDTH)(ir.Undefined), number, word(0))
    return builder.shuffle_vector(first, first, ir.VectorType(word, WIDTH)(None))


@lower_builtin(load, types.Array, types.Integer)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=1)


@lower_builtin(store, types.Array, types.Integer, _Vector)  # type: ignore[untyped-decorator]
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address, lanes = _address(context, builder, signature, arguments), arguments[2]
    is_narrowed = (signature.args[2].dtype, signature.args[0].dtype) == (types.float64, types.float32)
    builder.store(builder.fptrunc(lanes, address.type.pointee) if is_narrowed else lanes, address, align=1)
    return context.get_dummy_value()


@lower_builtin(total, _Vector)  # type: ignore[untyped-decorator]
def _total(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    kind = arguments[0].type
    name = f"llvm.vector.reduce.add.v{WIDTH}i{kind.element.width}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind.element, [kind]), name), arguments
    )


lower_builtin(repeated, types.Number)(lambda _, builder, __, arguments: _spread(builder, arguments[0]))
lower_builtin(where, _Vector, _Vector, _Vector)(lambda _, builder, __, arguments: builder.select(*arguments))


def _define(operation: Any, instruction: str) -> None:
    is_comparison = not instruction[0].isalpha()

    def result(left: Any, right: Any) -> Any:
        if isinstance(left, _Vector) and (right == left or isinstance(right, types.Number)):
            return _Vector(types.boolean) if is_comparison else left
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (left, right), (kind, other) = arguments, signature.args
        if other != kind:
            right = _spread(builder, context.cast(builder, right, other, kind.dtype))
        is_float = isinstance(kind.dtype, types.Float)
        if is_comparison:
            return (builder.fcmp_ordered if is_float else builder.icmp_signed)(instruction, left, right)
        return getattr(builder, "f" * is_float + instruction)(left, right)

    type_callable(operation)(lambda _: result)
    for right in (_Vector, types.Number):
        lower_builtin(operation, _Vector, right)(generate)


for _operation in (operator.add, operator.sub, operator.mul, operator.and_, operator.or_):
    _define(_operation, _operation.__name__)
for _operation, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.ge, ">=")):
    _define(_operation, _sign)
