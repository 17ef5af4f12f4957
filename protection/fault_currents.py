"""The currents into one fault.

A fault at fraction x of a line from p to c draws (1 − x) of its current from p and x from c, and sees

    Zff = (1 − x)² Zpp + x² Zcc + x (1 − x) (Zpc + Zcp + Z)
"""

from components.kernel import Complexes, Integers, kernel, outlined_kernel
from components.phases import PHASE_COUNT, PHASE_LIST
from protection.faults import Fault
from protection.inverters import added_amperes
from protection.short_circuit import CROSS, FAR, NEAR, ShortCircuits, Solution

_VOLTS, _ONES = 3, 4
_MOST_ROUNDS, _SETTLED = 200, 1e-4


@kernel
def find_currents(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    phases = PHASE_LIST[fault.phases]
    solution.amperes[0] = solution.amperes[1] = solution.amperes[2] = 0
    if PHASE_COUNT[fault.phases] > 1:
        _bolted_together(circuits, site, fault, solution)
    else:
        ohms = _seen_ohm(circuits.site_ohms[site], phases[0], phases[0], fault.position) + fault.ohms
        solution.amperes[phases[0]] = _behind_volts(circuits, site, phases[0], fault, solution) * _reciprocal(ohms)


@kernel
def _seen_ohm(ohms: Complexes, phase: int, other: int, x: float) -> complex:
    """An entry of Zff."""
    ends = scaled(ohms[NEAR, phase, other], (1.0 - x) * (1.0 - x)) + scaled(ohms[FAR, phase, other], x * x)
    return ends + scaled(ohms[CROSS, phase, other], x * (1.0 - x))


@kernel
def _behind_volts(circuits: ShortCircuits, site: int, phase: int, fault: Fault, solution: Solution) -> complex:
    before = _at_fault(circuits.before_volts, circuits.site_nodes[site], phase, fault)
    return complex(before + solution.boost_volts[phase])


@outlined_kernel
def _bolted_together(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    """With the faulted phases at one voltage v, Zff I = V − v: solve for V and for 1, then find v."""
    equations, phases, size = solution.equations, PHASE_LIST[fault.phases], PHASE_COUNT[fault.phases]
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


@outlined_kernel
def settle_inverters(circuits: ShortCircuits, site: int, fault: Fault, solution: Solution) -> None:
    """Their currents and the fault's depend on each other, and are corrected in turn."""
    inverters, added, nodes = circuits.inverters, solution.inverter_amperes, circuits.site_nodes[site]
    added.fill(0)
    solution.boost_volts.fill(0)
    for _ in range(_MOST_ROUNDS):
        find_currents(circuits, site, fault, solution)
        is_settled = True
        for row in range(len(added)):
            inverter, volts = inverters.table[row], 0j
            for other in range(len(added)):
                volts += inverters.mutual_ohm[row, other] * added[other]
            for phase in range(3):
                if fault.phases >> phase & 1:
                    volts -= _at_fault(inverters.taking_ohm[row], nodes, phase, fault) * solution.amperes[phase]
            error = added_amperes(inverter, volts) - added[row]
            is_settled &= squared(error) < (_SETTLED * inverter.limit_a) ** 2
            added[row] += inverter.step * error
            for phase in range(3):
                if fault.phases >> phase & 1:
                    ohms = _at_fault(inverters.giving_ohm[row], nodes, phase, fault)
                    solution.boost_volts[phase] += ohms * (inverter.step * error)
        if is_settled:
            break


@kernel
def _at_fault(by_node: Complexes, nodes: Integers, phase: int, fault: Fault) -> complex:
    near, far = by_node[end_node(nodes, NEAR, phase)], by_node[end_node(nodes, FAR, phase)]
    return scaled(near, 1.0 - fault.position) + scaled(far, fault.position)


@kernel
def end_node(nodes: Integers, end: int, phase: int) -> int:
    """Only the end of a transformer that the fault is not at can lack the phase. It has no weight, so any node does."""
    return int(max(nodes[end, phase], 0))


@kernel
def squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def scaled(value: complex, factor: float) -> complex:
    """Numba would make the factor complex first."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def _reciprocal(value: complex) -> complex:
    return scaled(value.conjugate(), 1.0 / squared(value))
