"""Sags and swells: who has one during a fault, and how long it lasts (Costa 2019, chapter 5)."""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from components.checked import Checked
from components.errors import Problem
from components.kernel import NONE, Complexes, Floats, Integers, Records, kernel, records
from components.network import Network
from protection.clearing import Sequence
from protection.short_circuit import ShortCircuits, Solution

CLASSES = ("SARFI", "SIARFI", "SMARFI", "STARFI")
"""All events; then the instantaneous, momentary and temporary ones."""
DURATIONS = 3
LONGEST_EVENT_S = 60.0
_CLASS_BOUNDS_S = (-1.0, 0.5, 3.0, LONGEST_EVENT_S)
_MOST_THRESHOLDS = 20


class Voltage(Checked):
    """Thresholds in per cent of nominal: one under 100 counts sags below it, one over 100 swells above it."""

    thresholds_pct: tuple[Annotated[float, Field(gt=0, le=500)], ...] = (90.0, 50.0, 110.0)

    def _problems(self) -> Iterator[Problem]:
        thresholds = self.thresholds_pct
        if 100 in thresholds:
            yield self._problem("thresholds_pct", "100 is neither a sag nor a swell. Write less or more.")
        if len({f"{t:g}" for t in thresholds}) != len(thresholds) or len(thresholds) > _MOST_THRESHOLDS:
            yield self._problem("thresholds_pct", f"give each threshold once, and at most {_MOST_THRESHOLDS}.")
        if any(threshold < 2 for threshold in thresholds):
            yield self._problem("thresholds_pct", "these are per cent, not per unit. Write 90 for 0.9 pu.")


class Customers(NamedTuple):
    taps: Records
    """The customers of one load between a node and another or the ground, in the order of their zones."""
    sixths: Integers
    """By tap, its customers times six: a whole number, whose sums are exact in any order and so vectorise."""
    first_tap: Integers
    """By zone, and one more."""
    squared_limits: Floats
    are_grounded: bool
    """All of the taps, which makes for a quicker loop."""


def customer_arrays(network: Network, thresholds_pct: tuple[float, ...]) -> Customers:
    layout, electrics, rows = network._layout, network.electrics, []
    for index, load in enumerate(network.loads if network.has_impedances else ()):
        circuit, bus = network._steady_state.circuit, layout.graph.bus_index[load.bus]
        if electrics and electrics.holds(load):
            legs = electrics.legs[load.name]
            places = [(leg.conductor, leg.other, 1 / len(legs), leg.nominal_pu) for leg in legs]
        else:
            places = [
                (phase, NONE, share, 1.0) for phase, share in load._customer_shares(layout.bus_phases[bus]).items()
            ]
        for conductor, other, share, nominal_pu in places:
            node, other_node = circuit.node_of[bus][conductor], circuit.node_of[bus][other]
            scale = (circuit.nominal_volts[node] * nominal_pu) ** -2
            rows.append((layout.zones.of_bus[bus], index, node, other_node, share, scale))
    floats = dict.fromkeys(("share", "per_squared_volt"), np.float64)
    taps = records(len(rows), zone=np.int32, load=np.int32, node=np.uint32, other_node=np.int32, **floats)
    taps[:] = sorted(rows)
    customers = np.array([load.total_customers for load in network.loads], float)
    return Customers(
        taps,
        np.round(6 * taps.share * customers[taps.load]).astype(np.int64),
        np.searchsorted(taps.zone, np.arange(len(layout.zones.parent) + 1)).astype(np.int64),
        (np.array(thresholds_pct, float) / 100) ** 2,
        bool((taps.other_node == NONE).all()),
    )


def tap_voltages_pu(taps: Records, volts: Complexes) -> Floats:
    across = volts[taps.node] - np.where(taps.other_node == NONE, 0, volts[taps.other_node])
    return np.asarray(np.abs(across) * np.sqrt(taps.per_squared_volt))


@kernel
def square_voltages(
    taps: Records, are_grounded: bool, circuits: ShortCircuits, solution: Solution, squared_pu: Floats
) -> None:
    before, change = circuits.before_volts, solution.change_volts
    for tap in range(len(taps)):
        volts = before[taps[tap].node] + change[taps[tap].node]
        if not are_grounded and taps[tap].other_node != NONE:
            volts -= before[taps[tap].other_node] + change[taps[tap].other_node]
        squared_pu[tap] = (volts.real**2 + volts.imag**2) * taps[tap].per_squared_volt


@kernel
def mark_beyond(squared_pu: Floats, limit: float, sixths: Integers, events: int, marks: Integers) -> float:
    """Add `events` to the marks of the taps beyond a squared limit, and count their customers. NaN is not."""
    sign = 1.0 if limit < 1.0 else -1.0
    total = 0
    for tap in range(len(squared_pu)):
        beyond = sign * squared_pu[tap] < sign * limit
        marks[tap] += events * beyond
        total += sixths[tap] * beyond
    return total / 6.0


@kernel
def shots_in_class(sequence: Sequence, shots: int, duration: int) -> int:
    """How many of a fault's shots are instantaneous (0), momentary (1) or temporary (2)."""
    found = 0
    for shot in range(shots):
        found += _CLASS_BOUNDS_S[duration] < sequence.shots[shot].seconds <= _CLASS_BOUNDS_S[duration + 1]
    return found
