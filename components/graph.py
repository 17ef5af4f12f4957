"""Buses and branches as numbers: connected pieces, a spanning tree, and the loops that it leaves."""

from collections import deque
from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import dataclass

from components.branches import Branch
from components.kernel import NONE


class Graph:
    """A branch that is open at one end gets a nameless bus of its own there, so it hangs from its other end."""

    def __init__(self, branches: Sequence[Branch], open_ends: Container[tuple[int, str]]) -> None:
        names = dict.fromkeys(bus for branch in branches for bus in (branch.from_bus, branch.to_bus))
        self.names = list(names)
        self.bus_index = {name: index for index, name in enumerate(names)}
        self.attached: list[list[int]] = [[] for _ in names]
        self.ends: list[tuple[int, int]] = []
        for index, branch in enumerate(branches):
            ends = []
            for end, name in (("from", branch.from_bus), ("to", branch.to_bus)):
                if (index, end) in open_ends:
                    self.attached.append([])
                ends.append(len(self.attached) - 1 if (index, end) in open_ends else self.bus_index[name])
                self.attached[ends[-1]].append(index)
            self.ends.append((ends[0], ends[1]))

    def __len__(self) -> int:
        return len(self.attached)

    def across(self, branch: int, bus: int) -> int:
        first, second = self.ends[branch]
        return second if bus == first else first

    def bus_at(self, branch: int, end: str) -> int:
        return self.ends[branch][end == "to"]

    def pieces(self, buses: Iterable[int], without: Container[int] = ()) -> list[list[int]]:
        """The connected sets that these buses lie in, once the branches in `without` are cut."""
        seen: set[int] = set()
        found = []
        for start in buses:
            if start in seen:
                continue
            seen.add(start)
            piece = [start]
            for bus in piece:
                for branch in self.attached[bus]:
                    other = self.across(branch, bus)
                    if other not in seen and branch not in without:
                        seen.add(other)
                        piece.append(other)
            found.append(piece)
        return found


@dataclass(frozen=True)
class Tree:
    """A spanning tree from the sources."""

    order: list[int]
    """Buses depth first, one piece after another."""
    root: list[int]
    """For each bus, the first source of its piece."""
    feeding_branch: list[int]
    parent: list[int]
    loops: list[list[int]]
    """The branches of each loop. A closed path between two sources is a loop too."""


def span(graph: Graph, roots_by_piece: Sequence[Collection[int]]) -> Tree:
    feeding, parent, root, depth = ([NONE] * len(graph) for _ in range(4))
    children: list[list[int]] = [[] for _ in range(len(graph))]
    closing: dict[int, None] = {}
    order: list[int] = []
    for roots in roots_by_piece:
        for bus in roots:
            root[bus], depth[bus] = next(iter(roots)), 0
        # Breadth first, which keeps the loops short enough to name.
        queue = deque(roots)
        while queue:
            bus = queue.popleft()
            for branch in graph.attached[bus]:
                other = graph.across(branch, bus)
                if depth[other] == NONE:
                    feeding[other], parent[other], root[other] = branch, bus, root[bus]
                    depth[other] = depth[bus] + 1
                    children[bus].append(other)
                    queue.append(other)
                elif branch not in (feeding[bus], feeding[other]):
                    closing[branch] = None
        stack = list(roots)[::-1]
        while stack:
            order.append(stack.pop())
            stack += children[order[-1]][::-1]

    def loop_through(branch: int) -> list[int]:
        first, second = graph.ends[branch]
        down, up = [], []
        while first != second and max(depth[first], depth[second]) > 0:
            if depth[first] >= depth[second]:
                down.append(feeding[first])
                first = parent[first]
            else:
                up.append(feeding[second])
                second = parent[second]
        return [*down[::-1], branch, *up]

    return Tree(order, root, feeding, parent, [loop_through(branch) for branch in closing])
