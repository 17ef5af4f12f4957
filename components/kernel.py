"""How kernels are compiled and cached, and the array types that they take.

Kernels allocate nothing, so they run without Numba's reference counting; the caller owns all scratch space.
"""

import hashlib
import math
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import DTypeLike, NDArray

from _feeder_smc import PACKAGES, ROOT
from components.compiler.lowering import EntryCompiler, InnerCompiler
from components.compiler.references import as_passed

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Integers: TypeAlias = NDArray[np.int64]
ShortFloats: TypeAlias = NDArray[np.float32]
ShortIntegers: TypeAlias = NDArray[np.int32]
"""For loops over all customers, which take twice as many of these at a time."""
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = Any
"""A record array. Its fields are declared where it is built; a type checker cannot see them."""
Record: TypeAlias = Any

NONE = -1
"""The index of nothing."""

_CACHE_LINE_BYTES = 128
_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that only other kernels call. It is inlined."""
    return _inner(function, forceinline=True)


def outlined_kernel(function: _Function) -> _Function:
    """A kernel that is long and seldom called. Left out of line, it keeps its callers small and quick to compile."""
    return _inner(function, forceinline=False)


def _inner(function: _Function, forceinline: bool) -> _Function:
    compiled = numba.njit(**_OPTIONS, forceinline=forceinline, no_cpython_wrapper=True, pipeline_class=InnerCompiler)(
        function
    )
    if template_for := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda types, named: template_for(tuple(map(_widest, types)), named)
    return cast(_Function, compiled)


def _widest(kind: Any) -> Any:
    """Numba would compile a kernel again for each constant, and each width of integer, that it is called with."""
    kind = numba.types.unliteral(kind)
    return numba.types.int64 if kind in numba.types.signed_domain else as_passed(kind)


def entry_kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and keep its machine code on disk where that is possible."""
    compiled = numba.njit(**_OPTIONS, pipeline_class=EntryCompiler)(function)
    if hasattr(compiled, "_cache") and (folder := _cache_folder()):
        users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled._cache = _QuickCache(function)
        finally:
            numba.config.CACHE_DIR = users_own
    return cast(_Function, compiled)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba's own would first set up the whole compiler, which takes longer than most runs."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


@kernel
def wide(number: int) -> int:
    """A short integer as a full one, which is what a named tuple must hold to keep one type."""
    return int(number)


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array on cache lines of its own, so that no two threads write to one and no vector straddles two."""
    size = (math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + 3 * _CACHE_LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, room, _CACHE_LINE_BYTES + -room.ctypes.data % _CACHE_LINE_BYTES)


def records(count: int, **fields: type) -> Records:
    """A zeroed record array whose fields read as attributes, compiled or not."""
    return zeros(count, _record_type(*fields.items())).view(np.recarray)


def records_from(**columns: Sequence[Any] | NDArray[Any]) -> Records:
    """A record array of the given columns."""
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    table = records(len(next(iter(arrays.values()))), **{n: a.dtype.type for n, a in arrays.items()})
    for name, array in arrays.items():
        table[name] = array
    return table


@cache
def _record_type(*fields: tuple[str, type]) -> np.dtype[np.void]:
    return np.dtype((np.record, np.dtype(list(fields), align=True)))


@cache
def _cache_folder() -> Path | None:
    # Numba looks only at the file of the cached function, not at those of its callees.
    # A folder named after all of the source cannot go stale.
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for package in (package for package in PACKAGES if package != "studies"):
        for path in sorted((ROOT / package).rglob("*.py")):
            digest.update(path.read_bytes())
    with suppress(OSError, RuntimeError):
        folder = Path(numba.config.CACHE_DIR or _user_cache()) / "feeder-smc" / digest.hexdigest()[:16]
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder
    return None


def _user_cache() -> Path:
    variable = "LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"
    return Path(os.environ.get(variable) or Path.home() / ".cache")
