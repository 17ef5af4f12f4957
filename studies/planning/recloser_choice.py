"""Choosing sites for reclosers from the table of costs, and refining that where the table leaves something out."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

import smc
from components import InputError
from components.checked import Arguments
from components.errors import counted, listing
from studies.planning import recloser_moves as moves
from studies.planning.advice import Effort, Report
from studies.planning.recloser_costs import NO_LIMIT, blended, feeders_of
from studies.planning.recloser_design import Design
from studies.planning.recloser_search import Placement, Scorer, by_programme, by_trying_all

Method = Literal["programme", "exhaustive", "annealing"]
_RUNS, _BRANCHES_IN_ALL_TRIALS, _FEWEST_TRIALS, _MOST_TRIALS, _FAR_TARGETS = 10, 100_000, 30, 2000, 40
_SIMULATED_TRIALS, _FAULTS_IN_A_TRIAL, _MOST_SIMULATED_BRANCHES, _LEAST_SIMULATED_GAIN = 100, 40_000, 1000, 0.01


class Request(Arguments):
    count: Annotated[int, Field(ge=0, le=100)] = Field(description="how many reclosers to place")
    method: Method = "programme"
    most_in_series: Annotated[int, Field(ge=1, le=100)] | None = None


class Search:
    def __init__(
        self, design: Design, sites: list[int], weights: dict[str, float], request: Request, report: Report | None
    ) -> None:
        self._design, self._request, self._report = design, request, report or (lambda *_: None)
        feeders = feeders_of(design.bare, sites, sum(design.template.shots), request.most_in_series or NO_LIMIT)
        self._tabled = {name: Scorer(own) for name, own in feeders.items()}
        bare = {name: self._tabled[name](()) if name in feeders else 0.0 for name in weights}
        self.weights = {name: weight / (bare[name] or 1.0) for name, weight in weights.items()}
        self.notes = [f"{name} is 0 with no new recloser, so it is not scaled." for name in weights if not bare[name]]
        self._feeder = blended(feeders, self.weights)
        self._score, self._near = Scorer(self._feeder), moves.neighbours_of(self._feeder.nodes)
        self._means, self._simulated = dict[Placement, Any](), dict[Placement, float]()
        self.is_exact = request.method != "annealing"

    def run(self, random: np.random.Generator) -> list[Placement]:
        """For each count from 0."""
        count, method = self._request.count, self._request.method
        if method == "exhaustive":
            found = by_trying_all(self._feeder, count, self._report)
        else:
            found = self._annealed(random) if method == "annealing" else by_programme(self._feeder, count)
        if len(found) <= count:
            raise InputError(
                f"With at most {self._request.most_in_series} in series, those that stand included, there is room for "
                f"{counted(len(found) - 1, 'more recloser')}, not {count}. Ask for fewer, or allow more in series."
            )
        broken = self._design.complications()
        doubtful = {name for names in broken.values() for name in names}
        self._tabled = {name: own for name, own in self._tabled.items() if name not in doubtful}
        if doubtful.isdisjoint(self.weights):
            if math.isclose(self._analytic(found[-1]), self._score(found[-1]), rel_tol=1e-7, abs_tol=1e-12):
                said = f"The study has {listing(broken)}, which the search leaves out, and which cannot change"
                self.notes += [f"{said} {listing(self.weights, last='or')}."] * bool(broken)
                return found
            broken = {"devices whose effects depend on each other": ()}
        trials = min(max(_BRANCHES_IN_ALL_TRIALS // len(self._feeder.nodes), _FEWEST_TRIALS), _MOST_TRIALS)
        self.is_exact, self._tabled, found = False, {}, self._refined(found, self._analytic, trials, 0.0)
        self.notes.append(
            f"The study has {listing(broken)}, which the search leaves out. Its answer was refined by "
            f"{counted(len(self._means), 'analytic trial')}, and is not proven the best."
        )
        return found

    def with_curves(self, found: list[Placement], effort: Effort) -> list[Placement]:
        """Which fuses the curves save shows only in a simulation. Its seed is not that of the one that confirms."""
        said = "The curves may save fuses, which the search leaves out."
        if effort.years == 0 or len(self._feeder.nodes) > _MOST_SIMULATED_BRANCHES:
            reason = (
                "none is asked for" if effort.years == 0 else f"there are over {_MOST_SIMULATED_BRANCHES:,} branches"
            )
            self.notes.append(f"{said} Its answer is not refined by simulations, since {reason}.")
            return found
        faults = max(self._design.bare._mean_failures.rate.sum(), 0.1)
        run = {"years": math.ceil(_FAULTS_IN_A_TRIAL / faults), "seed": (effort.seed + 1) % 2**63}

        def simulated(own: Placement) -> float:
            if own not in self._simulated:
                result = smc.simulate(self.study(own), years=run["years"], seed=run["seed"])
                self._simulated[own] = self._weighted(result.indices["mean"])
            return self._simulated[own]

        simulated(())
        refined = self._refined(found, simulated, _SIMULATED_TRIALS, _LEAST_SIMULATED_GAIN)
        outcome = "no other sites did clearly better" if refined == found else "other sites did better, and were taken"
        self.notes.append(f"{said} In {counted(len(self._simulated), 'short simulation')}, {outcome}.")
        self.is_exact &= refined[-1] == found[-1]
        return refined

    def branches(self, placement: Placement) -> tuple[int, ...]:
        return tuple(sorted(self._feeder.nodes["branch"][list(placement)].tolist()))

    def study(self, placement: Placement) -> smc.Study:
        return self._design.study_with(self.branches(placement))

    def table(self, placements: Sequence[Placement]) -> pd.DataFrame:
        """A large feeder has only the indices that the table of costs gets right, which spares a study for each row."""
        rows = self._design.bare.network.branches
        if self._tabled and len(rows) > _MOST_SIMULATED_BRANCHES:
            means = pd.DataFrame({name: map(score, placements) for name, score in self._tabled.items()})
        else:
            means = pd.DataFrame([self._all_means(own) for own in placements]).reset_index(drop=True)
            means = means.fillna({"MAIFI": 0.0, "MAIFIe": 0.0})
        names = pd.Series([tuple(rows[branch].name for branch in self.branches(own)) for own in placements])
        objective = means.apply(self._weighted, axis="columns")
        table = pd.DataFrame({"branches": names, "objective": objective, "gain_pct": 100 * (objective[0] - objective)})
        if before := self._simulated.get(()):
            table["simulated_gain_pct"] = [100 * (1 - self._simulated[own] / before) for own in placements]
        return table.join(means.rename_axis(columns=None)).rename_axis("count")

    def _all_means(self, placement: Placement) -> Any:
        if placement not in self._means:
            self._means[placement] = smc.analytic(self.study(placement)).indices["mean"]
        return self._means[placement]

    def _analytic(self, placement: Placement) -> float:
        return self._weighted(self._all_means(placement))

    def _weighted(self, means: "pd.Series[float]") -> float:
        return float(sum(weight * means.get(name, 0.0) for name, weight in self.weights.items()))

    def _annealed(self, random: np.random.Generator) -> list[Placement]:
        """The best of ten runs."""
        branch_of, rows = self._feeder.nodes["branch"], self._design.bare.network.branches
        ranked = sorted(self._near, key=lambda site: -(rows[branch_of[site]].permanent_per_year or 0))
        at_switches = [
            site
            for site in ranked
            if any(d.kind == "switch" for d in self._design.standing.get((branch_of[site], True), ()))
        ]
        found, fitting = [Placement()], by_programme(self._feeder, self._request.count)
        for count in range(1, len(fitting)):
            runs = [moves.annealed(self._score, count, self._near, (ranked, at_switches), random) for _ in range(_RUNS)]
            if self._score(best := min(runs, key=self._score)) == math.inf:
                raise InputError("The annealing found no sites within the limit in series. Use the programme.")
            found.append(best)
            self._report("counts", count, self._request.count)
        return found

    def _refined(self, found: list[Placement], score: moves.Score, trials: int, least_gain: float) -> list[Placement]:
        """Each count descends by a truer score. The last has half of the trials."""
        refined = [Placement()]
        for count, start in enumerate(found[1:], 1):
            grown = [tuple(sorted({*refined[-1], site})) for site in start if site not in refined[-1]]
            share = trials // 2 if count == len(found) - 1 else trials // (2 * len(found) - 4)
            best = self._descended(score, [start, *grown], share)
            refined.append(best if score(best) < score(start) * (1 - least_gain) else start)
            self._report("counts", count, len(found) - 1)
        return refined

    def _descended(self, score: moves.Score, starts: Sequence[Placement], trials: int) -> Placement:
        """By a score that is dear. A recloser tries its neighbours, and the sites that look best in the table."""
        known = {starts[0]: score(starts[0])}

        def afforded(own: Placement) -> float:
            if own not in known and len(known) <= trials and self._score(own) < math.inf:
                known[own] = score(own)
            return known.get(own, math.inf)

        def targets(own: Placement, site: int) -> list[int]:
            far = min(max(trials - len(known), 0) // (2 * len(own)), _FAR_TARGETS)
            free = (other for other in self._near if far and other not in own)
            return [
                *self._near[site],
                *sorted(free, key=lambda other: self._score(moves.with_moved(own, site, other)))[:far],
            ]

        return moves.descended(afforded, min(starts, key=afforded), targets)
