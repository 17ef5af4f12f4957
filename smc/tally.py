"""What the event loop counts, and its moments over batches of years.

The tally has a column for each thing counted and a row for each scope: the system, then each wind level,
cause, component, feeder and load. A load's row holds what one of its customers lives through; the others
hold sums over customers.
"""

from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Floats, Integers, kernel, zeros
from protection.voltage import CLASSES, DURATIONS
from smc.indices import BLINK_EVENTS, FIRST_SAG, HOURS, INTERRUPTIONS, KWH
from smc.model import Model

SYSTEM, _FIRST_LEVEL = 0, 1
CAUSES = ("other", "wind")
SUM, SQUARES, BY_YEARS = range(3)
_CLASSES = len(CLASSES)


class Rows(NamedTuple):
    """Where each scope starts."""

    wind_level: int
    cause: int
    component: int
    feeder: int
    load: int
    end: int


class Blame(NamedTuple):
    """The component and wind level that something is put down to."""

    component: int
    level: int


class Tally(NamedTuple):
    rows: Rows
    year: Floats
    """The system's row for the year in hand."""
    batch: Floats
    below_zone: Floats
    """What all in and below each zone lived through in this batch. It reaches the loads once, at the end."""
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


def tally_rows(model: Model) -> Rows:
    feeders = len(np.unique(model.loads.feeder))
    counts = (_FIRST_LEVEL, len(model.level_repair_h), len(CAUSES), len(model.components), feeders, len(model.loads))
    return Rows._make(np.cumsum(counts).tolist())


def new_tally(model: Model, rows: Rows, kept_years: int) -> Tally:
    thresholds = len(model.customers.squared_limits)
    columns = FIRST_SAG + _CLASSES * thresholds
    return Tally(
        rows=rows,
        year=zeros(columns),
        batch=zeros((rows.end, columns)),
        below_zone=zeros((len(model.zones), BLINK_EVENTS + 1)),
        by_tap=zeros((thresholds, DURATIONS, len(model.customers.taps)), np.int64),
        squared_pu=zeros(len(model.customers.taps)),
        moments=zeros((3, rows.end, columns)),
        cross=zeros(rows.end),
        kept=zeros((kept_years, columns)),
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
    tally.batch[_FIRST_LEVEL + blame.level, column] += amount


@kernel
def count_below(model: Model, tally: Tally, blame: Blame, zone: int, column: int, amount: float) -> None:
    """Count something for every customer in and below a zone."""
    tally.below_zone[zone, column] += amount
    count(tally, blame, column, amount * model.zones[zone].customers)
    if column == HOURS:
        count(tally, blame, KWH, amount * model.zones[zone].kw)


@kernel
def close_year(tally: Tally, year: int) -> None:
    for column in range(len(tally.year)):
        tally.batch[SYSTEM, column] += tally.year[column]
        if 0 <= year < len(tally.kept):
            tally.kept[year, column] = tally.year[column]
        tally.year[column] = 0.0


@kernel
def close_batch(model: Model, tally: Tally, years: int) -> None:
    """Add the batch to the moments, and empty it. One of no years is thrown away."""
    _add_up_taps(model, tally)
    _hand_down(model, tally)
    _add_up_causes(tally)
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
    below, batch = tally.below_zone, tally.batch
    for zone in range(len(below)):
        if model.zones[zone].parent != NONE:
            for column in range(BLINK_EVENTS + 1):
                below[zone, column] += below[model.zones[zone].parent, column]
    for index in range(len(model.loads)):
        load = model.loads[index]
        row, feeder = tally.rows.load + index, tally.rows.feeder + load.feeder
        for column in range(BLINK_EVENTS + 1):
            batch[row, column] = below[load.zone, column]
        for column in range(batch.shape[1]):
            batch[feeder, column] += load.customers * batch[row, column]
        batch[row, KWH] = load.kw * batch[row, HOURS]
        batch[feeder, KWH] += batch[row, KWH]
    for zone in range(len(below)):
        for column in range(BLINK_EVENTS + 1):
            below[zone, column] = 0.0


@kernel
def _add_up_causes(tally: Tally) -> None:
    """Wind is the cause in every level but the calm, which is first, and the unexposed, which is last."""
    rows = tally.rows
    for level in range(_FIRST_LEVEL, rows.cause):
        cause = rows.cause + (_FIRST_LEVEL < level < rows.cause - 1)
        for column in range(tally.batch.shape[1]):
            tally.batch[cause, column] += tally.batch[level, column]
