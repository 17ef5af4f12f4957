"""Guards: the closed devices that open by themselves, each linked to the next one towards the source."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from components.devices import Device
from components.errors import Problem
from components.kernel import NONE, Floats, Integers, Records, records, records_from
from components.network import Network
from components.phases import ALL_PHASES
from protection.curve_table import Curves, curve_arrays
from protection.curves import RELAY_CURVES, link_complaint
from protection.elements import element_arrays
from protection.poles import through


class Guards(NamedTuple):
    table: Records
    """What every fault reads. Bit n of `fast_shots` is set if shot n is fast, in calm weather."""
    habits: Records
    """What few studies use."""
    elements: Records
    curves: Curves
    poles: Integers
    """By guard and mask of its phases, the poles that it opens for those. Empty where all open all."""
    dead_s: Floats
    """By guard and shot."""
    of_zone: Integers
    """The nearest guard at or above each zone."""
    backfed: Integers
    """Those through which generators can feed a fault elsewhere."""
    can_fail: bool
    is_plain: bool
    """Whether each shot opens one guard at once, and leaves no trace in the others."""


def guard_arrays(network: Network, single_pole: Mapping[int, Sequence[int]]) -> Guards:
    """`single_pole` holds the poles of those devices' phases, by row."""
    layout = network._layout
    zones = layout.zones
    supplied = {zones.of_bus[bus] for bus in layout.sources}
    of_zone: list[int] = []
    rows, devices = [], []
    for zone, (parent, index) in enumerate(zip(zones.parent, zones.device, strict=True)):
        of_zone.append(NONE if parent == NONE else of_zone[parent])
        if parent not in supplied:
            continue
        supplied.add(zone)
        device = network.devices[index]
        if device.kind == "switch":
            continue
        branch, fast_shots = layout.branch_index[device.branch], _fast_shots(device, is_windy=False)
        rows.append((zone, of_zone[zone], index, branch, fast_shots, len(device._sequence), device.failure_probability))
        devices.append(device)
        of_zone[zone] = len(rows) - 1
    integers = dict.fromkeys(("zone", "above", "device_row", "branch", "fast_shots", "shots"), np.int32)
    table = records(len(rows), **integers, failure_probability=np.float64)
    table[:] = rows
    curves, curve_number = curve_arrays(network.curves, network.frequency_hz)
    habits, elements = _habits(network, devices, table, single_pole), element_arrays(devices, curves, curve_number)
    backfed = _backfed(network, devices, habits, table)
    traces = ("opening_s", "counts", "follows", "reset_s", "cooling_s")
    is_plain = not (len(backfed) or any(habits[name].any() for name in traces))
    is_plain &= bool((elements.clearing_curve == NONE).all())
    is_plain &= bool((np.minimum(elements.definite_a, elements.instantaneous_a) == math.inf).all())
    dead_s = _dead_s(devices, int(table.shots.max(initial=1)))
    can_fail = bool(table.failure_probability.any())
    of_phases = (single_pole.get(row, [ALL_PHASES] * 3) for row in table.device_row.tolist() if single_pole)
    poles = np.array([[through(own, phases) for phases in range(8)] for own in of_phases], np.int64).reshape(-1, 8)
    return Guards(
        table, habits, elements, curves, poles, dead_s, np.array(of_zone, np.int64), backfed, can_fail, is_plain
    )


def wind_limits_m_s(devices: Sequence[Device]) -> list[float]:
    return sorted({limit for device in devices if (limit := device._wind_limit_m_s)})


def _fast_shots(device: Device, is_windy: bool) -> int:
    is_off = device.fast_shots_below_m_s if is_windy else device.fast_shots_above_m_s
    return 0 if is_off else sum(1 << shot for shot, letter in enumerate(device._sequence) if letter == "F")


def _habits(
    network: Network, devices: Sequence[Device], table: Records, single_pole: Mapping[int, Sequence[int]]
) -> Records:
    limits, zones = wind_limits_m_s(network.devices), network._layout.zones
    relays = np.array([device.has_relay for device in devices], bool)
    fuses = np.array([device.kind == "fuse" for device in devices], bool)

    def column(name: str, kind: type, blank: float = 0) -> Floats:
        return np.array([blank if (value := getattr(d, name)) is None else value for d in devices], kind)

    return records_from(
        opening_s=column("opening_s", float),
        replace_h=column("replace_h", float, math.nan),
        reset_s=column("reset_s", float) * relays,
        cooling_s=column("cooling_s", float) * fuses,
        instantaneous_s=column("instantaneous_s", float),
        counting_a=column("pickup_a", float),
        instantaneous_shots=column("instantaneous_shots", np.int32, 99),
        counts=np.array([_counts(devices, table, guard) for guard in range(len(devices))], np.int32),
        windy_fast_shots=np.array([_fast_shots(device, is_windy=True) for device in devices], np.int32),
        wind_limit=np.array([limits.index(own) if (own := d._wind_limit_m_s) else NONE for d in devices], np.int32),
        end_zone=np.array([zones.end[zone] for zone in table.zone], np.int32),
        follows=column("sequence_coordination", bool) * relays,
        is_fuse=fuses,
        trips_one_pole=np.array([row in single_pole for row in table.device_row.tolist()], bool),
        locks_all_poles=column("three_pole_lockout", bool) * relays,
    )


