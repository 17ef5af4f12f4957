"""The currents and voltages of one fault: the state before it, plus the change that it causes.

A fault at fraction x of a line from p to c draws (1 − x) of its current from p and x from c, and sees

    Zff = (1 − x)² Zpp + x² Zcc + x (1 − x) (Zpc + Zcp + Z)
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.circuit import Circuit
from components.kernel import NONE, Complexes, Integers, Records, ShortFloats, kernel, outlined_kernel, records, zeros
from components.phases import ALL_PHASES, members
from protection.faults import Fault
from protection.inverters import Inverters, added_amperes, inverter_arrays
from protection.tree import Tree, add_injection, clear, eliminate, lay_out, pass_down, pass_up, spread

if TYPE_CHECKING:
    from components.load_flow import SteadyState

_NEAR, _FAR, _CROSS = 0, 1, 2
_VOLTS, _ONES = 3, 4
_NEAR_THE_LARGEST = 0.75
_COUNT_OF = np.array([mask.bit_count() for mask in range(ALL_PHASES + 1)])
_PHASES_OF = np.array([[*members(mask), 0, 0, 0][:3] for mask in range(ALL_PHASES + 1)])
MOST_NODES_HELD_WHOLE, MOST_BLOCKS_FOLDED = 400, 150
_MOST_ROUNDS, _SETTLED = 200, 1e-4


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
    for end in (_NEAR, _FAR):
        site, row, column = np.nonzero((nodes[:, end, :, None] != NONE) & (nodes[:, end, None, :] != NONE))
        ohms[site, end, row, column] = tree.impedances(
            blocks[site, end], nodes[site, end, row], nodes[site, end, column]
        )

    cross = ohms[:, _CROSS]
    cross += circuit.series_ohm[branch] * (branch != NONE)[:, None, None]
    pairs = (nodes[:, _NEAR, :, None] != NONE) & (nodes[:, _FAR, None, :] != NONE)
    in_one_block = (blocks[:, _NEAR] == blocks[:, _FAR])[:, None, None]
    for is_within in (True, False):
        site, row, column = np.nonzero(pairs & (in_one_block == is_within))
        block, p, c = blocks[site, _FAR], nodes[site, _NEAR, row], nodes[site, _FAR, column]
        if is_within:
            z_pc, z_cp = tree.impedances(block, p, c), tree.impedances(block, c, p)
        else:
            z_pc, z_cp = tree.transfer_impedances(block, p, c)
        cross[site, row, column] += z_pc
        cross[site, column, row] += z_cp


@kernel
def solve_fault(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    """Fill the solution with the fault's currents, and with all that meters and probes need."""
    if len(circuits.inverters.table):
        _settle_inverters(circuits, site, fault, solution)
    _fault_currents(circuits, site, fault, solution)
    if len(circuits.whole_ohm):
        _list_terms(circuits, site, fault, solution)
    else:
        walk_the_tree(circuits, site, fault, solution, False)


