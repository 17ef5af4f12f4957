"""Sweeps and clusters, from Python."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

import smc
from components import InputError
from smc.simulation import settings_of
from smc.study import require_study
from studies.draft import Change
from studies.loading import as_changes, read_source
from studies.sweep_settings import Cluster, Design, Sensitivity, displaced
from studies.sweeps import output
from studies.sweeps.clusters import is_client
from studies.sweeps.recipe import Recipe, Stopping
from studies.sweeps.running import Order, Step, merged, spread, swept


def sweep(
    study: str | Path | Mapping[str, Any] | smc.Study,
    vary: Mapping[str, Any] | None = None,
    *,
    case: str | None = None,
    changes: Mapping[str, Any] | str | Path | None = None,
    design: Design | None = None,
    sensitivity: Sensitivity | None = None,
    samples: int | None = None,
    years: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    cluster: Any = None,
    shard: tuple[int, int] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Callable[[Step], object] | None = None,
) -> xr.Dataset:
    """Run a study at each point. Arguments take the place of the study's own `sweep`, `cluster` and `simulation`.

    `vary` maps addresses to lists of values, or to text such as "*0.5..2:7". `cluster` is a `Cluster`, a scheduler's
    address or a Dask `Client`. With `out`, each point is stored as it finishes, and the same call resumes. A point that
    fails has NaN for its indices, and its cause in `error`.
    """
    given = {"sweep.vary": vary, "sweep.design": design, "sweep.sensitivity": sensitivity, "sweep.samples": samples}
    listed = [*as_changes(changes or {}), *(Change(address, None, "") for address in displaced(given))]
    listed += [Change(key, own, key.removeprefix("sweep.")) for key, own in given.items() if own is not None]
    checked = smc.Simulation(years=years, precision=precision, seed=0 if seed is None else seed, threads=threads)
    stopping = Stopping(checked.years, checked.precision, None if seed is None else checked.seed)
    is_pair = isinstance(shard, tuple) and len(shard) == 2 and all(isinstance(own, Integral) for own in shard)
    if shard is not None and not (is_pair and out and 1 <= shard[0] <= shard[1]):
        raise InputError("A shard is two whole numbers (I, N), with I from 1 to N. Give that, and a folder as out.")
    folder = None if out is None else Path(out).expanduser()
    if folder:
        output.check_room(folder, overwrite)
    order = Order(folder, overwrite, shard or (1, 1), checked.threads, _cluster(cluster), progress)
    dataset = swept(Recipe(*read_source(study), case, listed, stopping), order)[1]
    if folder and order.shard == (1, 1):
        output.save_sweep(folder, dataset)
    return dataset


def merge_shards(folders: str | Path | Sequence[str | Path]) -> xr.Dataset:
    """The whole sweep, from the folder or the folders in which its shards stored their points."""
    listed = [folders] if isinstance(folders, str | Path) else list(folders)
    if not listed:
        raise InputError("There is nothing to merge. Give a sweep's folder.")
    return merged([Path(own).expanduser() for own in listed])[1]


def simulate_on(
    cluster: Any,
    study: smc.Study,
    *,
    years: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    progress: Callable[[smc.Progress], object] | None = None,
) -> smc.Result:
    """`smc.simulate`, to the same bits, with the years spread over a `Cluster`, a scheduler's address or a `Client`."""
    require_study(study)
    settings = settings_of(study, years, precision, seed, None)
    return spread(study, _cluster(cluster) or Cluster(), settings, progress, lambda _: None)


def _cluster(given: Any) -> Any:
    if isinstance(given, str):
        return Cluster(scheduler=given)
    if not (given is None or isinstance(given, Cluster) or is_client(given)):
        raise InputError("A cluster is a studies.Cluster, a scheduler's address or a Dask Client. Give one of those.")
    return given
