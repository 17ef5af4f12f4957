"""A Dask client for a cluster's settings: local processes, a running scheduler, or jobs on Slurm or PBS."""

import logging
import shutil
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from components import InputError, Problem
from components.extras import require
from studies.sweep_settings import QUEUES, Cluster

_SUBMITTERS = {"slurm": ("sbatch", "SLURMCluster"), "pbs": ("qsub", "PBSCluster")}
_GB_PER_CORE, _CONNECTING_S = 2.0, 15
_NO_WEB_PAGES = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}


def is_client(cluster: object) -> bool:
    return any(kind.__module__ == "distributed.client" for kind in type(cluster).__mro__)


def job_notes(cluster: Cluster) -> list[str]:
    if cluster.scheduler not in QUEUES:
        return []
    memory_gb = cluster.memory_gb or _GB_PER_CORE * cluster.cores
    return [
        f"Jobs asked of {cluster.scheduler}: {cluster.workers or 1}, each with cores = {cluster.cores}, "
        f"memory_gb = {memory_gb:g} and walltime_h = {cluster.walltime_h:g}. Work starts when the first does."
    ]


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client that was given is left open."""
    if is_client(cluster):
        yield cluster
        return
    distributed = require("distributed")
    with ExitStack() as stack:
        if cluster.scheduler in QUEUES:
            target = stack.enter_context(_queued(cluster))
        elif not (target := cluster.scheduler):
            local = {"host": "127.0.0.1", "threads_per_worker": 1, "memory_limit": 0, "silence_logs": logging.CRITICAL}
            pages = {"dashboard_address": None, "scheduler_kwargs": _NO_WEB_PAGES}
            target = stack.enter_context(distributed.LocalCluster(n_workers=cluster.workers, **local, **pages))
        try:
            client = stack.enter_context(distributed.Client(target, timeout=_CONNECTING_S, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(Problem("no Dask scheduler answers there. Check the address.", str(target))) from None
        yield client


@contextmanager
def _queued(cluster: Cluster) -> Iterator[Any]:
    (submitter, kind), jobs = _SUBMITTERS[cluster.scheduler or ""], cluster.workers or 1
    queues, place = require("dask_jobqueue"), f"cluster.scheduler = {cluster.scheduler}"
    if not shutil.which(submitter):
        raise InputError(Problem(f"there is no {submitter} here. Run this on the cluster's login node.", place))
    minutes, reached = (
        round(60 * cluster.walltime_h),
        {"interface": cluster.interface} if cluster.interface else {"host": cluster.host},
    )
    is_on_loopback = cluster.host in ("127.0.0.1", "localhost")
    options = {
        "cores": cluster.cores,
        "processes": cluster.cores,
        "memory": f"{cluster.memory_gb or _GB_PER_CORE * cluster.cores}GB",
        "walltime": f"{minutes // 60:02}:{minutes % 60:02}:00",
        "queue": cluster.queue,
        "account": cluster.account,
        "interface": cluster.interface,
        "job_name": "feeder-smc",
        "job_script_prologue": [cluster.prologue] if cluster.prologue else None,
        "worker_extra_args": [
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            *["--host", "127.0.0.1"] * is_on_loopback,
        ],
        "scheduler_options": _NO_WEB_PAGES | reached,
        "silence_logs": "critical",
    }
    with ExitStack() as stack:
        try:
            started = stack.enter_context(getattr(queues, kind)(**options))
            started.scale(jobs=jobs)
            started.sync(_submitted, started)
        except (RuntimeError, OSError, ValueError) as error:
            reason = str(error).strip().splitlines()[-1]
            raise InputError(
                Problem(f"the jobs cannot be started: {reason} Check the cluster's settings.", place)
            ) from None
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            started.adapt(minimum_jobs=jobs, maximum_jobs=jobs)  # a job that runs out of time is replaced
        yield started


async def _submitted(cluster: Any) -> None:
    await cluster
