"""Optional libraries, imported only when they are used."""

from importlib import import_module
from typing import Any

from components.errors import InputError

_EXTRAS = {
    "pandapower": "pandapower",
    "opendssdirect": "opendss",
    "pymoo": "planning",
    "highspy": "planning",
} | dict.fromkeys(("distributed", "dask_jobqueue", "SALib"), "cluster")


def missing(module: str) -> str:
    module = module.partition(".")[0]
    return f'This needs {module}. From the checkout: pip install ".[{_EXTRAS[module]}]"'


def require(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(missing(module)) from None
