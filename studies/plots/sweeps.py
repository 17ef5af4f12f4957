"""An index over the points of a sweep."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from components import InputError
from components.errors import suggest
from smc.results.digits import significant
from studies.plots import style
from studies.plots.style import BLUE, COLOURS, INK, SMALL, NothingToDrawError
from studies.sweeps.views import listed, written

_MARKERS, _MOST_TICKS, _MOST_POINTS, _MOST_LABELLED = "osD^vP", 7, 1000, 36


def sweep_lines(
    sweep: xr.Dataset,
    index: str | None = None,
    along: str | None = None,
    *,
    by: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """An index `along` one parameter of a grid, with its 95 % band, and a line for up to six values of `by`.

    Other parameters are held at their middle values. Of a sampled sweep, the points are scattered.
    """
    index, along = swept_index(sweep, index), _parameter(sweep, along, 0)
    ax, is_number = style.canvas(ax), _is_number(sweep, along)
    steps = list(dict.fromkeys(sweep[along].to_numpy()))
    if along in sweep.dims:
        _draw_lines(ax, sweep, index, along, by and _parameter(sweep, by, 1))
    else:
        x = [own if is_number else steps.index(own) for own in sweep[along].to_numpy()[:_MOST_POINTS]]
        ax.plot(x, sweep[index][:_MOST_POINTS], ".", color=BLUE, markersize=3.5)
    if is_number and 0 < 30 * np.nanmin(steps) < np.nanmax(steps) and np.nanmedian(steps) < np.nanmax(steps) / 4:
        ax.set_xscale("log")
    style.plain_numbers(ax.yaxis, *[ax.xaxis] * is_number)
    if not is_number:
        _name_steps(ax.xaxis, sweep, along, steps)
        ax.set_xlim(-0.5, len(steps) - 0.5)
    elif sweep[along].dtype.kind == "i" and ax.get_xscale() == "linear":
        ax.locator_params(axis="x", integer=True)
    ax.set_xlabel(_label(sweep, along), parse_math=False)
    ax.set_ylabel(unit_label(sweep, index), parse_math=False)
    return ax


def _draw_lines(ax: Axes, sweep: xr.Dataset, index: str, along: str, by: str | None) -> None:
    """Steps that are no numbers are not joined."""
    shown, is_number = sweep.isel(held(sweep, along, by)), _is_number(sweep, along)
    shown, entries = shown.sortby(along) if is_number else shown, list[tuple[Artist, str]]()
    lines = [shown.isel({by: place}) for place in _some(sweep.sizes[by], len(COLOURS))] if by else [shown]
    for place, (own, colour, marker) in enumerate(zip(lines, COLOURS, _MARKERS, strict=False)):
        x = own[along].to_numpy() if is_number else np.arange(own.sizes[along]) + 0.07 * (place - (len(lines) - 1) / 2)
        (line,) = ax.plot(x, own[index], marker * (len(x) < 30 or not is_number) + "-" * is_number, color=colour, ms=4)
        if is_number:
            ax.fill_between(x, own[f"{index}_low"], own[f"{index}_high"], color=colour, alpha=0.2, linewidth=0)
        else:
            ax.vlines(x, own[f"{index}_low"], own[f"{index}_high"], color=colour)
        entries.append((line, style.shown(written(sweep, by, own[by].item())) if by else ""))
    if by:
        longest = max(len(text) for _, text in entries)
        style.legend(ax, entries, columns=1 + (longest < 18) + (longest < 10), title=style.shown(by, 40))


def heat_map(
    sweep: xr.Dataset, index: str | None = None, x: str | None = None, y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """An index over two parameters of a grid. Others are held at their middle values."""
    index = swept_index(sweep, index)
    if sweep.attrs["method"] != "grid" or len(listed(sweep, "parameters")) < 2:
        raise NothingToDrawError("A heat map needs a grid of two parameters or more. Vary another.")
    x, y = _parameter(sweep, x, 0), _parameter(sweep, y, 1)
    if x == y:
        raise InputError(f'Both axes are "{x}". Give x and y two parameters.')
    for name in (x, y):
        sweep = sweep.sortby(name) if _is_number(sweep, name) else sweep
    values, ax = sweep[index].isel(held(sweep, x, y)).transpose(y, x).to_numpy(), style.canvas(ax, grid=None)
    if np.isnan(values).all():
        raise NothingToDrawError(f"No point here has {index}. Choose another index.")
    image = ax.imshow(values, "viridis_r", origin="lower", aspect="auto", interpolation="none")
    for (row, column), value in (
        np.ndenumerate(values) if values.size <= _MOST_LABELLED and values.shape[1] <= 6 else ()
    ):
        colour = "white" if value - np.nanmin(values) > 0.45 * (np.nanmax(values) - np.nanmin(values)) else INK
        ax.text(
            column, row, "" if np.isnan(value) else significant(value), ha="center", va="center", color=colour, size=7
        )
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        _name_steps(axis, sweep, name, sweep[name].to_numpy().tolist())
        axis.set_label_text(_label(sweep, name), parse_math=False)
    bar = ax.figure.colorbar(image, ax=ax, format=FuncFormatter(style.number))
    bar.set_label(unit_label(sweep, index), parse_math=False)
    bar.ax.tick_params(labelsize=SMALL)
    return ax


def uncertainty(sweep: xr.Dataset, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """How an index is spread over a random design, with the range that holds 90 % of it."""
    index = swept_index(sweep, index)
    if "uncertainty" not in sweep or index not in sweep["index"]:
        raise NothingToDrawError('This sweep has no uncertainty. Run all points of the design "lhs" or "sobol".')
    ax, values = style.canvas(ax, grid="y"), sweep[index].to_numpy()
    ax.hist(
        values,
        min(max(round(len(values) ** 0.5), 5), 40),
        weights=np.full(len(values), 100 / len(values)),
        color=BLUE,
        alpha=0.75,
    )
    low, median, high = sweep["uncertainty"].sel(index=index, summary=["p5", "p50", "p95"]).to_numpy()
    lines = [
        ax.axvline(value, color=INK, linestyle=dashes, linewidth=1)
        for value, dashes in ((median, "-"), (low, "--"), (high, "--"))
    ]
    ax.set_xlabel(unit_label(sweep, index), parse_math=False)
    ax.set_ylabel("Share of the points (%)")
    style.plain_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, [(lines[0], "median"), (lines[1], f"90 %: {significant(low)} to {significant(high)}")])
    return ax


def swept_index(sweep: xr.Dataset, index: str | None) -> str:
    if not (names := listed(sweep, "indices")):
        raise NothingToDrawError("No point of this sweep has an index. See its errors.")
    return style.chosen_index(names, index)


def unit_label(sweep: xr.Dataset, index: str) -> str:
    return f"{style.shown(index)} ({sweep[index].attrs['units']})"


def held(sweep: xr.Dataset, *free: str | None) -> Mapping[str, int]:
    return {
        name: sweep.sizes[name] // 2 for name in listed(sweep, "parameters") if name in sweep.dims and name not in free
    }


def _parameter(sweep: xr.Dataset, name: str | None, usual: int) -> str:
    names = listed(sweep, "parameters")
    if name is not None and name not in names:
        raise InputError(f'"{name}" was not varied. {suggest(name, names)}')
    return name or names[usual]


def _is_number(sweep: xr.Dataset, parameter: str) -> bool:
    return sweep[parameter].dtype.kind in "if"


def _label(sweep: xr.Dataset, parameter: str) -> str:
    return style.shown(parameter, 36) + " (factor)" * (sweep[parameter].attrs.get("units") == "factor")


def _some(count: int, most: int) -> list[int]:
    return sorted(set(np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()))


def _name_steps(axis: Any, sweep: xr.Dataset, parameter: str, values: list[Any]) -> None:
    is_number = _is_number(sweep, parameter)
    places = list(range(len(values)))[
        :: -(-len(values) // (_MOST_TICKS if is_number else 22 if axis.axis_name == "x" else 17))
    ]
    texts = [f"{values[place]:.3g}" if is_number else style.shown(values[place], 16) for place in places]
    is_tight = axis.axis_name == "x" and (max(map(len, texts)) + 1) * len(texts) > 36
    axis.set_ticks(places, texts, parse_math=False, **({"rotation": 90} if is_tight else {}))
