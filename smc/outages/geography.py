"""Where buses stand, and how far apart."""

import math

import numpy as np

from components import Network
from components.kernel import NONE, Floats
from components.units import METRES

_KM_PER_DEGREE = 111.2
_MAP_UNITS = {"km": "kilometres", "m": "metres", "ft": "feet", "mi": "miles"}
_MOST_DETOUR = 1.3


def given_places(network: Network) -> Floats:
    """By bus: its coordinates, or NaN."""
    graph = network._layout.graph
    given = np.full((len(graph), 2), np.nan)
    for row in network.coordinates:
        given[graph.bus_index[row.bus]] = row.x, row.y
    return given


def bus_places(network: Network) -> Floats:
    """A bus with no coordinates stands at the one above it or, failing that, below it."""
    tree, places = network._layout.tree, given_places(network)
    for buses, is_down in ((tree.order, True), (tree.order[::-1], False), (tree.order, True)):
        for bus in (bus for bus in buses if tree.parent[bus] != NONE):
            known, other = (tree.parent[bus], bus) if is_down else (bus, tree.parent[bus])
            if math.isnan(places[other, 0]):
                places[other] = places[known]
    index = network._layout.graph.bus_index
    for branch in network.branches if np.isnan(places).any() else ():
        ends = [index[branch.from_bus], index[branch.to_bus]]  # the source behind a tie has no tree to go by
        places[ends] = np.where(np.isnan(places[ends]), places[ends[::-1]], places[ends])
    return np.where(np.isnan(places), np.nanmin(places, axis=0), places)


def map_scale(network: Network) -> tuple[Floats, str]:
    """Kilometres for one unit of x and of y, as the lengths of the branches show it; and that unit in words."""
    places, ends = given_places(network), np.array(network._layout.graph.ends)
    spans, km = places[ends[:, 0]] - places[ends[:, 1]], np.array([b.length_km or np.nan for b in network.branches])
    known = (np.hypot(*spans.T) > 0) & (km > 0)
    if not known.any():
        return np.ones(2), "kilometres, for want of lengths to compare them with"
    scales = {word: np.full(2, METRES[unit] / 1000) for unit, word in _MAP_UNITS.items()}
    if (np.nanmax(np.abs(places), axis=0) <= (180, 90)).all():
        scales["degrees"] = _KM_PER_DEGREE * np.array([math.cos(math.radians(np.nanmean(places[:, 1]))), 1])
    for word, scale in scales.items():
        if 1 / _MOST_DETOUR < np.median(km[known] / np.hypot(*(spans[known] * scale).T)) < _MOST_DETOUR:
            return scale, f"{word}, as the branches' lengths show"
    ratio = float(np.median(km[known] / np.hypot(*spans[known].T)))
    return np.full(2, ratio), f"units of {ratio:.3g} km, as the branches' lengths show"
