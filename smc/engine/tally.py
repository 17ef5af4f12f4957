"""What the event loop counts, and its moments over batches of years.

The tally has a column for each thing counted and a row for each scope: the system, then each origin, wind
level, cause, component, feeder and load. A load's row holds what one of its customers lives through; the others
hold sums over customers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from components.kernel import Floats, Integers, Records, ShortIntegers, kernel, outlined_kernel, records, zeros
from protection.voltage import CLASSES, Sight, new_sight
from smc.engine.model import Model
from smc.engine.trace import Trace, new_trace
from smc.indices import BLINK_EVENTS, COST, FIRST_SAG, HOURS, INTERRUPTIONS, KWH, PLANNED_HOURS, PLANNED_KWH

SYSTEM, _FIRST_ORIGIN = 0, 1
SUM, SQUARES, BY_YEARS = range(3)
CLASS_COUNT = len(CLASSES)
CONTROLS = 3
"""Interruptions, hours and energy."""
_BY_KW = PLANNED_KWH - KWH + 1
_ROUNDING = 1e-8
"""What steps up and down may leave in a slot to which nothing happened."""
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
    counts = (_FIRST_ORIGIN + len(model.origins), levels, causes, len(model.components), feeders, len(model.loads))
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
        sector_steps=zeros((slots, len(model.demand.energy_by), _BY_KW)),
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
    tally.batch[_FIRST_ORIGIN + blame.origin, column] += amount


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


@kernel
def close_year(tally: Tally, year: int, weather: Integers) -> None:
    if year >= len(tally.kept):
        return
    for column in range(len(tally.year)):
        if year >= 0:
            tally.kept[year, column] = tally.year[column]
        tally.year[column] = 0.0
    for process in range(len(weather) if year >= 0 else 0):
        tally.kept_weather[year, process] = weather[process]


@kernel
def close_batch(model: Model, tally: Tally, years: int) -> None:
    """Add the batch to the moments, and empty it. One of no years is thrown away."""
    _add_up_taps(model, tally)
    _hand_down(model, tally)
    _add_up_origins(model, tally)
    weight = 1.0 if years else 0.0
    for row in range(tally.rows.end):
        tally.cross[row] += weight * tally.batch[row, INTERRUPTIONS] * tally.batch[row, HOURS]
    if len(model.controls.expected):
        _weigh_by_controls(tally, years)
    _add_to_moments(tally.batch.reshape(-1), tally.moments.reshape(3, -1), years)
    _add_to_moments(tally.ledger, tally.ledger_moments, years)


@outlined_kernel
def _weigh_by_controls(tally: Tally, years: int) -> None:
    sums = tally.controls
    for factor in range(CONTROLS + 2 if years else 0):
        weight = sums[factor] if factor < CONTROLS else float(years) if factor == CONTROLS else 1.0
        for column in range(len(sums)):
            tally.control_moments[factor, column] += weight * sums[column]
    for control in range(CONTROLS if years else 0):
        for row in range(tally.rows.end):
            for column in range(COST + 1):
                tally.by_control[control, row, column] += sums[control] * tally.batch[row, column]
    sums.fill(0.0)


@kernel
def _add_to_moments(batch: Floats, moments: Floats, years: int) -> None:
    weight = 1.0 if years else 0.0
    for cell in range(len(batch)):
        value = weight * batch[cell]
        moments[SUM, cell] += value
        moments[SQUARES, cell] += value * value
        moments[BY_YEARS, cell] += value * years
        batch[cell] = 0.0


@kernel
def _add_up_taps(model: Model, tally: Tally) -> None:
    """From taps to their loads."""
    taps, limits = model.quality.customers.taps, model.quality.squared_limits
    for tap in range(len(taps)):
        row = tally.batch[tally.rows.load + taps[tap].load, FIRST_SAG:]
        for column in range(len(row)):
            events, threshold, duration = tally.by_tap[column, tap], column // CLASS_COUNT, column % CLASS_COUNT
            if threshold < len(limits) and model.quality.is_per_event and limits[threshold] < 1.0:
                events += tally.dark_by_tap[duration, tap]
            row[column] += taps[tap].share * events
            if threshold < len(limits) and duration:
                row[column - duration] += taps[tap].share * events
    tally.by_tap.fill(0)
    tally.dark_by_tap.fill(0)


@kernel
def _hand_down(model: Model, tally: Tally) -> None:
    """From slots to their loads, and from loads to their feeders."""
    steps, by_kw, columns = tally.slot_steps, tally.sector_steps, model.columns
    _add_up_steps(steps)
    _add_up_steps(by_kw.reshape(len(by_kw), by_kw.shape[1] * _BY_KW))
    for part in model.slots.parts:
        row, kw = tally.batch[tally.rows.load + part.load], part.kw_share * model.loads[part.load].kw
        for column in range(BLINK_EVENTS + 1):
            row[column] += part.share * steps[part.slot, column]
        if by_kw.shape[1]:
            for column in range(_BY_KW):
                row[KWH + column] += kw * by_kw[part.slot, model.demand.sector_of_load[part.load], column]
        else:
            row[KWH] += kw * steps[part.slot, HOURS]
            row[PLANNED_KWH] += kw * steps[part.slot, PLANNED_HOURS]
    for index in range(len(model.loads)):
        load = model.loads[index]
        row, feeder = tally.batch[tally.rows.load + index], tally.batch[tally.rows.feeder + load.feeder]
        if columns.sag_cost < columns.end:
            row[columns.sag_cost] *= load.customers * load.sag_cost
            row[columns.blink_cost] = row[BLINK_EVENTS] * load.customers * load.blink_cost
        for column in range(len(row)):
            is_total = KWH <= column <= PLANNED_KWH or column >= columns.sag_cost
            feeder[column] += row[column] if is_total else load.customers * row[column]
    steps.fill(0.0)
    by_kw.fill(0.0)


@kernel
def _add_up_steps(steps: Floats) -> None:
    for slot in range(1, len(steps)):
        for column in range(steps.shape[1]):
            total = steps[slot, column] + steps[slot - 1, column]
            steps[slot, column] = total if abs(total) > _ROUNDING else 0.0


@kernel
def _add_up_origins(model: Model, tally: Tally) -> None:
    for index in range(len(model.origins)):
        origin = model.origins[index]
        for column in range(tally.batch.shape[1]):
            amount = tally.batch[_FIRST_ORIGIN + index, column]
            tally.batch[tally.rows.wind_level + origin.level, column] += amount
            tally.batch[tally.rows.cause + origin.cause, column] += amount
            tally.batch[SYSTEM, column] += amount
