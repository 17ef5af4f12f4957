"""Workers as the jobs of a batch system, through dask-jobqueue."""

import re
import shutil
import subprocess
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from components import InputError, Problem
from components.extras import require
from studies.sweep_settings import QUEUES, Cluster

NO_WEB_PAGES = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
_GB_PER_CORE, _FIRST_LOOK_S, _LONGEST_LOOK_S = 2.0, 3.0, 60.0


class _System(NamedTuple):
    kind: str
    submitter: str
    lister: tuple[str, ...]
    """Prints a job for as long as it waits or runs."""


_SYSTEMS = {
    "slurm": _System("SLURMCluster", "sbatch", ("squeue", "--noheader", "--jobs")),
    "pbs": _System("PBSCluster", "qsub", ("qstat",)),
}


def job_notes(cluster: Cluster) -> list[str]:
    if cluster.scheduler not in QUEUES:
        return []
    return [
        f"Jobs asked of {cluster.scheduler}: {cluster.workers or 1}, each with cores = {cluster.cores}, "
        f"memory_gb = {_memory_gb(cluster):g} and walltime_h = {cluster.walltime_h:g}. Work starts when the first does."
    ]


@contextmanager
def queued(cluster: Cluster) -> Iterator[Any]:
    """Once the first worker has called."""
    system, jobs = _SYSTEMS[cluster.scheduler or ""], cluster.workers or 1
    kind, refusals = getattr(require("dask_jobqueue"), system.kind), list[str]()

    def problem(text: str) -> InputError:
        return InputError(Problem(text, f"cluster.scheduler = {cluster.scheduler}"))

    if not shutil.which(system.submitter):
        raise problem(f"there is no {system.submitter} here. Run this on the cluster's login node.")
    with ExitStack() as stack:
        try:
            started = stack.enter_context(kind(job_cls=_noting(kind.job_cls, refusals), **_options(cluster)))
            started.scale(jobs=jobs)
            started.sync(_submitted, started)
        except (RuntimeError, OSError, ValueError) as error:
            refusals.append(str(error))
        if refusals:
            reason = refusals[0].strip().splitlines()[-1].rstrip(".")
            raise problem(f"the jobs cannot be started: {reason}. Check the cluster's settings.")
        if not _worker_calls(started, system):
            raise problem("the jobs ended before a worker called. Read their logs here, and check cluster.prologue.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            started.adapt(minimum_jobs=jobs, maximum_jobs=jobs)  # a job that runs out of time is replaced
        yield started


def _memory_gb(cluster: Cluster) -> float:
    return cluster.memory_gb or _GB_PER_CORE * cluster.cores


def _options(cluster: Cluster) -> dict[str, Any]:
    hours, minutes = divmod(round(60 * cluster.walltime_h), 60)
    reached = {"interface": cluster.interface} if cluster.interface else {"host": cluster.host}
    on_loopback = ["--host", "127.0.0.1"] * (cluster.host in ("127.0.0.1", "localhost"))
    return {
        "cores": cluster.cores,
        "processes": cluster.cores,
        "memory": f"{_memory_gb(cluster)}GB",
        "walltime": f"{hours:02}:{minutes:02}:00",
        "queue": cluster.queue,
        "account": cluster.account,
        "interface": cluster.interface,
        "job_name": "feeder-smc",
        "job_script_prologue": [cluster.prologue] if cluster.prologue else None,
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", *on_loopback],
        "scheduler_options": NO_WEB_PAGES | reached,
        "silence_logs": "critical",
    }


def _noting(job: Any, refusals: list[str]) -> type:
    """Dask cannot close a cluster after a job's submission has raised."""
    status = require("distributed").Status

    class Job(job):  # type: ignore[misc]
        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, OSError, ValueError) as error:
                refusals.append(str(error))
                self.status = status.running

        async def close(self) -> None:
            await super().close()
            self.status = status.closed

    return Job


async def _submitted(cluster: Any) -> None:
    await cluster


def _worker_calls(started: Any, system: _System) -> bool:
    """Waits for as long as a job does. The batch system is asked less and less often."""
    pause_s, looked_at = _FIRST_LOOK_S, time.monotonic()
    while not started.scheduler.workers:
        time.sleep(0.05)
        if time.monotonic() > looked_at + pause_s:
            if not any(_is_listed(system, job.job_id) for job in list(started.workers.values())):
                return False
            pause_s, looked_at = min(2 * pause_s, _LONGEST_LOOK_S), time.monotonic()
    return True


def _is_listed(system: _System, job: str) -> bool:
    """A batch system that does not answer may well hold it still."""
    if not shutil.which(system.lister[0]):
        return True
    answer = subprocess.run([*system.lister, job], capture_output=True, text=True, errors="replace", check=False)
    if answer.returncode:
        return not re.search("(?i)invalid job|unknown job|has finished", answer.stderr)
    return bool(answer.stdout.strip())
