"""The currents and voltages of one fault: the state before it, plus the change that it causes.

A fault at fraction x of a line from p to c draws (1 − x) of its current from p and x from c, and sees

    Zff = (1 − x)² Zpp + x² Zcc + x (1 − x) (Zpc + Zcp + Z)
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.circuit import Circuit
from components.kernel import NONE, Complexes, Integers, Records, kernel, outlined_kernel, records, zeros
from protection.faults import Fault
from protection.inverters import Inverters, added_amperes, inverter_arrays
from protection.tree import Tree, add_injection, clear, eliminate, lay_out, pass_down, pass_up, spread

if TYPE_CHECKING:
    from components.load_flow import SteadyState

_NEAR, _FAR, _CROSS = 0, 1, 2
_VOLTS, _ONES = 3, 4
_NEAR_THE_LARGEST = 0.75
MOST_NODES_HELD_WHOLE = 160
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
    """The whole impedance matrix of a small circuit, whose rows are quicker to add up than the tree is to walk."""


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


def short_circuit_arrays(
    state: "SteadyState | None", sites: Sequence[Site], meters: Sequence[tuple[int, int]]
) -> ShortCircuits:
    """`meters` holds the branch and bus of each guard. With no steady state, the arrays are empty."""
    meters = meters if state else ()
    sizes = np.array([len(state.circuit.branches[branch].nodes) for branch, _ in meters if state], np.int64)
    arrays = ShortCircuits(
        eliminate(state) if state else lay_out([], [0], []),
        state.volts if state else np.zeros(0, np.complex128),
        *_no_sites(0),
        sizes,
        np.zeros((len(meters), sizes.max(initial=0)), np.int64),
        np.zeros((len(meters), 3, sizes.max(initial=0)), np.complex128),
        inverter_arrays(state),
        _whole_ohm(state),
    )
    if state:
        for index, (branch, bus) in enumerate(meters):
            nodes, siemens = state.circuit.branches[branch]
            own = (nodes == state.circuit.node[bus, :, None]) & (nodes != NONE)
            arrays.meter_nodes[index, : len(nodes)] = np.maximum(nodes, 0)
            arrays.meter_siemens[index, :, : len(nodes)] = own @ siemens * (nodes != NONE)
    return with_sites(arrays, state.circuit, sites) if state else arrays


def _whole_ohm(state: "SteadyState | None") -> Complexes:
    if state is None or len(state.volts) > MOST_NODES_HELD_WHOLE:
        return np.zeros((0, 0), np.complex128)
    return np.ascontiguousarray(np.linalg.inv(state.admittance.toarray()).T, np.complex128)


def with_sites(circuits: ShortCircuits, circuit: Circuit, sites: Sequence[Site]) -> ShortCircuits:
    """The same circuit, with faults falling at these."""
    table, nodes, ohms = _no_sites(len(sites))
    arrays = circuits._replace(sites=table, site_nodes=nodes, site_ohms=ohms)
    _fill_sites(arrays, np.array(sites, np.int64).reshape(-1, 3), circuit)
    return arrays


def _no_sites(count: int) -> tuple[Records, Integers, Complexes]:
    table = records(count, near=np.int64, far=np.int64, branch=np.int64)
    return table, np.zeros((count, 2, 3), np.int64), np.zeros((count, 3, 3, 3), np.complex128)


def new_solution(circuits: ShortCircuits) -> Solution:
    nodes, inverters = len(circuits.before_volts), len(circuits.inverters.table)
    return Solution._make(zeros(shape, np.complex128) for shape in (3, nodes, nodes, (3, 5), inverters, 3))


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
    """Fill the solution with the fault's currents, and the change of every voltage on its source."""
    if len(circuits.inverters.table):
        _settle_inverters(circuits, site, fault, solution)
    _fault_currents(circuits, site, fault, solution)
    change, nodes = solution.change_volts, circuits.site_nodes[site]
    if len(circuits.whole_ohm):
        change.fill(0)
        for phase in range(3):
            if fault.phases >> phase & 1:
                for end, share in ((_NEAR, 1.0 - fault.position), (_FAR, fault.position)):
                    _add_multiple(circuits.whole_ohm[nodes[end, phase]], -share * solution.amperes[phase], change)
    else:
        _walk_the_tree(circuits, site, fault, solution)
    for row in range(len(solution.inverter_amperes)):
        _add_multiple(circuits.inverters.giving_ohm[row], solution.inverter_amperes[row], change)


@kernel
def _add_multiple(ohms: Complexes, amperes: complex, volts: Complexes) -> None:
    for node in range(len(volts)):
        volts[node] += ohms[node] * amperes


@kernel
def _walk_the_tree(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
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
    spread(tree, near, far, change)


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
    return complex((1.0 - fault.position) * by_node[nodes[_NEAR, phase]] + fault.position * by_node[nodes[_FAR, phase]])


@kernel
def metered_amperes(
    circuits: ShortCircuits, guard: int, fault_share: float, solution: Solution
) -> tuple[float, float, int]:
    """A guard's largest phase current, load included; the sum of the three; and the phases that are near the largest.

    One at the head of the faulted branch carries `fault_share` of the fault on top of the branch's own.
    """
    siemens, fault = circuits.meter_siemens[guard], solution.amperes
    a, b, c = fault_share * fault[0], fault_share * fault[1], fault_share * fault[2]
    for column in range(circuits.meter_sizes[guard]):
        node = np.uint64(circuits.meter_nodes[guard, column])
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
def _add_block(tree: Tree, block: int, addend: Complexes, volts: Complexes) -> None:
    own = tree.blocks[block]
    for node in range(own.first, own.first + own.nodes):
        volts[node] += addend[node]


@kernel
def _fault_currents(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    """With the faulted phases bolted at one voltage v, Zff I = V − v: solve for V and for 1, then find v."""
    equations, x = solution.equations, fault.position
    nodes, ohms = circuits.site_nodes[site], circuits.site_ohms[site]
    size = 0
    for phase in range(3):
        if fault.phases >> phase & 1:
            column = 0
            for other in range(3):
                if fault.phases >> other & 1:
                    equations[size, column] = (
                        (1.0 - x) ** 2 * ohms[_NEAR, phase, other]
                        + x**2 * ohms[_FAR, phase, other]
                        + x * (1.0 - x) * ohms[_CROSS, phase, other]
                    )
                    column += 1
            equations[size, _VOLTS] = (
                _at_fault(circuits.before_volts, nodes, phase, fault) + solution.boost_volts[phase]
            )
            equations[size, _ONES] = 1.0
            size += 1
    _gauss_jordan(equations, size)

    bolted_amperes, siemens = 0j, 0j
    for row in range(size):
        bolted_amperes += equations[row, _VOLTS]
        siemens += equations[row, _ONES]
    if fault.grounded:
        fault_volts = fault.ohms * bolted_amperes * _reciprocal(1.0 + fault.ohms * siemens)
    else:
        fault_volts = bolted_amperes * _reciprocal(siemens)
    row = 0
    for phase in range(3):
        solution.amperes[phase] = 0
        if fault.phases >> phase & 1:
            solution.amperes[phase] = equations[row, _VOLTS] - fault_volts * equations[row, _ONES]
            row += 1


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
    # Columns past a small system hold leftovers, which must not grow from one fault to the next.
    for row in range(size):
        for column in range(size, 3):
            equations[row, column] = 0


@kernel
def _reciprocal(value: complex) -> complex:
    return value.conjugate() * (1.0 / _squared(value))
