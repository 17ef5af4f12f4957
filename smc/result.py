"""The result of a run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import pandas as pd
import xarray as xr

from components import InputError, Problem
from components.errors import counted, suggest
from components.formats.files import refuse_existing
from smc.exhibits import Exhibits
from smc.reporting import PER_CUSTOMER
from smc.results import notebook
from smc.results.result_file import read_result, write_result

Scope = Literal["load", "feeder", "component", "cause", "wind_level", "year"]
Statistic = Literal["mean", "low", "high", "beta"]

_NORMAL_975 = 1.959964


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Every index with its 95 % interval. All of it is in `dataset`; the rest are views of that."""

    dataset: xr.Dataset
    _exhibits: Exhibits = field(default_factory=Exhibits)

    def __repr__(self) -> str:
        method = f"{counted(self.years, 'year')}, seed {self.seed}" if self.years else "analytic"
        return f"Result of {self.dataset.attrs['study']}, {method}\n{self.indices}"

    def _repr_html_(self) -> str:
        return notebook.of_result(self)

    @property
    def indices(self) -> pd.DataFrame:
        """The system's `mean`, `low`, `high`, `beta` (standard error over mean) and `unit`, by index."""
        return _frame(self.dataset["system"]).assign(unit=self.dataset["unit"].to_numpy())

    @property
    def weather_interval(self) -> pd.DataFrame | None:
        """`low` and `high` by index: the 95 % interval when the record's years are a sample of the climate too.

        None where the study has no choice of weather years, or the run kept too few years.
        """
        return _frame(self.dataset["weather_interval"]) if "weather_interval" in self.dataset else None

    def by(self, scope: Scope, statistic: Statistic = "mean") -> pd.DataFrame:
        """A column for each index, and a row for each load, feeder, component, cause, wind level or year.

        Loads and feeders have their own customers' indices. Components, causes and wind levels have their
        contributions, which add up to the system's, and their `faults` a year.
        """
        scopes = [str(name).removeprefix("by_") for name in self.dataset if str(name).startswith("by_")]
        if scope not in scopes:
            raise InputError(f'This result is not split by "{scope}". {suggest(scope, scopes)}')
        if scope == "year":
            return _frame(self.dataset["by_year"])
        table = _frame(_at(self.dataset[f"by_{scope}"], statistic))
        # Some indices mean nothing in some scopes.
        table = table.loc[:, _frame(self.dataset[f"by_{scope}"].sel(statistic="mean")).notna().any().to_numpy()]
        if f"faults_by_{scope}" not in self.dataset:
            return table
        return table.assign(faults=self.dataset[f"faults_by_{scope}"].sel(statistic=statistic).to_numpy())

    def devices(self, statistic: Statistic = "mean") -> pd.DataFrame:
        """A year's `operations` of each device; the `lockouts` among them, which leave it open; its
        `temporary_lockouts`, by temporary faults; its `false_trips`, by generators; the fault `i2t_a2s` that it
        carries; and the `faults` and `temporary_faults` for which it is the nearest.
        """
        return _frame(_at(self._detail("device_duty", "reporting.per_device = true"), statistic))

    def depth_by_duration(self, load: str | None = None, statistic: Statistic = "mean") -> pd.DataFrame:
        """Sags for each customer and year, of the system or of a sensitive load.

        Rows are the voltage that remains in per cent, and columns the seconds that it lasts.
        """
        if load is None:
            return _frame(_at(self._detail("depth_by_duration", "voltage.depth_by_duration = true"), statistic))
        return _frame(_at(self._of_sensitive("load_depth_by_duration", load), statistic))

    def vulnerability(self, load: str) -> pd.DataFrame:
        """A sensitive load's area of vulnerability: the components whose faults take it outside its tolerance.

        Each has the `events` a year that it brings one customer, with their `low` and `high`; the `share` of its faults
        that do; and `exposed_km`, that share of its length.
        """
        table = (
            _frame(self._of_sensitive("vulnerability", load)).drop(columns="beta").rename(columns={"mean": "events"})
        )
        share = table["events"] / self.by("component")["faults"]
        table = table.assign(share=share, exposed_km=share * self.dataset["length_km"].to_numpy())
        return table[table["events"] > 0].sort_values("events", ascending=False)

    def _detail(self, name: str, setting: str) -> xr.DataArray:
        if name not in self.dataset:
            raise InputError(f"This result has no {name.replace('_', ' ')}. Simulate with {setting}.")
        return self.dataset[name]

    def _of_sensitive(self, name: str, load: str) -> xr.DataArray:
        array = self._detail(name, f'voltage.sensitive_loads = ["{load}"]')
        if (load := str(load)) not in (known := array["sensitive_load"].to_numpy().tolist()):
            raise InputError(f'"{load}" was not among voltage.sensitive_loads. {suggest(load, known)}')
        return array.sel(sensitive_load=load)

    def yearly(self, index: str) -> pd.DataFrame:
        """Each kept year's value: of FIC, DIC or DMIC for each load, or of any other index for the `system`."""
        if index in PER_CUSTOMER:
            if "per_customer" not in self.dataset:
                raise InputError(f"This result has no {index}. Simulate with reporting.per_customer = true.")
            table = _frame(self.dataset["per_customer"].sel(measure=index))
            return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="year"))
        years = self.by("year")
        if index not in years:
            raise InputError(f'This result has no "{index}". {suggest(index, [*map(str, years), *PER_CUSTOMER])}')
        return years[[index]].set_axis(["system"], axis="columns")

    def percentiles(self, index: str, percents: float | Sequence[float] = (50, 90, 99)) -> pd.DataFrame:
        """What `yearly(index)` stays within in so many per cent of the years."""
        percents = [percents] if isinstance(percents, int | float) else percents
        if not all(0 <= percent <= 100 for percent in percents):
            raise InputError("A percentile is from 0 to 100. Give others.")
        table = self.yearly(index).quantile([percent / 100 for percent in percents], interpolation="higher")
        return table.T.set_axis(list(percents), axis="columns")

    def chance_above(self, index: str, limit: float) -> pd.DataFrame:
        """The share of years in which `yearly(index)` passes a limit: `mean`, and Wilson's `low` and `high`."""
        years = self.yearly(index)
        if years.empty:
            raise InputError("No year was kept. Simulate with simulation.kept_years above 0.")
        return wilson_interval((years > limit).mean(), len(years))

    @property
    def years(self) -> int:
        return int(self.dataset.attrs["years"])

    @property
    def seed(self) -> int:
        return int(self.dataset.attrs["seed"])

    @property
    def seconds(self) -> float:
        """The wall-clock time of the simulation alone."""
        return float(self.dataset.attrs["seconds"])

    @property
    def faults(self) -> int:
        """How many faults, temporary and permanent, were played."""
        return int(self.dataset.attrs["faults"])

    @property
    def absent(self) -> dict[str, str]:
        """The indices that the data could not give, each with the reason."""
        return dict(json.loads(self.dataset.attrs["absent"]))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(json.loads(self.dataset.attrs["warnings"]))

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a NetCDF file, whole or not at all."""
        path = Path(path).expanduser()
        refuse_existing(path, overwrite)
        write_result(path, self.dataset, self._exhibits.to_dataset())

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a file that `save` wrote, or the one in a folder that `smc run --out` wrote."""
        path = Path(path).expanduser()
        dataset, exhibits = read_result(path / "result.nc" if path.is_dir() else path)
        if kind := dataset.attrs.get("kind"):
            raise InputError(Problem(f"it holds a {kind}, not one run. Open it with xarray.load_dataset.", str(path)))
        return cls(dataset, Exhibits.from_dataset(exhibits))

    @property
    def _worst_loads(self) -> list[str]:
        """Those with customers, from the highest SAIDI down."""
        hours = self.by("load")["SAIDI"][self.dataset["customers"].to_numpy() > 0]
        return hours.sort_values(ascending=False, kind="stable").index.tolist()

    @property
    def _limits(self) -> list[tuple[str, float]]:
        """Those that the run was given."""
        return [(name, limit) for name, limit in json.loads(self.dataset.attrs.get("limits", "[]"))]


def wilson_interval(share: "pd.Series[float]", count: "float | pd.Series[float]") -> pd.DataFrame:
    """The `mean`, `low` and `high` of shares of so many trials."""
    spread = _NORMAL_975**2 / count
    centre, half = share + spread / 2, (spread * (share * (1 - share) + spread / 4)) ** 0.5
    bounds = {"low": (centre - half) / (1 + spread), "high": (centre + half) / (1 + spread)}
    return pd.DataFrame({"mean": share, **bounds}).clip(0, 1)


def _at(array: xr.DataArray, statistic: str) -> xr.DataArray:
    statistics = array["statistic"].to_numpy().tolist()
    if statistic not in statistics:
        raise InputError(f'There is no statistic "{statistic}". {suggest(statistic, statistics)}')
    return array.sel(statistic=statistic)


def _frame(array: xr.DataArray) -> pd.DataFrame:
    rows, columns = (array[dimension].to_numpy().tolist() for dimension in array.dims)
    return pd.DataFrame(array.to_numpy(), pd.Index(rows, name=array.dims[0]), columns)
