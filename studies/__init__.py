"""Studies as files and as commands: load one, change it by address, list its cases."""

from typing import TYPE_CHECKING

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

if TYPE_CHECKING:
    from studies.loading import cases, change, load

__all__ = ["cases", "change", "load"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `smc --help` need not wait for Numba.
    if name in __all__:
        from studies import loading

        return getattr(loading, name)
    raise AttributeError(f"module 'studies' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
