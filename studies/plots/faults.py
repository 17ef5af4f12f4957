"""What the faults of a simulation are like: their currents, and the sags that they bring."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import smc
from protection.tolerance import STANDARD_CURVES
from smc.results.digits import percent
from studies.plots import style
from studies.plots.style import BLUE, GREEN, INK, SKY, VERMILION

_NO_CURRENTS = "Simulate a study with impedances, loads and protection."
_MOST_POINTS = 1200


def sags(result: smc.Result, *, ax: Axes | None = None) -> Axes:
    """Depth against duration, with the ITIC curve. A point is one fault, as one customer drawn at random sees it.

    A sag is that of the fault's longest shot, and a blink is 0 % for the longest dead time.
    """
    blinks = style.require(result, smc.Result, "smc.simulate")._exhibits["blinks"].get("duration_s", pd.Series())
    events = result._exhibits["sags"] if len(blinks) else style.exhibit(result, "sags", f"sags. {_NO_CURRENTS}")
    events = events.reindex(columns=["duration_s", "voltage_pu"])
    ax, (up_to_s, lowest_pu) = style.canvas(ax), np.array(STANDARD_CURVES["ITIC"]).T
    seconds, percents = events["duration_s"].clip(lower=1e-3), 100 * events["voltage_pu"]
    is_outside = events["voltage_pu"] < lowest_pu[np.searchsorted(up_to_s, seconds)]
    every_s = np.concatenate([seconds[:_MOST_POINTS], blinks.clip(lower=1e-3)]).astype(float)
    span = min(0.01, every_s.min() / 1.3), max(30.0, 1.3 * every_s.max())
    edges, floor = np.clip([0, *up_to_s], *span), 100 * np.append(lowest_pu, lowest_pu[-1])
    ax.fill_between(edges, floor, step="post", color=VERMILION, alpha=0.07, linewidth=0)
    entries = [(ax.step(edges, floor, where="post", color=INK, linewidth=1.4, zorder=3)[0], "ITIC curve")]
    for chosen, marker, colour, name in (
        (~is_outside, "o", BLUE, "within it"),
        (is_outside, "x", VERMILION, "outside it"),
    ):
        if chosen.any():
            drawn = chosen & (events.index < _MOST_POINTS)
            (marks,) = ax.plot(seconds[drawn], percents[drawn], marker, color=colour, markersize=2.5, mew=0.5)
            entries.append((marks, f"{name} ({percent(chosen.mean())})"))
    if len(blinks):
        entries.insert(1, (ax.plot(blinks.clip(lower=1e-3), 0 * blinks, "^", color=GREEN, zorder=4)[0], "blinks"))
    ax.set(xscale="log", xlim=span, ylim=(-4, 100), xlabel="Duration (s)", ylabel="Voltage left (% of nominal)")
    style.plain_numbers(ax.xaxis)
    style.legend(ax, entries)
    return ax


def fault_currents(result: smc.Result, *, ax: Axes | None = None) -> Axes:
    """For each type, with its share of the faults: the median, the middle half, and the 1st to the 99th percentile."""
    faults = style.exhibit(result, "faults", f"fault currents. {_NO_CURRENTS}")
    counts, by_type = faults["type"].value_counts(), faults.groupby("type")["current_a"]
    least, low, median, high, most = (by_type.quantile(q)[counts.index] for q in (0.01, 0.25, 0.5, 0.75, 0.99))
    ax, rows = style.canvas(ax, grid="x"), np.arange(len(counts))
    entries = [
        (ax.plot(median, rows, "|", color=INK, markersize=13, mew=2, zorder=3)[0], "median"),
        (ax.barh(rows, high - low, 0.5, low, color=SKY, zorder=2)[0], "half"),
        (ax.hlines(rows, least, most, color=BLUE, zorder=1), "98 %"),
    ]
    ax.set(xscale="log", xlim=(least.min() / 1.5, most.max() * 1.5), xlabel="Fault current (A)")
    style.name_rows(ax, counts.index.tolist())
    ax.set_yticklabels([f"{name}\n{percent(count / len(faults))}" for name, count in counts.items()])
    style.plain_numbers(ax.xaxis)
    style.legend(ax, entries, columns=3)
    return ax
