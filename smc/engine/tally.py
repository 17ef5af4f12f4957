"""What the event loop counts, and its moments over batches of years.

The tally has a column for each thing counted and a row for each scope: the system, then each origin, wind
level, cause, component, feeder and load. A load's row holds what one of its customers lives through; the others
hold sums over customers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from components.kernel import Floats, Integers, Records, ShortIntegers, kernel, records, zeros
from protection.voltage import CLASSES, Sight, new_sight
from smc.engine.model import Model
from smc.engine.trace import Trace, new_trace
from smc.indices import BLINK_EVENTS, COST, FIRST_SAG, KWH, PLANNED_KWH

SYSTEM, FIRST_ORIGIN = 0, 1
SUM, SQUARES, BY_YEARS = range(3)
CLASS_COUNT = len(CLASSES)
CONTROLS = 3
"""Interruptions, hours and energy."""
BY_KW = PLANNED_KWH - KWH + 1
LOG_KINDS = ("sustained", "continued", "momentary", "planned", "planned, continued")
SUSTAINED, CONTINUED, MOMENTARY, PLANNED, PLANNED_CONTINUED, OPENED = range(6)


class Rows(NamedTuple):
    """Where each scope starts."""

    wind_level: int
    cause: int
    component: int
    feeder: int
    load: int
    end: int


class Blame(NamedTuple):
    """What something is put down to. An origin is a cause in a wind level."""

    component: int
    origin: int


class Tally(NamedTuple):
    rows: Rows
    year: Floats
    """The system's row for the year in hand, while years are kept."""
    batch: Floats
    slot_steps: Floats
    """What each slot lived through in this batch, less the slot before it. It reaches the loads once, at the end."""
    sector_steps: Floats
    """Likewise for each kW of each sector: energy, cost and planned energy."""
    by_tap: ShortIntegers
    """Likewise for sags and swells: by column from the first sag's, and tap. A threshold's first holds long events."""
    dark_by_tap: Integers
    """By class and tap: the events at 0 pu, which are beyond every sag's threshold."""
    dark_sixths: Integers
    """Scratch: by class, the customers of one such event."""
    sight: Sight
    ledger: Floats
    """This batch's details."""
    ledger_moments: Floats
    moments: Floats
    """Over batches: the sums, the sums of their squares, and the sums weighted by the batches' years."""
    cross: Floats
    """Over batches: the sums of interruptions times hours."""
    controls: Floats
    """This batch's."""
    control_moments: Floats
    """Over batches: those times each control, times the years, and as they are."""
    by_control: Floats
    """Over batches: each control times the columns up to the cost. With no controls, it has no rows."""
    kept: Floats
    """The system's row for each year that is kept."""
    kept_weather: Integers
    """For each year that is kept, the weather year of each process."""
    log: Records
    trace: Trace
    status: Records
    """One record: the `year` within the block, the `weight` of what is counted, and how many rows were `logged`."""


def with_room_for_log(play: Callable[[int], Tally], rows: int) -> Tally:
    """Call `play` with room for so many rows of log, and again if it needed more."""
    while (tally := play(rows)).status[0].logged > rows:
        rows = tally.status[0].logged
    return tally._replace(log=tally.log[: tally.status[0].logged])


def tally_rows(model: Model) -> Rows:
    feeders = model.loads.feeder.max(initial=-1) + 1
    levels, causes = model.origins.level.max() + 1, model.origins.cause.max() + 1
    counts = (FIRST_ORIGIN + len(model.origins), levels, causes, len(model.components), feeders, len(model.loads))
    return Rows._make(np.cumsum(counts).tolist())


def new_tally(model: Model, rows: Rows, kept_years: int, log_rows: int = 0) -> Tally:
    columns, customers, slots = model.columns.end, model.quality.customers, len(model.slots.before)
    status = records(1, year=np.int64, weight=np.float64, logged=np.int64, is_logging=np.bool_)
    status.weight, status.is_logging = 1.0, log_rows > 0
    integers = dict.fromkeys(("year", "kind", "component", "origin", "first", "end"), np.int64)
    return Tally(
        rows=rows,
        year=zeros(columns),
        batch=zeros((rows.end, columns)),
        slot_steps=zeros((slots, BLINK_EVENTS + 1)),
        sector_steps=zeros((slots, len(model.demand.energy_by), BY_KW)),
        by_tap=zeros((columns - FIRST_SAG, len(customers.sixths)), np.int32),
        dark_by_tap=zeros((CLASS_COUNT, len(customers.taps) * model.quality.is_per_event), np.int64),
        dark_sixths=zeros(CLASS_COUNT, np.int64),
        sight=new_sight(customers),
        ledger=zeros(model.ledger.end),
        ledger_moments=zeros((3, model.ledger.end)),
        moments=zeros((3, rows.end, columns)),
        cross=zeros(rows.end),
        controls=zeros(CONTROLS),
        control_moments=zeros((CONTROLS + 2, CONTROLS)),
        by_control=zeros((CONTROLS, rows.end * bool(len(model.controls.expected)), COST + 1)),
        kept=zeros((kept_years, columns)),
        kept_weather=zeros((kept_years, len(model.hazard.processes)), np.int32),
        log=records(log_rows, **integers, **dict.fromkeys(("since_h", "from_h", "until_h", "weight"), np.float64)),
        trace=new_trace(model, 0),
        status=status,
    )


@kernel
def count(tally: Tally, blame: Blame, column: int, amount: float) -> None:
    tally.year[column] += amount
    tally.batch[tally.rows.component + blame.component, column] += amount
    tally.batch[FIRST_ORIGIN + blame.origin, column] += amount


@kernel
def count_range(model: Model, tally: Tally, blame: Blame, first: int, end: int, column: int, amount: float) -> None:
    """Count something for every customer in a range of slots."""
    amount *= tally.status[0].weight
    tally.slot_steps[first, column] += amount
    tally.slot_steps[end, column] -= amount
    count(tally, blame, column, amount * (model.slots.before[end].customers - model.slots.before[first].customers))


@kernel
def count_blink_event(model: Model, tally: Tally, blame: Blame, first: int, end: int) -> None:
    count_range(model, tally, blame, first, end, BLINK_EVENTS, 1.0)
    cost = model.slots.blink_cost_before
    if len(cost):
        count(tally, blame, model.columns.blink_cost, tally.status[0].weight * (cost[end] - cost[first]))


@kernel
def count_by_kw(
    model: Model, tally: Tally, blame: Blame, first: int, end: int, sector: int, column: int, amount: float
) -> None:
    """Count something for every kW of a sector in a range of slots."""
    amount *= tally.status[0].weight
    tally.sector_steps[first, sector, column - KWH] += amount
    tally.sector_steps[end, sector, column - KWH] -= amount
    count(tally, blame, column, amount * (model.demand.kw_before[end, sector] - model.demand.kw_before[first, sector]))


@kernel
def log(tally: Tally, kind: int, blame: Blame, first: int, end: int, hours: tuple[float, float, float]) -> None:
    """`hours` are when the interruption began, and this part of it began and ended.

    Rows that do not fit are still counted, so that the caller can come back with room for them.
    """
    status = tally.status[0]
    if status.is_logging:
        if status.logged < len(tally.log):
            row = tally.log[status.logged]
            row.year, row.kind, row.component, row.origin = status.year, kind, blame.component, blame.origin
            row.first, row.end, row.weight = first, end, status.weight
            row.since_h, row.from_h, row.until_h = hours
        status.logged += 1
