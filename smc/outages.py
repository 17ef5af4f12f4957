"""The outages under way. They overlap exactly: no customer is interrupted twice, and no hour counts twice.

An outage is hidden while another one holds all of its customers. The hours go to the one that is not
hidden: that nearest the source or, of two at one device, the earlier.
"""

from typing import NamedTuple

import numpy as np

from components.kernel import Flags, Integers, Record, Records, kernel, records, zeros
from components.units import HOURS_PER_YEAR
from smc.indices import HOURS, INTERRUPTIONS
from smc.model import Model
from smc.tally import Blame, Tally, count_below


class Outages(NamedTuple):
    table: Records
    """In the order in which they began."""
    used: Integers
    """How many rows are in use."""
    is_down: Flags
    """By component."""


def new_outages(model: Model) -> Outages:
    components = len(model.components)
    table = records(
        components,
        **dict.fromkeys(("zone", "zone_end", "component", "level", "hidden_by"), np.int64),
        counted_to_h=np.float64,
        ends_h=np.float64,
    )
    return Outages(table, zeros(1, np.int64), zeros(components, np.bool_))


@kernel
def is_dark(outages: Outages, zone: int) -> bool:
    for index in range(outages.used[0]):  # noqa: SIM110 (Numba has no generator expressions)
        if _holds(outages.table[index], zone):
            return True
    return False


@kernel
def count_supplied(model: Model, outages: Outages, tally: Tally, blame: Blame, zone: int, column: int) -> None:
    """Count one event for each customer in and below a zone who has supply."""
    if is_dark(outages, zone):
        return
    count_below(model, tally, blame, zone, column, 1.0)
    for index in range(outages.used[0]):
        other = outages.table[index]
        if other.hidden_by == 0 and zone < other.zone < model.zones[zone].end:
            count_below(model, tally, blame, other.zone, column, -1.0)


@kernel
def begin_outage(
    model: Model, outages: Outages, tally: Tally, blame: Blame, zone: int, now_h: float, ends_h: float
) -> None:
    count_supplied(model, outages, tally, blame, zone, INTERRUPTIONS)
    new = outages.table[outages.used[0]]
    new.zone, new.zone_end, new.component, new.level = (zone, model.zones[zone].end, blame.component, blame.level)
    new.hidden_by, new.counted_to_h, new.ends_h = 0, now_h, ends_h
    for index in range(outages.used[0]):
        other = outages.table[index]
        if _holds(other, zone):
            new.hidden_by += 1
        elif _holds(new, other.zone):
            _count_hours(model, tally, other, now_h)
            other.hidden_by += 1
    outages.used[0] += 1
    outages.is_down[blame.component] = True


@kernel
def restore_until(model: Model, outages: Outages, tally: Tally, hour: float) -> None:
    """End the outages that are repaired by this hour, in time order."""
    while outages.used[0]:
        first = 0
        for index in range(1, outages.used[0]):
            if outages.table[index].ends_h < outages.table[first].ends_h:
                first = index
        if outages.table[first].ends_h > hour:
            return
        _end_outage(model, outages, tally, first)


@kernel
def carry_over(model: Model, outages: Outages, tally: Tally) -> None:
    """Count the hours up to the year's end, and put the outages on the next year's clock."""
    for index in range(outages.used[0]):
        outage = outages.table[index]
        _count_hours(model, tally, outage, HOURS_PER_YEAR)
        outage.counted_to_h = 0.0
        outage.ends_h -= HOURS_PER_YEAR


@kernel
def _end_outage(model: Model, outages: Outages, tally: Tally, ended: int) -> None:
    own = outages.table[ended]
    _count_hours(model, tally, own, own.ends_h)
    outages.is_down[own.component] = False
    for index in range(outages.used[0]):
        other = outages.table[index]
        if _holds(own, other.zone) and (other.zone != own.zone or index > ended):
            other.hidden_by -= 1
            other.counted_to_h = own.ends_h
    outages.used[0] -= 1
    for index in range(ended, outages.used[0]):
        outages.table[index] = outages.table[index + 1]


@kernel
def _count_hours(model: Model, tally: Tally, outage: Record, hour: float) -> None:
    if outage.hidden_by == 0:
        blame = Blame(outage.component, outage.level)
        count_below(model, tally, blame, outage.zone, HOURS, hour - outage.counted_to_h)


@kernel
def _holds(outage: Record, zone: int) -> bool:
    return bool(outage.zone <= zone < outage.zone_end)
