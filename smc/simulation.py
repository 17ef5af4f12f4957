"""Running a study: blocks of years on a pool of threads, merged in order."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from smc.cpus import usable_cpus
from smc.engine.loop import Block
from smc.engine.playing import Job, blocks, compile_loop, major_event_saidi_h, play
from smc.engine.tally import SYSTEM
from smc.result import Result
from smc.results.assembly import Outcome
from smc.results.estimates import Totals
from smc.results.groups import Groups
from smc.results.regression import controlled
from smc.study import DEFAULT_YEARS, Simulation, Study, require_study

_YEARS_WITHOUT_END = 10**9
"""Where a run that has only a precision gives up."""
_FEWEST_YEARS_FOR_PRECISION = 500

Spread: TypeAlias = Callable[[Job, Iterator[Block]], Generator[Totals]]
"""Plays blocks, and gives their totals in order."""


class Progress(NamedTuple):
    """What a run tells its `progress` function."""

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
    require_study(study)
    return run(study, settings_of(study, years, precision, seed, threads), progress=progress).result()


def run(
    study: Study,
    settings: Simulation,
    *,
    progress: Callable[[Progress], object] | None = None,
    spread: Spread | None = None,
    groups: Groups | None = None,
) -> Outcome:
    """`spread` plays the blocks elsewhere than on this process's threads."""
    last_year = settings.years or (_YEARS_WITHOUT_END if settings.precision else DEFAULT_YEARS)
    if not spread:
        compile_loop(study)  # so that the clock sees the simulation alone
    totals: Totals | None = None
    stopped_by, start = "years", time.perf_counter()
    job = Job(settings.seed, last_year if groups else settings.kept_years, major_event_saidi_h(study, settings.seed))

    def outcome(totals: Totals, stopped_by: str) -> Outcome:
        totals = totals if groups else controlled(totals)  # a difference gets its interval from the plain years
        seconds = time.perf_counter() - start
        return Outcome(study, settings, totals, seconds, stopped_by, job.major_event_saidi_h, groups is not None)

    spread = spread or partial(_on_threads, study, settings.threads or usable_cpus())
    try:
        with closing(spread(job, blocks(study, last_year))) as played:
            for block in played:
                if groups:
                    groups.add(done := totals.years if totals else 0, block)
                    block = block.keeping(max(settings.kept_years - done, 0))
                # One assignment, so that Ctrl-C cannot fall within a merge.
                totals = totals + block if totals else block
                needed = _years_needed(study, settings, totals)
                if progress:
                    progress(Progress(totals.years, int(min(max(needed, totals.years), last_year))))
                if needed <= totals.years:
                    stopped_by = "precision"
                    break
    except KeyboardInterrupt:
        if totals is None or groups:
            raise
        raise Interrupted(outcome(totals, "interrupt").result()) from None
    assert totals
    return outcome(totals, stopped_by)


def settings_of(
    study: Study, years: int | None, precision: float | None, seed: int | None, threads: int | None
) -> Simulation:
    values = study.simulation._given()
    if years is not None or precision is not None:
        values |= {"years": years, "precision": precision}
    values |= {name: value for name, value in (("seed", seed), ("threads", threads)) if value is not None}
    return Simulation(**values)


def _on_threads(study: Study, threads: int, job: Job, waiting: Iterator[Block]) -> Generator[Totals]:
    play_one = partial(play, study, job)
    if threads == 1:
        yield from map(play_one, waiting)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Totals]] = deque()
    try:
        while True:
            pending += (pool.submit(play_one, b) for b in islice(waiting, 2 * threads - len(pending)))
            if not pending:
                return
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _years_needed(study: Study, settings: Simulation, totals: Totals) -> float:
    """To reach the precision, as far as can be told now."""
    if settings.precision is None:
        return math.inf
    customers = np.array([float(study.network.customers)])
    watched = [index for index in study._indices[0] if index.name in settings.precision_indices]
    totals = controlled(totals)
    betas = [totals.statistics(index, slice(SYSTEM, SYSTEM + 1), customers)[0, -1] for index in watched]
    # An index that is still 0 may stay so for ever, and cannot hold up the others.
    known = [beta for beta in betas if not math.isnan(beta)]
    if not known:
        return math.inf if totals.years < DEFAULT_YEARS else 0
    return float(max(totals.years * (max(known) / settings.precision) ** 2, _FEWEST_YEARS_FOR_PRECISION))
