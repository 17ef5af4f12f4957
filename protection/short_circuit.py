"""A circuit as the arrays from which its short circuits are solved."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.circuit import Circuit
from components.kernel import NONE, Complexes, Integers, Records, ShortFloats, records, zeros
from protection.inverters import Inverters, inverter_arrays
from protection.tree import Tree, eliminate, lay_out

if TYPE_CHECKING:
    from components.load_flow import SteadyState

NEAR, FAR, CROSS = 0, 1, 2
MOST_NODES_HELD_WHOLE, MOST_BLOCKS_FOLDED = 400, 150


class Site(NamedTuple):
    """Where faults can fall: on a branch, or at one bus that is both `near` and `far`."""

    near: int
    far: int
    branch: int


class ShortCircuits(NamedTuple):
    tree: Tree
    before_volts: Complexes
    sites: Records
    site_nodes: Integers
    """By site, near or far end, and phase."""
    site_ohms: Complexes
    """By site: Zpp, Zcc and the cross term, each by phase and phase."""
    meter_sizes: Integers
    meter_nodes: Integers
    meter_siemens: Complexes
    """By guard: its phase currents from the voltages of the nodes of its branch, of which it has `meter_sizes`."""
    inverters: Inverters
    whole_ohm: Complexes
    """Of a small circuit, whose rows are quicker to add up than the tree is to walk: by the node or inverter that is
    given an ampere, and node."""
    whole_metered: Complexes
    """Likewise what each guard then carries, by phase. The last row is what they carry before a fault."""


class Solution(NamedTuple):
    """Scratch space that holds the last fault solved."""

    amperes: Complexes
    change_volts: Complexes
    spare_volts: Complexes
    equations: Complexes
    inverter_amperes: Complexes
    """What each adds to its current."""
    boost_volts: Complexes
    """By phase: what those do to the voltage behind the fault."""
    terms: Records
    """In a small circuit, the change is the sum of each `row` times its `amount`."""
    squared_pu: ShortFloats
    """In a large one, by probe."""
    status: Records
    """One record: how many `terms` there are, or the blocks at the `far` end of the fault and at its `root`."""


def short_circuit_arrays(
    state: "SteadyState | None", sites: Sequence[Site], meters: Sequence[tuple[int, int]], has_backfeed: bool
) -> ShortCircuits:
    """`meters` holds the branch and bus of each guard. With no steady state, the arrays are empty."""
    meters = meters if state else ()
    sizes = np.array([len(state.circuit.branches[branch].nodes) for branch, _ in meters if state], np.int64)
    inverters = inverter_arrays(state)
    # A current that comes from within a lateral makes its voltages depend on more than its feed.
    most_folded = 0 if has_backfeed or len(inverters.table) else MOST_BLOCKS_FOLDED
    arrays = ShortCircuits(
        eliminate(state, most_folded) if state else lay_out([], [0], []),
        state.volts if state else np.zeros(0, np.complex128),
        *_no_sites(0),
        sizes,
        np.zeros((len(meters), sizes.max(initial=0)), np.int64),
        np.zeros((len(meters), 3, sizes.max(initial=0)), np.complex128),
        inverters,
        np.zeros((0, 0), np.complex128),
        np.zeros((0, 0, 3), np.complex128),
    )
    if state:
        for index, (branch, bus) in enumerate(meters):
            nodes, siemens = state.circuit.branches[branch]
            own = (nodes == state.circuit.node[bus, :, None]) & (nodes != NONE)
            arrays.meter_nodes[index, : len(nodes)] = np.maximum(nodes, 0)
            arrays.meter_siemens[index, :, : len(nodes)] = own @ siemens * (nodes != NONE)
    return with_sites(_held_whole(arrays, state), state.circuit, sites) if state else arrays


def _held_whole(arrays: ShortCircuits, state: "SteadyState") -> ShortCircuits:
    if len(state.volts) > MOST_NODES_HELD_WHOLE:
        return arrays
    ohms = np.vstack([np.linalg.inv(state.admittance.toarray()).T, arrays.inverters.giving_ohm])
    metered = np.einsum("gpn,rgn->rgp", arrays.meter_siemens, np.vstack([ohms, state.volts])[:, arrays.meter_nodes])
    return arrays._replace(whole_ohm=np.ascontiguousarray(ohms), whole_metered=np.ascontiguousarray(metered))


def with_sites(circuits: ShortCircuits, circuit: Circuit, sites: Sequence[Site]) -> ShortCircuits:
    """The same circuit, with faults falling at these."""
    table, nodes, ohms = _no_sites(len(sites))
    arrays = circuits._replace(sites=table, site_nodes=nodes, site_ohms=ohms)
    _fill_sites(arrays, np.array(sites, np.int64).reshape(-1, 3), circuit)
    return arrays


def _no_sites(count: int) -> tuple[Records, Integers, Complexes]:
    table = records(count, near=np.int64, far=np.int64, branch=np.int64)
    return table, np.zeros((count, 2, 3), np.int64), np.zeros((count, 3, 3, 3), np.complex128)


def new_solution(circuits: ShortCircuits, probes: int = 0) -> Solution:
    nodes, inverters = len(circuits.before_volts), len(circuits.inverters.table)
    return Solution(
        amperes=zeros(3, np.complex128),
        change_volts=zeros(nodes, np.complex128),
        spare_volts=zeros(nodes, np.complex128),
        equations=zeros((3, 5), np.complex128),
        inverter_amperes=zeros(inverters, np.complex128),
        boost_volts=zeros(3, np.complex128),
        terms=records(max(6 + inverters, circuits.tree.blocks.feed.max(initial=0)), row=np.int64, amount=np.complex128),
        squared_pu=zeros(probes, np.float32),
        status=records(1, terms=np.int64, far=np.int64, root=np.int64),
    )


def _fill_sites(arrays: ShortCircuits, sites: Integers, circuit: Circuit) -> None:
    tree, ohms, branch = arrays.tree, arrays.site_ohms, sites[:, 2]
    blocks = np.array(circuit.block_of_bus)[sites[:, :2]]
    arrays.sites.near, arrays.sites.far, arrays.sites.branch = *blocks.T, branch
    nodes = arrays.site_nodes
    nodes[:] = np.where((branch == NONE)[:, None, None], circuit.node[sites[:, :2]], circuit.end_nodes[branch])
    for end in (NEAR, FAR):
        site, row, column = np.nonzero((nodes[:, end, :, None] != NONE) & (nodes[:, end, None, :] != NONE))
        ohms[site, end, row, column] = tree.impedances(
            blocks[site, end], nodes[site, end, row], nodes[site, end, column]
        )

    cross = ohms[:, CROSS]
    cross += circuit.series_ohm[branch] * (branch != NONE)[:, None, None]
    pairs = (nodes[:, NEAR, :, None] != NONE) & (nodes[:, FAR, None, :] != NONE)
    in_one_block = (blocks[:, NEAR] == blocks[:, FAR])[:, None, None]
    for is_within in (True, False):
        site, row, column = np.nonzero(pairs & (in_one_block == is_within))
        block, p, c = blocks[site, FAR], nodes[site, NEAR, row], nodes[site, FAR, column]
        if is_within:
            z_pc, z_cp = tree.impedances(block, p, c), tree.impedances(block, c, p)
        else:
            z_pc, z_cp = tree.transfer_impedances(block, p, c)
        cross[site, row, column] += z_pc
        cross[site, column, row] += z_cp
