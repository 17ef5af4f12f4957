"""A result as CSV tables, with units in their headings."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import smc
from components.formats.table_writer import Rows
from smc.results.result_file import FORMAT

_SCOPES: tuple[Any, ...] = ("load", "feeder", "component", "cause", "wind_level")
NAMES = ("indices.csv", *(f"by_{scope}.csv" for scope in (*_SCOPES, "year", "device", "depth_and_duration")))
_STATISTICS: tuple[Any, ...] = ("mean", "low", "high")
MOST_YEARS = 10_000


def tables_of(result: smc.Result) -> Iterator[tuple[str, Rows]]:
    """By the name of its file."""
    dataset, indices = result.dataset, result.indices
    units = {**indices["unit"], "faults": "1/yr"}
    bounds = result.weather_interval
    yield "indices.csv", rows_with_format(indices if bounds is None else indices.join(bounds.add_prefix("weather_")))
    for scope in (scope for scope in _SCOPES if f"by_{scope}" in dataset):
        table = _side_by_side([result.by(scope, statistic) for statistic in _STATISTICS], units)
        if scope == "load":
            facts = {name.removeprefix("load_"): dataset[name] for name in ("load_bus", "load_feeder", "customers")}
            table = pd.DataFrame(facts, table.index).join(table)
        yield f"by_{scope}.csv", rows_with_format(table)
    if dataset.sizes.get("year"):
        yield "by_year.csv", rows_with_format(_side_by_side([result.by("year")[:MOST_YEARS]], units))
    if "device_duty" in dataset:
        duties = [result.devices(statistic) for statistic in _STATISTICS]
        yield (
            "by_device.csv",
            rows_with_format(_side_by_side(duties, dict.fromkeys(duties[0], "1/yr") | {"i2t_a2s": "A2s/yr"})),
        )
    if "depth_by_duration" in dataset:
        sags = [result.depth_by_duration(None, statistic).stack().to_frame("sags") for statistic in _STATISTICS]  # type: ignore[operator]
        yield (
            "by_depth_and_duration.csv",
            rows_with_format(_side_by_side(sags, {"sags": "1/yr"}).rename_axis(["voltage_pct", "duration_s"])),
        )


def _side_by_side(tables: list[pd.DataFrame], units: dict[Any, str]) -> pd.DataFrame:
    """The mean of each column, and then its bounds."""
    columns = {
        f"{name} ({units[name]})" if statistic == "mean" else f"{name} {statistic}": table[name]
        for name in tables[0]
        for statistic, table in zip(_STATISTICS, tables, strict=False)
    }
    return pd.DataFrame(columns, tables[0].index)


def rows_with_format(table: pd.DataFrame) -> Rows:
    table = table.assign(format=FORMAT).reset_index()
    return [table.columns.tolist(), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]
