"""Holding off Python's garbage collector while a network is built, or a kernel compiled."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collecting() -> Iterator[None]:
    """Both are millions of objects and little garbage. Python's search for some would grow faster than they do."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
