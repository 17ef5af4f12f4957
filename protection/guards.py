"""Guards: the closed breakers, reclosers and fuses, each linked to the next one towards the source."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from components.devices import Device
from components.errors import Problem
from components.kernel import NONE, Floats, Integers, Records, kernel, records
from components.network import Network
from protection.curve_table import Curves, curve_arrays, curve_time_s, link_curve
from protection.curves import LINKS, link_complaint, link_key

PHASE, GROUND = 0, 1
_NO_ELEMENT = (math.inf, 1.0, 1.0, 0, 0)


class Guards(NamedTuple):
    table: Records
    elements: Records
    """By guard, the phase and the ground element. One that is not there has an infinite pickup."""
    curves: Curves
    of_zone: Integers
    """The nearest guard at or above each zone."""
    can_fail: bool


def guard_arrays(network: Network) -> Guards:
    layout = network._layout
    zones = layout.zones
    supplied = {zones.of_bus[bus] for bus in layout.sources}
    curves, curve_number = curve_arrays(network.curves)
    of_zone: list[int] = []
    rows, element_rows = [], []
    for zone, (parent, index) in enumerate(zip(zones.parent, zones.device, strict=True)):
        of_zone.append(NONE if parent == NONE else of_zone[parent])
        if parent not in supplied:
            continue
        supplied.add(zone)
        device = network.devices[index]
        if device.kind == "switch":
            continue
        (fast, slow), branch = device.shots, layout.branch_index[device.branch]
        rows.append(
            (zone, of_zone[zone], index, branch, fast, fast + slow, device.failure_probability, device.opening_s)
        )
        element_rows += _elements(device, curve_number)
        of_zone[zone] = len(rows) - 1
    integers = dict.fromkeys(("zone", "above", "device_row", "branch", "fast_shots", "shots"), np.int32)
    table = records(len(rows), **integers, failure_probability=np.float64, opening_s=np.float64)
    floats = dict.fromkeys(("pickup_a", "fast_multiplier", "slow_multiplier"), np.float64)
    elements = records(len(element_rows), **floats, fast_curve=np.int32, slow_curve=np.int32)
    table[:], elements[:] = rows, element_rows
    can_fail = bool(table.failure_probability.any())
    return Guards(table, elements.reshape(-1, 2), curves, np.array(of_zone, np.int64), can_fail)


def _elements(device: Device, number: Mapping[str, int]) -> list[tuple[float, float, float, int, int]]:
    """The ground element takes what it does not set from the phase element."""
    if not device.has_relay and device.link:
        link = link_key(device.link)
        return [(LINKS[link].long_a, 1.0, 1.0, number[link_curve(link)], number[link_curve(link)]), _NO_ELEMENT]
    fast, slow = device.fast_curve or device.curve, device.curve
    multipliers = device.fast_time_multiplier, device.time_multiplier
    phase = device.pickup_a or math.inf, *multipliers, number[fast], number[slow]
    if not (device.has_relay and device.ground_pickup_a):
        return [phase, _NO_ELEMENT]
    multipliers = device.ground_fast_time_multiplier or multipliers[0], device.ground_time_multiplier or multipliers[1]
    fast, slow = device.ground_fast_curve or device.ground_curve or fast, device.ground_curve or slow
    return [phase, (device.ground_pickup_a, *multipliers, number[fast], number[slow])]


def opening_amperes(guards: Guards) -> Floats:
    """By guard, the least phase current at which it opens in the end."""
    phase = guards.elements[:, PHASE]
    return np.asarray(phase.pickup_a * guards.curves.table.least_multiple[phase.slow_curve])


def meters(network: Network, guards: Guards) -> list[tuple[int, int]]:
    """The branch that each guard is on, and the bus at that end."""
    graph = network._layout.graph
    return [
        (branch, graph.bus_at(branch, network.devices[device].end))
        for branch, device in zip(guards.table.branch.tolist(), guards.table.device_row.tolist(), strict=True)
    ]


def setting_problems(network: Network) -> Iterator[Problem]:
    for device in network.devices:
        if device.link and (complaint := link_complaint(device.link)):
            yield device._problem("link", complaint)
        elif not network.has_impedances or device.normally_open:
            continue
        elif device.kind == "fuse" and not (device.link or (device._melts_by_curve and device.pickup_a)):
            yield device._problem("link", "the network has impedances. Give the fuse its link, such as 25K.")
        elif device.has_relay and not (device.pickup_a or device.ground_pickup_a):
            yield device._problem(
                "pickup_a", "the network has impedances. Give the pickup: 1.5 times the load current is usual."
            )


@kernel
def opening_times_s(guards: Guards, guard: int, phase_a: float, ground_a: float) -> tuple[float, float]:
    """In a fast shot and in a slow one, by whichever element is first."""
    fast_s = slow_s = math.inf
    for kind in (PHASE, GROUND):
        element = guards.elements[guard, kind]
        if element.pickup_a < math.inf:
            multiple = (phase_a if kind == PHASE else ground_a) / element.pickup_a
            seconds = curve_time_s(guards.curves, element.slow_curve, multiple)
            slow_s = min(slow_s, seconds * element.slow_multiplier)
            if element.fast_curve != element.slow_curve:
                seconds = curve_time_s(guards.curves, element.fast_curve, multiple)
            fast_s = min(fast_s, seconds * element.fast_multiplier)
    return fast_s + guards.table[guard].opening_s, slow_s + guards.table[guard].opening_s