@kernel
def _list_terms(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    terms, nodes, count = solution.terms, circuits.site_nodes[site], 0
    for phase in _PHASES_OF[fault.phases][: _COUNT_OF[fault.phases]]:
        near, far, amperes = terms[count], terms[count + 1], solution.amperes[phase]
        near.row, near.amount = nodes[_NEAR, phase], _scaled(amperes, fault.position - 1.0)
        far.row, far.amount = nodes[_FAR, phase], _scaled(amperes, -fault.position)
        count += 2
    for row in range(len(solution.inverter_amperes)):
        terms[count].row, terms[count].amount = len(circuits.before_volts) + row, solution.inverter_amperes[row]
        count += 1
    solution.status[0].terms = count


@outlined_kernel
def walk_the_tree(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution, is_unfolded: bool) -> None:
    """From the fault's currents to the change of each voltage on its source."""
    tree, nodes = circuits.tree, circuits.site_nodes[site]
    near, far = circuits.sites[site].near, circuits.sites[site].far
    change, spare, x = solution.change_volts, solution.spare_volts, fault.position
    # Superpose the two draws: that from the far end is carried up, and that from the near end down.
    clear(tree, far, change)
    add_injection(tree, far, nodes[_FAR], solution.amperes, x, change)
    clear(tree, near, spare)
    add_injection(tree, near, nodes[_NEAR], solution.amperes, 1.0 - x, spare)
    if near != far:
        pass_up(tree, far, change)
        pass_down(tree, far, spare)
        _add_block(tree, far, spare, change)
    _add_block(tree, near, spare, change)
    solution.status[0].far, solution.status[0].root = far, spread(tree, near, far, change, is_unfolded)
    for row in range(len(solution.inverter_amperes)):
        for node in range(len(change)):
            change[node] += circuits.inverters.giving_ohm[row, node] * solution.inverter_amperes[row]


@outlined_kernel
def _settle_inverters(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    """Their currents and the fault's depend on each other, and are corrected in turn."""
    inverters, added, nodes = circuits.inverters, solution.inverter_amperes, circuits.site_nodes[site]
    added.fill(0)
    solution.boost_volts.fill(0)
    for _ in range(_MOST_ROUNDS):
        _fault_currents(circuits, site, fault, solution)
        is_settled = True
        for row in range(len(added)):
            inverter, volts = inverters.table[row], 0j
            for other in range(len(added)):
                volts += inverters.mutual_ohm[row, other] * added[other]
            for phase in range(3):
                if fault.phases >> phase & 1:
                    volts -= _at_fault(inverters.taking_ohm[row], nodes, phase, fault) * solution.amperes[phase]
            error = added_amperes(inverter, volts) - added[row]
            is_settled &= _squared(error) < (_SETTLED * inverter.limit_a) ** 2
            added[row] += inverter.step * error
            for phase in range(3):
                if fault.phases >> phase & 1:
                    ohms = _at_fault(inverters.giving_ohm[row], nodes, phase, fault)
                    solution.boost_volts[phase] += ohms * (inverter.step * error)
        if is_settled:
            break


@kernel
def _at_fault(by_node: Complexes, nodes: Integers, phase: int, fault: Fault) -> complex:
    near, far = by_node[nodes[_NEAR, phase]], by_node[nodes[_FAR, phase]]
    return _scaled(near, 1.0 - fault.position) + _scaled(far, fault.position)


@kernel
def metered_amperes(
    circuits: ShortCircuits, guard: int, fault_share: float, solution: Solution
) -> tuple[float, float, int]:
    """A guard's largest phase current, load included; the sum of the three; and the phases that are near the largest.

    One at the head of the faulted branch carries `fault_share` of the fault on top of the branch's own.
    """
    fault = solution.amperes
    a, b, c = _scaled(fault[0], fault_share), _scaled(fault[1], fault_share), _scaled(fault[2], fault_share)
    if len(circuits.whole_ohm):
        before = circuits.whole_metered[len(circuits.whole_ohm), guard]
        a, b, c = a + before[0], b + before[1], c + before[2]
        for index in range(solution.status[0].terms):
            row, amount = circuits.whole_metered[solution.terms[index].row, guard], solution.terms[index].amount
            a, b, c = a + row[0] * amount, b + row[1] * amount, c + row[2] * amount
    else:
        for column in range(circuits.meter_sizes[guard]):
            node, siemens = circuits.meter_nodes[guard, column], circuits.meter_siemens[guard]
            volts = circuits.before_volts[node] + solution.change_volts[node]
            a, b, c = a + siemens[0, column] * volts, b + siemens[1, column] * volts, c + siemens[2, column] * volts
    largest = max(_squared(a), _squared(b), _squared(c))
    near = _NEAR_THE_LARGEST**2 * largest
    phases = (_squared(a) >= near) + 2 * (_squared(b) >= near) + 4 * (_squared(c) >= near)
    return math.sqrt(largest), math.sqrt(_squared(a + b + c)), phases


@kernel
def _squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _scaled(value: complex, factor: float) -> complex:
    """Numba would make the factor complex first."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def _add_block(tree: Tree, block: int, addend: Complexes, volts: Complexes) -> None:
    own = tree.blocks[block]
    for node in range(own.first, own.first + own.nodes):
        volts[node] += addend[node]


@kernel
def _fault_currents(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    phases = _PHASES_OF[fault.phases]
    solution.amperes[0] = solution.amperes[1] = solution.amperes[2] = 0
    if _COUNT_OF[fault.phases] > 1:
        _bolted_together(circuits, site, fault, solution)
    else:
        ohms = _seen_ohm(circuits.site_ohms[site], phases[0], phases[0], fault.position) + fault.ohms
        solution.amperes[phases[0]] = _behind_volts(circuits, site, phases[0], fault, solution) * _reciprocal(ohms)


@kernel
def _seen_ohm(ohms: Complexes, phase: int, other: int, x: float) -> complex:
    """An entry of Zff."""
    ends = _scaled(ohms[_NEAR, phase, other], (1.0 - x) * (1.0 - x)) + _scaled(ohms[_FAR, phase, other], x * x)
    return ends + _scaled(ohms[_CROSS, phase, other], x * (1.0 - x))


@kernel
def _behind_volts(circuits: ShortCircuits, site: int, phase: int, fault: Fault, solution: Solution) -> complex:
    before = _at_fault(circuits.before_volts, circuits.site_nodes[site], phase, fault)
    return complex(before + solution.boost_volts[phase])


@outlined_kernel
def _bolted_together(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    """With the faulted phases at one voltage v, Zff I = V − v: solve for V and for 1, then find v."""
    equations, phases, size = solution.equations, _PHASES_OF[fault.phases], _COUNT_OF[fault.phases]
    for row in range(size):
        for column in range(3):
            ohms = _seen_ohm(circuits.site_ohms[site], phases[row], phases[column], fault.position)
            equations[row, column] = ohms if column < size else 0j
        equations[row, _VOLTS], equations[row, _ONES] = _behind_volts(circuits, site, phases[row], fault, solution), 1.0
    _gauss_jordan(equations, size)

    bolted_amperes, siemens = 0j, 0j
    for row in range(size):
        bolted_amperes += equations[row, _VOLTS]
        siemens += equations[row, _ONES]
    if fault.grounded:
        fault_volts = fault.ohms * bolted_amperes * _reciprocal(1.0 + fault.ohms * siemens)
    else:
        fault_volts = bolted_amperes * _reciprocal(siemens)
    for row in range(size):
        solution.amperes[phases[row]] = equations[row, _VOLTS] - fault_volts * equations[row, _ONES]


@kernel
def _gauss_jordan(equations: Complexes, size: int) -> None:
    # A passive network's impedance needs no pivoting.
    for pivot in range(size):
        scale = _reciprocal(equations[pivot, pivot])
        for column in range(5):
            equations[pivot, column] *= scale
        for row in range(size):
            if row != pivot:
                factor = equations[row, pivot]
                for column in range(5):
                    equations[row, column] -= factor * equations[pivot, column]


@kernel
def _reciprocal(value: complex) -> complex:
    return _scaled(value.conjugate(), 1.0 / _squared(value))
