"""The map of a feeder."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox

import smc
from components.kernel import Floats
from studies.plots import style
from studies.plots.map_layers import layer_of
from studies.plots.style import GREY, INK, SMALL, VERMILION

_MARKERS = {"breaker": "s", "recloser": "D", "cutout-recloser": "d", "sectionalizer": "P", "fuse": "v", "switch": "X"}
MOST_NAMES, _MOST_OF_A_KIND = 60, 150
_NO_MAP = "map. Simulate its study again."


def feeder_map(
    result: smc.Result, colour_by: str | None = None, *, marked: Collection[str] = (), ax: Axes | None = None
) -> Axes:
    """Loads coloured by an index or, with "contribution", branches by their share of SAIDI.

    With no coordinates, the tree is laid out from left to right. Up to 60 buses are named, as far as the names fit. A
    kind of device of which there are over 150 is left out. The `marked` devices get a ring.
    """
    buses, branches = (style.exhibit(result, name, _NO_MAP) for name in ("buses", "branches"))
    layer, places = layer_of(result, colour_by), buses[["x", "y"]].to_numpy()
    ax, is_small = style.canvas(ax, (8.0, 5.0), grid=None), len(buses) <= 300
    paths = np.stack([places[branches["from_bus"]], branches[["x", "y"]], places[branches["to_bus"]]], axis=1)
    is_open = branches["is_open"].to_numpy()
    for chosen, dashes in ((~is_open, "-"), (is_open, "--")):
        draw_paths(ax, paths[chosen], color=GREY, linewidth=1 if is_small else 0.5, linestyle=dashes)
    if len(buses) <= MOST_NAMES:
        ax.plot(*places.T, ".", color=GREY, markersize=5)
    at = places[pd.Index(buses["name"]).get_indexer(result.dataset["load_bus"].to_index())]
    for number, colour in enumerate(layer.colours):
        chosen = layer.classes == number
        if layer.is_on_branches:
            width = (2 + number / 2) * (1 if is_small else 0.6)
            draw_paths(ax, paths[chosen], color=colour, linewidth=width, solid_capstyle="round")
        else:
            ax.plot(*at[chosen].T, "o", color=colour, markersize=8 if is_small else 3.5, mec="white", mew=0.4)
    devices, depots = result._exhibits["devices"], result._exhibits["depots"]
    entries = _draw_devices(ax, buses, devices)
    if len(depots):
        entries.append((ax.plot(depots["x"], depots["y"], "^", color=VERMILION, ms=9)[0], "depot"))
    if len(devices) and len(ringed := devices[devices["name"].isin(marked)]):
        entries.append((ax.plot(ringed["x"], ringed["y"], "o", mec=VERMILION, mfc="none", ms=12, mew=1.5)[0], "new"))
    style.legend(ax, entries, columns=4)
    ax.set_axis_off()
    ax.margins(0.08)
    if buses["is_placed"].any():
        ax.set_aspect("equal", "datalim")
    scale = ScalarMappable(BoundaryNorm(layer.bounds, len(layer.colours)), ListedColormap(layer.colours))
    bar = ax.figure.colorbar(scale, ax=ax, location="bottom", aspect=40, pad=0.02, format=FuncFormatter(style.number))
    bar.set_label(layer.title, parse_math=False)
    bar.ax.tick_params(labelsize=SMALL)
    if len(buses) <= MOST_NAMES:
        name_buses(ax, buses)
    return ax


def draw_paths(ax: Axes, paths: Floats, **look: object) -> None:
    """As one line, which keeps a large feeder's file small."""
    ax.plot(*np.pad(paths, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2).T, **look)  # type: ignore[arg-type]


def _draw_devices(ax: Axes, buses: pd.DataFrame, devices: pd.DataFrame) -> list[tuple[Artist, str]]:
    sources = buses[buses["is_source"]]
    entries: list[tuple[Artist, str]] = [(ax.plot(sources["x"], sources["y"], "*", color=INK, ms=12)[0], "source")]
    for (kind, is_open), own in devices.groupby(["kind", "is_open"]) if len(devices) else ():
        if len(own) <= _MOST_OF_A_KIND:
            fill = "white" if is_open else INK
            (marks,) = ax.plot(own["x"], own["y"], _MARKERS[str(kind)], color=INK, mfc=fill, ms=5, mew=0.7)
            entries.append((marks, "open " * bool(is_open) + str(kind)))
    return entries


def name_buses(ax: Axes, buses: pd.DataFrame) -> None:
    """Each name takes the first side of its bus on which it covers no other."""
    ax.figure.get_figure(root=True).draw_without_rendering()
    taken: list[Bbox] = []
    for name, x, y in buses[["name", "x", "y"]].itertuples(index=False):
        for offset, across, up in (
            ((0, 6), "center", "bottom"),
            ((0, -7), "center", "top"),
            ((6, 6), "left", "bottom"),
            ((-6, -7), "right", "top"),
        ):
            look = {"ha": across, "va": up, "size": 7.5, "color": INK, "parse_math": False, "in_layout": False}
            text = ax.annotate(style.shown(name), (x, y), offset, textcoords="offset points", **look)  # type: ignore[arg-type]
            box = text.get_window_extent().padded(1)
            if not box.count_overlaps(taken) and ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1:
                taken.append(box)
                break
            text.remove()
