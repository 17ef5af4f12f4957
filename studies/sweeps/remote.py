"""Points, or the blocks of one long run, as tasks on a Dask cluster. Only this module needs Dask to be imported."""

import pickle
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from distributed import KilledWorker, WorkerPlugin, as_completed, get_worker

from components import InputError
from smc.engine.loop import Block
from smc.engine.playing import Job
from smc.results.assembly import program
from smc.results.estimates import Totals
from studies.sweeps.recipe import Recipe
from studies.sweeps.tasks import Point, failed, play_blocks, run_point

_TASKS_PER_THREAD, _COUNTING_EVERY_S, _BLOCKS_PER_TASK = 3, 2.0, 4


class _Holder(WorkerPlugin):  # type: ignore[misc]
    """Dask hands it to each worker once, to those that join or restart later too."""

    def __init__(self, recipe: Recipe) -> None:
        self.name, self._program, self._payload = f"feeder-smc-{uuid.uuid4().hex}", program(), pickle.dumps(recipe)

    def setup(self, worker: Any) -> None:
        self._lock, self._recipe = threading.Lock(), None

    def recipe(self) -> Any:
        if program() != self._program:
            raise InputError(f"A worker has {program()}, and the client {self._program}. Install the same on both.")
        with self._lock:
            self._recipe = self._recipe or pickle.loads(self._payload)
        return self._recipe


def _call(holder: str, task: Callable[..., Any], *arguments: Any) -> Any:
    return task(get_worker().plugins[holder].recipe(), *arguments)


class Remote:
    """Only a few tasks for each thread are under way, so neither client nor scheduler grows with the work."""

    def __init__(self, client: Any, holder: str) -> None:
        self._client, self._holder, self._threads, self._counted_at = client, holder, 0, -_COUNTING_EVERY_S

    def points(self, points: Iterable[tuple[int, Mapping[str, Any]]], is_paired: bool) -> Generator[Point]:
        """As they finish. Dask runs again what a lost worker had not handed in."""
        waiting, running, finished = iter(points), dict[str, int](), as_completed(loop=self._client.loop)
        while True:
            for point, values in islice(waiting, max(self._room() - len(running), 0)):
                finished.add(future := self._submit(run_point, point, values, is_paired))
                running[future.key] = point
            if not running:
                return
            future = next(finished)
            point = running.pop(future.key)
            try:
                yield future.result()
            except KilledWorker:
                yield failed(point, "It killed each worker that took it. Give them more memory.")
            except (CancelledError, OSError):
                raise
            except Exception as error:
                yield failed(point, error)

    def blocks(self, job: Job, waiting: Iterator[Block]) -> Generator[Totals]:
        """In order, which keeps the bits."""
        running: deque[Any] = deque()
        while True:
            while len(running) < self._room() and (some := list(islice(waiting, _BLOCKS_PER_TASK))):
                running.append(self._submit(play_blocks, job, some))
            if not running:
                return
            try:
                yield from running.popleft().result()
            except KilledWorker:
                raise InputError(
                    "Some years killed each worker that took them. Give the workers more memory."
                ) from None

    def _submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(_call, self._holder, task, *arguments, key=f"{task.__name__}-{uuid.uuid4().hex}")

    def _room(self) -> int:
        if time.monotonic() > self._counted_at + _COUNTING_EVERY_S:
            self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return _TASKS_PER_THREAD * max(self._threads, 2)


@contextmanager
def holding(client: Any, recipe: Recipe) -> Iterator[Remote]:
    holder = _Holder(recipe)
    try:
        client.register_plugin(holder)
    except ImportError as error:
        raise InputError(f"The workers lack {error.name}. Install feeder-smc where they run.") from None
    try:
        yield Remote(client, holder.name)
    except (OSError, CancelledError):
        raise InputError("The connection to the scheduler was lost. Run the same command again.") from None
    finally:
        if client.status == "running":
            with suppress(OSError):
                client.unregister_worker_plugin(holder.name)
