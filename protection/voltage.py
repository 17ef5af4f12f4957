"""Sags and swells: who has one during a fault, and how long it lasts (Costa 2019, chapter 5)."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from components.checked import Checked
from components.errors import Problem
from components.kernel import Floats, Integers, Records, kernel, records
from components.network import Network
from protection.clearing import Sequence
from protection.short_circuit import ShortCircuits, Solution

CLASSES = ("SARFI", "SIARFI", "SMARFI", "STARFI")
"""All events; then the instantaneous, momentary and temporary ones."""
_INSTANTANEOUS_S, _MOMENTARY_S, LONGEST_EVENT_S = 0.5, 3.0, 60.0
_MOST_THRESHOLDS = 20


class Voltage(Checked):
    """Thresholds in per cent of nominal: one under 100 counts sags below it, one over 100 swells above it."""

    thresholds_pct: tuple[Annotated[float, Field(gt=0, le=500)], ...] = (90.0, 50.0, 110.0)

    def _problems(self) -> Iterator[Problem]:
        thresholds = self.thresholds_pct
        if 100 in thresholds:
            yield self._problem("thresholds_pct", "100 is neither a sag nor a swell. Write less or more.")
        if len({f"{t:g}" for t in thresholds}) != len(thresholds) or len(thresholds) > _MOST_THRESHOLDS:
            yield self._problem(
                "thresholds_pct", f"give each threshold once, and at most {_MOST_THRESHOLDS}."
            )
        if any(threshold < 2 for threshold in thresholds):
            yield self._problem("thresholds_pct", "these are per cent, not per unit. Write 90 for 0.9 pu.")


class Customers(NamedTuple):
    taps: Records
    """The customers of one load on one phase, in the order of their zones."""
    first_tap: Integers
    """By zone, and one more."""
    squared_limits: Floats


def customer_arrays(network: Network, thresholds_pct: tuple[float, ...]) -> Customers:
    layout, rows = network._layout, []
    for index, load in enumerate(network.loads if network.has_impedances else ()):
        circuit, bus = network._steady_state.circuit, layout.graph.bus_index[load.bus]
        for phase, share in load._customer_shares(layout.bus_phases[bus]).items():
            node = circuit.node[bus, phase]
            scale = circuit.nominal_volts[node] ** -2
            rows.append((layout.zones.of_bus[bus], index, node, share, share * load.total_customers, scale))
    taps = records(
        len(rows),
        **dict.fromkeys(("zone", "load", "node"), np.int64),
        **dict.fromkeys(("share", "customers", "per_squared_volt"), np.float64),
    )
    taps[:] = sorted(rows)
    first_tap = np.searchsorted(taps.zone, np.arange(len(layout.zones.parent) + 1)).astype(np.int64)
    return Customers(taps, first_tap, (np.array(thresholds_pct, float) / 100) ** 2)


@kernel
def squared_pu(customers: Customers, tap: int, circuits: ShortCircuits, solution: Solution) -> float:
    own = customers.taps[tap]
    volts = circuits.before_volts[own.node] + solution.change_volts[own.node]
    return float((volts.real**2 + volts.imag**2) * own.per_squared_volt)


@kernel
def is_beyond(squared_voltage: float, squared_limit: float) -> bool:
    return squared_voltage < squared_limit if squared_limit < 1.0 else squared_voltage > squared_limit


@kernel
def shots_by_class(sequence: Sequence, shots: int) -> tuple[float, float, float, float]:
    """How many of a fault's shots count in each of the classes. One of over a minute counts in none."""
    instantaneous = momentary = temporary = 0.0
    for shot in range(shots):
        seconds = sequence.shots[shot].seconds
        if seconds <= _INSTANTANEOUS_S:
            instantaneous += 1.0
        elif seconds <= _MOMENTARY_S:
            momentary += 1.0
        elif seconds <= LONGEST_EVENT_S:
            temporary += 1.0
    return instantaneous + momentary + temporary, instantaneous, momentary, temporary
