"""What the command does to its own process, so that a short run is not mostly starting and ending."""

import atexit
import ctypes
import gc
import os
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000
_MALLOC_OPTIONS = {-2: 32 << 20, -3: 32 << 20}
"""Glibc's M_TOP_PAD and M_MMAP_THRESHOLD, in bytes."""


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


def import_xarray_without_dask() -> None:
    """Where Dask is installed, xarray imports all of it, once, to know its arrays. We have none of those."""
    if "xarray" in sys.modules or "dask" in sys.modules:
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        import xarray

        xarray.Dataset(coords={"any": [0]})
    finally:
        del sys.modules["dask"]
