"""The worst storm, hour by hour."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

import smc
from studies.plots import style
from studies.plots.style import BLUE, COLOURS, GREEN, GREY, INK, ORANGE, SMALL, VERMILION

_MOST_MARKS = 1500


def worst_storm(result: smc.Result, *, ax: Axes | None = None) -> Axes:
    """Wind, faults, crews and customers out, in the storm of the kept years that cost the most customer-hours.

    The four panels take the place of `ax`, which becomes the lowest.
    """
    out = style.exhibit(result, "storm_customers", "storm. Simulate a study with wind and customers.")
    wind, faults, crews, ax = style.panels(style.canvas(ax, (7.0, 6.0)), (3, 1.2, 2, 3))
    _draw_wind(wind, result._exhibits["storm_wind"], result._exhibits["levels"])
    _draw_faults(faults, result._exhibits["storm_faults"])
    _draw_crews(crews, result._exhibits["storm_crews"])
    ax.fill_between(out["hour"], out["customers"], step="post", color=VERMILION, alpha=0.3, linewidth=0)
    ax.step(out["hour"], out["customers"], where="post", color=VERMILION, linewidth=1.2)
    ax.set(xlabel="Time from the first interruption (h)", ylabel="Customers out", ylim=(0, None))
    ax.set_xlim(out["hour"].min(), out["hour"].max())
    style.plain_numbers(ax.xaxis, ax.yaxis)
    ax.figure.align_ylabels([wind, faults, crews, ax])
    return ax


def _draw_wind(ax: Axes, wind: pd.DataFrame, levels: pd.DataFrame) -> None:
    entries = [
        (ax.step(own["hour"], own["speed_m_s"], where="post", color=colour, linewidth=1)[0], style.shown(region))
        for (region, own), colour in zip(wind.groupby("region", sort=False), COLOURS, strict=False)
    ]
    ax.set(ylabel="Wind (m/s)", ylim=(0, 1.15 * wind["speed_m_s"].max() or 1))
    mark_levels(ax, dict(zip(levels["name"], levels["from_m_s"], strict=True)))
    if len(entries) > 1:
        style.legend(ax, entries, columns=3)


def mark_levels(ax: Axes, from_m_s: dict[str, float]) -> None:
    """Named at the right, as far as they fit."""
    top, last = ax.get_ylim()[1], 0.0
    ax.grid(False, axis="y")
    for name, speed in from_m_s.items():
        if 0 < speed < top:
            ax.axhline(speed, color=GREY, linestyle=":", linewidth=0.8)
            if speed - last > top / 10:
                place = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points", "va": "center"}
                ax.annotate(style.shown(name), (1, speed), (3, 0), size=SMALL, parse_math=False, **place)  # type: ignore[arg-type]
                last = speed


def _draw_faults(ax: Axes, faults: pd.DataFrame) -> None:
    for row, (is_permanent, colour) in enumerate(((True, INK), (False, BLUE))):
        hours = faults["hour"][faults["is_permanent"] == is_permanent].to_numpy()
        ax.vlines(hours[:: 1 + len(hours) // _MOST_MARKS], row - 0.35, row + 0.35, color=colour, linewidth=0.9)
    style.name_rows(ax, ["permanent", "temporary"])
    ax.set(ylabel="Faults", ylim=(1.6, -0.6))
    ax.grid(False, axis="y")


def _draw_crews(ax: Axes, crews: pd.DataFrame) -> None:
    busy, waiting = crews["busy"].to_numpy(), crews["waiting"].to_numpy()
    at_work = ax.fill_between(crews["hour"], busy, step="post", color=GREEN, alpha=0.7, linewidth=0)
    if np.any(waiting):
        queue = ax.fill_between(crews["hour"], busy, busy + waiting, step="post", color=ORANGE, alpha=0.6, linewidth=0)
        style.legend(ax, [(at_work, "crews out"), (queue, "repairs waiting")])
    ax.set(ylabel="Crews", ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
