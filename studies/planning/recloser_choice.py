"""Choosing sites for reclosers from the table of costs, and refining that where the table leaves something out."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

import smc
from components import InputError
from components.errors import counted, listing
from studies.planning import recloser_moves as moves
from studies.planning.advice import Arguments, Effort, Report
from studies.planning.recloser_costs import NO_LIMIT, feeder_of
from studies.planning.recloser_design import Design
from studies.planning.recloser_search import Placement, Scorer, by_programme, by_trying_all

Method = Literal["programme", "exhaustive", "annealing"]
_RUNS, _BRANCHES_IN_ALL_TRIALS, _FEWEST_TRIALS, _MOST_TRIALS, _FAR_TARGETS = 10, 100_000, 30, 2000, 40
_SIMULATED_TRIALS, _FAULTS_IN_A_TRIAL, _MOST_SIMULATED_BRANCHES, _LEAST_SIMULATED_GAIN = 60, 40_000, 1000, 0.01


class Request(Arguments):
    count: Annotated[int, Field(ge=0, le=100)] = Field(description="how many reclosers to place")
    method: Method = "programme"
    most_in_series: Annotated[int, Field(ge=1, le=100)] | None = None


class Search:
    def __init__(
        self, design: Design, sites: list[int], weights: dict[str, float], request: Request, report: Report | None
    ) -> None:
        self._design, self._request, self._report = design, request, report or (lambda *_: None)
        self._means = dict[Placement, Any]()
        bare = smc.analytic(design.bare).indices["mean"]
        self.weights = {name: weight / (bare[name] or 1.0) for name, weight in weights.items()}
        self.notes = [f"{name} is 0 with no new recloser, so it is not scaled." for name in weights if not bare[name]]
        shots, series = sum(design.template.shots), request.most_in_series or NO_LIMIT
        self._feeder = feeder_of(design.bare, sites, self.weights, shots, series)
        self._score, self._near = Scorer(self._feeder), moves.neighbours_of(self._feeder.nodes)
        self.is_exact = request.method != "annealing"

    def run(self, random: np.random.Generator) -> list[Placement]:
        count, method = self._request.count, self._request.method
        if method == "annealing":
            found = self._annealed(random)
        else:
            found = (by_programme if method == "programme" else partial(by_trying_all, report=self._report))(
                self._feeder, count
            )
        if len(found) <= count:
            raise InputError(
                f"With at most {self._request.most_in_series} in series, those that stand included, there is room for "
                f"{counted(len(found) - 1, 'more recloser')}, not {count}. Ask for fewer, or allow more in series."
            )
        broken = list(self._design.complications())
        if not broken and not math.isclose(self._true(found[-1]), self._score(found[-1]), rel_tol=1e-7, abs_tol=1e-12):
            broken = ["devices whose effects depend on each other"]
        if broken:
            self.is_exact, found = False, self._refined(found)
            self.notes.append(
                f"The study has {listing(broken)}, which the search leaves out. Its answer was refined by "
                f"{counted(len(self._means), 'analytic trial')}, and is not proven the best."
            )
        return found

    def branches(self, placement: Placement) -> list[int]:
        return sorted(self._feeder.nodes["branch"][list(placement)].tolist())

    def table(self, placements: Sequence[Placement]) -> pd.DataFrame:
        rows = self._design.bare.network.branches
        table = pd.DataFrame({"objective": list(map(self._true, placements))}).rename_axis("count")
        table.insert(0, "branches", pd.Series([tuple(rows[b].name for b in self.branches(own)) for own in placements]))
        table["gain_pct"] = 100 * (table["objective"][0] - table["objective"])
        means = pd.DataFrame([self._means[own] for own in placements], table.index)
        return table.join(means.rename_axis(columns=None))

    def _true(self, placement: Placement) -> float:
        if placement not in self._means:
            self._means[placement] = smc.analytic(self._design.study_with(self.branches(placement))).indices["mean"]
        return self._weighted(self._means[placement])

    def _weighted(self, means: "pd.Series[float]") -> float:
        return float(sum(weight * means[name] for name, weight in self.weights.items()))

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

    def _refined(self, found: list[Placement]) -> list[Placement]:
        """Each count descends by the analytic method itself. The last has half of the trials."""
        trials = min(max(_BRANCHES_IN_ALL_TRIALS // len(self._feeder.nodes), _FEWEST_TRIALS), _MOST_TRIALS)
        refined = [Placement()]
        for count, start in enumerate(found[1:], 1):
            grown = [tuple(sorted({*refined[-1], site})) for site in start if site not in refined[-1]]
            share = trials // 2 if count == len(found) - 1 else trials // (2 * len(found))
            refined.append(self._descended(self._true, [start, *grown], share))
            self._report("counts", count, len(found) - 1)
        return refined

    def with_curves(self, placement: Placement, effort: Effort) -> Placement:
        """Which fuses the curves save shows only in a simulation. Its seed is not that of the one that confirms."""
        bare, said = self._design.bare, "The curves may save fuses, which the search leaves out."
        if effort.years == 0 or not placement or len(self._feeder.nodes) > _MOST_SIMULATED_BRANCHES:
            self.notes.append(
                f"{said} Its answer was not refined by simulations: none is asked for, or the feeder is large."
            )
            return placement
        years, seed = (
            math.ceil(_FAULTS_IN_A_TRIAL / (bare._mean_failures.rate.sum() or math.inf)),
            (effort.seed + 1) % 2**63,
        )

        @cache
        def simulated(own: Placement) -> float:
            result = smc.simulate(
                self._design.study_with(self.branches(own)), years=min(max(years, 1), 10**6), seed=seed
            )
            self._report("trials", min(simulated.cache_info().misses, _SIMULATED_TRIALS), _SIMULATED_TRIALS)
            return self._weighted(result.indices["mean"])

        best = self._descended(simulated, [placement], _SIMULATED_TRIALS)
        best = best if simulated(best) < simulated(placement) * (1 - _LEAST_SIMULATED_GAIN) else placement
        outcome = "none did clearly better" if best == placement else "other sites did better for the last count"
        self.notes.append(f"{said} In {counted(simulated.cache_info().misses, 'short simulation')}, {outcome}.")
        self.is_exact &= best == placement
        return best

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
