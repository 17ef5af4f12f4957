"""A sweep's dataset as tables."""

import json

import pandas as pd
import xarray as xr

from components import InputError
from smc.results.meanings import first_sarfi


def require_sweep(dataset: xr.Dataset) -> xr.Dataset:
    if not (isinstance(dataset, xr.Dataset) and dataset.attrs.get("kind") == "sweep"):
        raise InputError("This takes the dataset of a sweep. Get one from studies.sweep.")
    return dataset


def listed(dataset: xr.Dataset, what: str) -> list[str]:
    """Its `parameters`, their `ranges` in words, its `indices` or `warnings`."""
    return list(json.loads(require_sweep(dataset).attrs[what]))


def main_indices(names: list[str], most: int = 4) -> list[str]:
    return [name for name in ("SAIFI", "SAIDI", "MAIFI", first_sarfi(names), "ENS") if name in names][:most] or names[
        :most
    ]


def points_table(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each point, in their order, with its parameters first."""
    dimensions, parameters = dataset["years"].dims, listed(dataset, "parameters")
    table = (
        dataset[[name for name, own in dataset.items() if own.dims == dimensions]]
        .to_dataframe(dimensions)
        .reset_index()
    )
    return table[[*parameters, *(name for name in table if name not in (*parameters, "point"))]]


def written(dataset: xr.Dataset, parameter: str, value: object) -> str:
    """A parameter's value for people."""
    if isinstance(value, str):
        return value
    return "" if pd.isna(value) else "×" * (dataset[parameter].attrs.get("units") == "factor") + f"{value:.6g}"


def failures(dataset: xr.Dataset) -> list[tuple[str, str]]:
    """Each failed point in words, with its cause."""
    table, parameters = points_table(dataset), listed(dataset, "parameters")
    return [
        (
            ", ".join(f"{name}={text}" for name in parameters if (text := written(dataset, name, row[name])))
            or "the study as it is",
            row["error"],
        )
        for _, row in table[table["error"] != ""].iterrows()
    ]


def sensitivity_table(dataset: xr.Dataset, index: str) -> pd.DataFrame:
    """By parameter, the weightiest first; the columns are measure and bound."""
    array = dataset["sensitivity"].sel(index=index).reset_coords(drop=True)
    table = array.stack(column=("measure", "bound")).to_pandas()
    assert isinstance(table, pd.DataFrame)
    values = array.sel(bound="value").to_numpy()
    weight = {"tornado": values[:, 1].clip(0) - values[:, 0].clip(max=0), "morris": values[:, 0]}.get(
        dataset.attrs["method"], values[:, 1]
    )
    return pd.DataFrame(table.iloc[(-weight).argsort(kind="stable")])
