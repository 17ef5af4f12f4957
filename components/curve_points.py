"""Time-current curves given as points."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar

from pydantic import Field

from components.checked import Checked, Name, Positive
from components.errors import Problem


class CurvePoint(Checked):
    """A point of a time-current curve.

    A curve is straight between its points on log-log axes. It does not act below the first, and ends level.
    """

    curve: Name = Field(description="the name of the curve that the point belongs to")
    multiple: Positive | None = None
    current_a: Positive | None = None
    """The current over the pickup, or in amperes."""
    time_s: Positive = Field(description="the time in seconds")

    _alternatives: ClassVar[Mapping[str, tuple[str, ...]]] = {"multiple": ("current_a",)}

    @property
    def _current(self) -> float:
        return self.multiple or self.current_a or 1.0

    def _problems(self) -> Iterator[Problem]:
        if self.multiple is None and self.current_a is None:
            yield self._problem("multiple", "it is missing. Give the current over the pickup, or a current_a.")


def mixed_units(points: Sequence[CurvePoint]) -> Iterator[Problem]:
    first: dict[str, CurvePoint] = {}
    mixed = {p.curve: p for p in points[::-1] if bool(first.setdefault(p.curve, p).current_a) != bool(p.current_a)}
    for point in mixed.values():
        column = "current_a" if point.current_a else "multiple"
        yield point._problem(column, f'"{point.curve}" has both multiples and amperes. Give all of its points in one.')
