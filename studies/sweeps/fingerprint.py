"""Digests of what a sweep was run on. They follow what was read, not where it lay or how it was saved."""

import hashlib
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from components.checked import Checked
from components.electrics import Electrics
from components.formats.curve_text import FoundCurve
from components.formats.tables import Entry
from studies.draft import RUNNING, Change
from studies.sweeps.recipe import Recipe
from weather.record import Record
from weather.sources import InMemory


def of_study(recipe: Recipe) -> str:
    draft = recipe.draft
    sections = {name: own for name, own in draft.sections.items() if own.cells and name not in RUNNING}
    changes = [own for own in (*draft.changes, *recipe.changes) if own.address.partition(".")[0] not in RUNNING]
    changes = [own for own in changes if own.address != "simulation.threads"]
    cases = {name: (case.base, case.changes) for name, case in draft.cases.items()}
    return digest([draft.tables, sections, cases, recipe.case, changes, recipe.stopping])


def of_inputs(recipe: Recipe) -> dict[str, list[str]]:
    """For each model or record: the name of its file, and the digest of what it held."""
    inputs: dict[str, list[str]] = {}
    for key, read in recipe.shelf.items():
        assert isinstance(key, tuple)
        name = ", ".join(own.name for own in np.ravel([key[1]])[:3] if isinstance(own, Path)) or "the data in memory"
        inputs.setdefault(digest(key), [name]).append(digest(read))
    return inputs


def digest(value: Any) -> str:
    return hashlib.sha256(repr(_canonical(value)).encode(errors="replace")).hexdigest()[:32]


def _canonical(value: Any) -> Any:
    match value:
        case str() | int() | float() | complex() | None:
            return value
        case Path():
            return value.name
        case Entry() | Checked():
            return _canonical(value.cells if isinstance(value, Entry) else value._given())
        case Change():
            return value.address, _canonical(value.value)
        case FoundCurve():
            return value.name, sorted(value.units), [point[:2] for point in value.points]
        case Record():
            return _canonical([value.time, value._values, value._provenance.height_m])
        case InMemory():
            return _canonical(value.data)
        case pd.Series() | xr.DataArray():
            axes = [value.index] if isinstance(value, pd.Series) else value.indexes.values()
            return _canonical([value.to_numpy(), *(pd.util.hash_pandas_object(axis).to_numpy() for axis in axes)])
        case np.ndarray() if value.dtype != object:
            return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        case Mapping():
            return sorted((repr(key), _canonical(own)) for key, own in value.items())
        case list() | tuple() | np.ndarray():
            return [_canonical(own) for own in value]
    return _canonical(vars(value)) if is_dataclass(value) or isinstance(value, Electrics) else repr(value)
