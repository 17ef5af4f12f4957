"""The switching of a plan, in an order that never closes a loop or joins two supplies."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from components import Device
from smc.plans.emergency import Emergency, Layout

ISOLATE, OPEN, CLOSE = "open to isolate", "open", "close"
Step = tuple[int, str, str, str]
"""The hour, what is done, to which device or unit, and on which branch or bus."""


def steps_of(case: Emergency, layouts: Sequence[Layout]) -> Iterator[Step]:
    """In each period: islands end, switches open, islands start, and switches close from each supply outwards."""
    grid, hours = case.grid, case.hours.tolist()
    for switch in np.flatnonzero(case.broken & grid.is_closed).tolist():
        for device in _isolating(case, switch):
            yield hours[0], ISOLATE, device.name, device.branch
    opened: dict[int, list[Device]] = {}
    for hour, (before, after) in zip(hours, pairwise([case.isolated, *layouts]), strict=True):
        for leader in np.flatnonzero(before.leads & ~after.leads).tolist():
            yield hour, "end the island of", case.leaders[leader].name, case.leaders[leader].bus
        for switch in np.flatnonzero(before.closed & ~after.closed).tolist():
            opened[switch] = [max(grid.devices[switch], key=lambda own: (own.remote, own.kind != "fuse"))]
            yield hour, OPEN, opened[switch][0].name, opened[switch][0].branch
        for leader in np.flatnonzero(~before.leads & after.leads).tolist():
            yield hour, "start an island with", case.leaders[leader].name, case.leaders[leader].bus
        for switch in _outwards(case, before, after):
            for device in (
                opened.get(switch)
                or [own for own in grid.devices[switch] if own.normally_open]
                or grid.devices[switch][:1]
            ):
                yield hour, CLOSE, device.name, device.branch


def _isolating(case: Emergency, switch: int) -> list[Device]:
    """The device nearest a faulted zone; or, around a faulted line, one at each end."""
    by_end = {own.end: own for own in case.grid.devices[switch]}
    faulted = [
        end for end, zone in zip(("from", "to"), case.grid.switch_zones[switch], strict=True) if case.faulted[zone]
    ]
    return [by_end.get(faulted[0], case.grid.devices[switch][0])] if faulted else list(by_end.values())  # type: ignore[call-overload]


def _outwards(case: Emergency, before: Layout, after: Layout) -> Iterator[int]:
    roots, closed = case.has_source.copy(), before.closed & after.closed
    roots[case.grid.zone[case.buses(case.leaders)][after.leads]] = True
    while len(waiting := np.flatnonzero(after.closed & ~closed)):
        is_next = case.reached(closed, roots)[case.grid.switch_zones[waiting]].any(axis=1)
        closed[switch := int(waiting[is_next.argmax()])] = True
        yield switch
