"""The circuit eliminated along its tree, so that a current drawn anywhere is solved in O(buses).

For block c under p, with Y the admittance matrix and `below` starting as a block's own part of it:

    going up:    down[c] = −below[c]⁻¹ Y[c,p]              below[p] += Y[p,c] down[c]
    going down:  Z[p,c] = −Z[p,p] Y[p,c] below[c]⁻¹        Z[c,c] = below[c]⁻¹ + down[c] Z[p,c]
                 up[c] = Z[p,c] Z[c,c]⁻¹

The second sweep is Takahashi's, and Z[c,c] is the block's Thévenin impedance. A block hangs from one bus of its
parent, its *feed*, so even a large mesh is inverted only twice.

A change of voltage climbs to the source by `up`, and reaches every other block by `down`.
"""

from collections.abc import Sequence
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

    def impedances(self, blocks: Integers, rows: Integers, columns: Integers) -> Complexes:
        """Z between nodes of one block each."""
        first, nodes, start = (self.blocks[name][blocks] for name in ("first", "nodes", "thevenin"))
        return np.asarray(self.matrices[start + (rows - first) * nodes + columns - first])

    def transfer_impedances(self, blocks: Integers, above: Integers, own: Integers) -> tuple[Complexes, Complexes]:
        """Z[p,c] and Z[c,p], between a node of each of these blocks and one of its feed."""
        child = self.blocks[blocks]
        upward, downward = np.zeros((2, len(blocks)), np.complex128)
        up, down = child.up + (above - child.first_above) * child.nodes, child.down + (own - child.first) * child.feed
        for total, start, width, block, first, column in (
            (upward, up, child.nodes, blocks, child.first, own),
            (downward, down, child.feed, child.parent, child.first_feed, above),
        ):
            left = np.arange(len(blocks))
            for step in range(width.max(initial=0)):
                left = left[width[left] > step]
                total[left] += self.matrices[start[left] + step] * self.impedances(
                    block[left], first[left] + step, column[left]
                )
        return upward, downward


def lay_out(parent: list[int], start: list[int], feeds: Sequence[range]) -> Tree:
    """A tree of zero matrices for blocks with these parents, first nodes and feeds."""
    parents, starts = np.array(parent, np.int64), np.array(start, np.int64)
    nodes, feed = np.diff(starts), np.array([len(own) for own in feeds], np.int64)
    above = np.where(parents == NONE, 0, nodes[parents])
    lengths = np.concatenate([nodes * nodes, above * nodes, nodes * feed])
    thevenin, up, down = (lengths.cumsum() - lengths).reshape(3, -1)
    blocks = records_from(
        end=np.array(subtree_ends(parent), np.int64),
        down=down,
        first_feed=np.array([own.start for own in feeds], np.int64),
        feed=feed,
        first=starts[:-1],
        nodes=nodes,
        parent=parents,
        first_above=starts[parents],
        above=above,
        thevenin=thevenin,
        up=up,
    )
    return Tree(blocks, np.zeros(lengths.sum(), np.complex128))


def eliminate(state: "SteadyState") -> Tree:
    from scipy.linalg.lapack import zgesv  # on blocks this small, NumPy's checks take longer than the solution

    circuit, parent = state.circuit, state.circuit.block_parent
    tree = lay_out(parent, circuit.block_start, circuit.block_feed)
    _fill_with_admittances(tree, state)
    # Each matrix starts as the part of Y that has its shape, and is overwritten by the result.
    blocks = tree.blocks
    own = _views(tree, blocks.thevenin, blocks.nodes, blocks.nodes)
    up, down = _views(tree, blocks.up, blocks.above, blocks.nodes), _views(tree, blocks.down, blocks.nodes, blocks.feed)
    offsets = zip((blocks.first_feed - blocks.first_above).tolist(), blocks.feed.tolist(), strict=True)
    feeds = [slice(first, first + count) for first, count in offsets]
    identities = {size: np.eye(size, dtype=np.complex128) for size in set(blocks.nodes.tolist())}
    for child in (child for child in reversed(range(len(parent))) if own[child].size):
        own[child][:] = zgesv(own[child], identities[len(own[child])])[2]
        if parent[child] != NONE:
            down[child][:] = -own[child] @ down[child]
            own[parent[child]][feeds[child], feeds[child]] += up[child][feeds[child]] @ down[child]
    for child in range(len(parent)):
        if parent[child] != NONE and own[child].size:
            transfer = -own[parent[child]][:, feeds[child]] @ (up[child][feeds[child]] @ own[child])
            own[child] += down[child] @ transfer[feeds[child]]
            up[child][:] = zgesv(own[child].T, transfer.T)[2].T
    return tree


def _views(tree: Tree, starts: Integers, heights: Integers, widths: Integers) -> list[Complexes]:
    shapes = zip(starts.tolist(), heights.tolist(), widths.tolist(), strict=True)
    return [tree.matrices[start : start + height * width].reshape(height, width) for start, height, width in shapes]


def _fill_with_admittances(tree: Tree, state: "SteadyState") -> None:
    entries, blocks = state.admittance.tocoo(), tree.blocks
    block_of_node = np.arange(len(blocks)).repeat(blocks.nodes)
    of_row, of_column = block_of_node[entries.row], block_of_node[entries.col]
    row, column = entries.row - blocks.first[of_row], entries.col - blocks.first[of_column]
    within = np.where(of_row == of_column, blocks.thevenin[of_row], blocks.up[of_column])
    within += row * blocks.nodes[of_column] + column
    from_feed = blocks.down[of_row] + row * blocks.feed[of_row] + entries.col - blocks.first_feed[of_row]
    tree.matrices[np.where(of_row <= of_column, within, from_feed)] = entries.data


@kernel
def add_injection(tree: Tree, block: int, nodes: Integers, amperes: Complexes, share: float, volts: Complexes) -> None:
    """Add to a block's voltages what drawing `share` of these phase currents from its nodes does to them."""
    own = tree.blocks[block]
    for phase in range(3):
        if amperes[phase] != 0 and nodes[phase] != NONE:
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
    _multiply(tree.matrices, own.down, volts, own.first_feed, own.feed, own.first, own.nodes)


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
