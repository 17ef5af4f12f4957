"""The sections of `study.toml` that say what to sweep, and where it runs."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from components import Problem
from components.checked import Checked, Name

Design = Literal["grid", "lhs", "sobol"]
Sensitivity = Literal["tornado", "morris", "sobol"]
QUEUES = ("slurm", "pbs")


class Sweep(Checked):
    """What `smc sweep` varies. Its flags take the place of these."""

    vary: Mapping[str, Any] = Field(default_factory=dict)
    """Addresses, each with its values."""
    design: Design = "grid"
    """All combinations, or samples from the ranges."""
    sensitivity: Sensitivity | None = None
    """In place of a design."""
    samples: Annotated[int, Field(ge=2, le=100_000)] | None = None
    """Of a sampled design (128), or the base of Morris's method (20) or Sobol's (256)."""

    def _problems(self) -> Iterator[Problem]:
        if self.sensitivity and self.design != "grid":
            yield self._problem("design", "a sensitivity method has a design of its own. Keep one of them.")
        if self.samples and self.design == "grid" and self.sensitivity in (None, "tornado"):
            yield self._problem("samples", "nothing is sampled here. Choose the design lhs or sobol.")


class Cluster(Checked):
    """Where runs are played. With nothing given, on this process's threads."""

    workers: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Alone, so many processes here. On Slurm or PBS, so many jobs."""
    scheduler: Name | None = None
    """The address of a Dask scheduler, or `slurm` or `pbs`."""
    cores: Annotated[int, Field(ge=1, le=1024)] = 1
    """Of one job."""
    memory_gb: Annotated[float, Field(ge=0.5, le=100_000)] | None = None
    """Of one job. By default 2 for each core."""
    walltime_h: Annotated[float, Field(ge=0.05, le=1000)] = 1.0
    """Of one job."""
    queue: Name | None = None
    """The partition or queue."""
    account: Name | None = None
    """What is charged."""
    interface: Name | None = None
    host: Name | None = None
    """Where the jobs reach this machine, such as the interface `ib0`. Only these open a port beyond loopback."""
    prologue: str | None = None
    """A shell line that starts each job, such as `module load python`. Read it in a study that you were sent."""

    def _problems(self) -> Iterator[Problem]:
        if self.scheduler not in QUEUES:
            for key in sorted(self.model_fields_set - {"workers", "scheduler"}):
                yield self._problem(key, "this describes a batch job. Set the scheduler to slurm or pbs.")
            if self.scheduler and not re.fullmatch(r"(\w+://)?\S+:\d+|inproc://\S+", self.scheduler):
                yield self._problem("scheduler", "write slurm, pbs, or an address such as tcp://10.0.0.5:8786.")
            elif self.scheduler and self.workers:
                yield self._problem("workers", "a scheduler has its own workers. Leave this out.")
        elif bool(self.interface) == bool(self.host):
            cure = "Give one of cluster.interface, such as ib0, and cluster.host, which on one machine is 127.0.0.1."
            yield self._problem("interface", f"the jobs must know how to reach this machine. {cure}")
        for key in ("queue", "account", "interface", "host"):
            if not re.fullmatch(r"[\w.,:@/+-]*", getattr(self, key) or ""):
                yield self._problem(key, "it goes into a job script. Write it with no spaces or quotes.")


def displaced(given: Mapping[str, Any]) -> list[str]:
    """The addresses of a study's own settings that would clash with these, and so give way."""
    asked, clashing = {address: own for address, own in given.items() if own is not None}, []
    if method := asked.get("sweep.sensitivity") or asked.get("sweep.design"):
        clashing += ["sweep.design", "sweep.sensitivity", *["sweep.samples"] * (method in ("grid", "tornado"))]
    if asked.get("cluster.scheduler", QUEUES[0]) not in QUEUES:
        clashing += [f"cluster.{key}" for key in Cluster.model_fields]
    return [address for address in clashing if address not in asked]
