"""The few switches to set free around a layout, so that the programme over them is solved at once."""

from collections.abc import Sequence

import numpy as np

from components.kernel import Flags
from smc.plans.emergency import Emergency, Layout

MOST_DEAD_ZONES = 24
"""That one solve can choose among."""


def ties_of(case: Emergency, layout: Layout) -> list[int]:
    """The switches between a live zone and a dead one."""
    ends = layout.live[case.grid.switch_zones]
    return [int(own) for own in np.flatnonzero((ends[:, 0] != ends[:, 1]) & ~case.broken)]


def beyond(case: Emergency, layout: Layout, ties: Sequence[int]) -> dict[int, int]:
    """The dead zones that these ties lead to, nearest first, each with the switch that would feed it."""
    ends, waiting, feeding = case.grid.switch_zones, list(ties), {}
    for switch in waiting:
        for zone in ends[switch].tolist():
            if not layout.live[zone] and zone not in feeding:
                feeding[zone] = switch
                waiting += np.flatnonzero((ends == zone).any(axis=1) & ~case.broken).tolist()
    return feeding


def extended(case: Emergency, layout: Layout, feeding: Sequence[tuple[int, int]]) -> Layout:
    """With these zones live too, each through its switch."""
    is_new = np.isin(np.arange(case.grid.zones), [zone for zone, _ in feeding])
    closed = layout.closed & ~is_new[case.grid.switch_zones].any(axis=1)
    closed[[switch for _, switch in feeding]] = True
    return Layout(layout.live | is_new, closed, layout.leads)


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
    dead = np.flatnonzero(case.reachable & ~layout.live).tolist()
    if len(dead) > MOST_DEAD_ZONES:
        nearest = list(beyond(case, layout, random.permutation(ties_of(case, layout)).tolist()))
        dead = list(dict.fromkeys([*nearest[: MOST_DEAD_ZONES // 2], *random.permutation(dead)[:2]]))
    is_free = np.asarray(np.isin(case.grid.switch_zones, dead).any(axis=1))
    waiting = loops_of(case, layout)
    for _ in range(min(loops, len(waiting))):
        odds = np.array([1 + 9 * is_free[list(own)].any() for own in waiting])
        is_free[list(waiting.pop(random.choice(len(waiting), p=odds / odds.sum())))] = True
    return is_free
