"""Where an index comes from."""

import numpy as np
from matplotlib.axes import Axes

import smc
from components import InputError
from smc.result import Scope
from smc.results.digits import percent
from studies.plots import style
from studies.plots.style import BLUE, INK, SMALL, NothingToDrawError

_SCOPES = ("component", "cause", "wind_level")


def contributions(
    result: smc.Result, by: Scope = "component", index: str | None = None, *, most: int = 10, ax: Axes | None = None
) -> Axes:
    """The `most` costly components, causes or wind levels, each with its 95 % interval and its share of the index."""
    index = style.index_of(result, index)
    if by not in _SCOPES:
        raise InputError(f'There are no contributions by "{by}". Write component, cause or wind_level.')
    if most < 1:
        raise InputError("most is how many are drawn. Give 1 or more.")
    if f"by_{by}" not in result.dataset:
        raise NothingToDrawError("This study has no wind. Set wind.file, or wind.enabled=true.")
    if index == "CAIDI" or index not in result.by(by):
        raise InputError(f"{index} is no sum of contributions. Choose an index such as SAIDI.")
    table = style.figures_by(result, by, index)
    total, costly = table["mean"].sum(), table[table["mean"] > 0].nlargest(most, "mean")
    if costly.empty:
        raise NothingToDrawError(f"Nothing adds to {index}. Choose another index.")
    table = table[table.index.isin(costly.index)] if by == "wind_level" else costly
    ax, rows = style.canvas(ax, grid="x"), np.arange(len(table))
    ax.barh(rows, table["mean"], height=0.7, color=BLUE)
    ax.hlines(rows, table["low"], table["high"], color=INK, linewidth=1)
    ends = table[["mean", "high"]].max(axis="columns")
    for row, mean, end in zip(rows, table["mean"], ends, strict=True):
        ax.annotate(percent(mean / total), (end, row), (4, 0), textcoords="offset points", va="center", size=SMALL)
    ax.set_xlim(0, 1.25 * ends.max())
    ax.set_xlabel(style.with_unit(result, index), parse_math=False)
    style.name_rows(ax, table.index.tolist())
    style.plain_numbers(ax.xaxis)
    return ax
