"""Named tuples of arrays, passed from kernel to kernel by address.

Numba passes a tuple as all of its members, which for a study is many hundreds of words. That makes calls slow to
compile, and those that are not inlined slow to run. A kernel sees no difference, as long as it only reads attributes.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_cast, lower_getattr_generic, models, register_model


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target

    def __hash__(self) -> int:
        return hash(self.name)  # that of the key would go through all of its members

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def as_passed(kind: Any) -> Any:
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) and holds_arrays(kind) else kind


def holds_arrays(kind: Any) -> bool:
    return isinstance(kind, types.Array) or (isinstance(kind, types.BaseNamedTuple) and any(map(holds_arrays, kind)))


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return as_passed(kind.target[kind.target.fields.index(name)]) if name in kind.target.fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _member(_: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    place = kind.target.fields.index(name)
    member = cgutils.gep_inbounds(builder, address, 0, place)
    if isinstance(as_passed(kind.target[place]), Reference):
        return member
    return _loaded(builder, member)


def _loaded(builder: Any, address: Any) -> Any:
    """Word by word, each marked as never changing, so that no store to an array makes LLVM load it again."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        word = builder.load(address)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = ir.Constant(kind, ir.Undefined)
    for place in range(len(kind)):
        value = builder.insert_value(value, _loaded(builder, cgutils.gep_inbounds(builder, address, 0, place)), place)
    return value


@lower_cast(types.BaseNamedTuple, Reference)  # type: ignore[untyped-decorator]
def _address_of(_: Any, builder: Any, __: Any, ___: Reference, value: Any) -> Any:
    address = cgutils.alloca_once_value(builder, value)
    # An empty instruction hides where the address comes from, so that no load moves above the store.
    return builder.asm(ir.FunctionType(address.type, [address.type]), "", "=r,0,~{memory}", [address], side_effect=True)
