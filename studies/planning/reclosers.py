"""Where to put reclosers."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import smc
from components import Device, InputError
from components.errors import listing
from smc.study import require_study
from studies.planning.advice import (
    Advice,
    Aim,
    Changed,
    Report,
    advised,
    checked_weights,
    device_changes,
    effort_of,
    moved,
)
from studies.planning.recloser_choice import Method, Request, Search
from studies.planning.recloser_costs import INDICES
from studies.planning.recloser_design import Design

_LEAST_GAIN_PCT = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class RecloserAdvice(Advice):
    branches: tuple[str, ...]
    """Each gets a recloser at its end nearer the source."""
    by_count: pd.DataFrame
    """From 0 reclosers up: the best `branches`, the `objective` over its first value, `gain_pct` and the indices.
    With curves, also `simulated_gain_pct`."""
    is_exact: bool
    """Whether no other sites do better by the analytic method."""
    seconds: float
    """Of the search by that method."""


def place_reclosers(
    study: smc.Study,
    count: int,
    objective: str | Mapping[str, float] = "SAIFI",
    *,
    method: Method = "programme",
    move: bool = False,
    only: Sequence[str] = (),
    forbid: Sequence[str] = (),
    most_in_series: int | None = None,
    settings: Mapping[str, Any] | None = None,
    years: int | None = None,
    seed: int | None = None,
    progress: Report | None = None,
) -> RecloserAdvice:
    """The best sites for `count` more reclosers (Zambon, Garcia and Azeredo 2008).

    The `objective` is an index, or weights on several, each over its value with no new recloser; "blend" is SAIDI and
    SAIFI alike. With `move`, reclosers below the heads of feeders become switches first. `only` and `forbid` hold
    patterns of branches, and `settings` columns for the new reclosers. `years=0` leaves out the paired simulation.
    """
    require_study(study)
    request, effort = (
        Request._of(count=count, method=method, most_in_series=most_in_series),
        effort_of(study, years, seed),
    )
    if not isinstance(settings or {}, Mapping):
        raise InputError('Settings are by column. Write them like {"switching_h": 0.5}.')
    design = Design(study, move, settings or {})
    weights = _weights(design.bare, objective)
    start = time.perf_counter()
    search = Search(design, design.sites(only, forbid, request.count), weights, request, progress)
    placements = search.run(np.random.default_rng(effort.seed))
    seconds = time.perf_counter() - start
    if study._coordination == "curves":
        placements = search.with_curves(placements, effort)
    by_count = search.table(placements)
    branches, (gone, new) = by_count["branches"].iloc[-1], design.difference(search.branches(placements[-1]))

    def words(indices: pd.DataFrame) -> Iterator[str]:
        yield from _instructions(branches, gone, new)
        yield moved(indices, [*weights, "SAIFI", "SAIDI"])
        if request.count > 1:
            gains = by_count.get("simulated_gain_pct", by_count["gain_pct"]).diff()
            first, last = gains.iloc[1], gains.iloc[-1]
            basis = (
                "In short simulations" if "simulated_gain_pct" in by_count else "Against none" if move else "In turn"
            )
            yield f"{basis}, the first recloser takes {first:.1f} % off {aim.name}, and the last {last:.1f} % more."
            if last < _LEAST_GAIN_PCT:
                yield "The last gains next to nothing, so fewer would do."

    aim = Aim(next(iter(weights)), weights) if len(weights) == 1 else Aim("the blend", search.weights)
    notes = [*search.notes, *design.notes(new)]
    changed = Changed(device_changes(gone, new), search.study(placements[-1]))
    fields = advised(study, changed, aim, lambda own: list(words(own)), notes, effort, progress)
    return RecloserAdvice(**fields, branches=branches, by_count=by_count, is_exact=search.is_exact, seconds=seconds)


def _weights(study: smc.Study, objective: str | Mapping[str, float]) -> dict[str, float]:
    if not isinstance(objective, Mapping):
        objective = {"SAIDI": 1, "SAIFI": 1} if str(objective).casefold() == "blend" else {objective: 1}
    indices, absent = study._indices
    known = [index.name for index in indices if index.name in INDICES]
    if "SAIFI" in known and any(branch.temporary_per_year for branch in study.network.branches):
        known += ["MAIFI", "MAIFIe"]  # even where nothing recloses yet
    return checked_weights(objective, known, absent)


def _instructions(branches: Sequence[str], gone: Sequence[Device], new: Sequence[Device]) -> Iterator[str]:
    added = [device.branch for device in new if device.kind == "recloser"]
    if added:
        replaced = [device.name for device in gone if device.kind != "recloser"]
        where = f"at the source's end of branch{'es' * (len(added) > 1)} {listing(added, most=20)}"
        yield f"Put a recloser {where}{f', in place of {listing(replaced, most=20)}' * bool(replaced)}."
    if taken := [device.name for device in gone if device.kind == "recloser"]:
        yield f"Take out {listing(taken, most=20)}, and leave a switch there."
    if kept := [name for name in branches if name not in added]:
        yield f"Keep the recloser on {listing(kept, most=20)}."
    if not (branches or gone):
        yield "No recloser is asked for."
