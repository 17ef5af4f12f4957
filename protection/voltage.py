"""Sags and swells: the settings, and each customer's voltage during a fault (Costa 2019, chapter 5)."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from components.checked import Checked, Name
from components.compiler.lanes import padded
from components.errors import Problem
from components.kernel import (
    NONE,
    Complexes,
    Floats,
    Integers,
    Records,
    ShortFloats,
    ShortIntegers,
    kernel,
    records,
    zeros,
)
from components.network import Network
from components.phases import ALL_PHASES
from protection.poles import Poles, through
from protection.probes import Probes, probe_arrays, read_probes, work_out_probes
from protection.services import services
from protection.short_circuit import ShortCircuits, Solution

CLASSES = ("SARFI", "SIARFI", "SMARFI", "STARFI")
"""All events; then the instantaneous, momentary and temporary ones."""
LONGEST_EVENT_S = 60.0
Engine = Literal["own", "pandapower"]
MOST_CUSTOMERS = 300_000_000
_MOST_THRESHOLDS, _MOST_SENSITIVE = 20, 100


class Voltage(Checked):
    """How sags and swells are counted."""

    thresholds_pct: tuple[Annotated[float, Field(gt=0, le=500)], ...] = (90.0, 50.0, 110.0)
    """Of nominal. One under 100 counts sags below it, and one over 100 swells above it."""
    counting: Literal["shot", "event"] = "shot"
    """Each shot, or each fault once as in IEEE 1564."""
    depth_by_duration: bool = False
    """Keep the system's table of sags."""
    sensitive_loads: Annotated[tuple[Name, ...], Field(max_length=_MOST_SENSITIVE)] = ()
    """Keep the table and the area of vulnerability of these, at most 100."""
    engine: Engine = "own"
    """Of the voltages during three-phase faults."""

    def _problems(self) -> Iterator[Problem]:
        thresholds = self.thresholds_pct
        if 100 in thresholds:
            yield self._problem("thresholds_pct", "100 is neither a sag nor a swell. Write less or more.")
        if len({f"{t:g}" for t in thresholds}) != len(thresholds) or len(thresholds) > _MOST_THRESHOLDS:
            yield self._problem("thresholds_pct", f"give each threshold once, and at most {_MOST_THRESHOLDS}.")
        if any(threshold < 2 for threshold in thresholds):
            yield self._problem("thresholds_pct", "these are per cent, not per unit. Write 90 for 0.9 pu.")
        if len(set(self.sensitive_loads)) < len(self.sensitive_loads):
            yield self._problem("sensitive_loads", "a load is named twice. Name each once.")


class Customers(NamedTuple):
    """The arrays by tap are padded to whole vectors, with nobody in no zone."""

    taps: Records
    """The customers of one load between a node and another or the ground, in the order of their zones."""
    further: Records
    """The other pairs of terminals of three-phase customers, with their `tap`."""
    sixths: ShortIntegers
    """By tap, its customers times six: a whole number, whose sums are exact in any order."""
    zones: ShortIntegers
    poles: ShortIntegers
    first_tap: Integers
    """By zone, and one more."""
    probes: Probes
    """The taps, then the further pairs."""


class Sight(NamedTuple):
    """Scratch space: by tap, what one fault is like. Voltages are squared per unit, and NaN with no supply."""

    lowest: ShortFloats
    highest: ShortFloats
    dark_s: ShortFloats
    """The longest time with a device open above it."""
    further: ShortFloats
    """By probe."""


def customer_arrays(network: Network, poles: Poles, circuits: ShortCircuits) -> Customers:
    layout, rows = network._layout, []
    for index, load in enumerate(network.loads if network.has_impedances else ()):
        circuit, bus = network._steady_state.circuit, layout.graph.bus_index[load.bus]
        node = circuit.node_of[bus]
        for service in (own for own in services(network, load) if own.share):
            pairs = [(node[a], node[b], 1 / (circuit.nominal_volts[node[a]] * pu)) for a, b, pu in service.terminals]
            own_poles = through(poles.of_bus[bus], service.phases) if poles.devices else ALL_PHASES
            rows.append((layout.zones.of_bus[bus], index, pairs, service.share, own_poles))
    rows.sort()
    terminals = {"node": np.int64, "other_node": np.int64, "per_volt": np.float64}
    taps = records(len(rows), zone=np.int32, load=np.int32, **terminals, share=np.float64)
    taps[:] = [(zone, load, *pairs[0], share) for zone, load, pairs, share, _ in rows]
    others = [(tap, *pair) for tap, row in enumerate(rows) for pair in row[2][1:]]
    further = records(len(others), tap=np.int64, **terminals)
    further[:] = others
    customers = np.array([load.total_customers for load in network.loads], float)

    def by_tap(values: ArrayLike, nobody: int) -> ShortIntegers:
        return np.append(values, [nobody] * (padded(len(taps)) - len(taps))).astype(np.int32)

    return Customers(
        taps,
        further,
        by_tap(np.round(6 * taps.share * customers[taps.load]), 0),
        by_tap(taps.zone, NONE),
        by_tap([row[-1] for row in rows], 0),
        np.searchsorted(taps.zone, np.arange(len(layout.zones.parent) + 1)).astype(np.int64),
        probe_arrays(circuits, *(np.append(taps[name], further[name]) for name in terminals)),
    )


def new_sight(customers: Customers) -> Sight:
    """Where every customer has one voltage, the highest is the lowest."""
    lowest, highest, dark_s = (zeros(len(customers.sixths), np.float32) for _ in range(3))
    further = zeros(padded(len(customers.probes.pairs)), np.float32)
    return Sight(lowest, highest if len(customers.further) else lowest, dark_s, further)


def tap_voltages_pu(taps: Records, volts: Complexes) -> Floats:
    across = volts[taps.node] - np.where(taps.other_node == NONE, 0, volts[taps.other_node])
    return np.asarray(np.abs(across) * taps.per_volt)


@kernel
def see_voltages(
    customers: Customers, first: int, end: int, circuits: ShortCircuits, solution: Solution, sight: Sight
) -> None:
    """Of the taps from `first` to `end`."""
    probes, taps = customers.probes, len(customers.taps)
    if len(probes.runs):
        work_out_probes(probes, circuits, solution)
    read_probes(probes, circuits, solution, first, end, sight.lowest)
    if len(customers.further):
        read_probes(probes, circuits, solution, taps, len(probes.pairs), sight.further)
        for tap in range(first, end):
            sight.highest[tap] = sight.lowest[tap]
        for pair in range(len(customers.further)):
            tap, squared_pu = customers.further[pair].tap, sight.further[taps + pair]
            sight.lowest[tap] = min(sight.lowest[tap], squared_pu)
            sight.highest[tap] = max(sight.highest[tap], squared_pu)


@kernel
def see_tabulated(by_point: Floats, position: float, first: int, end: int, sight: Sight) -> None:
    """From voltages at points along a branch, whose distances from its start are as the squares of their numbers."""
    place = math.sqrt(position) * (len(by_point) - 1)
    point = min(int(place), len(by_point) - 2)
    share = (position * (len(by_point) - 1) ** 2 - point**2) / (2 * point + 1)
    for tap in range(first, end):
        sight.lowest[tap] = sight.highest[tap] = (
            (1 - share) * by_point[point, tap] + share * by_point[point + 1, tap]
        ) ** 2


@kernel
def duration_class(seconds: float) -> int:
    """Of IEEE 1159, as a place among the `CLASSES`. 0 for a longer event."""
    return 0 if seconds > LONGEST_EVENT_S else 1 + (seconds > 0.5) + (seconds > 3.0)