def _counts(devices: Sequence[Device], table: Records, guard: int) -> int:
    """By default, a sectionalizer opens before the last shot of the nearest device above it that recloses."""
    if devices[guard].kind != "sectionalizer":
        return 0
    above = next((own for own in guards_above(table, guard) if table.shots[own] > 1), NONE)
    return devices[guard].counts or (1 if above == NONE else int(table.shots[above]) - 1)


def guards_above(table: Records, guard: int) -> Iterator[int]:
    """The nearest first."""
    above = table.above
    while (guard := int(above[guard])) != NONE:
        yield guard


def _dead_s(devices: Sequence[Device], shots: int) -> Floats:
    """The last that is given repeats."""
    given = (device.dead_times_s or (device.dead_time_s,) for device in devices)
    return np.array([(own + own[-1:] * shots)[:shots] for own in given], float).reshape(len(devices), shots)


def _backfed(network: Network, devices: Sequence[Device], habits: Records, table: Records) -> Integers:
    layout = network._layout
    feeding = (own for own in network.generators if own.fault_model != "none" and network.has_impedances)
    zones = np.sort([layout.zones.of_bus[layout.graph.bus_index[own.bus]] for own in feeding])
    is_fed = np.searchsorted(zones, table.zone) < np.searchsorted(zones, habits.end_zone)
    is_blind = [own.kind == "sectionalizer" or (own.directional and own.has_relay) for own in devices]
    return np.flatnonzero(is_fed & ~np.array(is_blind, bool))


def opening_amperes(guards: Guards) -> Floats:
    """By guard and element, the least current at which it opens in the end."""
    elements = guards.elements
    curve = guards.curves.table[elements.slow_curve]
    by_curve = np.where(
        curve.is_in_amperes, np.maximum(curve.least, elements.pickup_a), curve.least * elements.pickup_a
    )
    least_a = np.minimum.reduce([by_curve, elements.definite_a, elements.instantaneous_a])
    return np.where(guards.habits.counts[:, None] > 0, math.inf, least_a)


def meters(network: Network, guards: Guards) -> list[tuple[int, int]]:
    """The branch that each guard is on, and the bus at that end."""
    graph = network._layout.graph
    return [
        (branch, graph.bus_at(branch, network.devices[device].end))
        for branch, device in zip(guards.table.branch.tolist(), guards.table.device_row.tolist(), strict=True)
    ]


def is_rated(device: Device, in_amperes: set[str]) -> bool:
    """Whether it has what its curves need. `in_amperes` are the curves that need no pickup."""
    if device._follows_link or device.kind in ("switch", "sectionalizer"):
        return True
    if device.kind == "fuse":
        return "curve" in device.model_fields_set and bool(device.pickup_a or device.curve in in_amperes)
    stages = device.definite_a, device.instantaneous_a, device.ground_definite_a, device.ground_instantaneous_a
    if device.curve in in_amperes:
        return bool(device.pickup_a) or (device.fast_curve or device.curve) in in_amperes
    return any((device.pickup_a, device.ground_pickup_a, *stages)) or device.ground_curve in in_amperes


def setting_problems(network: Network) -> Iterator[Problem]:
    in_amperes = {point.curve for point in network.curves if point.current_a}
    known = {*RELAY_CURVES, *(point.curve for point in network.curves)}
    for device in network.devices:
        if device.link and (complaint := link_complaint(device.link)):
            yield device._problem("link", complaint)
        elif not network.has_impedances or device.normally_open or device.curve not in known:
            continue
        elif device.kind == "fuse" and not is_rated(device, in_amperes):
            yield device._problem("link", "the network has impedances. Give the fuse its link, such as 25K.")
        elif not is_rated(device, in_amperes):
            yield device._problem(
                "pickup_a", "the network has impedances. Give the pickup: 1.5 times the load current is usual."
            )
        elif device.kind == "fuse" and not (
            device.link or device.pickup_a or (device.clearing_curve or device.curve) in in_amperes
        ):
            yield device._problem("pickup_a", "its clearing curve is in multiples. Give its rating.")
        elif device.has_relay and device.ground_pickup_a and not device.ground_curve and device.curve in in_amperes:
            yield device._problem(
                "ground_curve", "the phase curve is in amperes, and would not follow this pickup. Give one."
            )
        elif device.ground_curve in in_amperes and not (
            device.ground_pickup_a or (device.ground_fast_curve or device.ground_curve) in in_amperes
        ):
            yield device._problem("ground_pickup_a", "its ground_fast_curve is in multiples. Give the pickup.")
