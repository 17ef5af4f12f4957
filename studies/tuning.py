"""Searching for better protection settings: one setting at a time, with every trial on the same faults."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

import smc
from components import InputError
from components.errors import suggest
from protection.curves import LINKS, link_key
from smc.results.estimates import student_975
from studies.sizing import Setting, Settings, as_changes, require_currents
from studies.tuning_limits import Limits, columns_to_search

OBJECTIVE = "objective"
_USUAL_FAULTS, _FEWEST_YEARS, _CONFIRMING, _MOST_CONFIRMING_YEARS = 20_000, 100, 20, 1_000_000
_LEAST_GAIN, _SHOWN = 1e-4, ("SAIFI", "SAIDI", "MAIFI", "undetected")


@dataclass(frozen=True, eq=False)
class Tuning(Settings):
    indices: pd.DataFrame
    """On the fresh seed, by index and `objective`: `before`, `after`, and the `difference` with `low` and `high`."""
    is_confirmed: bool
    """Whether the objective falls by more than the interval of that difference."""
    weights: dict[str, float]
    trials: int
    years: int
    """Of the confirmation."""
    seed: int


def tune(
    study: smc.Study,
    weights: Mapping[str, float] | None = None,
    *,
    only: Sequence[str] = (),
    years: int | None = None,
    trials: int = 400,
    more_undetected_pct: float = 10.0,
    seed: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> Tuning:
    """Search pickups, time multipliers and links for the lowest weighted sum of indices.

    The default `weights` are 1 for SAIFI, and 0.1 for MAIFI and for the first SARFI. `only` holds patterns of the
    devices to set. Each of the `trials` plays the same `years`, by default those of 20,000 faults. The winner is then
    compared with the study on the next seed, over twenty times as many.

    Pickups and links carry 1.5 times the load, devices in series keep their margins, and each clears its own bolted
    faults within 10 s. Faults that go undetected cost nothing in these indices, so they may rise only a little.
    """
    require_currents(study)
    if study._coordination != "curves":
        raise InputError(
            "Coordination is forced, so settings do not decide who opens. Set protection.coordination = curves."
        )
    if not (isinstance(trials, int) and 0 < trials <= 10**6 and more_undetected_pct >= 0):
        raise InputError("A search takes from 1 to 1,000,000 trials, and 0 % or more of undetected faults. Give those.")
    weights, faults_per_year = (
        _weights(study, weights),
        sum(branch.faults_per_year for branch in study.network.branches),
    )
    usual_years = min(max(math.ceil(_USUAL_FAULTS / (faults_per_year or 1.0)), _FEWEST_YEARS), _MOST_CONFIRMING_YEARS)
    run = study.simulation.model_copy(
        update={"years": usual_years if years is None else years, "precision": None, "kept_years": 0}
        | ({} if seed is None else {"seed": seed})
    )
    search = _Search(study.model_copy(update={"simulation": run}), weights, trials, more_undetected_pct, progress)
    search.descend(_settings(study, only))

    fresh_years = min(_CONFIRMING * (run.years or 1), _MOST_CONFIRMING_YEARS)
    fresh = run.model_copy(update={"years": fresh_years, "kept_years": fresh_years, "seed": (run.seed + 1) % 2**63})
    indices = _compared([own.model_copy(update={"simulation": fresh}) for own in (study, search.best)], weights)
    is_confirmed = bool(indices["high"][OBJECTIVE] < 0)
    notes = {
        f"The search ended at its limit of {trials:,} trials. More may find better settings.": search.trials >= trials,
        "No setting within the limits does better than the study's own.": not search.values,
        "The fresh seed does not confirm the gain. Search with more years.": search.values and not is_confirmed,
    }
    warnings = (*search.best.warnings, *(text for text, applies in notes.items() if applies))
    changes, table = as_changes(study, dict(sorted(search.values.items())))
    return Tuning(changes, table, warnings, indices, is_confirmed, weights, search.trials, fresh_years, fresh.seed)


class _Search:
    def __init__(
        self,
        study: smc.Study,
        weights: dict[str, float],
        most: int,
        more_pct: float,
        progress: Callable[[int], object] | None,
    ) -> None:
        self._study, self._weights, self._most, self._progress = study, pd.Series(weights), most, progress
        self._limits, self._tried = Limits(study), set[frozenset[tuple[Setting, Any]]]()
        self.best, self.values, self.trials = study, dict[Setting, Any](), 0
        self._score, undetected = self._play(study)
        self._most_undetected = undetected * (1 + more_pct / 100)

    def descend(self, settings: Sequence[Setting]) -> None:
        """Until a whole round finds nothing better."""
        score = math.inf
        while self._score < score:
            score = self._score
            self._take_the_best(self._all_links([own for own in settings if own[1] == "link"]))
            for row, column in settings:
                near = self._limits.neighbours(row, column, self.best.network.devices[row])
                self._take_the_best({(row, column): value} for value in near)

    def _all_links(self, settings: Sequence[Setting]) -> Iterator[dict[Setting, Any]]:
        """Fuses in series must often grow together, and a large feeder has too many to try singly."""
        now = {own: link_key(self.best.network.devices[own[0]].link or "") for own in settings}
        for link in LINKS if settings else ():
            yield {own: f"{max(int(link[:-1]), int(has[:-1]))}{link[-1]}" for own, has in now.items()}

    def _take_the_best(self, moves: Iterator[dict[Setting, Any]]) -> None:
        start, devices = self.values, self._study.network.devices
        for move in list(moves) if self.trials < self._most else ():
            values = {key: own for key, own in (start | move).items() if own != getattr(devices[key[0]], key[1])}
            if not values or frozenset(values.items()) in self._tried or self.trials >= self._most:
                continue
            self._tried.add(frozenset(values.items()))
            if not self._limits.allow(trial := self._with(values)):
                continue
            score, undetected = self._play(trial)
            self.trials += 1
            if self._progress:
                self._progress(self.trials)
            if score < self._score * (1 - _LEAST_GAIN) and undetected <= self._most_undetected:
                self.best, self.values, self._score = trial, values, score

    def _with(self, values: Mapping[Setting, Any]) -> smc.Study:
        devices = list(self._study.network.devices)
        for (row, column), value in values.items():
            devices[row] = devices[row].model_copy(update={column: value})
        network = self._study.network.model_copy(update={"devices": devices})
        network._share_steady_state(self._study.network)
        return self._study.model_copy(update={"network": network})

    def _play(self, trial: smc.Study) -> tuple[float, float]:
        means = smc.simulate(trial).indices["mean"]
        return float((means[self._weights.index] * self._weights).sum()), float(means["undetected"])


def _weights(study: smc.Study, given: Mapping[str, float] | None) -> dict[str, float]:
    names = [index.name for index in study._indices[0] if index.name not in ("CAIDI", "ASAI")]
    if not given:
        sarfi = next((name for name in names if name.startswith("SARFI")), "")
        given = {name: weight for name, weight in (("SAIFI", 1.0), ("MAIFI", 0.1), (sarfi, 0.1)) if name in names}
    for name, weight in given.items():
        if name not in names:
            raise InputError(f'This study has no "{name}" to weigh. {suggest(name, names)}')
        if not (isinstance(weight, int | float) and 0 <= weight < math.inf):
            raise InputError(f"{name} cannot weigh {weight}. Give 0 or more.")
    if not any(given.values()):
        raise InputError("No index has a weight. Give one, such as SAIFI=1, to a study with customers.")
    return {name: float(weight) for name, weight in given.items()}


def _settings(study: smc.Study, only: Sequence[str]) -> list[Setting]:
    """Those of the devices with the most faults below them first."""
    model, devices = study._model, study.network.devices
    patterns = [only] if isinstance(only, str) else only
    rates = [branch.faults_per_year for branch in study.network.branches]
    before = np.bincount(model.components.zone + 1, rates, len(model.zones) + 1).cumsum()
    table = model.guards.table
    rows = table.device_row[
        np.argsort(before[table.zone] - before[model.guards.habits.end_zone], kind="stable")
    ].tolist()

    def fits(row: int, pattern: str) -> bool:
        return pattern in (devices[row].name, devices[row].kind) or fnmatchcase(devices[row].name, pattern)

    for pattern in patterns:
        if not any(fits(row, pattern) for row in rows):
            raise InputError(f'No device matches "{pattern}". {suggest(pattern, [devices[row].name for row in rows])}')
    chosen = [row for row in rows if not patterns or any(fits(row, pattern) for pattern in patterns)]
    if settings := [(row, column) for row in chosen for column in columns_to_search(devices[row])]:
        return settings
    raise InputError("None of these devices has a link, a pickup or a time multiplier to set. Choose others.")


def _compared(designs: Sequence[smc.Study], weights: dict[str, float]) -> pd.DataFrame:
    """Both meet the same faults, so the interval is that of each year's own difference."""
    before, after = (smc.simulate(design).by("year") for design in designs)
    names = [name for name in before if name in weights or name in _SHOWN]
    before, after = (
        own[names].assign(**{OBJECTIVE: own[list(weights)] @ pd.Series(weights)}) for own in (before, after)
    )
    difference, half = (after - before).mean(), student_975(len(before) - 1) * (after - before).sem()
    columns = {"before": before.mean(), "after": after.mean(), "difference": difference}
    return pd.DataFrame(columns | {"low": difference - half, "high": difference + half}).rename_axis("index")
