"""Devices in series: their curves, and how often they act out of turn."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

import smc
from components import InputError
from components.errors import suggest
from components.kernel import NONE
from studies.plots import style
from studies.plots.style import BLUE, COLOURS, GREY, INK, VERMILION, NothingToDrawError

_NO_CURVES = "time-current curves. They need impedances, and a breaker, recloser or fuse."
_SPAN_S = (0.001, 1000.0)
_FAULTS_HEIGHT = 0.22
_LINES: dict[tuple[str, bool], Any] = {
    ("slow_s", False): "-",
    ("fast_s", False): "--",
    ("slow_s", True): "-.",
    ("fast_s", True): ":",
}


def time_current_curves(result: smc.Result, device: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The curves of a device and of those above it, over the currents that it met in the simulation.

    By default it is the busiest one under another. Currents are referred to its voltage. A band runs from
    tripping or melting to clearing.
    """
    guards, curves = (style.exhibit(result, name, _NO_CURVES) for name in ("guards", "curves"))
    names = guards["name"].tolist()
    if device is not None and str(device) not in names:
        raise InputError(f'There is no closed protective device "{device}". {suggest(str(device), names)}')
    chain = [names.index(str(device) if device is not None else busiest_devices(result)[0])]
    while (above := int(guards["above"].iloc[chain[-1]])) != NONE:
        chain.append(above)
    ax, kv = style.canvas(ax, (6.0, 5.5)), guards["kv"].iloc[chain[0]]
    entries: list[tuple[Artist, str]] = []
    drawn, amperes = set[tuple[str, bool]](), list[float]()
    for (_, guard), colour in zip(guards.iloc[chain].iterrows(), cycle(COLOURS)):
        own = curves[curves["shape"] == guard["shape"]]
        own = own.assign(current_a=own["current_a"] * (guard["kv"] / kv if kv and guard["kv"] else 1))
        drawn |= _draw_curves(ax, own, colour)
        amperes += own["current_a"].nsmallest(1).tolist()
        setting = guard["setting"].removeprefix(f"{guard['name'].split()[0]} ")  # a fuse may be named so already
        entries.append((Line2D([], [], color=colour), f"{style.shown(guard['name'])}: {setting}"))
    for (column, is_ground), dashes in _LINES.items():
        if (column, is_ground) in drawn and dashes != "-":
            label = "ground, " * is_ground + column.removesuffix("_s") + " shots"
            entries.append((Line2D([], [], color=INK, linestyle=dashes, linewidth=1), label))
    met = result._exhibits["met"]
    if len(met) and len(met := met[met["guard"] == chain[0]]):
        heights = _FAULTS_HEIGHT * met["faults"] / met["faults"].max()
        widths, place = met["to_a"] - met["from_a"], ax.get_xaxis_transform()
        bars = ax.bar(met["from_a"], heights, widths, align="edge", transform=place, color=GREY, alpha=0.45)
        entries.append((bars[0], "its faults"))
        amperes += [np.quantile(np.repeat(met["from_a"], met["faults"]), 0.005), met["to_a"].max()]
    least, most = min(amperes, default=10.0), max(amperes, default=10.0)
    ax.set(xscale="log", yscale="log", xlim=(least / 1.5, max(3 * most, 50 * least)), ylim=_SPAN_S, ylabel="Time (s)")
    ax.set_xlabel("Current (A)" if guards["kv"].iloc[chain].nunique() == 1 else f"Current (A at {kv:.4g} kV)")
    style.plain_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, entries, columns=1 + (max(len(label) for _, label in entries) < 21))
    return ax


def busiest_devices(result: smc.Result) -> list[str]:
    """Those under another, if any is, by the faults that they meet. Of chains with the same curves, one is kept."""
    guards, met = style.exhibit(result, "guards", _NO_CURVES), result._exhibits["met"]
    faults = np.bincount(met["guard"], met["faults"], len(guards)) if len(met) else np.zeros(len(guards))
    shapes: dict[int, tuple[int, ...]] = {NONE: ()}
    for guard, (shape, above) in enumerate(zip(guards["shape"], guards["above"], strict=True)):
        shapes[guard] = (shape, *shapes[above])
    table = guards.assign(faults=faults, shapes=[str(shapes[guard]) for guard in guards.index])
    table = table[table["above"] != NONE] if (table["above"] != NONE).any() else table
    return table.sort_values("faults", ascending=False, kind="stable").drop_duplicates("shapes")["name"].tolist()


def _draw_curves(ax: Axes, curves: pd.DataFrame, colour: str) -> set[tuple[str, bool]]:
    drawn = set()
    for (column, is_ground), dashes in _LINES.items():
        own = curves[curves["is_ground"] == is_ground].dropna(subset=column)
        if len(own):
            drawn.add((column, is_ground))
            # Below its least current a device never opens.
            amperes, seconds = np.append(own["current_a"].iloc[0], own["current_a"]), np.append(1e5, own[column])
            ax.plot(amperes, seconds, dashes, color=colour, linewidth=1.4 if dashes == "-" else 1.1)
            if dashes == "-" and (own["cleared_s"] > own[column]).any():
                ax.fill_between(own["current_a"], own[column], own["cleared_s"], color=colour, alpha=0.25, linewidth=0)
    return drawn


def coordination(found: smc.Coordination, *, most: int = 12, ax: Axes | None = None) -> Axes:
    """For the `most` troubled pairs: how often the upper device opens wrongly, and how often it saves the fuse."""
    pairs = style.require(found, smc.Coordination, "smc.check_coordination").pairs
    if pairs.empty or not (pairs["faults"] > 0).any():
        raise NothingToDrawError("No fault fell below two devices in series, so there is no pair to draw.")
    pairs = troubled_first(pairs)[:most]
    ax, rows = style.canvas(ax, (6.4, 5.0), grid="x"), np.arange(len(pairs))
    entries: list[tuple[Artist, str]] = []
    for outcome, shift, marker, colour, label in (
        ("wrong", -0.13, "X", VERMILION, "upper opens wrongly, of all faults"),
        ("saved", 0.13, "o", BLUE, "fuse saved, of the temporary ones"),
    ):
        if pairs[outcome].notna().any():
            share, low, high = (100 * pairs[outcome + own] for own in ("", "_low", "_high"))
            ax.hlines(rows + shift, low, high, color=colour)
            entries.append((ax.plot(share, rows + shift, marker, color=colour, clip_on=False)[0], label))
    style.name_rows(ax, rows.tolist())
    names = [f"{style.shown(lower)} under {style.shown(upper)}" for lower, upper in pairs.index]
    ax.set_yticklabels(names, parse_math=False)
    ax.set(xlim=(-3, 103), xlabel="Share of faults (%)")
    style.legend(ax, entries, columns=1)
    return ax


def troubled_first(pairs: pd.DataFrame) -> pd.DataFrame:
    pairs = pairs[pairs["faults"] > 0]
    trouble = pairs["faults"] * (pairs["wrong"].fillna(0) + (1 - pairs["saved"]).fillna(0))
    return pairs.iloc[np.argsort(-trouble.to_numpy(), kind="stable")]
