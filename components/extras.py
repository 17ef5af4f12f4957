"""Optional libraries, imported only when they are used."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from components.errors import InputError, listing

_EXTRAS = {
    "pandapower": "pandapower",
    "opendssdirect": "opendss",
    "pymoo": "planning",
    "highspy": "planning",
} | dict.fromkeys(("distributed", "dask_jobqueue", "SALib"), "cluster")


def missing(*modules: str) -> str:
    names = [module.partition(".")[0] for module in modules]
    return (
        f'This needs {listing(names)}. From the checkout: pip install ".[{",".join(map(_EXTRAS.__getitem__, names))}]"'
    )


def require_all(*modules: str) -> None:
    """So that one install is enough."""
    if lacking := [module for module in modules if not find_spec(module)]:
        raise InputError(missing(*lacking))


def require(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(missing(module)) from None
