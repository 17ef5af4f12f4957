"""The unbalanced steady state before a fault, by current injection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csc_array, diags_array
from scipy.sparse.linalg import splu

from components.circuit import Circuit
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
    """The whole circuit's, with each load as the impedance that it has in this state."""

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
    fixed = _assemble(circuit)
    nominal_siemens = demand.va.conj() / demand.nominal_volts**2

    def with_loads(siemens: Complexes) -> "csc_array[np.complex128]":
        return csc_array(fixed + legs.T @ diags_array(siemens) @ legs)

    solve: Callable[[Any], Complexes] = splu(with_loads(nominal_siemens)).solve
    volts = solve(circuit.source_amperes)
    first_guess, last_step_pu = SteadyState(circuit, volts, fixed), np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            across = np.asarray(legs @ volts)
            siemens = nominal_siemens * (np.abs(across) / demand.nominal_volts) ** (demand.exponent - 2)
            previous = volts
            volts = solve(circuit.source_amperes - legs.T @ ((siemens - nominal_siemens) * across))
            step_pu = np.max(np.abs(volts - previous) / circuit.nominal_volts)
            # Rounding keeps an ungrounded section from settling as far as the rest.
            if step_pu < _TOLERANCE_PU or last_step_pu <= step_pu < _FLOATING_TOLERANCE_PU:
                return SteadyState(circuit, volts, with_loads(siemens))
            last_step_pu = step_pu
    voltages = first_guess.table()["voltage_pu"].groupby("bus").min()
    raise InputError(
        f"The load flow does not converge: even with loads of constant impedance, bus {voltages.idxmin()} is at "
        f"{voltages.min():.2f} pu. Check the units of the lengths, impedances and loads on the way there."
    )


def _assemble(circuit: Circuit) -> "csc_array[np.complex128]":
    elements = [*circuit.branches.values(), *circuit.sources]
    rows = np.concatenate([element.nodes.repeat(len(element.nodes)) for element in elements])
    columns = np.concatenate([np.tile(element.nodes, len(element.nodes)) for element in elements])
    values = np.concatenate([element.siemens.ravel() for element in elements])
    return csc_array(coo_array((values, (rows, columns)), (circuit.size, circuit.size)))


def _leg_incidence(circuit: Circuit) -> "csc_array[np.float64]":
    """The voltage across each leg, from those of the nodes."""
    node, other = circuit.demand.node, circuit.demand.other_node
    delta = np.flatnonzero(other != NONE)
    signs = np.concatenate([np.ones(len(node)), -np.ones(len(delta))])
    places = (np.concatenate([np.arange(len(node)), delta]), np.concatenate([node, other[delta]]))
    return csc_array(coo_array((signs, places), (len(node), circuit.size)))
