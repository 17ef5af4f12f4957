"""What a sweep and a comparison save."""

from pathlib import Path

import pandas as pd
import xarray as xr

import smc
from components.formats.table_writer import write_csv
from smc.results.result_file import write_result
from studies.cli.run_output import PAGE
from studies.files.output_folder import RECORD, refuse_early, replacing_folder
from studies.sweeps.store import PLAN, stored_plan
from studies.sweeps.views import listed, points_table
from studies.views.result_tables import rows_with_format

SWEEP, COMPARISON = "sweep.nc", "comparison.nc"


def check_room(folder: Path, overwrite: bool) -> None:
    """A folder that holds a plan is a sweep's own, and is resumed."""
    if is_resumed := (folder / PLAN).exists() and not overwrite:
        stored_plan(folder)
    for name in (SWEEP, PAGE, RECORD, "sweep.csv", "sensitivity.csv", "uncertainty.csv"):
        refuse_early(folder / name, overwrite or is_resumed)


def save_sweep(folder: Path, dataset: xr.Dataset) -> None:
    from studies.report.page import page  # matplotlib is slow to import

    table = points_table(dataset)
    units = {
        name: dataset[name].attrs.get("units") for name in (*listed(dataset, "parameters"), *listed(dataset, "indices"))
    }
    table = table.rename(columns={name: f"{name} ({unit})" for name, unit in units.items() if unit})
    with replacing_folder(folder, {name: dataset.attrs[name] for name in ("study", "program", "method")}) as draft:
        write_result(draft / SWEEP, dataset, xr.Dataset())
        write_csv(draft / "sweep.csv", rows_with_format(table.set_axis(pd.RangeIndex(1, len(table) + 1, name="point"))))
        for name in (name for name in ("sensitivity", "uncertainty") if name in dataset):
            own = dataset[name].to_series().unstack(sort=False)
            own = own.join(dataset["at"].to_series()) if "at" in dataset.coords else own
            write_csv(draft / f"{name}.csv", rows_with_format(own))
        (draft / PAGE).write_bytes(page(dataset, ()).encode())


def check_room_for_comparison(folder: Path, overwrite: bool) -> None:
    for name in (COMPARISON, PAGE, RECORD, "comparison.csv"):
        refuse_early(folder / name, overwrite)


def save_comparison(folder: Path, comparison: smc.Comparison) -> None:
    from studies.report.page import page

    dataset = comparison.dataset
    with replacing_folder(folder, {name: dataset.attrs[name] for name in ("program", "seed", "years")}) as draft:
        write_result(draft / COMPARISON, dataset, xr.Dataset())
        write_csv(
            draft / "comparison.csv", rows_with_format(dataset.to_dataframe(["design", "index"]).dropna(subset="mean"))
        )
        (draft / PAGE).write_bytes(page(dataset, ()).encode())
