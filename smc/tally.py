"""What the event loop counts, and its moments over batches of years.

The tally has a column for each thing counted and a row for each scope: the system, then each origin, wind
level, cause, component, feeder and load. A load's row holds what one of its customers lives through; the others
hold sums over customers.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from components.kernel import Floats, Integers, Records, kernel, records, zeros
from protection.voltage import CLASSES, DURATIONS
from smc.indices import BLINK_EVENTS, FIRST_SAG, HOURS, INTERRUPTIONS, KWH, PLANNED_HOURS, PLANNED_KWH
from smc.model import Model

SYSTEM, _FIRST_ORIGIN = 0, 1
SUM, SQUARES, BY_YEARS = range(3)
_CLASSES = len(CLASSES)
_BY_KW = PLANNED_KWH - KWH + 1
_ROUNDING = 1e-8
"""What steps up and down may leave in a zone to which nothing happened."""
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
    zone_steps: Floats
    """What each zone lived through in this batch, less the zone before it. It reaches the loads once, at the end."""
    sector_steps: Floats
    """Likewise for each kW of each sector: energy, cost and planned energy."""
    by_tap: Integers
    """Likewise for sags and swells: by threshold, duration and tap."""
    squared_pu: Floats
    """Scratch: each tap's voltage during one fault."""
    moments: Floats
    """Over batches: the sums, the sums of their squares, and the sums weighted by the batches' years."""
    cross: Floats
    """Over batches: the sums of interruptions times hours."""
    kept: Floats
    """The system's row for each year that is kept."""
    kept_weather: Integers
    """For each year that is kept, the weather year of each process."""
    log: Records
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
    thresholds = len(model.customers.squared_limits)
    columns = FIRST_SAG + _CLASSES * thresholds
    status = records(1, year=np.int64, weight=np.float64, logged=np.int64, is_logging=np.bool_)
    status.weight, status.is_logging = 1.0, log_rows > 0
    integers = dict.fromkeys(("year", "kind", "component", "origin", "first", "end"), np.int64)
    return Tally(
        rows=rows,
        year=zeros(columns),
        batch=zeros((rows.end, columns)),
        zone_steps=zeros((len(model.zones) + 1, BLINK_EVENTS + 1)),
        sector_steps=zeros((len(model.zones) + 1, len(model.demand.energy_by), _BY_KW)),
        by_tap=zeros((thresholds, DURATIONS, len(model.customers.taps)), np.int64),
        squared_pu=zeros(len(model.customers.taps)),
        moments=zeros((3, rows.end, columns)),
        cross=zeros(rows.end),
        kept=zeros((kept_years, columns)),
        kept_weather=zeros((kept_years, len(model.hazard.processes)), np.int32),
        log=records(log_rows, **integers, since_h=np.float64, from_h=np.float64, until_h=np.float64),
        status=status,
    )


@kernel
def sag_columns(threshold: int, duration: int) -> tuple[int, int]:
    """Where an event counts: among all beyond its threshold, and among those of its duration."""
    column = FIRST_SAG + threshold * _CLASSES
    return column, column + 1 + duration


@kernel
def count(tally: Tally, blame: Blame, column: int, amount: float) -> None:
    tally.year[column] += amount
    tally.batch[tally.rows.component + blame.component, column] += amount
    tally.batch[_FIRST_ORIGIN + blame.origin, column] += amount


@kernel
def count_range(model: Model, tally: Tally, blame: Blame, first: int, end: int, column: int, amount: float) -> None:
    """Count something for every customer in a range of zones."""
    amount *= tally.status[0].weight
    tally.zone_steps[first, column] += amount
    tally.zone_steps[end, column] -= amount
    count(tally, blame, column, amount * (model.before[end].customers - model.before[first].customers))


@kernel
def count_by_kw(
    model: Model, tally: Tally, blame: Blame, first: int, end: int, sector: int, column: int, amount: float
) -> None:
    """Count something for every kW of a sector in a range of zones."""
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
            row.first, row.end = first, end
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
    batch, moments = tally.batch.reshape(-1), tally.moments.reshape(3, -1)
    for cell in range(len(batch)):
        value = weight * batch[cell]
        moments[SUM, cell] += value
        moments[SQUARES, cell] += value * value
        moments[BY_YEARS, cell] += value * years
        batch[cell] = 0.0


@kernel
def _add_up_taps(model: Model, tally: Tally) -> None:
    """From taps to their loads."""
    taps = model.customers.taps
    for threshold in range(len(tally.by_tap)):
        for duration in range(DURATIONS):
            for column in sag_columns(threshold, duration):
                for tap in range(len(taps)):
                    events = tally.by_tap[threshold, duration, tap]
                    tally.batch[tally.rows.load + taps[tap].load, column] += taps[tap].share * events
            for tap in range(len(taps)):
                tally.by_tap[threshold, duration, tap] = 0


@kernel
def _hand_down(model: Model, tally: Tally) -> None:
    """From zones to their loads, and from loads to their feeders."""
    steps, by_kw, batch = tally.zone_steps, tally.sector_steps, tally.batch
    _add_up_steps(steps)
    _add_up_steps(by_kw.reshape(len(by_kw), by_kw.shape[1] * _BY_KW))
    for index in range(len(model.loads)):
        load = model.loads[index]
        row, feeder = tally.rows.load + index, tally.rows.feeder + load.feeder
        for column in range(BLINK_EVENTS + 1):
            batch[row, column] = steps[load.zone, column]
        for column in range(batch.shape[1]):
            batch[feeder, column] += load.customers * batch[row, column]
        batch[row, KWH], batch[row, PLANNED_KWH] = batch[row, HOURS], batch[row, PLANNED_HOURS]
        for column in range(KWH, PLANNED_KWH + 1):
            if by_kw.shape[1]:
                batch[row, column] = by_kw[load.zone, model.demand.sector_of_load[index], column - KWH]
            batch[row, column] *= load.kw
            batch[feeder, column] += batch[row, column]
    steps.fill(0.0)
    by_kw.fill(0.0)


@kernel
def _add_up_steps(steps: Floats) -> None:
    for zone in range(1, len(steps)):
        for column in range(steps.shape[1]):
            total = steps[zone, column] + steps[zone - 1, column]
            steps[zone, column] = total if abs(total) > _ROUNDING else 0.0


@kernel
def _add_up_origins(model: Model, tally: Tally) -> None:
    for index in range(len(model.origins)):
        origin = model.origins[index]
        for column in range(tally.batch.shape[1]):
            amount = tally.batch[_FIRST_ORIGIN + index, column]
            tally.batch[tally.rows.wind_level + origin.level, column] += amount
            tally.batch[tally.rows.cause + origin.cause, column] += amount
            tally.batch[SYSTEM, column] += amount
