"""What has been read from files, kept so that a study can be built again where those files are not."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar, cast

Shelf: TypeAlias = dict[Hashable, Any]
_Read = TypeVar("_Read")
_IN_USE: ContextVar[Shelf | None] = ContextVar("shelf", default=None)


@contextmanager
def using(shelf: Shelf) -> Iterator[None]:
    token = _IN_USE.set(shelf)
    try:
        yield
    finally:
        _IN_USE.reset(token)


def shelved(key: Hashable, read: Callable[[], _Read], copy: Callable[[_Read], _Read] = lambda own: own) -> _Read:
    """From the shelf in use, if there is one. `copy` is for what its taker will change."""
    if (shelf := _IN_USE.get()) is None:
        return read()
    if key not in shelf:
        shelf[key] = read()
    return copy(cast(_Read, shelf[key]))
