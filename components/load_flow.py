"""The unbalanced steady state before a fault, by current injection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csc_array, diags_array
from scipy.sparse.linalg import splu

from components.circuit import Circuit, Element
from components.errors import InputError
from components.kernel import NONE, Complexes
from components.phases import LETTERS

_MOST_ITERATIONS = 300
_TOLERANCE_PU = 1e-9
_FLOATING_TOLERANCE_PU = 1e-5


@dataclass(frozen=True)
class SteadyState:
    circuit: Circuit
    volts: Complexes
    """To ground, by node."""
    admittance: "csc_array[np.complex128]"
    """The whole circuit's, with each load as the impedance that it has in this state. Machines add theirs."""

    def table(self, volts: Complexes | None = None) -> pd.DataFrame:
        """These voltages, or others on the same nodes, by bus and phase."""
        circuit, names = self.circuit, self.circuit.layout.graph.names
        buses, phases = np.nonzero(circuit.node[: len(names)] != NONE)
        per_unit = ((self.volts if volts is None else volts) / circuit.nominal_volts)[circuit.node[buses, phases]]
        index = pd.MultiIndex.from_arrays(
            [[names[bus] for bus in buses], [LETTERS[phase] for phase in phases]], names=["bus", "phase"]
        )
        return pd.DataFrame({"voltage_pu": np.abs(per_unit), "angle_deg": np.angle(per_unit, deg=True)}, index)


def solve_load_flow(circuit: Circuit) -> SteadyState:
    """Loads stand in the matrix as their nominal impedance; what they draw beyond that is injected."""
    demand, legs = circuit.demand, _leg_incidence(circuit)
    fixed = _assemble([*circuit.branches.values(), *circuit.shunts], circuit.size)
    nominal_siemens = demand.va.conj() / demand.volts**2

    def with_loads(siemens: Complexes) -> "csc_array[np.complex128]":
        return csc_array(fixed + legs.T @ diags_array(siemens * demand.is_passive) @ legs)

    try:
        solve: Callable[[Any], Complexes] = splu(with_loads(nominal_siemens)).solve
    except RuntimeError:
        raise InputError(
            "Some conductor has no path to ground or to a source. Check the phases and neutrals."
        ) from None
    volts = solve(circuit.source_amperes)
    first_guess, last_step_pu = SteadyState(circuit, volts, fixed), np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            across = np.asarray(legs @ volts)
            siemens = nominal_siemens * (np.abs(across) / demand.volts) ** (demand.exponent - 2)
            previous = volts
            volts = solve(circuit.source_amperes - legs.T @ ((siemens - nominal_siemens * demand.is_passive) * across))
            step_pu = np.max(np.abs(volts - previous) / circuit.nominal_volts)
            # Rounding keeps an ungrounded section from settling as far as the rest.
            if step_pu < _TOLERANCE_PU or last_step_pu <= step_pu < _FLOATING_TOLERANCE_PU:
                admittance = with_loads(siemens)
                if circuit.in_a_fault:
                    admittance = csc_array(admittance + _assemble(circuit.in_a_fault, circuit.size))
                return SteadyState(circuit, volts, admittance)
            last_step_pu = step_pu
    voltages = first_guess.table()["voltage_pu"].fillna(0).groupby("bus").min()
    raise InputError(
        f"The load flow does not converge: even with loads of constant impedance, bus {voltages.idxmin()} is at "
        f"{voltages.min():.2f} pu. Check the units of the lengths, impedances and loads on the way there."
    )


def _assemble(elements: list[Element], node_count: int) -> "csc_array[np.complex128]":
    sizes, nodes = np.array([len(e.nodes) for e in elements]), np.concatenate([e.nodes for e in elements])
    values = np.concatenate([element.siemens.ravel() for element in elements])
    size, first = sizes.repeat(sizes**2), (sizes.cumsum() - sizes).repeat(sizes**2)
    row, column = np.divmod(np.arange(len(values)) - ((sizes**2).cumsum() - sizes**2).repeat(sizes**2), size)
    rows, columns = nodes[first + row], nodes[first + column]
    kept = (rows != NONE) & (columns != NONE) & (values != 0)
    return csc_array(coo_array((values[kept], (rows[kept], columns[kept])), (node_count, node_count)))


def _leg_incidence(circuit: Circuit) -> "csc_array[np.float64]":
    """The voltage across each leg, from those of the nodes."""
    node, other = circuit.demand.node, circuit.demand.other_node
    delta = np.flatnonzero(other != NONE)
    signs = np.concatenate([np.ones(len(node)), -np.ones(len(delta))])
    places = (np.concatenate([np.arange(len(node)), delta]), np.concatenate([node, other[delta]]))
    return csc_array(coo_array((signs, places), (len(node), circuit.size)))
