"""Closing a year and a batch of years: what was counted by range goes to its loads, and into the moments."""

from components.kernel import Floats, Integers, kernel, outlined_kernel
from smc.engine.model import Model
from smc.engine.tally import BY_KW, BY_YEARS, CLASS_COUNT, CONTROLS, FIRST_ORIGIN, SQUARES, SUM, SYSTEM, Tally
from smc.indices import BLINK_EVENTS, COST, FIRST_SAG, HOURS, INTERRUPTIONS, KWH, PLANNED_HOURS, PLANNED_KWH

_ROUNDING = 1e-8
"""What steps up and down may leave in a slot to which nothing happened."""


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
    _add_up_steps(by_kw.reshape(len(by_kw), by_kw.shape[1] * BY_KW))
    for part in model.slots.parts:
        row, kw = tally.batch[tally.rows.load + part.load], part.kw_share * model.loads[part.load].kw
        for column in range(BLINK_EVENTS + 1):
            row[column] += part.share * steps[part.slot, column]
        if by_kw.shape[1]:
            for column in range(BY_KW):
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
            amount = tally.batch[FIRST_ORIGIN + index, column]
            tally.batch[tally.rows.wind_level + origin.level, column] += amount
            tally.batch[tally.rows.cause + origin.cause, column] += amount
            tally.batch[SYSTEM, column] += amount
