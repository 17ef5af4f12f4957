"""Which bus feeds a piece of network that declares no source."""

from collections.abc import Container, Sequence
from typing import NamedTuple

from components.graph import Graph


class Interrupter(NamedTuple):
    """A closed breaker or recloser."""

    branch: int
    bus: int
    is_breaker: bool


def infer_source(
    graph: Graph, piece: Sequence[int], interrupters: Sequence[Interrupter], loaded: Container[int]
) -> int | None:
    """The bus that no branch leads to or, where swapped ends leave that unclear, the one above the breakers."""
    named = len(graph.names)
    led_to = {
        second for bus in piece for first, second in map(graph.ends.__getitem__, graph.attached[bus]) if first < named
    }
    tops = [bus for bus in piece if bus < named and bus not in led_to]
    heads = _heads(graph, piece, interrupters, loaded)
    if len(tops) == 1 and (not heads or any(tops[0] in head for head in heads)):
        return tops[0]
    if len(heads) != 1:
        return None
    tops = [bus for bus in tops if bus in heads[0]]
    if len(tops) == 1:
        return tops[0]
    return next(bus for device in interrupters for bus in graph.ends[device.branch] if bus in heads[0])


def _heads(
    graph: Graph, piece: Sequence[int], interrupters: Sequence[Interrupter], loaded: Container[int]
) -> list[set[int]]:
    """The stretches between interrupters that look like a substation: no load, and devices that face away."""
    cut = {device.branch: device for device in interrupters}
    breakers = {device.branch for device in interrupters if device.is_breaker}
    facing_away, beside_all_breakers = [], []
    for region in map(set, graph.pieces(piece, without=cut)):
        if any(bus in loaded for bus in region) or min(region) >= len(graph.names):
            continue
        beside = {branch for bus in region for branch in graph.attached[bus] if branch in cut}
        if beside and all(cut[branch].bus in region for branch in beside):
            facing_away.append(region)
        elif breakers and breakers <= beside:
            beside_all_breakers.append(region)
    return facing_away or beside_all_breakers
