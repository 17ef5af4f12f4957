"""The circuit eliminated along its tree, so that a current drawn anywhere is solved in O(buses).

For block c under p, with Y the admittance matrix and `below` starting as a block's own part of it:

    going up:    down[c] = −below[c]⁻¹ Y[c,p]             below[p] += Y[p,c] down[c]
    going down:  up[c] = −(whole[p] − Y[p,c] down[c])⁻¹ Y[p,c]
                 whole[c] = below[c] + Y[c,p] up[c]       Thévenin[c] = whole[c]⁻¹

A change of voltage climbs to the source by `up`, and reaches every other block by `down`.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.kernel import NONE, Complexes, Integers, Records, kernel, records_from
from components.zones import subtree_ends

if TYPE_CHECKING:
    from components.load_flow import SteadyState

_ONE, _TWO, _THREE = np.uint64(1), np.uint64(2), np.uint64(3)


class Tree(NamedTuple):
    blocks: Records
    matrices: Complexes
    """Each block's `thevenin`, `up` and `down`, row by row, starting where its record says."""

    def matrix(self, name: str, block: int) -> Complexes:
        own = self.blocks[block]
        above = own.above
        shape = {"thevenin": (own.nodes, own.nodes), "up": (above, own.nodes), "down": (own.nodes, above)}[name]
        return self.matrices[own[name] : own[name] + shape[0] * shape[1]].reshape(shape)


def lay_out(parent: list[int], start: list[int]) -> Tree:
    """A tree of zero matrices for blocks with these parents and first nodes."""
    parents, starts = np.array(parent, np.int64), np.array(start, np.int64)
    nodes = np.diff(starts)
    above = np.where(parents == NONE, 0, nodes[parents])
    lengths = np.concatenate([nodes * nodes, above * nodes, nodes * above])
    thevenin, up, down = (lengths.cumsum() - lengths).reshape(3, -1)
    blocks = records_from(
        parent=parents,
        end=np.array(subtree_ends(parent), np.int64),
        first=starts[:-1],
        nodes=nodes,
        first_above=starts[parents],
        above=above,
        thevenin=thevenin,
        up=up,
        down=down,
    )
    return Tree(blocks, np.zeros(lengths.sum(), np.complex128))


def eliminate(state: "SteadyState") -> Tree:
    parent = state.circuit.block_parent
    tree = lay_out(parent, state.circuit.block_start)
    _fill_with_admittances(tree, state)
    # Each matrix starts as the part of Y that has its shape, and is overwritten by the result.
    whole, up, down = ([tree.matrix(name, b) for b in range(len(parent))] for name in ("thevenin", "up", "down"))
    from_parent = [matrix.copy() for matrix in down]
    for child in reversed(range(len(parent))):
        if parent[child] != NONE:
            down[child][:] = -np.linalg.solve(whole[child], from_parent[child])
            whole[parent[child]] += up[child] @ down[child]
    for child in range(len(parent)):
        if parent[child] != NONE:
            up[child][:] = -np.linalg.solve(whole[parent[child]] - up[child] @ down[child], up[child])
            whole[child] += from_parent[child] @ up[child]
    for matrix in whole:
        matrix[:] = np.linalg.inv(matrix)
    return tree


def _fill_with_admittances(tree: Tree, state: "SteadyState") -> None:
    entries = state.admittance.tocoo()
    block_of_node = np.arange(len(tree.blocks)).repeat(tree.blocks.nodes)
    rows, columns = (tree.blocks[block_of_node[nodes]] for nodes in (entries.row, entries.col))
    start = np.select([rows.first == columns.first, rows.first < columns.first], [rows.thevenin, columns.up], rows.down)
    tree.matrices[start + (entries.row - rows.first) * columns.nodes + entries.col - columns.first] = entries.data


@kernel
def add_injection(tree: Tree, block: int, nodes: Integers, amperes: Complexes, share: float, volts: Complexes) -> None:
    """Add to a block's voltages what drawing `share` of these phase currents from its nodes does to them."""
    own = tree.blocks[block]
    for phase in range(3):
        if amperes[phase] != 0:
            column = own.thevenin + nodes[phase] - own.first
            for row in range(own.nodes):
                volts[own.first + row] -= tree.matrices[column + row * own.nodes] * (share * amperes[phase])


@kernel
def clear(tree: Tree, block: int, volts: Complexes) -> None:
    own = tree.blocks[block]
    for node in range(own.first, own.first + own.nodes):
        volts[node] = 0


@kernel
def pass_up(tree: Tree, block: int, volts: Complexes) -> None:
    own = tree.blocks[np.uint64(block)]
    _multiply(tree.matrices, own.up, volts, own.first, own.nodes, own.first_above, own.above)


@kernel
def pass_down(tree: Tree, block: int, volts: Complexes) -> None:
    own = tree.blocks[np.uint64(block)]
    _multiply(tree.matrices, own.down, volts, own.first_above, own.above, own.first, own.nodes)


@kernel
def spread(tree: Tree, near: int, far: int, volts: Complexes) -> None:
    """Carry the change of voltage at `near` and `far`, itself or its child, to all else on their source."""
    root = near
    while tree.blocks[root].parent != NONE:
        pass_up(tree, root, volts)
        root = tree.blocks[root].parent
    for block in range(root + 1, tree.blocks[root].end):
        if not block <= far < tree.blocks[block].end:
            pass_down(tree, block, volts)


@kernel
def _multiply(
    matrices: Complexes, start: int, volts: Complexes, source: int, columns: int, target: int, rows: int
) -> None:
    # Unsigned indices spare Numba's test for negative ones, which is much of the cost here.
    at, first, out = np.uint64(start), np.uint64(source), np.uint64(target)
    if columns == 3 and rows <= 3:
        a, b, c = volts[first], volts[first + _ONE], volts[first + _TWO]
        for row in range(3):
            if row < rows:
                volts[out] = matrices[at] * a + matrices[at + _ONE] * b + matrices[at + _TWO] * c
                at, out = at + _THREE, out + _ONE
        return
    for _ in range(rows):
        total = 0j
        for column in range(columns):
            total += matrices[at] * volts[first + np.uint64(column)]
            at += _ONE
        volts[out] = total
        out += _ONE
