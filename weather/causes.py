"""Causes other than wind, such as lightning, trees and animals."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Annotated

from pydantic import Field

from components.branches import Branch, BranchKind, RepairHours
from components.checked import Amount, Name, Percent
from components.errors import InputError, Problem
from weather.readers.reading import read_series
from weather.record import Record
from weather.sources import FileNames, HeldRecord, SeriesOptions, WindOptions, source_problems

OTHER, WIND = "other", "wind"
_MOST_CAUSES = 50


class Cause(SeriesOptions):
    """A cause of faults besides wind, such as lightning. With no `months`, `file` or `record`, its rate is steady."""

    name: Name = Field(description="the cause a name")
    failure_share_pct: Percent = Field(description="the share of a branch's faults that it brings")
    """It takes this share of a branch's faults. Wind and `other` divide what is left."""
    kinds: tuple[BranchKind, ...] = ("line",)
    """The kinds of branch that it strikes."""
    temporary_pct: Annotated[float, Field(ge=0, le=99.9)] | None = None
    """The share of its faults that are temporary; permanent ones keep their rate. By default the branch's."""
    repair_h: RepairHours | None = None
    """By default the branch's own."""
    months: tuple[Amount, ...] | None = None
    """Its faults in each month from January, on any scale."""
    file: FileNames | None = None
    """Or a series that its rate follows, on any scale, such as flashes an hour. It needs the quiet times too."""
    record: HeldRecord | None = None
    """In Python, that series itself."""

    @cached_property
    def _series(self) -> Record | None:
        source = self.file or self.record
        if source is None or isinstance(source, Record):
            return source
        return read_series(source, WindOptions(**{key: getattr(self, key) for key in SeriesOptions.model_fields}))

    def _faults_per_year(self, branch: Branch) -> float:
        share = self.failure_share_pct / 100 * (branch.kind in self.kinds)
        if self.temporary_pct is None:
            return share * branch.faults_per_year
        return share * (branch.permanent_per_year or 0.0) / (1 - self.temporary_pct / 100)

    def _problems(self) -> Iterator[Problem]:
        problems = list(source_problems(self, self.file, self.record))
        if self.name.casefold() in ("total", "totals", "sum"):
            problems.append(self._problem("name", f'"{self.name}" looks like a sum of the rows above. Delete the row.'))
        if self.months is not None and (len(self.months) != 12 or not any(self.months)):
            problems.append(self._problem("months", "it takes twelve numbers from January on, not all 0. Give those."))
        if self.months and (self.file or self.record):
            problems.append(self._problem("months", "a series is given too. Keep one of them."))
        yield from problems
        try:
            if not problems and self._series and not (self._series._played_h * self._series._values > 0).any():
                yield self._problem("file" if self.file else "record", "the series is never above 0. Give another.")
        except InputError as error:
            yield from error.problems


def share_left(causes: Sequence[Cause], kind: str) -> float:
    """Of the faults of a branch of this kind, what no cause takes."""
    return 1 - sum(cause.failure_share_pct for cause in causes if kind in cause.kinds) / 100


def cause_problems(causes: Sequence[Cause]) -> Iterator[Problem]:
    if len(causes) > _MOST_CAUSES:
        yield causes[_MOST_CAUSES]._problem("name", f"there are more than {_MOST_CAUSES} causes, the limit. Join some.")
        return
    count = Counter([OTHER, WIND, *(cause.name for cause in causes)])
    for index, cause in enumerate(causes):
        if count[cause.name] > 1:
            yield cause._problem("name", f'"{cause.name}" is taken. Choose another name.')
        if kind := next((kind for kind in cause.kinds if share_left(causes[: index + 1], kind) < -1e-9), None):
            yield cause._problem("failure_share_pct", f"the causes take over 100 % of a {kind}'s faults. Lower it.")
