"""A comparison and a sweep, as `--json` prints them."""

import math
from typing import Any

import xarray as xr

import smc
from studies.sweeps.gathering import SUFFIXES
from studies.sweeps.plan import Plan
from studies.sweeps.views import listed, points_table
from studies.views.run_json import FORMAT, rows_of

_STATISTICS = ("mean", "low", "high", "beta")


def of_comparison(found: smc.Comparison) -> dict[str, Any]:
    differences = {name: own.droplevel("design") for name, own in found.differences.groupby("design")}
    designs = [
        {"name": name, "indices": rows_of(result.indices)}
        | ({"differences": rows_of(differences[name])} if name in differences else {})
        for name, result in found.results.items()
    ]
    facts = {name: found.dataset.attrs[name] for name in ("years", "seed")}
    return {"format": FORMAT, **facts, "designs": designs, "warnings": list(found.warnings)}


def of_sweep(plan: Plan, dataset: xr.Dataset) -> dict[str, Any]:
    """A shard lists its own points alone."""
    points, units = [], {name: dataset[name].attrs["units"] for name in listed(dataset, "indices")}
    for point, row in rows_of(points_table(dataset)).items():
        indices = {
            name: {key: row[name + suffix] for key, suffix in zip(_STATISTICS, SUFFIXES, strict=True)} | {"unit": unit}
            for name, unit in units.items()
            if row[name] is not None
        }
        more = {"error": row["error"]} if row["error"] else {name: row[name] for name in ("years", "faults", "seconds")}
        if row["error"] or row["years"]:
            points.append({"values": plan.values(point), "indices": indices, **more})
    facts = {name: dataset.attrs[name] for name in ("study", "method", "seed") if name in dataset.attrs}
    analyses = {name: _nested(dataset[name]) for name in ("sensitivity", "uncertainty") if name in dataset}
    return {"format": FORMAT, **facts, "points": points, **analyses, "warnings": listed(dataset, "warnings")}


def _nested(array: xr.DataArray) -> Any:
    def below(values: Any, dimensions: tuple[Any, ...]) -> Any:
        if not dimensions:
            return None if math.isnan(values) else values
        return {
            key: below(own, dimensions[1:]) for key, own in zip(array[dimensions[0]].to_numpy(), values, strict=True)
        }

    return below(array.to_numpy().tolist(), array.dims)
