"""A Dask client for a cluster's settings: local processes, a running scheduler, or jobs on Slurm or PBS."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

from components import InputError, Problem
from components.extras import require
from studies.sweep_settings import QUEUES
from studies.sweeps.queues import NO_WEB_PAGES, queued

_CONNECTING_S = 15


def is_client(cluster: object) -> bool:
    return any(kind.__module__ == "distributed.client" for kind in type(cluster).__mro__)


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client that was given is left open."""
    if is_client(cluster):
        yield cluster
        return
    distributed = require("distributed")
    with ExitStack() as stack:
        if cluster.scheduler in QUEUES:
            target = stack.enter_context(queued(cluster))
        elif not (target := cluster.scheduler):
            local = {"host": "127.0.0.1", "threads_per_worker": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
            pages = {"dashboard_address": None, "scheduler_kwargs": NO_WEB_PAGES}
            with _deaf_to_ctrl_c():
                target = stack.enter_context(distributed.LocalCluster(n_workers=cluster.workers, **local, **pages))
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECTING_S, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(Problem("no Dask scheduler answers there. Check the address.", str(target))) from None
        yield client


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A terminal interrupts the workers too, which the client is about to stop. They inherit this mask."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would clear the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
