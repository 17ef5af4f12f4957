"""Where to put switches, and where mobile generators should wait."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import smc
from components import InputError
from components.errors import listing
from components.models.imported import unique
from smc.study import require_study
from studies.loading import change
from studies.planning.advice import (
    Advice,
    Aim,
    Changed,
    Report,
    advised,
    device_changes,
    effort_of,
    moved,
    with_devices,
)
from studies.planning.sites import open_branches
from studies.planning.switch_layouts import Layouts, Site, costs_of, equipment_cost, sites_of
from studies.planning.switch_search import Method, Request, Search


@dataclass(frozen=True, eq=False, repr=False)
class SwitchAdvice(Advice):
    switches: pd.DataFrame
    """By name, those on the sites that were open to choice: `branch`, `side` (start or end) and `is_new`."""
    costs: pd.DataFrame
    """A year of `switches`, `generators`, `interruptions` and their `total`: `before` and `after`."""
    depots: pd.DataFrame
    """By mobile generator: `x` and `y`."""
    front: pd.DataFrame
    """The layouts found that no other beats in both `cost` and `SAIDI`, with their `count` and `switches`."""
    method: Method
    is_exact: bool
    """Whether no other layout on those sites costs less by the analytic method."""


def place_switches(
    study: smc.Study,
    *,
    count: int | None = None,
    max_saidi_h: float | None = None,
    generators_kw: Sequence[float] = (),
    method: Method | None = None,
    keep: bool = False,
    starts_only: bool = False,
    only: Sequence[str] = (),
    forbid: Sequence[str] = (),
    population: int | None = None,
    generations: int | None = None,
    front: int | None = None,
    time_limit_s: float | None = None,
    years: int | None = None,
    seed: int | None = None,
    progress: Report | None = None,
) -> SwitchAdvice:
    """The layout with the least yearly cost of switches, mobile generators and interruptions (Rodrigues 2020).

    The study's manual switches may move, unless it is to `keep` them. `count` fixes how many are placed. The
    `generators_kw` are units to add to the study's own. The `method` is exact with no generator, and else genetic.
    `front` is how many lower values of SAIDI are aimed at as well. `years=0` leaves out the paired simulation.
    """
    require_study(study)
    sizes = {"population": population, "generations": generations, "front": front, "time_limit_s": time_limit_s}
    request = Request._of(count=count, max_saidi_h=max_saidi_h, method=method, generators_kw=generators_kw, **sizes)
    effort, notes, units = effort_of(study, years, seed), list[str](), _new_units(study, request.generators_kw)
    equipped = change(study, units) if units else study
    _require_costs(equipped, request, notes)
    sites, gone = sites_of(equipped, open_branches(study.network, only, forbid), starts_only, keep, notes)
    if not sites or (request.count or 0) > len(sites):
        raise InputError(
            f"There is room for {len(sites):,} switches, not {request.count or 1:,}: at the ends of the allowed lines "
            "and cables where no device is operated. Ask for fewer, or allow more branches."
        )
    search = Search(Layouts(equipped, sites, gone), request, np.random.default_rng(effort.seed), notes, progress)
    layout = search.best()
    chosen = [site for site, is_taken in zip(sites, layout, strict=True) if is_taken]
    gone += [site.device for site in sites if site.is_there and site not in chosen]
    new = [site.device for site in chosen if not site.is_there]
    placed = with_devices(equipped, gone, new)
    changes, depots = device_changes(gone, new) | units | _pinned_depots(placed), placed._depots.dropna()
    costs = pd.DataFrame({"before": _costs(study), "after": _costs(placed)})

    def words(indices: pd.DataFrame) -> list[str]:
        before, after = costs.to_numpy()[-1]
        share = f" ({100 * (after / before - 1):+.1f} %)" if before else ""
        steps = list(_instructions(chosen, [own.name for own in gone], depots)) or ["Leave the switches as they are."]
        return [
            *steps,
            f"The yearly cost goes from {before:,.0f} to {after:,.0f}{share}.",
            moved(indices, ["SAIDI", "ENS"]),
        ]

    aim, layouts = (
        Aim("the yearly cost", {"ECOST": 1.0}, equipment_cost(placed) - equipment_cost(study)),
        search.front(),
    )
    switches = pd.DataFrame(
        [(own.device.name, own.device.branch, "start" if own.is_start else "end", not own.is_there) for own in chosen],
        columns=["name", "branch", "side", "is_new"],
    )
    return SwitchAdvice(
        **advised(study, Changed(changes, change(study, changes)), aim, words, notes, effort, progress),
        switches=switches.set_index("name"),
        costs=costs,
        depots=depots,
        front=layouts,
        method=search.method,
        is_exact=search.is_exact,
    )


def _new_units(study: smc.Study, capacities_kw: Sequence[float]) -> dict[str, Any]:
    if capacities_kw and not study.network.coordinates:
        raise InputError(
            "A mobile generator's trips have no length, since the study has no coordinates. "
            "Give coordinates.csv, or add a row with a travel_h to the table mobile_generators."
        )
    names = {row.name for row in study.mobile_generators}
    return {
        f"mobile_generators.{unique(names, f'G{number}')}.add": {"capacity_kw": kw, "depot": "median"}
        for number, kw in enumerate(capacities_kw, len(names) + 1)
    }


def _require_costs(study: smc.Study, request: Request, notes: list[str]) -> None:
    absent = study._indices[1]
    if reason := absent.get("SAIDI") or absent.get("ENS"):
        raise InputError(f"Interruptions have no cost here, since {reason}. Give that column.")
    if not study.damage:
        raise InputError("Interruptions have no cost here. Give a table of damage, or --cost-per-kwh for all loads.")
    if study.investment.switch_cost is None and request.count is None:
        raise InputError("A switch has no cost here. Set investment.switch_cost for a year of one, or fix their count.")
    if not study.restoration.switching:
        raise InputError("No switch is operated in this study, so none can help. Set restoration.switching = true.")
    if request.method == "exact" and study.mobile_generators:
        raise InputError("The exact programme knows no mobile generator. Choose the genetic search, or remove them.")
    notes += ["No investment.switch_cost is given: taken as 0."] * (study.investment.switch_cost is None)
    if free := [row.name for row in study.mobile_generators if row.yearly_cost is None and not row.annualised_cost]:
        notes.append(f"No cost is given for {listing(free)}: taken as free, so the saving is what it may cost a year.")


def _pinned_depots(study: smc.Study) -> dict[str, float]:
    """Written down, they stay where they are when the study changes again."""
    return {
        f"mobile_generators.{row.name}.depot_{axis}": float(f"{place:.10g}")
        for row, depot in zip(study.mobile_generators, study._depots.to_numpy(), strict=True)
        for axis, place in zip("xy", depot, strict=True)
        if row._finds_its_depot and not math.isnan(place)
    }


def _costs(study: smc.Study) -> "pd.Series[float]":
    parts = costs_of(study) | {"interruptions": smc.analytic(study).indices["mean"]["ECOST"]}
    return pd.Series(parts | {"total": sum(parts.values())})


def _instructions(chosen: Sequence[Site], gone: Sequence[str], depots: pd.DataFrame) -> Iterator[str]:
    places = [
        f"at the {side} of {listing(names, most=20)}"
        for side, is_start in (("start", True), ("end", False))
        if (names := [site.device.branch for site in chosen if site.is_start == is_start and not site.is_there])
    ]
    if places:
        yield f"Put a switch {', and '.join(places)}. A branch starts on the source's side."
    if gone:
        kept = [site.device.name for site in chosen if site.is_there]
        yield f"Take out {listing(gone, most=20)}{f', and keep {listing(kept, most=20)}' * bool(kept)}."
    for name, x, y in depots.itertuples():
        yield f"Let {name} wait at x = {x:.7g}, y = {y:.7g}."
