"""Finding time-current curves in a text: in columns, or as OpenDSS's `TCC_Curve`s."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from components.errors import InputError, Problem
from components.formats.delimited import decimal_mark, plain_number

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_DSS_COMMENT = re.compile(r"(?s:/\*.*?(?:\*/|\Z))|(!|//).*")
_DSS_CURVE = re.compile(r"(?im)^[^\S\n]*new\W+(?:object\W+)?tcc_curve\.([^\s\"']+)(.*(?:\n\s*(?:~|more).*)*)")
_CURRENT = re.compile(r"curr|amp|multip|pickup|^i(?![a-z])|[(\[]k?a[)\]]")
_TIME = re.compile(r"time|sec(ond)?s?(?![a-z])|cycle|^t(?![a-z])|[(\[]m?s[)\]]")
_UNITS = {
    "amperes": r"amp|[(\[]a[)\]]|_a\b",
    "multiples": r"multip|pickup|_pu\b",
    "cycles": "cycle",
    "seconds": r"sec(ond)?s?(?![a-z])|[(\[]s[)\]]|_s\b",
}
_OTHER_UNITS = re.compile(r"(?<![a-z])(ms|msec|millisec\w*|ka|min|minutes|pct|per ?cent)(?![a-z])|%")


@dataclass
class FoundCurve:
    name: str
    file: str
    units: set[str]
    """Those that the file states."""
    points: list[tuple[float, float, int]] = field(default_factory=list)
    """Current, time and line."""


class _Header(NamedTuple):
    units: set[str]
    is_time_first: bool = False
    is_numbered: bool = True
    """Whether a column before the others may count the points."""


def curves_in(text: str, file: str) -> list[FoundCurve]:
    if _DSS_CURVE.search(text):
        return list(_dss_curves(_DSS_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text), file))
    return _columns(text, file)


def _dss_curves(text: str, file: str) -> Iterator[FoundCurve]:
    for found in _DSS_CURVE.finditer(text):
        line = text.count("\n", 0, found.start(1)) + 1
        place = f"{file}, line {line}"
        arrays = (re.search(rf"(?i){key}_array\s*=\s*[\[(\"'{{]([^\])\"'}}]*)", found[2]) for key in "ct")
        currents, times = (own[1].replace(",", " ").replace("~", " ").split() if own else [] for own in arrays)
        if not (currents and len(currents) == len(times)):
            raise InputError(Problem("give as many times in t_array as there are in c_array.", place))
        pairs = zip(_numbers(currents, ".", place), _numbers(times, ".", place), strict=True)
        yield FoundCurve(found[1], file, {"multiples", "seconds"}, [(c, t, line) for c, t in pairs])


def _columns(text: str, file: str) -> list[FoundCurve]:
    """A line of text between points starts another curve, and names it."""
    lines = [(number, line.strip(), _cells(line)) for number, line in enumerate(text.split("\n"), 1)]
    mark = decimal_mark((cell for *_, cells in lines for cell in cells if _NUMBER.fullmatch(cell)), ",")
    curves: list[FoundCurve] = []
    header, heading, stem = _Header(set()), "", file.split(".")[0] or file
    for number, line, cells in lines:
        place, numbers = f"{file}, line {number}", sum(bool(_NUMBER.fullmatch(cell)) for cell in cells[:3])
        if numbers > (not (curves or header.units)) and line[0] not in "#'":
            if heading or not curves:
                curves.append(FoundCurve(heading or stem, file, header.units))
            points, heading, values = curves[-1].points, "", _numbers(_without_remark(cells), mark, place)
            if len(values) == 3 and header.is_numbered and values[0] - len(points) in (0, 1):
                values = values[1:]
            if len(values) != 2:
                raise InputError(Problem("give a current and a time, and no more.", place))
            points.append((values[header.is_time_first], values[not header.is_time_first], number))
        elif line.casefold() in ("seconds", "cycles"):
            header = header._replace(units=header.units | {line.casefold()})
        elif own := _as_header(line.casefold(), place):
            header = own
        elif re.search(r"\w", line):
            heading = line
    if len(curves) == 1 and not re.fullmatch(r"#\S+", curves[0].name):
        return [replace(curves[0], name=stem)]
    return [replace(curve, name=curve.name.strip("#'\",; \t")[:200]) for curve in curves]


def _as_header(line: str, place: str) -> _Header | None:
    """One title must be the current's and another the time's. Among mere words, that takes a unit too."""
    units = {unit for unit, pattern in _UNITS.items() if re.search(pattern, line)}
    titles = [title.strip("\"'# ") for title in re.split(r"[,;\t|]", line)]
    if len(titles) == 1 and (units or _OTHER_UNITS.search(line) or len(line.split()) == 2):
        titles = re.sub(r"(?<!\s)\s+(?=[(\[])", "", line).split()
    currents = [index for index, title in enumerate(titles) if _CURRENT.search(title) and not _TIME.search(title)]
    times = [index for index, title in enumerate(titles) if _TIME.search(title) and index not in currents]
    if not (currents and times):
        return None
    if other := _OTHER_UNITS.search(line):
        raise InputError(Problem(f"{other[0]} is not read. Give amperes or multiples, and seconds or cycles.", place))
    return _Header(units, times[0] < currents[0], min(currents[0], times[0]) > 0)


def _cells(line: str) -> list[str]:
    """Commas part the cells only where nothing else does."""
    cells = [cell.strip(' ",') for cell in re.split(r"[;\t|]|,? +", line.strip())]
    return [cell.strip('"') for cell in (cells if len(cells) > 1 else line.strip().split(",")) if cell]


def _without_remark(cells: list[str]) -> list[str]:
    """Words after two numbers, unless they are a unit."""
    count = next((place for place, cell in enumerate(cells) if not _NUMBER.fullmatch(cell)), len(cells))
    is_unit = count < len(cells) and (_OTHER_UNITS.fullmatch(word := cells[count].casefold()) or "cyc" in word)
    return cells if count < 2 or is_unit else cells[:count]


def _numbers(cells: list[str], mark: str | None, place: str) -> list[float]:
    values = []
    for cell in cells:
        try:
            values.append(float(plain_number(cell, mark)))
        except ValueError:
            text = f'"{cell[:60]}" is not a plain number. Write digits only, such as 0.25.'
            raise InputError(Problem(text, place)) from None
    return values
