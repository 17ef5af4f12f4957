"""Running a study: blocks of years on a pool of threads, merged in order."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from typing import NamedTuple

import numpy as np

from components import InputError
from components.units import HOURS_PER_YEAR
from smc.assembly import assemble
from smc.estimates import Totals
from smc.loop import MOST_WARM_UP_YEARS, Block, new_state, simulate_block
from smc.model import Model
from smc.result import Result
from smc.study import DEFAULT_YEARS, Simulation, Study
from smc.tally import SYSTEM, new_tally, tally_rows

_YEARS_WITHOUT_END = 10**9
"""Where a run that has only a precision gives up."""
_FEWEST_YEARS_FOR_PRECISION = 500
_SHORTEST_BLOCK, _USUAL_FIRST_BLOCK, _LONGEST_BLOCK = 16, 256, 2**17
_WORK_PER_BLOCK = 3e7
"""In nodes solved: about a tenth of a second, so that progress and Ctrl-C are prompt."""
_BATCHES = 1024
_LONGEST_BATCH = 512
_MEAN_REPAIRS_OF_WARM_UP = 15


class Progress(NamedTuple):
    years: int
    """Played so far."""
    expected_years: int
    """Where the run is expected to end. With a precision, this is an estimate."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `result` holds the estimate from the years played."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"stopped after {result.years:,} years; the estimate so far is in this exception's result")
        self.result = result


def simulate(
    study: Study,
    *,
    years: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Play the study's years, and estimate every index that its data can give.

    Arguments take the place of the study's own `simulation` settings; giving `years` or `precision` replaces
    both of those. One seed gives the same bits on any number of threads. `progress` is called after each block.
    """
    if not isinstance(study, Study):
        raise InputError("simulate takes a Study. Get one from studies.load(name) or smc.Study(network=...).")
    settings = _settings(study, years, precision, seed, threads)
    study._require_faults()
    model = study._model
    last_year = settings.years or (_YEARS_WITHOUT_END if settings.precision else DEFAULT_YEARS)
    _play(model, settings, Block(0, 0, 1, 0))  # compiles, so that the clock sees the simulation alone

    totals: Totals | None = None
    stopped_by = "years"
    start = time.perf_counter()
    try:
        with closing(_played_in_order(model, settings, _blocks(model, last_year))) as played:
            for block_totals in played:
                # One assignment, so that Ctrl-C cannot fall within a merge.
                totals = totals + block_totals if totals else block_totals
                needed = _years_needed(study, settings, totals)
                if progress:
                    progress(Progress(totals.years, int(min(max(needed, totals.years), last_year))))
                if needed <= totals.years:
                    stopped_by = "precision"
                    break
    except KeyboardInterrupt:
        if totals is None:
            raise
        raise Interrupted(assemble(study, settings, totals, time.perf_counter() - start, "interrupt")) from None
    assert totals
    return assemble(study, settings, totals, time.perf_counter() - start, stopped_by)


def _settings(
    study: Study, years: int | None, precision: float | None, seed: int | None, threads: int | None
) -> Simulation:
    values = study.simulation._given()
    if years is not None or precision is not None:
        values |= {"years": years, "precision": precision}
    values |= {name: value for name, value in (("seed", seed), ("threads", threads)) if value is not None}
    return Simulation(**values)


def _blocks(model: Model, last_year: int) -> Iterator[Block]:
    """Blocks and batches start short, for short runs, and grow. They depend on the study alone."""
    work_per_year = 10 + model.hazard.years.hazard.max() * (20 + len(model.circuits.before_volts))
    longest = min(max(_power_of_two(_WORK_PER_BLOCK / work_per_year), _SHORTEST_BLOCK), _LONGEST_BLOCK)
    slowest_repair_h = np.nanmax([*model.level_repair_h, model.components.repair_h.max()])
    warm_up = min(max(math.ceil(_MEAN_REPAIRS_OF_WARM_UP * slowest_repair_h / HOURS_PER_YEAR), 1), MOST_WARM_UP_YEARS)
    first = 0
    while first < last_year:
        years = min(max(_power_of_two(first / 4), _USUAL_FIRST_BLOCK), longest)
        # A batch outlasts the repairs, so that batches are nearly independent.
        batch_years = min(max(_power_of_two(first / _BATCHES), warm_up), _LONGEST_BATCH, max(last_year // 2, 1))
        yield Block(first, min(years, last_year - first), batch_years, warm_up)
        first += years


def _power_of_two(at_most: float) -> int:
    return 1 << max(int(at_most).bit_length() - 1, 0)


def _play(model: Model, settings: Simulation, block: Block) -> Totals:
    tally = new_tally(model, tally_rows(model), min(max(settings.kept_years - block.first_year, 0), block.years))
    with np.errstate(over="ignore"):  # uncompiled, NumPy warns when the random keys wrap around
        simulate_block(model, new_state(model), tally, settings.seed, block)
    return Totals.of(block, tally)


def _played_in_order(model: Model, settings: Simulation, blocks: Iterator[Block]) -> Generator[Totals]:
    threads = settings.threads or _usable_cpus()
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Totals]] = deque()
    try:
        while True:
            pending += (pool.submit(_play, model, settings, b) for b in islice(blocks, 2 * threads - len(pending)))
            if not pending:
                return
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _usable_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _years_needed(study: Study, settings: Simulation, totals: Totals) -> float:
    """To reach the precision, as far as can be told now."""
    if settings.precision is None:
        return math.inf
    customers = np.array([float(study.network.customers)])
    watched = [index for index in study._indices[0] if index.name in settings.precision_indices]
    betas = [totals.statistics(index, slice(SYSTEM, SYSTEM + 1), customers)[0, -1] for index in watched]
    # An index that is still 0 may stay so for ever, and cannot hold up the others.
    known = [beta for beta in betas if not math.isnan(beta)]
    if not known:
        return math.inf if totals.years < DEFAULT_YEARS else 0
    return float(max(totals.years * (max(known) / settings.precision) ** 2, _FEWEST_YEARS_FOR_PRECISION))
