"""What all pictures share: colours, plain numbers on axes, and users' names kept as they were written."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any, TypeVar

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

import smc
from components import InputError
from components.errors import printable, suggest

# Okabe and Ito's colours, which all common kinds of colour blindness tell apart.
COLOURS = BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#222222", "#767676", "#e4e4e4"
SMALL = 8.5
_PER_CUSTOMER_UNITS = {"FIC": "1/yr", "DIC": "h/yr", "DMIC": "h"}
_Kind = TypeVar("_Kind")


class NothingToDrawError(InputError):
    """A report leaves such a picture out."""


def canvas(ax: Axes | None, size_in: tuple[float, float] = (6.4, 4.0), grid: Any = "both") -> Axes:
    if ax is None:
        from matplotlib import pyplot  # it picks a backend, which a report has no need of

        ax = pyplot.subplots(figsize=size_in, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize=SMALL)
    ax.set_axisbelow(True)
    if grid:
        ax.grid(axis=grid, color=PALE, linewidth=0.6)
    return ax


def require(value: _Kind, kind: type[_Kind], origin: str) -> _Kind:
    if not isinstance(value, kind):
        raise InputError(f"This draws a {kind.__name__}. Get one from {origin}.")
    return value


def exhibit(result: smc.Result, name: str, lack: str) -> pd.DataFrame:
    """`lack` says what is missing if the table is empty, and the cure."""
    if (table := require(result, smc.Result, "smc.simulate")._exhibits[name]).empty:
        raise NothingToDrawError(f"This result has no {lack}")
    return table


def index_of(result: smc.Result, index: str | None) -> str:
    return chosen_index(require(result, smc.Result, "smc.simulate").indices.index.tolist(), index)


def chosen_index(names: list[str], index: str | None) -> str:
    """By default SAIDI or, where there is none, the first that there is."""
    if not names:
        raise NothingToDrawError("This result has no index. Give the study loads with customers.")
    if index and index not in names:
        raise InputError(f'This result has no "{index}". {suggest(index, names)}')
    return index or next(name for name in ("SAIDI", "ENS", "MAIFI", *names) if name in names)


def figures_by(result: smc.Result, scope: str, index: str) -> pd.DataFrame:
    array, statistics = result.dataset[f"by_{scope}"], ["mean", "low", "high"]
    return pd.DataFrame(array.sel(index=index, statistic=statistics).to_numpy(), array[scope].to_index(), statistics)


def unit_of(result: smc.Result, index: str) -> str:
    return _PER_CUSTOMER_UNITS.get(index) or str(result.indices["unit"][index])


def with_unit(result: smc.Result, index: str) -> str:
    return f"{shown(index)} ({unit_of(result, index)})"


def shown(name: object, longest: int = 26) -> str:
    """Short enough for an axis. Pass it with `parse_math=False`, or $x_1$ becomes a formula."""
    text, half = printable(name), longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def shown_apart(names: Sequence[object]) -> list[str]:
    """Names that would be shortened alike show where they differ instead."""
    texts, short = [printable(name) for name in names], [shown(name) for name in names]
    for place, own in enumerate(list(short)):
        twins = {text for text in texts if shown(text) == own}
        if len(twins) > 1:
            alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*twins, strict=False))
            start = max(len(list(alike)) - 6, 0)
            short[place] = "…" * bool(start) + texts[place][start : start + 24] + "…"
    return short


def number(value: float, _: object = None) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 and value == round(value) else f"{value:.10g}"


def plain_numbers(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(number))
        axis.set_minor_formatter(NullFormatter())
        if axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            subs = (1, 2, 5) if high < 15 * low else (1, 3) if high < 200 * low else (1,)
            axis.set_major_locator(LogLocator(subs=subs, numticks=9))
        else:
            axis.get_major_locator().set_params(nbins=5, steps=[1, 2, 5, 10])  # type: ignore[call-arg]


def name_rows(ax: Axes, names: Sequence[object]) -> None:
    """From the top down."""
    ax.set_yticks(range(len(names)), shown_apart(names), parse_math=False)
    ax.set_ylim(max(len(names), 2) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], columns: int = 2, title: str = "") -> None:
    """Above the axes, where it hides nothing."""
    handles = [handle for handle, _ in entries]
    box = ax.legend(
        handles,
        ["-"] * len(handles),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize=SMALL,
        borderaxespad=0.2,
        borderpad=0.1,
        columnspacing=1.0,
        handlelength=1.8,
        handletextpad=0.5,
    )
    box.set_title(title, FontProperties(size=SMALL))
    box.get_title().set_parse_math(False)
    # Set afterwards, since matplotlib drops a label that starts with an underscore.
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False)


def panels(ax: Axes, heights: Sequence[float]) -> list[Axes]:
    """Cut the axes' place into rows that share their time. The given axes become the lowest."""
    figure, place = ax.figure, ax.get_subplotspec()
    if place is None:
        box = ax.get_position()
        place = figure.add_gridspec(left=box.x0, right=box.x1, bottom=box.y0, top=box.y1)[0]
    rows = place.subgridspec(len(heights), 1, height_ratios=heights)
    ax.set_subplotspec(rows[-1])
    above = [canvas(figure.add_subplot(rows[row], sharex=ax)) for row in range(len(heights) - 1)]
    for own in above:
        own.tick_params(labelbottom=False)
    return [*above, ax]
