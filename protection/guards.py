"""Guards: the closed breakers, reclosers and fuses, each linked to the next one towards the source."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from components.errors import Problem
from components.kernel import NONE, Integers, Record, Records, kernel, records
from components.network import Network
from protection.curves import LINKS, RELAY_CURVES, inverse_time_s, link_complaint, link_key, melt_s

_SETTINGS = (
    "fast_multiplier",
    "slow_multiplier",
    "pickup_a",
    "k1",
    "k2",
    "k4",
    "long_s",
    "ten_s_a",
    "tenth_s_a",
    "failure_probability",
)


class Guards(NamedTuple):
    table: Records
    of_zone: Integers
    """The nearest guard at or above each zone."""
    can_fail: bool


def guard_arrays(network: Network) -> Guards:
    layout = network._layout
    zones = layout.zones
    supplied = {zones.of_bus[bus] for bus in layout.sources}
    of_zone: list[int] = []
    rows = []
    for zone, (parent, index) in enumerate(zip(zones.parent, zones.device, strict=True)):
        of_zone.append(NONE if parent == NONE else of_zone[parent])
        if parent not in supplied:
            continue
        supplied.add(zone)
        device = network.devices[index]
        if device.kind == "switch":
            continue
        settings = dict.fromkeys(_SETTINGS, 1.0) | {"failure_probability": device.failure_probability}
        if device.has_relay:
            k1, k2, k4 = RELAY_CURVES[device.curve]
            settings |= {"pickup_a": device.pickup_a or np.nan, "k1": k1, "k2": k2, "k4": k4}
            settings |= {"fast_multiplier": device.fast_time_multiplier, "slow_multiplier": device.time_multiplier}
        elif device.link:
            link = LINKS[link_key(device.link)]._asdict()
            settings |= {"pickup_a": link.pop("long_a"), **link}
        fast, slow = device.shots
        branch = layout.branch_index[device.branch]
        rows.append((zone, of_zone[zone], index, branch, fast, fast + slow, not device.has_relay, *settings.values()))
        of_zone[zone] = len(rows) - 1
    table = records(
        len(rows),
        **dict.fromkeys(("zone", "above", "device_row", "branch", "fast_shots", "shots"), np.int32),
        is_fuse=np.bool_,
        **dict.fromkeys(_SETTINGS, np.float64),
    )
    table[:] = rows
    return Guards(table, np.array(of_zone, np.int64), bool(table.failure_probability.any()))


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
        elif device.kind == "fuse" and not device.link:
            yield device._problem("link", "the network has impedances. Give the fuse its link, such as 25K.")
        elif device.has_relay and not device.pickup_a:
            yield device._problem(
                "pickup_a", "the network has impedances. Give the pickup: 1.5 times the load current is usual."
            )


@kernel
def curve_time_s(guard: Record, current_a: float) -> float:
    """How long a guard takes at this current, before its time multiplier."""
    if guard.is_fuse:
        return melt_s(current_a, guard.long_s, guard.pickup_a, guard.ten_s_a, guard.tenth_s_a)
    return inverse_time_s(current_a / guard.pickup_a, guard.k1, guard.k2, guard.k4)
