"""Inverters in a fault: a current in the positive sequence that opposes the change of voltage, up to a limit.

That is not linear, so it stays out of the circuit's matrix. Each inverter has instead the voltages that one ampere of
its current gives all nodes, and those that one ampere at each node gives it.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.errors import InputError
from components.kernel import Complexes, Record, Records, kernel, records

if TYPE_CHECKING:
    from components.load_flow import SteadyState

MOST_INVERTERS, _MOST_ENTRIES = 200, 5_000_000


class Inverters(NamedTuple):
    table: Records
    """Each one's current before the fault, admittance and limit, and the share of a correction that is safe to make."""
    giving_ohm: Complexes
    taking_ohm: Complexes
    """Both by inverter and node."""
    mutual_ohm: Complexes


def inverter_arrays(state: "SteadyState | None") -> Inverters:
    generators = state.circuit.feeding("inverter") if state else []
    size = state.circuit.size if state else 0
    if len(generators) > MOST_INVERTERS or len(generators) * size > _MOST_ENTRIES:
        most = min(MOST_INVERTERS, _MOST_ENTRIES // size)
        raise InputError(
            f"{len(generators):,} inverters feed faults, and the limit on this network is {most:,}. "
            "Join neighbours into one, or set the fault_model of the smallest to none."
        )
    table = records(len(generators), before_a=np.complex128, siemens=np.complex128, limit_a=np.float64, step=np.float64)
    drives, senses = np.zeros((2, len(generators), size), np.complex128)
    if not (state and generators):
        return Inverters(table, drives, senses, np.zeros((0, 0), np.complex128))
    for row, generator in enumerate(generators):
        nodes, across, volts = state.circuit.windings(generator)
        turns = np.exp(1j * np.angle(across @ state.volts[nodes]))
        turns -= turns.mean() * (len(turns) == 3)  # it gives no zero sequence
        drives[row, nodes], senses[row, nodes] = turns @ across, turns.conj() @ across / len(turns)
        rated_a = generator._rated_va / len(turns) / volts
        before_a = np.conj(1000 * complex(generator.kw, generator.kvar) / len(turns) / (senses[row] @ state.volts))
        limit_a = max(generator.current_limit_pu * rated_a, abs(before_a))
        table[row] = before_a, rated_a / volts / generator._impedance_pu, limit_a, 1.0
    from scipy.sparse.linalg import splu  # slow to import

    solver = splu(state.admittance)  # which is symmetric
    giving, taking = (np.ascontiguousarray(own.T) for own in (solver.solve(drives.T), solver.solve(senses.T)))
    mutual = np.ascontiguousarray(senses @ giving.T)
    table.step = 1 / (1 + np.abs(table.siemens) * np.abs(mutual).sum(axis=1))
    return Inverters(table, giving, taking, mutual)


@kernel
def added_amperes(inverter: Record, change_volts: complex) -> complex:
    """To its current before the fault."""
    amperes = inverter.before_a - inverter.siemens * change_volts
    size_a = math.sqrt(amperes.real**2 + amperes.imag**2)
    return complex(amperes * (inverter.limit_a / max(size_a, inverter.limit_a)) - inverter.before_a)
