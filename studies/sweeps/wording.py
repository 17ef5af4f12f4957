"""The tables of a comparison and of a sweep in words, for the terminal and the page alike."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from smc.results.digits import half_width, rounded, signed, significant, with_interval
from studies.sweeps.views import listed, points_table, sensitivity_table, written

METHODS = {
    "grid": "all combinations",
    "lhs": "a Latin hypercube",
    "sobol": "a Sobol sequence",
    "tornado": "one input at a time",
    "morris": "Morris's method",
    "saltelli": "Sobol indices",
}
_VERDICTS = {"better": "really better", "worse": "really worse", "same": "no year differs", "unclear": "within chance"}
_MEASURES = {
    "least": "lowest change",
    "most": "highest change",
    "mu_star": "mean size of effect",
    "mu": "mean effect",
    "sigma": "its deviation",
    "first_order": "share alone",
    "total": "share in all",
}


class Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]


def compared(dataset: xr.Dataset, design: str, indices: list[str]) -> Table:
    """One design against the first."""
    rows, base = [], dataset.isel(design=0)
    for index in indices:
        before, own = base.sel(index=index), dataset.sel(design=design, index=index)
        means = [[side[key].item() for key in ("mean", "mean_low", "mean_high")] for side in (before, own)]
        row = [index, *(rounded(mean[0], half_width(*mean)) for mean in means), "", "", own["unit"].item(), ""]
        if verdict := own["verdict"].item():
            figures = [own[key].item() for key in ("difference", "low", "high")]
            row[3], row[-1] = signed(*figures), _VERDICTS[verdict]
            if means[0][0] and verdict in ("better", "worse") and index != "ASAI":
                row[4] = "+" * (figures[0] > 0) + f"{significant(100 * figures[0] / means[0][0])} %"
        rows.append(row)
    return Table(["", "base", "design", "difference, 95 %", "", "unit", ""], rows)


def points(dataset: xr.Dataset, indices: list[str], most: int) -> Table:
    parameters, table = listed(dataset, "parameters"), points_table(dataset)

    def cells(row: dict[str, float]) -> Iterator[str]:
        yield from (written(dataset, name, row[name]) for name in parameters)
        for name in indices:
            yield "failed" if row["error"] else with_interval(row[name], row[f"{name}_low"], row[f"{name}_high"])

    rows = table[(table["years"] > 0) | (table["error"] != "")][:most].to_dict("records")
    headings = [*parameters, *(f"{name} ({dataset[name].attrs['units']})" for name in indices)]
    return Table(headings, [list(cells(row)) for row in rows])  # type: ignore[arg-type]


def sensitivities(dataset: xr.Dataset, index: str) -> Table:
    table, measures = sensitivity_table(dataset, index), dataset["measure"].to_numpy().tolist()
    unit = "" if dataset.attrs["method"] == "saltelli" else f" ({dataset[index].attrs['units']})"

    def cell(value: float, low: float, high: float) -> str:
        return "-" if math.isnan(value) else significant(value) if math.isnan(low) else with_interval(value, low, high)

    rows = [[str(name), *(cell(*row[own]) for own in measures)] for name, row in table.iterrows()]
    headings = [index + unit, *(_MEASURES[own] for own in measures)]
    if "at" in dataset.coords:
        ends = dataset["at"].sel(index=index, parameter=table.index.tolist()).to_numpy()
        rows = [[row[0], row[1], low, row[2], high] for row, (low, high) in zip(rows, ends, strict=True)]
        headings = [*headings[:2], "at", headings[2], "at"]
    return Table(headings, rows)


def uncertainties(dataset: xr.Dataset, indices: list[str]) -> Table:
    known = [name for name in indices if name in dataset["index"]]
    figures = dataset["uncertainty"].sel(index=known, summary=["mean", "p5", "p50", "p95"]).to_numpy()
    rows = [
        [f"{name} ({dataset[name].attrs['units']})", *(significant(value, name == "ASAI") for value in own)]
        for name, own in zip(known, figures, strict=True)
    ]
    return Table(["Over the inputs' ranges", "mean", "5 % under", "median", "5 % over"], rows)
