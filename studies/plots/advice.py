"""What a planning method found."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from studies.planning.automation import AutomationAdvice
from studies.planning.reclosers import RecloserAdvice
from studies.planning.switches import SwitchAdvice
from studies.plots import style
from studies.plots.style import BLUE, COLOURS, INK, VERMILION, NothingToDrawError


def gain_by_count(advice: RecloserAdvice, *, ax: Axes | None = None) -> Axes:
    """How far the objective falls with each number of reclosers."""
    table = style.require(advice, RecloserAdvice, "studies.place_reclosers").by_count
    if len(table) < 2:
        raise NothingToDrawError("No recloser was placed. Ask for one or more.")
    ax = style.canvas(ax, grid="y")
    ax.bar(table.index[1:], table["gain_pct"][1:], 0.7, color=BLUE)
    ax.set(xlabel="Reclosers placed", ylabel="Gain (% of the objective)", xlim=(0.3, len(table) - 0.3))
    style.plain_numbers(ax.yaxis)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return ax


def cost_front(advice: SwitchAdvice, *, ax: Axes | None = None) -> Axes:
    """The yearly cost against SAIDI: of the best layouts found, the study as it is, and the recommended one."""
    front, ax = style.require(advice, SwitchAdvice, "studies.place_switches").front, style.canvas(ax)
    saidi, cost = advice.indices.loc[["SAIDI"], ["before", "mean"]].to_numpy()[0], advice.costs.to_numpy()[-1]
    entries: list[tuple[Artist, str]] = [
        (ax.plot(front["SAIDI"], front["cost"], ".-", color=BLUE, linewidth=1)[0], "best found"),
        (ax.plot(saidi[0], cost[0], "s", color=INK)[0], "as it is"),
        (ax.plot(saidi[1], cost[1], "D", color=VERMILION)[0], "recommended"),
    ]
    ax.set(xlabel="SAIDI (h/yr)", ylabel="Cost (a year)")
    style.plain_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, entries)
    return ax


def pair_scores(advice: AutomationAdvice, *, most: int = 10, ax: Axes | None = None) -> Axes:
    """The `most` best pairs, each with what every criterion adds to its score."""
    table = style.require(advice, AutomationAdvice, "studies.rank_switches").ranking[:most]
    if not table["score"].any():
        raise NothingToDrawError("No pair gains anything. See the advice's pairs for why.")
    ax, start, entries = style.canvas(ax, grid="x"), np.zeros(len(table)), list[tuple[Artist, str]]()
    for place, (name, weight) in enumerate(advice.weights.items()):
        part = weight * table[f"{name}_share"].clip(lower=0).to_numpy()
        entries.append((ax.barh(range(len(table)), part, 0.7, start, color=COLOURS[place % len(COLOURS)])[0], name))
        start = start + part
    ax.set(xlabel="Score (pu)", xlim=(0, 1))
    style.name_rows(ax, table["switch"].tolist())
    style.plain_numbers(ax.xaxis)
    style.legend(ax, entries, columns=3)
    return ax
