"""The search for the best layout of switches, and for the front of cost against SAIDI."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from components import InputError
from components.checked import Arguments, Positive
from components.errors import counted, listing
from components.kernel import Flags
from smc.results.digits import significant
from studies.planning.advice import Report
from studies.planning.sites import tie_complications
from studies.planning.switch_layouts import Layouts, Wish
from studies.planning.switch_programme import Programme, TooLargeError

Method = Literal["exact", "genetic"]
_POPULATION, _GENERATIONS, _PATIENCE, _FAULTS_IN_A_SEARCH = 100, 200, 25, 8_000_000


class Request(Arguments):
    count: Annotated[int, Field(ge=0, le=10_000)] | None = None
    max_saidi_h: Positive | None = None
    method: Method | None = None
    generators_kw: Annotated[tuple[Positive, ...], Field(max_length=10)] = ()
    population: Annotated[int, Field(ge=4, le=10_000)] = _POPULATION
    generations: Annotated[int, Field(ge=1, le=100_000)] | None = None
    front: Annotated[int, Field(ge=0, le=100)] = 6
    time_limit_s: Positive = 60.0


class Search:
    def __init__(
        self, layouts: Layouts, request: Request, random: np.random.Generator, notes: list[str], report: Report | None
    ) -> None:
        self._layouts, self._request, self._random, self._notes, self._report = layouts, request, random, notes, report
        self._wish, self.is_exact = Wish(request.count, request.max_saidi_h or math.inf), False
        self.method: Method = request.method or ("genetic" if layouts.study.mobile_generators else "exact")
        self._programme = None
        if self.method == "exact":
            try:
                self._programme = Programme(layouts)
            except TooLargeError:
                raise InputError("This is too large for the exact programme. Choose the genetic search.") from None

    def best(self) -> Flags:
        layout = self._solved(self._programme) if self._programme else self._evolved()
        if (saidi := self._layouts.figures(layout).saidi) > self._wish.most_saidi * (1 + 1e-7):
            among = "" if self._wish.switches is None else f" of {self._wish.switches} switches"
            verb = "brings" if self.is_exact else "was found that brings"
            raise InputError(
                f"No layout{among} {verb} SAIDI down to {self._wish.most_saidi:g} h a year: the least is "
                f"{significant(saidi)}. Raise the ceiling, or add ties, reclosers or generators."
            )
        return layout

    def front(self) -> pd.DataFrame:
        layouts, free = self._layouts, self._wish._replace(most_saidi=math.inf)
        if self._request.front and self._programme:
            self._aim_lower(self._programme, free)
        elif self._request.front:
            layout, figures = self._found()[0]
            for number, price in enumerate(np.geomspace(0.1, 30, self._request.front), 1):
                layout = layouts.descended(
                    layout, free._replace(saidi_price=price * figures.cost / (figures.saidi or 1))
                )
                self._count("steps of the front", number, self._request.front)
        rows = [
            (
                *figures,
                int(layout.sum()),
                tuple(layouts.sites[own].device.name for own in np.flatnonzero(layout).tolist()),
            )
            for layout, figures in self._found()
        ]
        return pd.DataFrame(rows, columns=["cost", "SAIDI", "count", "switches"])

    def _found(self) -> list[tuple[Flags, Any]]:
        return self._layouts.front(self._wish.switches)

    def _aim_lower(self, programme: Programme, free: Wish) -> None:
        seconds = self._request.time_limit_s / self._request.front
        ends = [programme.solved(free, seconds, for_saidi).layout for for_saidi in (False, True)]
        if ends[0] is None or ends[1] is None:
            return
        highest, lowest = (programme.figures(own).saidi for own in (ends[0], ends[1]))
        self._layouts.figures(ends[0])
        for number, ceiling in enumerate(np.linspace(highest, lowest * (1 + 1e-6), self._request.front + 1)[1:], 1):
            if (layout := programme.solved(free._replace(most_saidi=ceiling), seconds).layout) is not None:
                self._layouts.figures(layout)
            self._count("steps of the front", number, self._request.front)

    def _solved(self, programme: Programme) -> Flags:
        """If none meets the ceiling, that of the least SAIDI."""
        layouts, seconds = self._layouts, self._request.time_limit_s
        solution = programme.solved(self._wish, seconds)
        if solution.layout is None and solution.is_proven:
            solution = programme.solved(self._wish._replace(most_saidi=math.inf), seconds, for_saidi=True)
        if solution.layout is None:
            raise InputError(f"The programme found no layout in {seconds:g} s. Give it more time, or fewer branches.")
        broken = list(tie_complications(layouts.study))
        checks = [solution.layout, *(self._random.random((4, len(layouts.sites))) < [[0.1], [0.2], [0.5], [1]])]
        if not (broken or all(np.allclose(programme.figures(own), layouts.true(own), 1e-7) for own in checks)):
            broken = ["switches whose effects depend on each other"]
        if broken:
            self._notes.append(
                f"The study has {listing(broken)}, which the programme leaves out. "
                "Its answer was refined by analytic trials, and is not proven the best."
            )
            return layouts.descended(solution.layout, self._wish)
        if not solution.is_proven:
            self._notes.append(
                f"The programme stopped after {seconds:g} s, within {100 * solution.gap:.2g} % of the best."
            )
        self.is_exact = solution.is_proven
        return solution.layout

    def _evolved(self) -> Flags:
        from studies.planning.genetic import evolved  # pymoo is an extra

        layouts, request = self._layouts, self._request
        affordable = min(max(_FAULTS_IN_A_SEARCH // (layouts.trials.size * request.population), 5), _GENERATIONS)
        size = request.population, request.generations or affordable, math.inf if request.generations else _PATIENCE
        known = [np.array([site.is_there for site in layouts.sites]), *self._best_without_generators()]
        best = layouts.descended(evolved(layouts, self._wish, known, size, self._random, self._report), self._wish)
        self._notes.append(
            f"The genetic search tried {counted(len(layouts.tried), 'layout')}. Its best is not proven so."
        )
        return best

    def _best_without_generators(self) -> Iterator[Flags]:
        """A good start for the joint search."""
        if self._layouts.study.mobile_generators:
            with suppress(TooLargeError):
                programme = Programme(self._layouts.without_generators())
                for wish in dict.fromkeys([self._wish, self._wish._replace(most_saidi=math.inf)]):
                    if (layout := programme.solved(wish, self._request.time_limit_s / 4).layout) is not None:
                        yield layout

    def _count(self, what: str, done: int, total: int) -> None:
        if self._report:
            self._report(what, done, total)
