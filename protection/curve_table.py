"""Every time-current curve of a network as arrays: the standard ones, the fuse links, and those given as points."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from components.curve_points import CurvePoint, mixed_units
from components.errors import InputError, suggest
from components.kernel import Records, entry_kernel, kernel, records, records_from, wide
from protection.curves import ARCING_CYCLES, LINKS, MAXIMUM_MELT, RELAY_CURVES, Link, inverse_time_s, melt_s

_FORMULA, _LINK, _POINTS = range(3)


class Curves(NamedTuple):
    table: Records
    """A formula's three constants; a link's amperes at 10 and 0.1 s, and its slopes; or a range of points."""
    points: Records


def link_curve(link: str, is_clearing: bool = False) -> str:
    return f" {link}" + " clearing" * is_clearing  # no name that a user can give


def curve_arrays(points: Sequence[CurvePoint], frequency_hz: float = 60.0) -> tuple[Curves, dict[str, int]]:
    """With the number of each curve by its name."""
    rows: dict[str, tuple[float, ...]]
    rows = {str(name): (_FORMULA, 0, 0, False, 1.0, *constants, 0.0, 0.0) for name, constants in RELAY_CURVES.items()}
    for name, melting in LINKS.items():
        slowest = Link(melting.long_s, *(own * factor for own, factor in zip(melting[1:], MAXIMUM_MELT, strict=True)))
        for is_clearing, link in ((False, melting), (True, slowest)):
            arcing_s = is_clearing * ARCING_CYCLES / frequency_hz
            rows[link_curve(name, is_clearing)] = _LINK, 0, 0, True, *link[1:], *link.slopes, arcing_s
    ordered, first = sorted(points, key=lambda point: (point.curve, point._current, -point.time_s)), 0
    for name, group in groupby(ordered, key=lambda point: point.curve):
        end, lowest = first + len(list(group)), ordered[first]
        rows[name], first = (_POINTS, first, end, bool(lowest.current_a), lowest._current, *[0.0] * 5), end
    floats = dict.fromkeys(("least", "a", "b", "c", "d", "arcing_s"), np.float64)
    table = records(len(rows), kind=np.int32, first=np.int32, end=np.int32, is_in_amperes=np.bool_, **floats)
    table[:] = list(rows.values())
    logs = records_from(
        log_current=np.log([point._current for point in ordered]), log_s=np.log([point.time_s for point in ordered])
    )
    return Curves(table, logs), {name: number for number, name in enumerate(rows)}


def table_time_s(points: Sequence[CurvePoint], curve: str, current: float) -> float:
    """The time on a curve given as points, such as a network's `curves`. `current` is in the curve's own unit."""
    own = [point for point in points if point.curve == curve]
    if not own:
        raise InputError(f'There is no curve "{curve}". {suggest(curve, dict.fromkeys(p.curve for p in points))}')
    if problems := list(mixed_units(own)):
        raise InputError(*problems)
    curves, number = curve_arrays(own)
    return _time_s(curves, number[curve], float(current))


@entry_kernel
def _time_s(curves: Curves, number: int, current: float) -> float:
    return curve_time_s(curves, number, current, 1.0)


@kernel
def curve_time_s(curves: Curves, number: int, current_a: float, pickup_a: float) -> float:
    """For a curve in amperes, the pickup is only the least current that counts."""
    curve, points = curves.table[number], curves.points
    current = current_a if curve.is_in_amperes else current_a / pickup_a
    if current < curve.least or (curve.is_in_amperes and current_a < pickup_a):
        return math.inf
    if curve.kind == _FORMULA:
        return inverse_time_s(current, curve.a, curve.b, curve.c)
    if curve.kind == _LINK:
        return melt_s(current, curve.least, curve.a, curve.b, (curve.c, curve.d)) + float(curve.arcing_s)
    place, below, above = math.log(current), wide(curve.first), wide(curve.end)
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (middle, above) if points[middle].log_current <= place else (below, middle)
    if above == curve.end:
        return math.exp(points[below].log_s)
    low, high = points[below], points[above]
    return math.exp(
        low.log_s + (high.log_s - low.log_s) * (place - low.log_current) / (high.log_current - low.log_current)
    )
