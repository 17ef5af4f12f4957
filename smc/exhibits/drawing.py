"""Where the buses, branches and devices stand on a map: at their coordinates, or else as a tree."""

import numpy as np
import pandas as pd

from components import Network
from components.kernel import NONE, Floats
from smc.exhibits import Run, Tables
from smc.outages.geography import bus_places, given_places

_LEAST_PLACED = 0.25
"""With coordinates for fewer of the buses than this, a map would say less than the tree."""
_DEVICE_AT, _TIE_BOW = 0.3, 0.15
_FLATTEST, _TALLEST = 0.3, 0.8


def tables(run: Run) -> Tables:
    drawing = drawing_of(run.study.network)
    is_placed = drawing["buses"]["is_placed"].any()
    return drawing | {"depots": run.study._depots.dropna().reset_index() if is_placed else pd.DataFrame()}


def drawing_of(network: Network) -> Tables:
    layout, names = network._layout, network.buses
    index = layout.graph.bus_index
    given = given_places(network)
    is_placed = ~np.isnan(given[: len(names), 0])
    if is_placed.mean() < _LEAST_PLACED or not np.ptp(given[: len(names)][is_placed], axis=0).any():
        is_placed[:] = False
    parent = _drawn_parents(network)
    places = bus_places(network) if is_placed.any() else tree_places(parent)

    ends = np.array([(index[branch.from_bus], index[branch.to_bus]) for branch in network.branches])
    is_open = (np.array(layout.graph.ends) >= len(names)).any(axis=1)
    first, second = places[ends[:, 0]], places[ends[:, 1]]
    bends = (first + second) / 2
    if not is_placed.any():
        is_down = first[:, 1] > second[:, 1]
        corners = np.where(is_down[:, None], np.c_[first[:, 0], second[:, 1]], np.c_[second[:, 0], first[:, 1]])
        above = np.array(parent)
        is_in_tree = (above[ends[:, 0]] == ends[:, 1]) | (above[ends[:, 1]] == ends[:, 0])
        is_bent = is_in_tree & (first != second).all(axis=1)
        bends[is_bent] = corners[is_bent]
        # Straight, a tie would run along a row or a column of other buses.
        aside = (second - first)[:, ::-1] * [1, -1] * _TIE_BOW
        bends[~is_in_tree] += (aside * np.where(aside.sum(axis=1) < 0, -1, 1)[:, None])[~is_in_tree]
    buses = pd.DataFrame({"name": names, "x": places[: len(names), 0], "y": places[: len(names), 1]})
    branches = {"from_bus": ends[:, 0], "to_bus": ends[:, 1], "x": bends[:, 0], "y": bends[:, 1], "is_open": is_open}
    return {
        "buses": buses.assign(is_placed=is_placed, is_source=buses.index.isin(list(layout.sources))),
        "branches": pd.DataFrame(branches),
        "devices": _devices(network, np.stack([first, bends, second], axis=1)),
    }


def _drawn_parents(network: Network) -> list[int]:
    """A source that feeds only a tie is drawn where the tie leads."""
    layout, index = network._layout, network._layout.graph.bus_index
    parent = layout.tree.parent[: len(index)]
    alone = {bus for bus, above in enumerate(parent) if above == NONE} - set(parent)
    for branch in network.branches:
        ends = index[branch.from_bus], index[branch.to_bus]
        for bus, other in (ends, ends[::-1]):
            if bus in alone and other not in alone and parent[bus] == NONE:
                parent[bus] = other
    return parent


def tree_places(parent: list[int]) -> Floats:
    """From left to right. The longest way down stays on its row, and each side branch hangs as high as it fits."""
    height, column = [0] * len(parent), [0] * len(parent)
    children: list[list[int]] = [[] for _ in range(len(parent) + 1)]
    for bus, above in enumerate(parent):
        children[above].append(bus)
    order = list(children[NONE])
    for bus in order:
        order += children[bus]
    for bus in reversed(order):
        children[bus].sort(key=lambda child: -height[child])
        height[bus] = 1 + height[children[bus][0]] if children[bus] else 0
    places, lowest = np.zeros((len(parent), 2)), np.full(max(height) + 2, -1)
    waiting = children[NONE][::-1]
    while waiting:
        chain = [waiting.pop()]
        while children[chain[-1]]:
            chain.append(children[chain[-1]][0])
        start = 0 if parent[chain[0]] == NONE else column[parent[chain[0]]] + 1
        spanned = lowest[max(start - 1, 0) : start + len(chain)] if start else lowest
        spanned[:] = row = spanned.max() + 1
        for step, bus in enumerate(chain, start):
            column[bus], places[bus] = step, (step, -row)
            # Those farthest out are taken first, so that no connector crosses a branch.
            waiting += children[bus][1:]
    width, depth = np.ptp(places, axis=0)
    if width and depth:
        places[:, 1] *= min(np.clip(depth / width, _FLATTEST, _TALLEST) * width / depth, 3)
    return places


def _devices(network: Network, paths: Floats) -> pd.DataFrame:
    """`paths` holds each branch's start, bend and end. Devices at one end of a branch follow each other along it."""
    rows, taken = [], dict[tuple[int, str], int]()
    for device in network.devices:
        branch = network._layout.branch_index[device.branch]
        taken[branch, device.end] = earlier = taken.get((branch, device.end), -1) + 1
        path = paths[branch] if device.end == "from" else paths[branch, ::-1]
        along = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
        # Siblings share the upright part of a corner, so a device stands on the level part.
        starts_upright, ends_upright = (path[:-1, 0] == path[1:, 0]) & (path[0, 0] != path[2, 0])
        start, end = along[1] * starts_upright, along[1 if ends_upright else 2]
        x, y = (np.interp(start + (end - start) * _DEVICE_AT * (1 + earlier / 2), along, own) for own in path.T)
        rows.append((device.name, device.kind, branch, device.normally_open, x, y))
    return pd.DataFrame(rows, columns=["name", "kind", "branch", "is_open", "x", "y"])
