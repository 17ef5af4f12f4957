"""Zones: what lies between devices, numbered depth first so that all below a device is a range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from components.graph import Graph, Tree
from components.kernel import NONE


@dataclass(frozen=True)
class Zones:
    parent: list[int]
    device: list[int]
    """The device at the head of each zone; none for the zone of a source."""
    end: list[int]
    """Zone z and all below it are `range(z, end[z])`."""
    of_bus: list[int]
    of_branch: list[int]


def find_zones(graph: Graph, tree: Tree, devices_at: Mapping[tuple[int, int], Sequence[int]]) -> Zones:
    """`devices_at` holds the closed devices by (branch, bus at that end)."""
    parent: list[int] = []
    device: list[int] = []
    of_bus, of_branch = [NONE] * len(graph), [NONE] * len(graph.ends)

    def descend(zone: int, devices: Sequence[int]) -> int:
        for head in devices:
            parent.append(zone)
            device.append(head)
            zone = len(parent) - 1
        return zone

    for bus in tree.order:
        above, branch = tree.parent[bus], tree.feeding_branch[bus]
        if above == NONE:
            of_bus[bus] = descend(NONE, [NONE]) if bus == tree.root[bus] else of_bus[tree.root[bus]]
        else:
            of_branch[branch] = descend(of_bus[above], devices_at.get((branch, above), ()))
            of_bus[bus] = descend(of_branch[branch], devices_at.get((branch, bus), ()))
    for branch, zone in enumerate(of_branch):
        if zone == NONE:
            of_branch[branch] = of_bus[graph.ends[branch][0]]
    return Zones(parent, device, subtree_ends(parent), of_bus, of_branch)


def subtree_ends(parent: Sequence[int]) -> list[int]:
    """For a tree numbered depth first, the number that follows each member's descendants."""
    end = list(range(1, len(parent) + 1))
    for child in reversed(range(len(parent))):
        if parent[child] != NONE:
            end[parent[child]] = max(end[parent[child]], end[child])
    return end
