"""The circuit eliminated along its tree, so that a current drawn anywhere is solved in O(buses).

For block c under p, with Y the admittance matrix and `below` starting as a block's own part of it:

    going up:    down[c] = −below[c]⁻¹ Y[c,p]              below[p] += Y[p,c] down[c]
    going down:  Z[p,c] = −Z[p,p] Y[p,c] below[c]⁻¹        Z[c,c] = below[c]⁻¹ + down[c] Z[p,c]
                 up[c] = Z[p,c] Z[c,c]⁻¹

The second sweep is Takahashi's, and Z[c,c] is the block's Thévenin impedance. A block hangs from one bus of its
parent, its *feed*, so even a large mesh is inverted only twice.

A change of voltage climbs to the source by `up`, and reaches every other block by `down`. It need not enter a *folded*
lateral, whose voltages are a fixed multiple of those of its feed as long as the fault is elsewhere.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.kernel import NONE, Complexes, Integers, Records, kernel, records_from
from components.zones import subtree_ends

if TYPE_CHECKING:
    from components.load_flow import SteadyState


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


def lay_out(parent: list[int], start: list[int], feeds: Sequence[range], most_folded: int = 0) -> Tree:
    """A tree of zero matrices for blocks with these parents, first nodes and feeds, and laterals of so many folded."""
    parents, starts = np.array(parent, np.int64), np.array(start, np.int64)
    nodes, feed = np.diff(starts), np.array([len(own) for own in feeds], np.int64)
    above = np.where(parents == NONE, 0, nodes[parents])
    lengths = np.concatenate([nodes * nodes, above * nodes, nodes * feed])
    thevenin, up, down = (lengths.cumsum() - lengths).reshape(3, -1)
    end = np.array(subtree_ends(parent), np.int64)
    is_short = (end - np.arange(len(end)) <= most_folded) & (parents != NONE)
    blocks = records_from(
        end=end,
        is_folded=is_short & ~is_short[parents],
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


def eliminate(state: "SteadyState", most_folded: int) -> Tree:
    from scipy.linalg.lapack import zgesv  # on blocks this small, NumPy's checks take longer than the solution

    circuit, parent = state.circuit, state.circuit.block_parent
    tree = lay_out(parent, circuit.block_start, circuit.block_feed, most_folded)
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


def from_the_feeds(tree: Tree, nodes: int) -> Complexes:
    """What a change of one volt at the first, second, ... node that feeds its folded lateral does to each node."""
    blocks, tops = tree.blocks, np.flatnonzero(tree.blocks.is_folded).tolist()
    ratios = np.zeros((nodes, blocks.feed[tops].max(initial=0)), np.complex128)
    down = _views(tree, blocks.down, blocks.nodes, blocks.feed) if tops else []
    first, first_feed, end = blocks.first.tolist(), blocks.first_feed.tolist(), blocks.end.tolist()
    for top in tops:
        for block in range(top, end[top]):
            count, feed = down[block].shape
            above = np.eye(feed, ratios.shape[1]) if block == top else ratios[first_feed[block] :][:feed]
            ratios[first[block] : first[block] + count] = down[block] @ above
    return ratios.T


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
    own = tree.blocks[block]
    _multiply(tree.matrices, own.up, volts, own.first, own.nodes, own.first_above, own.above)


@kernel
def pass_down(tree: Tree, block: int, volts: Complexes) -> None:
    own = tree.blocks[block]
    _multiply(tree.matrices, own.down, volts, own.first_feed, own.feed, own.first, own.nodes)


@kernel
def holds(tree: Tree, block: int, other: int) -> bool:
    """Whether the other is this block, or below it."""
    return bool(block <= other < tree.blocks[block].end)


@kernel
def spread(tree: Tree, near: int, far: int, volts: Complexes, is_unfolded: bool) -> int:
    """Carry the change of voltage at `near` and `far`, itself or its child, over their source. Returns its block."""
    root = near
    while tree.blocks[root].parent != NONE:
        pass_up(tree, root, volts)
        root = tree.blocks[root].parent
    block = root + 1
    while block < tree.blocks[root].end:
        if holds(tree, block, far):
            block += 1
        elif tree.blocks[block].is_folded and not is_unfolded:
            block = tree.blocks[block].end
        else:
            pass_down(tree, block, volts)
            block += 1
    return root


@kernel
def _multiply(
    matrices: Complexes, at: int, volts: Complexes, source: int, columns: int, target: int, rows: int
) -> None:
    if columns == 3 and rows <= 3:
        a, b, c = volts[source], volts[source + 1], volts[source + 2]
        for row in range(3):
            if row < rows:
                volts[target + row] = matrices[at] * a + matrices[at + 1] * b + matrices[at + 2] * c
                at += 3
        return
    for row in range(rows):
        total = 0j
        for column in range(columns):
            total += matrices[at + row * columns + column] * volts[source + column]
        volts[target + row] = total
