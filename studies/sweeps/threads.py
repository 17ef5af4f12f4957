"""Points on this process's threads."""

import threading
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any

from studies.sweeps.recipe import Recipe
from studies.sweeps.tasks import Point, run_point


class _StoppedError(Exception):
    pass


def on_threads(
    recipe: Recipe, points: Iterable[tuple[int, Mapping[str, Any]]], count: int, is_paired: bool, threads: int
) -> Generator[Point]:
    """As they finish. With fewer points than threads, each point gets several."""
    if threads == 1 or count == 1:
        try:
            yield from (run_point(recipe, *own, is_paired, threads) for own in points)
        except KeyboardInterrupt:
            raise KeyboardInterrupt from None  # and not one point's estimate
        return
    is_over, waiting, each = threading.Event(), iter(points), max(threads // count, 1)

    def stop_if_over(_: object) -> None:
        if is_over.is_set():
            raise _StoppedError

    pool, running = ThreadPoolExecutor(threads), set[Future[Point]]()
    try:
        while True:
            more = islice(waiting, 2 * threads - len(running))
            running |= {pool.submit(run_point, recipe, *own, is_paired, each, stop_if_over) for own in more}
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
