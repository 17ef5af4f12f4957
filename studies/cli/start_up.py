"""What the command does to its own process, so that a short run is not mostly starting and ending."""

import atexit
import ctypes
import gc
import os
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_MALLOC_OPTIONS = {-2: 32 << 20, -3: 32 << 20}
"""Glibc's M_TOP_PAD and M_MMAP_THRESHOLD, in bytes."""
_LAST_XARRAY_TO_IMPORT_DASK = (2026, 9)
"""Later ones leave Dask alone, and fail if it is hidden from them."""


def prepare_process() -> None:
    if "numpy" in sys.modules:  # the process is somebody else's
        return
    # Python would search the libraries' objects for garbage again and again as they load, and once more at the end.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    # Our matrices are small, and OpenBLAS's idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Each passing array of a wind record would be taken from the system and given back, page by page.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for option in _MALLOC_OPTIONS.items():
            mallopt(*option)


def import_libraries_lightly() -> None:
    if "numpy" in sys.modules:
        return
    from importlib.metadata import version

    import numpy

    # SciPy takes every name of NumPy's, and so would load its Fortran compiler and its tools for testing.
    for name in ("f2py", "testing"):
        if (spec := find_spec(f"numpy.{name}")) and spec.loader:
            sys.modules[spec.name] = vars(numpy)[name] = module_from_spec(spec)
            LazyLoader(spec.loader).exec_module(sys.modules[spec.name])
    if tuple(map(int, version("xarray").split(".")[:2])) <= _LAST_XARRAY_TO_IMPORT_DASK:
        _import_xarray_without_dask()


def _import_xarray_without_dask() -> None:
    """Where Dask is installed, xarray imports all of it, once, to know its arrays. We have none of those."""
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        import xarray

        xarray.Dataset(coords={"any": [0]})
    finally:
        del sys.modules["dask"]
