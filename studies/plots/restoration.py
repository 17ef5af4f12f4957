"""A plan of restoration: the network in one hour, and what its units do."""

from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

import smc
from components import InputError
from smc.exhibits.drawing import drawing_of
from studies.plots import style
from studies.plots.maps import MOST_NAMES, draw_paths, name_buses
from studies.plots.style import BLUE, COLOURS, GREEN, GREY, INK, PALE, VERMILION, NothingToDrawError

_UNITS = {"batteries": ("battery",), "generators": ("dispatchable", "black-start")}


def restoration_map(plan: smc.RestorationPlan, hour: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Who is served in one hour, by default the first, with the switches that differ from normal."""
    network = style.require(plan, smc.RestorationPlan, "smc.restore").study.network
    if (hour := plan.periods.index[0] if hour is None else hour) not in plan.periods.index:
        raise InputError(
            f"The plan has no hour {hour}. Choose from {plan.periods.index[0]} to {plan.periods.index[-1]}."
        )
    drawing, ax = drawing_of(network), style.canvas(ax, (8.0, 5.0), grid=None)
    buses, branches, is_live = drawing["buses"], drawing["branches"], plan.is_live.loc[hour].to_numpy()
    places, ends = buses[["x", "y"]].to_numpy(), branches[["from_bus", "to_bus"]].to_numpy()
    paths = np.stack([places[ends[:, 0]], branches[["x", "y"]], places[ends[:, 1]]], axis=1)
    was_closed, states = ~branches["is_open"].to_numpy(), plan.is_closed.loc[hour]
    is_closed = np.array(
        [states.get(own.name, normal) for own, normal in zip(network.branches, was_closed, strict=True)]
    )
    is_on, size = is_closed & is_live[ends].all(axis=1), 5 if len(buses) <= MOST_NAMES else 2.5
    draw_paths(ax, paths[~is_on & was_closed], color=PALE, linewidth=1.2)
    draw_paths(ax, paths[is_on & was_closed], color=GREY, linewidth=1.2)
    draw_paths(ax, paths[is_on & ~was_closed], color=GREEN, linewidth=1.6)
    is_faulted, leaders = buses["name"].isin(plan.faulted).to_numpy(), plan.periods["islands"][hour]
    at_bus = {own.name: own.bus for own in network.generators} | {own.name: own.bus for own in network.batteries}
    leading = buses["name"].isin([at_bus[name] for name in leaders])
    entries: list[tuple[Artist, str]] = [(ax.lines[-1], "closed tie")] * bool((is_on & ~was_closed).any())
    opened = paths[was_closed & ~is_closed]
    for at, marker, label, look in (
        ((opened[:, 1] + opened[:, 2]) / 2, "s", "opened", {"mec": INK, "mfc": "white", "ms": 5}),
        (places[is_live], "o", "served", {"color": BLUE, "ms": size}),
        (
            places[~is_live & ~is_faulted],
            "o",
            "not served",
            {"mec": VERMILION, "mfc": "white", "mew": 1.6, "ms": size + 1.5},
        ),
        (places[is_faulted], "X", "faulted", {"color": VERMILION, "ms": 8}),
        (places[buses["is_source"] & is_live], "*", "source", {"color": INK, "ms": 11}),
        (places[leading], "^", "island's leader", {"color": GREEN, "ms": 9}),
    ):
        entries += [(ax.plot(*at.T, marker, **look)[0], label)] if len(at) else []
    style.legend(ax, entries, columns=3)
    ax.set_axis_off()
    ax.margins(0.06)
    if buses["is_placed"].any():
        ax.set_aspect("equal", "datalim")
    if len(buses) <= MOST_NAMES:
        name_buses(ax, buses)
    return ax


def schedule(plan: smc.RestorationPlan, what: str = "batteries", *, ax: Axes | None = None) -> Axes:
    """The energy in up to six `batteries` at each hour's end, or the output of as many dispatched `generators`."""
    if what not in _UNITS:
        raise InputError(f'There is no schedule of "{what}". Write batteries or generators.')
    table = style.require(plan, smc.RestorationPlan, "smc.restore").schedule
    if (table := table[table["kind"].isin(_UNITS[what])]).empty:
        raise NothingToDrawError(f"This plan has no {what}. Add some to the study.")
    ax, is_stored, entries = style.canvas(ax), what == "batteries", list[tuple[Artist, str]]()
    hours = plan.periods.index[0] + np.arange(len(plan.periods) + 1)
    held = {own.name: own._held_kwh for own in plan.study.network.batteries}
    for (name, own), colour, dashes in zip(
        table.groupby("name", sort=False), COLOURS, cycle(("-", "--", ":")), strict=False
    ):
        values = [held[str(name)], *own["stored_kwh"]] if is_stored else [*own["kw"], own["kw"].iloc[-1]]
        (line,) = ax.plot(hours, values, dashes, color=colour, drawstyle="default" if is_stored else "steps-post")
        entries.append((line, style.shown(name, 14)))
    ax.set(xlabel="Hour", ylabel="Stored (kWh)" if is_stored else "Output (kW)", ylim=(0, None))
    style.plain_numbers(ax.yaxis)
    ax.locator_params(axis="x", integer=True, nbins=7)
    style.legend(ax, entries, columns=3)
    return ax
