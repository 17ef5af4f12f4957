"""From an emergency to set-points that hold: search, check by AC load flow, tighten, and solve again."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

from components.kernel import Flags
from smc.plans.ac_check import AcFlow, AcState, breaches, tighten
from smc.plans.clock import Clock
from smc.plans.emergency import Emergency
from smc.plans.setpoints import Setpoints, setpoints_of
from smc.plans.strategy import Search

_MOST_CHECKS, _SEARCH_SHARE = 12, 0.65


class Solved(NamedTuple):
    setpoints: list[Setpoints]
    """Empty if no state of the network keeps the limits, or none was found."""
    harm: float
    bound: float
    states: list[AcState]
    breaches: list[str]
    """What the last check still found."""
    sheds_supplied: bool


def solved(case: Emergency, clock: Clock, ac_check: bool, imposed: Sequence[Flags] | None = None) -> Solved:
    true, flow = copy.deepcopy(case.limits), AcFlow(case) if ac_check else None
    if flow:
        _allow_for_ac(case)
    search = Search(case)
    if imposed is None:
        search.run(clock.part(_SEARCH_SHARE if flow else 1))
    else:
        search.impose(imposed, clock)
    outcome = Solved([], search.harm, search.bound, [], [], False)
    for check in range(_MOST_CHECKS):
        if search.values is None:
            break
        setpoints = setpoints_of(case, search.whole, search.values)
        states = [flow.solved(*own) for own in enumerate(setpoints)] if flow else []
        found = [
            f"at hour {hour}, {text}"
            for hour, own in zip(case.hours, states, strict=False)
            for text in breaches(case, true, own)
        ]
        outcome = Solved(
            setpoints, search.harm, min(outcome.bound, search.harm), states, found, not search.keeps_supplied
        )
        if not found or check == _MOST_CHECKS - 1:
            break
        tighten(case, true, states, setpoints)
        layouts = search.layouts
        search = Search(case, [layouts])
        if imposed is None:
            search.mend(layouts, clock.part(0.35))
        else:
            search.impose(imposed, clock)
    return outcome


def _allow_for_ac(case: Emergency) -> None:
    """Most plans then pass at once: currents follow the voltage, and there is room to round a tap."""
    network, limits = case.grid.network, case.limits
    steps = [own.tap_step_pct for own in network.sources if own.tap_range_pct]
    steps += [network.branches[own].tap_step_pct for own in case.grid.branch[case.grid.tap_range > 0]]
    margin = max(steps, default=0) / 200
    limits.low_pu, limits.high_pu, limits.is_careful = limits.low_pu + margin, limits.high_pu - margin, True
