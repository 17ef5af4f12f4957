"""How well the devices of a study work together: on the drawing board, and on the faults of a simulation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from protection.survey import least, margins
from smc.result import Result, wilson_interval
from smc.simulation import Progress, simulate
from smc.study import Study, require_guards


@dataclass(frozen=True, eq=False)
class Coordination:
    """How well the devices of a study work together."""

    pairs: pd.DataFrame
    """By `lower` and `upper` device in series, for the faults to which the lower is nearest.

    `lowest_a` and `highest_a` flow through it in bolted faults. `margin_s` is the least time from its clearing to the
    upper's tripping, which `coordinates` if that is 0.2 s, or a quarter of a fuse's time. `saving_margin_s` is the
    least from the upper's fast opening to a fuse's melting. Of the simulated `faults` a year, `wrong` is the share in
    which the upper opens when it should not; `saved` is the share of the temporary ones that it clears with the fuse
    whole. Each share has its `_low` and `_high`.
    """
    undetected: pd.DataFrame
    """By component that has any: its nearest `device`, the `undetected` faults a year, and their `share` of its own."""
    devices: pd.DataFrame
    """As `Result.devices` gives them."""
    result: Result


def check_coordination(
    study: Study,
    *,
    years: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Coordination:
    """Grade every pair of devices in series by its curves, and count what happens to it in a simulation."""
    require_guards(study)
    study = study.model_copy(update={"reporting": study.reporting.model_copy(update={"per_device": True})})
    result = simulate(study, years=years, precision=precision, seed=seed, threads=threads, progress=progress)
    return Coordination(_pairs(study, result), _undetected(study, result), result.devices(), result)


def _pairs(study: Study, result: Result) -> pd.DataFrame:
    dataset, devices, guards = result.dataset, result.devices(), study._model.guards
    lower, upper = (np.array(dataset.coords.get(side, []), object) for side in ("pair_lower", "pair_upper"))
    table = pd.DataFrame(index=pd.MultiIndex.from_arrays([lower, upper], names=["lower", "upper"]))
    if not len(table):
        return table
    guard = devices.index.get_indexer(pd.Index(lower))
    if study.network.has_impedances:
        own, found = study._survey.own, margins(guards, study._survey)
        table["lowest_a"] = least(own.guard, own.phase_a, len(devices))[guard]
        table["highest_a"] = -least(own.guard, -own.phase_a, len(devices))[guard]
        table["margin_s"], table["coordinates"] = found.margin_s, ~(found.slack_s < 0)
        table["saving_margin_s"] = found.saving_margin_s
    table["faults"] = devices["faults"].to_numpy()[guard]
    can_save = guards.habits.is_fuse[guard] & (guards.table.shots[devices.index.get_indexer(pd.Index(upper))] > 1)
    for outcome, among in (
        ("saved", devices["temporary_faults"].to_numpy()[guard] * can_save),
        ("wrong", table["faults"]),
    ):
        count = pd.Series(np.where(among > 0, among, np.nan), table.index)
        share = dataset["pair_faults"].sel(outcome=outcome, statistic="mean").to_numpy() / count
        table[[outcome, f"{outcome}_low", f"{outcome}_high"]] = wilson_interval(share, count * result.years)
    return table


def _undetected(study: Study, result: Result) -> pd.DataFrame:
    by_component = result.by("component").reindex(columns=["undetected", "faults"])
    names = np.append(result.devices().index, "")[study._model.components.guard]
    table = by_component.assign(device=names, share=by_component["undetected"] / by_component["faults"])
    return table.loc[table["undetected"] > 0, ["device", "undetected", "share"]].sort_values(
        "undetected", ascending=False
    )
