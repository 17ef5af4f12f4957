"""Time-current curves in the files that makers and other programs write."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Literal

from pydantic import Field

from components.checked import Checked, Name
from components.errors import InputError, Problem, listing
from components.formats.curve_text import FoundCurve, curves_in
from components.formats.files import other_name, read_text
from components.formats.shelf import shelved
from components.formats.tables import Entry
from components.formats.workbook import SUFFIXES, read_workbook

_MOST_FILES, _MOST_POINTS = 1000, 100_000
_NO_CURVES = ("license", "licence", "readme")
_ROUNDING = 1.1


class CurveFile(Checked):
    """Time-current curves as makers and other programs write them. Each is called after its heading or its file."""

    file: Path = Field(description="the file of curves")
    """A file, a folder or a pattern: lines of a current and a time, a workbook of those, or OpenDSS's `TCC_Curve`s."""
    name: Name | None = None
    """For the row's only curve."""
    prefix: Name | None = None
    """Goes before each curve's name."""
    currents: Literal["amperes", "multiples"] | None = None
    """By default as the header says. It is never guessed."""
    times: Literal["seconds", "cycles"] | None = None
    """By default as the header says; else seconds, with a note."""

    def _read(self) -> tuple[list[FoundCurve], list[str]]:
        notes: list[str] = []
        return [curve for path in _paths(self.file) for curve in _read(path, notes)], notes

    def _entries(self, frequency_hz: float, notes: list[str]) -> list[Entry]:
        """As rows of the table of curves."""
        curves, on_reading = shelved(("curves", self.file), self._read)
        notes += on_reading
        if sum(len(curve.points) for curve in curves) > _MOST_POINTS:
            raise InputError(Problem(f"it has over {_MOST_POINTS:,} points, the limit. Give fewer.", str(self.file)))
        if untimed := dict.fromkeys(
            own.file for own in curves if not (self.times or own.units & {"seconds", "cycles"})
        ):
            notes.append(f"No unit of time is given for {listing(untimed)}: taken as seconds.")
        entries, seen = [], set()
        for curve in curves:
            if curve.name in seen:
                raise InputError(
                    Problem(f'"{curve.name}" comes twice. Give each file a row with a prefix.', curve.file)
                )
            seen.add(curve.name)
            name = self.name if self.name and len(curves) == 1 else (self.prefix or "") + curve.name
            column = "current_a" if _unit(curve, self.currents, "amperes", "multiples") == "amperes" else "multiple"
            per_s = frequency_hz if _unit(curve, self.times, "cycles", "seconds", "seconds") == "cycles" else 1.0
            entries += [
                Entry({"curve": name, column: current, "time_s": time / per_s}, f"{curve.file}, line {line}")
                for current, time, line in curve.points
            ]
        return entries


def _unit(curve: FoundCurve, given: str | None, one: str, other: str, default: str | None = None) -> str:
    stated = curve.units & {one, other}
    if given and len(stated) == 1 and given not in stated:
        raise InputError(Problem(f"the file says {stated.pop()}, but {given} are given. Correct one.", curve.file))
    if unit := given or (stated.pop() if len(stated) == 1 else default):
        return unit
    raise InputError(Problem(f"it does not say which unit it is in. Give currents: {one} or {other}.", curve.file))


def _paths(place: Path) -> list[Path]:
    if place.is_file():
        return [place]
    pattern = re.sub(r"\*+", "*", place.name)  # glob refuses ** within a name
    found = place.iterdir() if place.is_dir() else place.parent.glob(pattern) if "*" in pattern else ()
    paths = sorted(own for own in found if own.is_file() and not own.name.casefold().startswith((".", *_NO_CURVES)))
    if not paths:
        raise InputError(Problem(f"there is no such file. {other_name(place)}", str(place)))
    if len(paths) > _MOST_FILES:
        raise InputError(Problem(f"it has over {_MOST_FILES:,} files, the limit. Give fewer.", str(place)))
    return paths


def _read(path: Path, notes: list[str]) -> list[FoundCurve]:
    if path.suffix.casefold() in SUFFIXES:
        rows = dict(next(iter(read_workbook(path).values()), []))
        text = "\n".join("\t".join(rows.get(row, ())) for row in range(1, max(rows, default=0) + 1))
    else:
        text = read_text(path, notes)
    curves = curves_in(text, path.name)
    if not curves:
        raise InputError(Problem("there is no curve in it. Give a current and a time on each line.", path.name))
    for curve in curves:
        ordered = sorted(curve.points, key=lambda point: (point[0], -point[1]))
        if rise := next((high for low, high in pairwise(ordered) if high[1] > _ROUNDING * low[1]), None):
            notes.append(f"{path.name}, line {rise[2]}: the time of {curve.name} rises with the current. Check it.")
    return curves
