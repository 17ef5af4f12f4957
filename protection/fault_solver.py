"""What one fault does to its circuit: the state before it, plus the change that its currents cause."""

import math

from components.kernel import Complexes, kernel, outlined_kernel
from components.phases import PHASE_COUNT, PHASE_LIST
from protection.fault_currents import end_node, find_currents, scaled, settle_inverters, squared
from protection.faults import Fault
from protection.short_circuit import FAR, NEAR, ShortCircuits, Solution
from protection.tree import Tree, add_injection, clear, pass_down, pass_up, spread

_NEAR_THE_LARGEST = 0.75


@kernel
def solve_fault(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    """Fill the solution with the fault's currents, and with all that meters and probes need."""
    if len(circuits.inverters.table):
        settle_inverters(circuits, site, fault, solution)
    find_currents(circuits, site, fault, solution)
    if len(circuits.whole_ohm):
        _list_terms(circuits, site, fault, solution)
    else:
        walk_the_tree(circuits, site, fault, solution, False)


@kernel
def _list_terms(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    terms, nodes, count = solution.terms, circuits.site_nodes[site], 0
    for phase in PHASE_LIST[fault.phases][: PHASE_COUNT[fault.phases]]:
        near, far, amperes = terms[count], terms[count + 1], solution.amperes[phase]
        near.row, near.amount = end_node(nodes, NEAR, phase), scaled(amperes, fault.position - 1.0)
        far.row, far.amount = end_node(nodes, FAR, phase), scaled(amperes, -fault.position)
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
    add_injection(tree, far, nodes[FAR], solution.amperes, x, change)
    clear(tree, near, spare)
    add_injection(tree, near, nodes[NEAR], solution.amperes, 1.0 - x, spare)
    if near != far:
        pass_up(tree, far, change)
        pass_down(tree, far, spare)
        _add_block(tree, far, spare, change)
    _add_block(tree, near, spare, change)
    solution.status[0].far, solution.status[0].root = far, spread(tree, near, far, change, is_unfolded)
    for row in range(len(solution.inverter_amperes)):
        for node in range(len(change)):
            change[node] += circuits.inverters.giving_ohm[row, node] * solution.inverter_amperes[row]


@kernel
def _add_block(tree: Tree, block: int, addend: Complexes, volts: Complexes) -> None:
    own = tree.blocks[block]
    for node in range(own.first, own.first + own.nodes):
        volts[node] += addend[node]


@kernel
def metered_amperes(
    circuits: ShortCircuits, guard: int, fault_share: float, solution: Solution
) -> tuple[float, float, int]:
    """A guard's largest phase current, load included; the sum of the three; and the phases that are near the largest.

    One at the head of the faulted branch carries `fault_share` of the fault on top of the branch's own.
    """
    fault = solution.amperes
    a, b, c = scaled(fault[0], fault_share), scaled(fault[1], fault_share), scaled(fault[2], fault_share)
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
    largest = max(squared(a), squared(b), squared(c))
    near = _NEAR_THE_LARGEST**2 * largest
    phases = (squared(a) >= near) + 2 * (squared(b) >= near) + 4 * (squared(c) >= near)
    return math.sqrt(largest), math.sqrt(squared(a + b + c)), phases
