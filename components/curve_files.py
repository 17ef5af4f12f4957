"""Time-current curves in the files that makers and other programs write."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Literal

from pydantic import Field

from components.checked import Checked, Name
from components.delimited import decimal_mark, plain_number
from components.errors import InputError, Problem, listing
from components.files import other_name, read_text
from components.tables import Entry
from components.workbook import SUFFIXES, read_workbook

_MOST_FILES, _MOST_POINTS = 1000, 100_000
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_DSS_CURVE = re.compile(r"(?im)^\s*new\W+(?:object\W+)?tcc_curve\.([^\s\"']+)(.*(?:\n\s*(?:~|more).*)*)")
_CURRENT, _TIME = re.compile(r"curr|amp|multip|\bx?\s?pickup"), re.compile(r"time|sec|cycle")
_UNITS = {
    "amperes": r"amp|\(a\)|\[a\]|_a\b",
    "multiples": r"multip|pickup|_pu\b",
    "cycles": "cycle",
    "seconds": r"sec|\(s\)|_s\b",
}
_OTHER_UNITS = re.compile(r"(?<![a-z])(ms|msec|millisec\w*|ka|min|minutes)(?![a-z])")
_NO_CURVES = ("license", "licence", "readme")
_ROUNDING = 1.1


class CurveFile(Checked):
    """One row of `curve_files`: a file, a folder or a pattern with `*`.

    Each curve is called after its heading in the file, or else after the file, behind the `prefix`. The only curve of a
    row with a `name` takes that. Units are needed where the file states none.
    """

    file: Path = Field(description="the file of curves")
    name: Name | None = None
    prefix: Name | None = None
    currents: Literal["amperes", "multiples"] | None = None
    times: Literal["seconds", "cycles"] | None = None

    def _entries(self, frequency_hz: float, notes: list[str]) -> list[Entry]:
        """As rows of the table of curves."""
        curves = [curve for path in _paths(self.file) for curve in _read(path, notes)]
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
            column = "current_a" if curve.unit(self.currents, "amperes", "multiples") == "amperes" else "multiple"
            per_s = frequency_hz if curve.unit(self.times, "cycles", "seconds", "seconds") == "cycles" else 1.0
            entries += [
                Entry({"curve": name, column: current, "time_s": time / per_s}, f"{curve.file}, line {line}")
                for current, time, line in curve.points
            ]
        return entries


@dataclass
class _Curve:
    name: str
    file: str
    units: set[str]
    points: list[tuple[float, float, int]] = field(default_factory=list)
    """Current, time and line."""

    def unit(self, given: str | None, one: str, other: str, default: str | None = None) -> str:
        stated = self.units & {one, other}
        if given and len(stated) == 1 and given not in stated:
            raise InputError(Problem(f"the file says {stated.pop()}, but {given} are given. Correct one.", self.file))
        if unit := given or (stated.pop() if len(stated) == 1 else default):
            return unit
        raise InputError(Problem(f"it does not say which unit it is in. Give currents: {one} or {other}.", self.file))


def _paths(place: Path) -> list[Path]:
    if place.is_file():
        return [place]
    found = place.iterdir() if place.is_dir() else place.parent.glob(place.name) if "*" in place.name else ()
    paths = sorted(own for own in found if own.is_file() and not own.name.casefold().startswith((".", *_NO_CURVES)))
    if not paths:
        raise InputError(Problem(f"there is no such file. {other_name(place)}", str(place)))
    if len(paths) > _MOST_FILES:
        raise InputError(Problem(f"it has over {_MOST_FILES:,} files, the limit. Give fewer.", str(place)))
    return paths


def _read(path: Path, notes: list[str]) -> list[_Curve]:
    if path.suffix.casefold() in SUFFIXES:
        rows = dict(next(iter(read_workbook(path).values()), []))
        text = "\n".join("\t".join(rows.get(row, ())) for row in range(1, max(rows, default=0) + 1))
    else:
        text = read_text(path, notes)
    curves = list(_dss_curves(text, path) if _DSS_CURVE.search(text) else _columns(text, path))
    if not curves:
        raise InputError(Problem("there is no curve in it. Give a current and a time on each line.", path.name))
    for curve in curves:
        ordered = sorted(curve.points, key=lambda point: (point[0], -point[1]))
        if rise := next((high for low, high in pairwise(ordered) if high[1] > _ROUNDING * low[1]), None):
            notes.append(f"{path.name}, line {rise[2]}: the time of {curve.name} rises with the current. Check it.")
    return curves


def _dss_curves(text: str, path: Path) -> Iterator[_Curve]:
    for found in _DSS_CURVE.finditer(text):
        line = text.count("\n", 0, found.start(1)) + 1
        arrays = (re.search(rf"(?i){key}_array\s*=\s*[\[(\"'{{]([^\])\"'}}]*)", found[2]) for key in "ct")
        currents, times = (own[1].replace(",", " ").replace("~", " ").split() if own else [] for own in arrays)
        if not (currents and len(currents) == len(times)):
            raise InputError(
                Problem("give as many times in t_array as there are in c_array.", f"{path.name}, line {line}")
            )
        pairs = (_numbers(list(pair), ".", path, line) for pair in zip(currents, times, strict=True))
        yield _Curve(found[1], path.name, {"multiples", "seconds"}, [(c, t, line) for c, t in pairs])


def _columns(text: str, path: Path) -> Iterator[_Curve]:
    """A line such as #65K starts a curve. A first column that numbers the points is passed over."""
    lines = [(number, line.strip(), _cells(line)) for number, line in enumerate(text.split("\n"), 1)]
    mark = decimal_mark((cell for *_, cells in lines for cell in cells if _NUMBER.fullmatch(cell)), ",")
    curves, is_time_first = [_Curve(path.name.split(".")[0] or path.name, path.name, set())], False
    for number, line, cells in lines:
        key, curve = line.casefold(), curves[-1]
        numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells[:3])
        if numbers > (not (curve.points or curve.units)) and line[0] not in "#'":
            values = _numbers(_without_remark(cells), mark, path, number)
            if len(values) == 3 and (values[0] == len(curve.points) + 1 or values[0] == len(curve.points)):
                values = values[1:]
            if len(values) != 2:
                raise InputError(Problem("give a current and a time, and no more.", f"{path.name}, line {number}"))
            curve.points.append((values[is_time_first], values[not is_time_first], number))
        elif ((current := _CURRENT.search(key)) and (time := _TIME.search(key))) or key in ("seconds", "cycles"):
            if other := _OTHER_UNITS.search(key):
                cure = "Give amperes or multiples, and seconds or cycles."
                raise InputError(Problem(f"{other[0]} is not read. {cure}", f"{path.name}, line {number}"))
            is_time_first = bool(current and time and time.start() < current.start())
            curve.units |= {unit for unit, pattern in _UNITS.items() if re.search(pattern, key)}
        elif re.fullmatch(r"#\s?\S+", line):
            curves.append(_Curve(line[1:].strip(), path.name, set(curve.units)))
    return (curve for curve in curves if curve.points)


def _cells(line: str) -> list[str]:
    """Commas part the cells only where nothing else does."""
    cells = [cell.strip(' ",') for cell in re.split(r"[;\t|]|,? +", line.strip())]
    return [cell.strip('"') for cell in (cells if len(cells) > 1 else line.strip().split(",")) if cell]


def _without_remark(cells: list[str]) -> list[str]:
    """Words after two numbers, unless they are a unit."""
    count = next((place for place, cell in enumerate(cells) if not _NUMBER.fullmatch(cell)), len(cells))
    is_unit = count < len(cells) and (_OTHER_UNITS.fullmatch(word := cells[count].casefold()) or "cyc" in word)
    return cells if count < 2 or is_unit else cells[:count]


def _numbers(cells: list[str], mark: str | None, path: Path, line: int) -> list[float]:
    values = []
    for cell in cells:
        try:
            values.append(float(plain_number(cell, mark)))
        except ValueError:
            text = f'"{cell[:60]}" is not a plain number. Write digits only, such as 0.25.'
            raise InputError(Problem(text, f"{path.name}, line {line}")) from None
    return values
