"""Every time-current curve of a network as arrays: the standard ones, the fuse links, and those given as points."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from components.curve_points import CurvePoint
from components.kernel import Records, kernel, records, records_from
from protection.curves import LINKS, RELAY_CURVES, inverse_time_s, melt_s

_FORMULA, _LINK, _POINTS = range(3)


class Curves(NamedTuple):
    table: Records
    """A formula's three constants; a link's long time and its multiples at 10 and 0.1 s; or a range of points."""
    points: Records


def link_curve(link: str) -> str:
    return f" {link}"  # no name that a user can give


def curve_arrays(points: Sequence[CurvePoint]) -> tuple[Curves, dict[str, int]]:
    """With the number of each curve by its name."""
    rows = {str(name): (_FORMULA, 0, 0, 1.0, *constants) for name, constants in RELAY_CURVES.items()}
    for name, (long_s, long_a, ten_s_a, tenth_s_a) in LINKS.items():
        rows[link_curve(name)] = _LINK, 0, 0, 1.0, long_s, ten_s_a / long_a, tenth_s_a / long_a
    ordered, first = sorted(points, key=lambda point: (point.curve, point.multiple, -point.time_s)), 0
    for name, group in groupby(ordered, key=lambda point: point.curve):
        end = first + len(list(group))
        rows[name], first = (_POINTS, first, end, ordered[first].multiple, 0.0, 0.0, 0.0), end
    floats = dict.fromkeys(("least_multiple", "a", "b", "c"), np.float64)
    table = records(len(rows), kind=np.int64, first=np.int64, end=np.int64, **floats)
    table[:] = list(rows.values())
    logs = records_from(
        log_multiple=np.log([point.multiple for point in ordered]), log_s=np.log([point.time_s for point in ordered])
    )
    return Curves(table, logs), {name: number for number, name in enumerate(rows)}


@kernel
def curve_time_s(curves: Curves, number: int, multiple: float) -> float:
    curve, points = curves.table[number], curves.points
    if multiple < curve.least_multiple:
        return math.inf
    if curve.kind == _FORMULA:
        return inverse_time_s(multiple, curve.a, curve.b, curve.c)
    if curve.kind == _LINK:
        return melt_s(multiple, curve.a, 1.0, curve.b, curve.c)
    place, above = math.log(multiple), curve.first + 1
    while above < curve.end and points[above].log_multiple <= place:
        above += 1
    if above == curve.end:
        return math.exp(points[above - 1].log_s)
    low, high = points[above - 1], points[above]
    return math.exp(
        low.log_s + (high.log_s - low.log_s) * (place - low.log_multiple) / (high.log_multiple - low.log_multiple)
    )
