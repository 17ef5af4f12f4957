"""What is varied: an address with a list of values, or with a range.

1,2,5           a list                  *0.5,*2         factors on the study's own values
1..9:5          five even steps         *0.5..2         a range of factors
0.1..10:log     even in the logarithm   1..2..6         a triangle with its peak at 2, for random designs
"""

import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from components import InputError, Problem
from components.checked import is_blank
from components.errors import listing
from studies.addresses import parse_setting, type_of

CASE = "case"
"""In place of an address: the named cases."""
_USUAL_STEPS, _MOST_VALUES = 5, 1_000_000
_NUMBER = r"\s*(\*?)\s*([+-]?(?:\d{1,100}(?:\.\d{1,100})?|\.\d{1,100})(?:[eE][+-]?\d{1,2})?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.(?:{_NUMBER}\.\.)?{_NUMBER}(?::\s*(\d{{1,9}})\s*)?(:\s*log\s*)?")


class Range(NamedTuple):
    low: float
    peak: float | None
    high: float
    is_log: bool
    is_factor: bool
    is_whole: bool

    def at(self, share: float) -> Any:
        """The value below which this share of the range's weight lies."""
        margin = 0.5 * self.is_whole  # so that the ends come as often as the rest
        scale = math.log if self.is_log else float
        low, high = scale(self.low - margin), scale(self.high + margin)
        if self.peak is not None and low < high:
            rise = (scale(self.peak) - low) / (high - low)
            share = math.sqrt(share * rise) if share < rise else 1 - math.sqrt((1 - share) * (1 - rise))
        value = low + share * (high - low)
        return self.written(min(max(math.exp(value) if self.is_log else value, self.low), self.high))

    def written(self, value: float) -> Any:
        value = float(f"{value:.12g}")
        return f"*{value:.12g}" if self.is_factor else round(value) if self.is_whole else value


class Parameter(NamedTuple):
    address: str
    values: tuple[Any, ...]
    """As `--set` would take them. Those of a range are its steps in a grid."""
    range: Range | None = None

    def at(self, share: float) -> Any:
        return (
            self.range.at(share)
            if self.range
            else self.values[min(int(share * len(self.values)), len(self.values) - 1)]
        )

    @property
    def is_factor(self) -> bool:
        return all(isinstance(own, str) and re.fullmatch(_NUMBER, own) and own[0] == "*" for own in self.values)

    @property
    def is_number(self) -> bool:
        return self.is_factor or all(type(own) in (int, float) for own in self.values)

    def in_words(self, is_sampled: bool) -> str:
        if not (is_sampled and (span := self.range)):
            return listing(map(text_of, self.values), most=12)
        shape = "evenly" if span.peak is None else f"in a triangle that peaks at {span.peak:g}"
        return f"from {span.written(span.low)} to {span.written(span.high)}, {shape}{' in the logarithm' * span.is_log}"

    def coordinate(self, value: Any) -> Any:
        """A number where all values are numbers, or all are factors; else text."""
        if self.is_number:
            return math.nan if value is None else float(value[1:]) if self.is_factor else value
        return "" if value is None else text_of(value)


def text_of(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def parameter_of(address: str, values: Any, notes: list[str], is_grid: bool) -> Parameter:
    """From text as it is typed, or from a list."""
    address = str(address).strip()

    def refusal(text: str) -> InputError:
        return InputError(Problem(text, f"--vary {address}"))

    kind = type_of(address)
    if isinstance(values, str) and kind in (int, float) and (".." in values or ":" in values):
        if not (found := _RANGE.fullmatch(values)):
            raise refusal(f'"{values}" is no range. Write LOW..HIGH, or LOW..HIGH:N for N steps, as in 1..9:5.')
        return _ranged(address, found, kind is int, notes, is_grid)
    if isinstance(values, str):
        values = [parse_setting(f"{address}={own}", f"--vary {address}").value for own in _split(values) if own.strip()]
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise refusal("this takes several values. Give a list, or a range such as 1..9.")
    listed = tuple(_plain(value, kind) for value in values)
    try:
        texts = [text_of(own) for own in listed]
    except (TypeError, ValueError):
        raise refusal("these values cannot be stored with a sweep. Give numbers, text or paths.") from None
    if not 0 < len(listed) <= _MOST_VALUES or any(map(is_blank, listed)):
        raise refusal("a value is missing. Give some, as in 1,2,5.")
    parameter = Parameter(address, listed)
    if len(set(map(parameter.coordinate, listed))) < len(texts):
        raise refusal("a value comes twice. Give each once, with points for decimals.")
    return parameter


def _ranged(address: str, found: re.Match[str], is_whole: bool, notes: list[str], is_grid: bool) -> Parameter:
    star, low, _, peak, last_star, high, steps, log = found.groups()
    is_factor = bool(star or last_star)
    span = Range(
        float(low), float(peak) if peak else None, float(high), bool(log), is_factor, is_whole and not is_factor
    )
    span = span._replace(is_whole=span.is_whole and span.low.is_integer() and span.high.is_integer())
    count = int(steps or (span.high - span.low + 1 if span.is_whole and span.high - span.low < 20 else _USUAL_STEPS))
    for is_wrong, text in (
        (not span.low < span.high, "a range goes from low to high. Swap its ends."),
        (peak and not span.low <= float(peak) <= span.high, "the peak lies outside the range. Write LOW..PEAK..HIGH."),
        (log and span.low <= 0, "a logarithm needs values over 0. Raise the low end."),
        (not 2 <= count <= _MOST_VALUES, f"a range takes from 2 to {_MOST_VALUES:,} steps. Give those."),
        (peak and is_grid, "a peak is for random values. Add --design lhs, or leave it out."),
    ):
        if is_wrong:
            raise InputError(Problem(text, f"--vary {address}"))
    if is_grid and not steps and not (span.is_whole and count == span.high - span.low + 1):
        notes.append(f"No number of steps is given for {address}: taken as {count}.")
    grid = (np.geomspace if log else np.linspace)(span.low, span.high, count)
    return Parameter(address, tuple(dict.fromkeys(map(span.written, grid.tolist()))), None if steps else span)


def _split(text: str) -> list[str]:
    """At the commas that stand outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        parts[-1:] = [parts[-1], ""] if token == "," and not depth else [parts[-1] + token]
    return parts


def _plain(value: Any, kind: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else str(value) if isinstance(value, Path) else value
    if isinstance(value, str) and kind in (int, float) and (found := re.fullmatch(_NUMBER, value)):
        if found[1]:
            return f"*{found[2]}"
        return int(value) if re.fullmatch(r"[+-]?\d+", found[2]) else float(value)
    if isinstance(value, str) and kind is bool and value.casefold() in ("true", "false"):
        return value.casefold() == "true"
    return list(value) if isinstance(value, tuple) else value
