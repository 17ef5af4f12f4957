"""Blocks of years: how a run is cut into them, and what playing one leaves."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from components.units import HOURS_PER_YEAR
from smc.engine.loop import MOST_WARM_UP_YEARS, Block, new_state, simulate_block
from smc.engine.slots import largest_parts
from smc.engine.tally import Tally, new_tally, tally_rows, with_room_for_log
from smc.engine.trace import new_trace, without_room
from smc.outages.screening import Screening
from smc.reporting import (
    Ratio,
    by_part_and_year,
    daily_indices,
    major_event_ratios,
    major_event_threshold_h,
    per_customer_ratios,
)
from smc.results.estimates import Totals
from smc.study import Study
from weather.hazard import most_per_year

PILOT_YEARS = 1000
"""The years from which the threshold of a major event day is fitted."""
_SHORTEST_BLOCK, _USUAL_FIRST_BLOCK, _LONGEST_BLOCK = 16, 256, 2**17
_WORK_PER_BLOCK = 3e7
"""In nodes solved: under a tenth of a second, so that progress and Ctrl-C are prompt."""
_FEWEST_BATCHES, _MOST_BATCHES, _ROWS_IN_ALL_BATCHES = 64, 1024, 1_000_000
"""Closing a batch costs time for each row of the tally, so a large network gets fewer."""
_LONGEST_BATCH, _BATCHES_TO_DOUBLE = 2048, 256
_MEAN_REPAIRS_OF_WARM_UP = 15
_MOST_KEPT_LOAD_YEARS = 5_000_000
_LOG_ROWS_PER_FAULT = 5


class Job(NamedTuple):
    """What all blocks of a run share."""

    seed: int
    kept_years: int
    major_event_saidi_h: float


def blocks(study: Study, last_year: int) -> Iterator[Block]:
    """Blocks and batches start short, for short runs, and grow. They depend on the study alone."""
    model, reporting = study._model, study.reporting
    work_per_year = 10 + most_per_year(model.hazard) * (20 + len(model.circuits.before_volts))
    work_per_year += 30 * (reporting.per_customer * len(model.slots.parts) + reporting.major_event_days * 365)
    longest = min(max(_power_of_two(_WORK_PER_BLOCK / work_per_year), _SHORTEST_BLOCK), _LONGEST_BLOCK)
    slowest_h = np.nanmax([*model.origins.repair_h, model.components.repair_h.max(), model.components.planned_h.max()])
    warm_up = math.ceil(_MEAN_REPAIRS_OF_WARM_UP * (slowest_h + model.travel_h) / HOURS_PER_YEAR)
    warm_up = min(max(warm_up, 1), MOST_WARM_UP_YEARS)
    batches = min(max(_ROWS_IN_ALL_BATCHES // tally_rows(model).end, _FEWEST_BATCHES), _MOST_BATCHES)
    shortest = max(warm_up, min(_power_of_two(_MOST_BATCHES / batches), _power_of_two(last_year / _FEWEST_BATCHES)))
    first = 0
    while first < last_year:
        years = min(max(_power_of_two(first / 4), _USUAL_FIRST_BLOCK), longest)
        # A batch outlasts the repairs, so that batches are nearly independent.
        batch_years = min(max(_power_of_two(first / min(batches, _BATCHES_TO_DOUBLE)), shortest), _LONGEST_BATCH)
        years, batch_years = (own + -own % model.hazard.strata for own in (years, batch_years))
        yield Block(first, min(years, last_year - first), min(batch_years, max(last_year // 2, 1)), warm_up)
        first += years


def compile_loop(study: Study) -> None:
    if not getattr(simulate_block, "signatures", True):
        logged(study, 0, Block(0, 0, 1, 0))
    _ = study._quick_model


def play(study: Study, job: Job, block: Block) -> Totals:
    seed, kept_years, major_event_saidi_h = job
    model, reporting = study._quick_model, study.reporting
    per_customer, by_day = study._reports
    tally, states = _play(study, seed, block, _share(kept_years, block), with_log=per_customer or by_day)
    totals, log = replace(Totals.of(block, tally), lowest_pu=study._flows.lowest_voltage_pu(states)), tally.log
    totals = replace(totals, even_failures=block.years * model.controls.even_failures_per_year)
    ratios: list[Ratio] = []
    if per_customer:
        table, parts = by_part_and_year(model, log, block.years), model.slots.parts
        ratios += per_customer_ratios(reporting, table, model.loads.customers[parts.load] * parts.share)
        if kept := _share(min(kept_years, _MOST_KEPT_LOAD_YEARS // len(model.loads)), block):
            totals = replace(totals, kept_by_load=(table[:kept, largest_parts(model.slots)],))
    if by_day:
        ratios += major_event_ratios(*daily_indices(model, log, block.years), major_event_saidi_h)
    return totals.with_ratios(ratios, len(tally.kept))


def logged(study: Study, seed: int, block: Block) -> Tally:
    """With the log, and every year kept."""
    return _play(study, seed, block, block.years, with_log=True)[0]


def traced(study: Study, seed: int, first_year: int, years: int, with_log: bool = True) -> Tally:
    """These years of a run with their trace. No outage takes the shortcut, so every crew is seen."""
    block = next(blocks(study, years))._replace(first_year=first_year, years=years)
    faults = (years + block.warm_up_years) * most_per_year(study._model.hazard)
    tally = _play(study, seed, block, years * with_log, with_log, int(faults + 12 * math.sqrt(faults) + 50))[0]
    return tally._replace(trace=without_room(tally.trace))


def major_event_saidi_h(study: Study, seed: int) -> float:
    if study.reporting.major_event_saidi_h or not study._reports[1]:
        return study.reporting.major_event_saidi_h or math.inf
    days = [daily_indices(study._model, logged(study, seed, b).log, b.years)[1] for b in blocks(study, PILOT_YEARS)]
    return major_event_threshold_h(np.concatenate(days))


def _play(
    study: Study, seed: int, block: Block, kept_years: int, with_log: bool, trace_rows: int = 0
) -> tuple[Tally, frozenset[int]]:
    """Played again if the log was too short, or a load flow's answer missing."""
    model = study._model if trace_rows else study._quick_model
    faults = (block.years + block.warm_up_years) * most_per_year(model.hazard)
    room = with_log * int(_LOG_ROWS_PER_FAULT * len(model.slots.poles) * faults + 100)

    def attempt(screening: Screening, log_rows: int) -> Tally:
        tally = new_tally(model, tally_rows(model), kept_years, log_rows)
        if trace_rows:
            tally = tally._replace(trace=new_trace(model, trace_rows, seed))
        with np.errstate(over="ignore"):  # uncompiled, NumPy warns when the random keys wrap around
            simulate_block(model, new_state(model, screening), tally, seed, block)
        return tally

    return study._flows.screened(lambda screening: with_room_for_log(partial(attempt, screening), room))


def _share(first_years: int, block: Block) -> int:
    """How many of the run's first years are in this block."""
    return min(max(first_years - block.first_year, 0), block.years)


def _power_of_two(at_most: float) -> int:
    return 1 << max(int(at_most).bit_length() - 1, 0)
