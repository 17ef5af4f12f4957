"""The settings that say where a series of readings is, and how to read it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import pandas as pd
import xarray as xr
from pydantic import BeforeValidator, Field

from components.checked import Checked, Name
from components.errors import Problem
from weather.readers.columns import SpeedUnit
from weather.record import WindRecord


class InMemory:
    """A pandas Series or an xarray DataArray. Unlike those it can be compared and hashed."""

    def __init__(self, data: "pd.Series[Any] | xr.DataArray") -> None:
        self.data = data.copy(deep=isinstance(data, pd.Series))  # a grid may be large, and not yet loaded

    def __repr__(self) -> str:
        return f"{type(self.data).__name__}({self.data.size:,} values)"


def _held(data: object) -> object:
    if isinstance(data, pd.Series | xr.DataArray):
        return InMemory(data)
    if not isinstance(data, WindRecord | InMemory):
        raise ValueError("this takes a pandas Series, an xarray DataArray or a WindRecord. Give a path as file.")
    return data


HeldRecord: TypeAlias = Annotated[WindRecord | InMemory, BeforeValidator(_held)]
FileNames: TypeAlias = Path | tuple[Path, ...]
"""A file, a folder, a pattern with `*`, or a list of those."""
Height = Annotated[float, Field(ge=1, le=500)]


class SeriesOptions(Checked):
    column: Name | None = None
    """A title or a word of it, a number, or for wind `mean` or `gust`."""
    time_format: Name | None = None
    """`day-first`, `month-first` or a `strptime` pattern, where the file does not settle it."""
    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    """The nearest point of a grid is read."""
    lon: Annotated[float, Field(ge=-180, le=360)] | None = None
    """Likewise."""


class WindOptions(SeriesOptions):
    unit: SpeedUnit | None = None
    """Where the file does not state it. `0.1 m/s` and so on are tenths."""
    height_m: Height | None = None
    """The anemometer's. It also chooses among heights. By default the file's, or else that of the lines."""
    max_m_s: Annotated[float, Field(gt=0, le=150)] | None = None
    """Speeds above this are missing. By default 90."""


def source_problems(options: SeriesOptions, file: object, record: object, needs_own: bool = True) -> Iterator[Problem]:
    if file and record:
        yield options._problem("record", "a file is given too. Keep one of them.")
    for key in WindOptions.model_fields if needs_own and not (file or record) else ():
        if key in options.model_fields_set:
            yield options._problem(key, "this is for a file, and none is given. Set file too.")
