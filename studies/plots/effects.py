"""What changes an index: a design against another, and the inputs of a sensitivity study."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

import smc
from components import InputError
from studies.plots import style
from studies.plots.style import BLUE, GREY, INK, ORANGE, SKY, VERMILION, NothingToDrawError
from studies.plots.sweeps import swept_index, unit_label
from studies.sweeps.views import sensitivity_table


def differences(comparison: smc.Comparison | xr.Dataset, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each design's difference from the first, with its paired 95 % interval over that of separate runs."""
    dataset = comparison.dataset if isinstance(comparison, smc.Comparison) else comparison
    if not (isinstance(dataset, xr.Dataset) and dataset.attrs.get("kind") == "comparison"):
        raise InputError("This draws a Comparison. Get one from smc.compare.")
    index = style.chosen_index(dataset["index"].to_numpy().tolist(), index)
    table = dataset.sel(index=index).to_dataframe().query("verdict != ''")
    if table.empty:
        raise NothingToDrawError(f"No two of these designs have {index}. Choose another index.")
    ax, rows = style.canvas(ax, grid="x"), np.arange(len(table))
    value, half = table["difference"], table["unpaired_half_width"]
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.barh(rows, value, 0.55, color=np.where((value < 0) != (index == "ASAI"), SKY, ORANGE), alpha=0.7)
    separate = ax.hlines(rows + 0.12, value - half, value + half, color=GREY, linewidth=1)
    paired = ax.errorbar(value, rows - 0.05, xerr=(table["high"] - value).fillna(0), fmt="none", color=INK, capsize=4)
    ax.use_sticky_edges = False
    ax.set_xlabel(f"Change in {style.shown(index)} ({table['unit'].iloc[0]})", parse_math=False)
    style.name_rows(ax, table.index.tolist())
    style.plain_numbers(ax.xaxis)
    style.legend(ax, [(paired[2][0], "paired"), (separate, "separate runs")])
    return ax


def tornado(sweep: xr.Dataset, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """How far each input, alone, lowers and raises an index from the study as it is."""
    index, table = _table(sweep, index, ("tornado",))
    ax, rows = style.canvas(ax, grid="x"), np.arange(len(table))
    ax.axvline(0, color=INK, linewidth=0.8)
    ends = {"least": (table["least", "value"], BLUE), "most": (table["most", "value"], VERMILION)}
    is_apart = (table["least", "value"] * table["most", "value"] > 0) / 4  # both on one side of 0 would hide each other
    entries: list[tuple[Artist, str]] = []
    for (name, (value, colour)), side, label in zip(ends.items(), (-0.7, 0.7), ("lowest", "highest"), strict=True):
        entries.append(
            (ax.barh(rows + side * is_apart, value, 0.7 - 1.4 * is_apart, color=colour, alpha=0.8)[0], label)
        )
        ax.hlines(rows + side * is_apart, table[name, "low"], table[name, "high"], color=INK, linewidth=1)
    ax.use_sticky_edges = False
    return _finished(ax, table, f"Change in {unit_label(sweep, index)}", entries)


def sensitivity_bars(sweep: xr.Dataset, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Sobol's first-order and total indices, or Morris's mean absolute effect and its deviation, with intervals."""
    index, table = _table(sweep, index, ("saltelli", "morris"))
    is_sobol = sweep.attrs["method"] == "saltelli"
    measures = (
        {"first_order": "alone", "total": "with others"} if is_sobol else {"mu_star": "mean size", "sigma": "deviation"}
    )
    ax, entries = style.canvas(ax, grid="x"), list[tuple[Artist, str]]()
    for (name, label), shift, colour in zip(measures.items(), (-0.18, 0.18), (BLUE, ORANGE), strict=True):
        rows = np.arange(len(table)) + shift
        entries.append((ax.barh(rows, table[name, "value"], 0.36, color=colour)[0], label))
        ax.hlines(rows, table[name, "low"], table[name, "high"], color=INK, linewidth=1)
    label = "Share of variance (pu)" if is_sobol else f"Effect on {unit_label(sweep, index)}"
    return _finished(ax, table, label, entries)


def _table(sweep: xr.Dataset, index: str | None, methods: tuple[str, ...]) -> tuple[str, pd.DataFrame]:
    index = swept_index(sweep, index)
    if sweep.attrs["method"] not in methods or "sensitivity" not in sweep or index not in sweep["index"]:
        wanted = '"tornado"' if "tornado" in methods else '"sobol" or "morris"'
        raise NothingToDrawError(
            f"This sweep has no such analysis of {index}. Run all points of the sensitivity {wanted}."
        )
    if not (table := sensitivity_table(sweep, index)).fillna(0).to_numpy().any():
        raise NothingToDrawError(f"No input changes {index}. Choose another index.")
    return index, table


def _finished(ax: Axes, table: pd.DataFrame, label: str, entries: list[tuple[Artist, str]]) -> Axes:
    style.name_rows(ax, table.index.tolist())
    # An address is long, and its table and column are both needed.
    parts = (name.rpartition(".") for name in table.index)
    ax.set_yticklabels(
        [f"{style.shown(head, 20)}\n{style.shown(key, 20)}".strip() for head, _, key in parts], parse_math=False
    )
    ax.set_xlabel(label, parse_math=False)
    style.plain_numbers(ax.xaxis)
    style.legend(ax, entries)
    return ax
