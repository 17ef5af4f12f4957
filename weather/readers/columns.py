"""What a column's name says of it: whether it is a wind speed, of which kind, in which unit and at what height."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import BeforeValidator

from components.errors import InputError, Problem, listing, suggest
from components.formats.delimited import column_key
from weather.record import Kind

_Unit = Literal["m/s", "km/h", "kt", "mph", "ft/s", "cm/s", "0.1 m/s", "0.1 km/h", "0.1 kt", "0.1 mph"]
_WHOLE_M_S = {"m/s": 1.0, "km/h": 1 / 3.6, "kt": 1852 / 3600, "mph": 0.44704, "ft/s": 0.3048, "cm/s": 0.01}
M_S = {unit: _WHOLE_M_S[unit.split()[-1]] / (10 if " " in unit else 1) for unit in get_args(_Unit)}
_SPELLINGS = {
    "km/h": "km_?(h|hr|hour)(_?1)?|kph|kilomet(er|re)s?_per_hour",
    "cm/s": "cm_s(_?1)?",
    "ft/s": "ft_s|fps|feet_per_second",
    "m/s": "d?m_?(s|sec|seg)(_?1)?|mps|met(er|re|ro)s?_(per|por)_se\\w+?",
    "kt": "kts?|s?knt|knots?|kn|nós|nudos|knoten",
    "mph": "mph|mi_h|miles_per_hour",
}
_UNIT = {unit: re.compile(rf"(?<![^\W\d_])({forms})(?![^\W_])") for unit, forms in _SPELLINGS.items()}
_TENTHS = re.compile(r"(?<![\d.])0[.,]1(?![\d.])|tenth|d[eé]cimo|1/10\b|[x×*]\s?10\b|\b10\s?[x×*]|dm/s")
_FINENESS = re.compile(r"(accura|resol|precis|nearest|\bto\b|±|\+/?-)\D{0,12}0[.,]1")
_ALTITUDE = re.compile(r"(elev|altit)\D{0,12}[\d.]+ ?(m|ft)|[\d.]+ ?(m|ft)\w* \(?(above (mean )?sea|a\.?m?\.?s\.?l)")
_HEIGHT = re.compile(r"(?<![\d.])(\d{1,3}(?:\.\d+)?)[ _]?(m|met(?:er|re|ro)s?|ft|feet)(?![^\W_])(?![ _]?/|[ _]s)")
_GUST = re.compile(
    r"gust|rajada|racha|r[aá]faga|rafale|windstoot|b[oö]e(n|_|$)|(^|_)(gst|peak|pk|wpgt|i10fg|fg10)(_|$)"
)
_SPEED = re.compile(
    r"speed|spd|veloc|snelheid|geschwind|vitesse|(^|_)(ws\d*m?|wdsp|ff|si10|vel)(_|$)|^(wind|vento|viento)(_\d.*|_?avg|_mean)?$"
)
_NO_SPEED = re.compile(
    r"(^|_)(dir\w*|drct|deg\w*|s?t?d|stdev|std\w*|sigma|dev\w*|desvio|source|uncert|flag|q[ac]|quality|code|time|vertical|count|status)(_|$)"
)
_OTHER_KINDS: dict[Kind, str] = {
    "vector mean": "vector",
    "maximum": "(^|_)(m[aá]x|mxspd|hi_|high(est)?(_|$))",
    "minimum": "(?<![\\d_])_m[ií]n(im|_|$)|^m[ií]n(im|_)",
}
_BY_PREFERENCE: tuple[Kind, ...] = ("mean", "vector mean", "gust", "maximum", "minimum")
_COMPONENT = re.compile(r"(?:^|(?<=_)|(?<=^\d\d)|(?<=^\d\d\d))(u|eastward|zonal)(?=$|_|\d|grd|as$|wnd)")
_NORTHWARD = {"u": "v", "eastward": "northward", "zonal": "meridional"}
USUAL_HEIGHT_M = 10.0


def unit_in(text: str) -> str | None:
    """The one unit of speed that a text names."""
    key = column_key(text)
    units = [unit for unit, pattern in _UNIT.items() if pattern.search(key)]
    if len(units) != 1:
        return None
    unit = f"0.1 {units[0]}" if _TENTHS.search(_FINENESS.sub("", text.casefold())) else units[0]
    return unit if unit in M_S else None


def unit_in_cell(cell: str) -> str | None:
    """After a number, which is the reading even where it is 0.1."""
    return unit_in(cell.lstrip("0123456789.,")) if cell[:1].isdigit() else None


def _as_unit(text: object) -> object:
    return ("0.1 m/s" if text == "tenths" else unit_in(text) or text) if isinstance(text, str) else text


SpeedUnit = Annotated[_Unit, BeforeValidator(_as_unit)]


class Column(NamedTuple):
    """One column or variable, or the two components of one speed."""

    indices: tuple[int, ...]
    title: str
    kind: Kind | None
    """None for what does not look like a wind speed."""
    unit: str | None
    height_m: float | None

    @property
    def shown(self) -> str:
        is_told = not self.height_m or f"{self.height_m:g}" in self.title
        return self.title if is_told else f"{self.title} at {self.height_m:g} m"


def is_speed(key: str) -> bool:
    return bool(_SPEED.search(key) or _GUST.search(key) or unit_in(key)) and not _NO_SPEED.search(key)


def describe(titles: Sequence[str], labels: Sequence[str], passed_over: Sequence[int] = ()) -> list[Column]:
    keys = [column_key(title) for title in titles]
    columns = {
        index: Column((index,), title, _kind(keys[index], column_key(label)), unit_in(label), _height_m(label))
        for index, (title, label) in enumerate(zip(titles, labels, strict=True))
        if index not in passed_over and re.search(r"\w", title)
    }
    for index, eastward in list(columns.items()):
        twin = _COMPONENT.sub(lambda found: _NORTHWARD[found[1]], keys[index], count=1)
        if twin != keys[index] and twin in keys and keys.index(twin) in columns:
            northward = columns.pop(keys.index(twin))
            number = re.fullmatch(r"u(\d{2,3})|(\d{2,3})u", keys[index])
            height_m = eastward.height_m or (float(number[1] or number[2]) if number else None)
            title = f"{eastward.title} and {northward.title}"
            columns[index] = Column((index, *northward.indices), title, "mean", eastward.unit, height_m)
    return list(columns.values())


def _kind(title: str, label: str) -> Kind | None:
    if _NO_SPEED.search(title) or re.search("direction|richting", label):
        return None
    if _GUST.search(label):
        return "gust" if _GUST.search(title) or unit_in(label) else None
    if not (_SPEED.search(title) or unit_in(label)):
        return None
    return next((kind for kind, pattern in _OTHER_KINDS.items() if re.search(pattern, label)), "mean")


def _height_m(label: str) -> float | None:
    found = _HEIGHT.search(_ALTITUDE.sub("", label.casefold()))
    height_m = float(found[1]) * (0.3048 if found[2].startswith("f") else 1.0) if found else 0.0
    return round(height_m, 2) if 1 <= height_m <= 500 else None


def named(columns: Sequence[Column], wanted: str, place: str) -> list[Column]:
    """By title, by kind, by a part of the title, or by number."""
    key = column_key(wanted)
    titles = [[column_key(part) for part in (own.title, own.shown, *own.title.split(" and "))] for own in columns]
    matches = (
        [own for own in columns if own.title == wanted]
        or [own for own, names in zip(columns, titles, strict=True) if key in names]
        or [own for own in columns if own.kind == wanted.casefold()]
        or [own for own in columns if key.isdecimal() and own.indices == (int(key) - 1,)]
        or [own for own, names in zip(columns, titles, strict=True) if key and f"_{key}_" in f"_{names[0]}_"]
    )
    if not matches:
        names = [own.shown for own in sorted(columns, key=lambda own: own.kind is None)]
        raise InputError(Problem(f'there is no column "{wanted}". {suggest(wanted, names)}', place))
    return matches


def choose_speed(
    columns: Sequence[Column], wanted: str | None, height_m: float | None, preferred: Sequence[str], place: str
) -> Column:
    """Mean speeds go before gusts, and of several heights the one asked for, or else the nearest to 10 m."""
    fitting = named(columns, wanted, place) if wanted else list(columns)
    for kind in _BY_PREFERENCE:
        if of_kind := [own for own in fitting if own.kind == kind]:
            fitting = of_kind
            break
    fitting = [own for title in preferred for own in fitting if own.title == title][:1] or fitting
    heights = sorted({own.height_m for own in fitting if own.height_m})
    if len(heights) > 1:
        if height_m and height_m not in heights:
            options = listing((f"{own:g}" for own in heights), most=12, last="or")
            raise InputError(Problem(f"no column is at {height_m:g} m. Choose a height of {options}.", place))
        nearest = min(heights, key=lambda own: abs(own - (height_m or USUAL_HEIGHT_M)))
        fitting = [own for own in fitting if own.height_m == nearest]
    if len(fitting) != 1:
        options = listing((f'"{own.shown}"' for own in fitting), most=12, last="or")
        cure = f"Name the column: {options}." if fitting else "Add one beside the time."
        raise InputError(Problem(f"it is not clear which column is the speed. {cure}", place))
    return fitting[0]
