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
    """`vary` maps addresses to their values. `samples` is of a random design, or the base of a sensitivity method."""

    vary: Mapping[str, Any] = Field(default_factory=dict)
    design: Design = "grid"
    sensitivity: Sensitivity | None = None
    samples: Annotated[int, Field(ge=2, le=100_000)] | None = None

    def _problems(self) -> Iterator[Problem]:
        if self.sensitivity and self.design != "grid":
            yield self._problem("design", "a sensitivity method has a design of its own. Keep one of them.")
        if self.samples and self.design == "grid" and self.sensitivity in (None, "tornado"):
            yield self._problem("samples", "nothing is sampled here. Choose the design lhs or sobol.")


class Cluster(Checked):
    """Where runs are played. With nothing given, on this process's threads.

    `workers` alone starts so many processes here. `scheduler` is the address of a Dask scheduler, or `slurm` or `pbs`:
    then `workers` is the number of jobs, and the other settings describe one. Their workers call back on the network
    `interface`, or at the `host`, which is the only thing that opens a port beyond loopback.
    """

    workers: Annotated[int, Field(ge=1, le=10_000)] | None = None
    scheduler: Name | None = None
    cores: Annotated[int, Field(ge=1, le=1024)] = 1
    memory_gb: Annotated[float, Field(ge=0.5, le=100_000)] | None = None
    walltime_h: Annotated[float, Field(ge=0.05, le=1000)] = 1.0
    queue: Name | None = None
    account: Name | None = None
    interface: Name | None = None
    host: Name | None = None
    prologue: str | None = None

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
