"""The few switches to set free around a layout, so that the programme over them is solved at once."""

import numpy as np

from components.kernel import Flags
from smc.restoring.emergency import Emergency, Layout


def loops_of(case: Emergency, layout: Layout) -> list[set[int]]:
    """For each open switch that touches a live zone: itself, and the closed ones from its ends to their supplies."""
    ends, zones = case.grid.switch_zones.tolist(), case.grid.zones
    attached: list[list[int]] = [[] for _ in range(zones)]
    for switch in np.flatnonzero(layout.closed).tolist():
        for zone in ends[switch]:
            attached[zone].append(switch)
    leading = case.grid.zone[case.buses(case.leaders)][layout.leads]
    reached = [*np.flatnonzero(case.has_source).tolist(), *leading.tolist()]
    paths: dict[int, set[int]] = {zone: set() for zone in reached}
    for zone in reached:
        for switch in attached[zone]:
            if (other := sum(ends[switch]) - zone) not in paths:
                paths[other] = paths[zone] | {switch}
                reached.append(other)
    return [
        {switch} | paths.get(ends[switch][0], set()) ^ paths.get(ends[switch][1], set())
        for switch in np.flatnonzero(~layout.closed & ~case.broken).tolist()
        if layout.live[ends[switch]].any()
    ]


def neighbourhood(case: Emergency, layout: Layout, loops: int, random: np.random.Generator) -> Flags:
    """The switches of the dead zones, and so many loops: first those that reach one, or relieve a loop that does."""
    is_free = np.asarray((case.reachable & ~layout.live)[case.grid.switch_zones].any(axis=1))
    waiting = loops_of(case, layout)
    for _ in range(min(loops, len(waiting))):
        odds = np.array([1 + 9 * is_free[list(own)].any() for own in waiting])
        is_free[list(waiting.pop(random.choice(len(waiting), p=odds / odds.sum())))] = True
    return np.asarray(is_free)
