"""Which switches to automate first."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

import smc
from components import InputError
from components.checked import Amount, Arguments
from components.devices import DeviceKind
from components.errors import listing
from components.kernel import Floats
from smc.study import require_study
from smc.trials import Trials
from studies.loading import change
from studies.planning.advice import Advice, Aim, Changed, Report, advised, checked_weights, effort_of, moved
from studies.planning.ahp import Priorities
from studies.planning.pairs import Pair, screened_pairs
from studies.planning.scores import COST, rank_gains, weight_margins

_USUAL_CRITERIA = ("SAIDI", "SAIFI", "ENS")


@dataclass(frozen=True, eq=False, repr=False)
class AutomationAdvice(Advice):
    pairs: pd.DataFrame
    """Each `switch` and `tie`: the `load_kw` that they move, `lowest_pu`, `loading_pct`, and what it `fails_on`."""
    ranking: pd.DataFrame
    """Before anything is installed: each switch with its best tie, the gain in each index, `cost` and `score`."""
    installed: pd.DataFrame
    """The winner of each round, with what it gains then."""
    weights: dict[str, float]
    margins: pd.DataFrame
    """By criterion, from `low` to `high`: the weights that keep the first winner. `below` and `above` take over."""
    experts: pd.DataFrame | None


class Request(Arguments):
    count: Annotated[int, Field(ge=1, le=1000)] | None = None
    budget: Amount | None = None
    kinds: Annotated[tuple[DeviceKind, ...], Field(min_length=1)] = ("switch",)


def rank_switches(
    study: smc.Study,
    weights: Mapping[str, float] | Priorities | None = None,
    *,
    count: int | None = None,
    budget: float | None = None,
    kinds: Sequence[str] = ("switch",),
    load_flow: bool = True,
    years: int | None = None,
    seed: int | None = None,
    progress: Report | None = None,
) -> AutomationAdvice:
    """Rank the pairs of a closed switch and a tie by what remote control would gain (Daza 2010).

    The winner is installed and the rest ranked again, while `count` (by default 1), `budget` and gain remain. `weights`
    are by criterion, or come from `studies.weigh_criteria`. `years=0` leaves out the paired simulation.
    """
    require_study(study)
    request, effort, notes = (
        Request._of(count=count, budget=budget, kinds=kinds),
        effort_of(study, years, seed),
        list[str](),
    )
    if not study.restoration.switching:
        raise InputError("No switch is operated in this study, so none can help. Set restoration.switching = true.")
    trials = Trials(study, np.zeros(0, np.int64))
    chosen = _weights(study, weights, trials.names, notes)
    if study.investment.remote_cost is None and (request.budget is not None or COST in chosen):
        raise InputError("Automation has no cost here. Set investment.remote_cost for one switch or tie.")
    pairs = screened_pairs(study, request.kinds, load_flow, notes, progress)
    if not pairs:
        raise InputError(
            f"No closed {listing(request.kinds, last='or')} has a tie beyond it, so there is no pair to rank. "
            "Add a normally_open switch that leads to another feeder or source."
        )
    rounds = _Rounds(study, trials, [pair for pair in pairs if not pair.fails_on], chosen)
    affordable = rounds.ranking(request.budget)
    ranking, installed = (
        rounds.ranking(),
        rounds.install(request.count or (len(pairs) if budget is not None else 1), request.budget),
    )
    margins = weight_margins(affordable, chosen)
    changes = {
        f"devices.{name}.{key}": own
        for name, hours in rounds.remote_h.items()
        for key, own in (("remote", True), ("switching_h", hours))
    }
    for key in ("remote_switch_h", "remote_tie_h"):
        notes += [f"No investment.{key} is given: taken as 1 minute."] * (key not in study.investment.model_fields_set)

    def words(indices: pd.DataFrame) -> list[str]:
        if installed.empty:
            return [_why_none(rounds.pairs, ranking, affordable)]
        return [
            *_instructions(installed, request.budget),
            moved(indices, [*gains, "MAIFI"]),
            *_firmness(affordable, margins),
        ]

    before = dict(zip(trials.names, trials.automated({}).tolist(), strict=True))
    gains = {name: weight / (before[name] or 1) for name, weight in chosen.items() if name != COST} or {"SAIDI": 1.0}
    aim = (
        Aim(name := next(iter(gains)), {name: 1.0})
        if len(gains) == 1
        else Aim("the weighted share of the indices", gains)
    )
    return AutomationAdvice(
        **advised(study, Changed(changes, change(study, changes)), aim, words, notes, effort, progress),
        pairs=pd.DataFrame(pairs),
        ranking=ranking,
        installed=installed,
        weights=chosen,
        margins=margins,
        experts=weights.experts if isinstance(weights, Priorities) else None,
    )


def _weights(
    study: smc.Study, given: Mapping[str, float] | Priorities | None, names: list[str], notes: list[str]
) -> dict[str, float]:
    if isinstance(given, Priorities):
        notes += given.warnings
        given = given.weights
    elif given is None:
        given = {name: 1.0 for name in _USUAL_CRITERIA if name in names}
        notes.append(f"No weights or judgements are given: {listing(given)} count alike.")
    elif not isinstance(given, Mapping):
        raise InputError(
            'Weights are by criterion. Write them like {"SAIDI": 2, "ENS": 1}, or use studies.weigh_criteria.'
        )
    return checked_weights(given, [*names, COST], study._indices[1])


class _Rounds:
    def __init__(self, study: smc.Study, trials: Trials, pairs: list[Pair], weights: dict[str, float]) -> None:
        self.pairs, self._trials, self._weights, self._investment = pairs, trials, weights, study.investment
        self._rows = {device.name: row for row, device in enumerate(study.network.devices)}
        self._remote = {device.name for device in study.network.devices if device.remote}
        self.remote_h: dict[str, float] = {}
        """Of what has been installed."""

    def ranking(self, budget: float | None = None) -> pd.DataFrame:
        """Of the pairs that are not automated yet, and cost no more."""
        before, rows, price = self._means({}), [], self._investment.remote_cost or np.nan
        for pair in self.pairs:
            if (needed := self._needed(pair)) and (budget is None or price * len(needed) <= budget * (1 + 1e-12)):
                gains = before - self._means(needed)
                rows.append(
                    (pair.switch, pair.tie, *np.where(abs(gains) > 1e-10 * before, gains, 0), price * len(needed))
                )
        table = pd.DataFrame(rows, columns=["switch", "tie", *self._trials.names, COST])
        table = table.astype(dict.fromkeys([*self._trials.names, COST], float))
        return rank_gains(
            table[["switch", "tie", *(own for own in table if own in (*_USUAL_CRITERIA, *self._weights, COST))]],
            self._weights,
        )

    def install(self, count: int, budget: float | None) -> pd.DataFrame:
        winners, gains = [], [name for name in self._weights if name != COST] or ["SAIDI"]
        for _ in range(count):
            ranked = self.ranking(budget)
            winners.append(best := ranked[(ranked[gains] > 0).any(axis="columns")][:1])
            if best.empty:
                break
            switch, tie, cost = best[["switch", "tie", COST]].iloc[0]
            self.remote_h |= self._needed(next(own for own in self.pairs if (own.switch, own.tie) == (switch, tie)))
            budget = budget and budget - cost
        table = pd.concat(winners)
        return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="round"))

    def _needed(self, pair: Pair) -> dict[str, float]:
        times_h = {pair.switch: self._investment.remote_switch_h, pair.tie: self._investment.remote_tie_h}
        return {name: hours for name, hours in times_h.items() if name not in (*self._remote, *self.remote_h)}

    def _means(self, more_h: Mapping[str, float]) -> Floats:
        return self._trials.automated({self._rows[name]: hours for name, hours in {**self.remote_h, **more_h}.items()})


def _why_none(feasible: Sequence[Pair], ranking: pd.DataFrame, affordable: pd.DataFrame) -> str:
    if not feasible:
        return "Automate nothing: no neighbour can take the load of any pair."
    if ranking.empty:
        return "Automate nothing: every feasible pair is remote already."
    if affordable.empty:
        return f"Automate nothing: the cheapest pair costs {ranking[COST].min():,.0f}."
    return "Automate nothing: no pair within the budget gains anything."


def _instructions(installed: pd.DataFrame, budget: float | None) -> Iterator[str]:
    steps = [f"{switch} with the tie {tie}" for switch, tie in zip(installed["switch"], installed["tie"], strict=True)]
    yield f"Automate {', then '.join(steps[:12])}{f', and {len(steps) - 12} more pairs' * (len(steps) > 12)}."
    if installed[COST].notna().all():
        yield f"That costs {installed[COST].sum():,.0f}{f' of the {budget:,.0f}' if budget else ''}."


def _firmness(ranking: pd.DataFrame, margins: pd.DataFrame) -> Iterator[str]:
    first = ranking["switch"].iloc[0]
    turns = [
        (abs(row[bound] - row["weight"]), name, row["weight"], row[bound], row[rival])
        for name, row in margins.iterrows()
        for bound, rival in (("low", "below"), ("high", "above"))
        if isinstance(row[rival], str)
    ]
    if turns:
        _, name, weight, bound, rival = min(turns, key=lambda own: own[0])
        yield f"{first} leads until the weight of {name} goes from {weight:.2f} to {bound:.2f}, when {rival} does."
    elif len(margins):
        yield f"{first} leads however far any one weight moves."
