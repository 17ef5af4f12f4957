"""What a report shows besides the indices, as plain tables. They are worked out on first use, and saved with a result.

The loop never pays for them: since its random numbers are keyed, any of its years can be played again in detail.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NamedTuple, Self, TypeAlias

import pandas as pd
import xarray as xr

from smc.study import Simulation, Study

Tables: TypeAlias = dict[str, pd.DataFrame]
_MAKERS = {
    "drawing": ("buses", "branches", "devices", "depots"),
    "storm": ("storm", "storm_wind", "storm_faults", "storm_crews", "storm_customers"),
    "sample": ("sample", "faults", "sags", "blinks", "met"),
    "curves": ("guards", "curves"),
    "assumptions": ("settings", "levels", "versions"),
}


class Run(NamedTuple):
    study: Study
    settings: Simulation | None
    """None for the analytic method."""
    dataset: xr.Dataset


class Exhibits:
    """A table that the study cannot fill is empty."""

    def __init__(self, tables: Mapping[str, pd.DataFrame] | None = None, run: Run | None = None) -> None:
        self._tables, self.run = dict(tables or {}), run

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables and self.run:
            maker = next(maker for maker, names in _MAKERS.items() if name in names)
            make: Callable[[Run], Tables] = import_module(f"{__name__}.{maker}").tables
            self._tables |= dict.fromkeys(_MAKERS[maker], pd.DataFrame()) | make(self.run)
        return self._tables.get(name, pd.DataFrame())

    def __reduce__(self) -> tuple[Any, ...]:
        return Exhibits, (self._filled(),)

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset(
            {
                f"{name}.{column}": (name, values.to_numpy())
                for name, table in self._filled().items()
                for column, values in table.items()
            }
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        columns: dict[str, dict[str, Any]] = {}
        for key, values in dataset.items():
            name, _, column = str(key).partition(".")
            columns.setdefault(name, {})[column] = values.to_numpy()
        return cls({name: pd.DataFrame(own) for name, own in columns.items()})

    def _filled(self) -> Tables:
        return {name: self[name] for names in _MAKERS.values() for name in names if len(self[name])}
