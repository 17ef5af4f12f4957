"""Tolerance curves: the voltages that equipment rides through, by how long they last."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from components import Load, Problem
from components.checked import Checked, Name, Positive
from components.errors import suggest
from components.kernel import Records, kernel, records

STANDARD_CURVES = {
    "ITIC": ((0.02, 0.0), (0.5, 0.7), (10.0, 0.8), (math.inf, 0.9)),
    "SEMI": ((0.02, 0.0), (0.2, 0.5), (0.5, 0.7), (10.0, 0.8), (math.inf, 0.9)),
}
"""Up to so many seconds, the lowest per unit: ITIC's lower curve, and SEMI F47 with its usual extensions."""
_MOST_CURVES = 20


class Tolerance(Checked):
    """A step of a tolerance curve: the voltages that are ridden through. The last step holds for longer events too."""

    curve: Name = Field(description="the name of the curve that the step belongs to")
    duration_s: Positive = Field(description="the longest event for which the step holds")
    lowest_pu: Annotated[float, Field(ge=0, le=1)] = 0.0
    """A sag below this is outside the curve."""
    highest_pu: Annotated[float, Field(ge=1, le=10)] | None = None
    """So is a swell above this. By default none is."""


class Tolerances(NamedTuple):
    curves: Records
    """Each one's first step, and how long it rides through with no voltage."""
    steps: Records


def curve_names(rows: Sequence[Tolerance]) -> list[str]:
    return list(dict.fromkeys([*STANDARD_CURVES, *(row.curve for row in rows)]))


def tolerance_arrays(rows: Sequence[Tolerance], is_judged: bool) -> Tolerances:
    by_curve = defaultdict(list, {name: [(*step, math.inf) for step in own] for name, own in STANDARD_CURVES.items()})
    for row in rows:
        by_curve[row.curve].append((row.duration_s, row.lowest_pu, row.highest_pu or math.inf))
    listed = [sorted(own) for own in by_curve.values() if is_judged]
    listed = [[*own[:-1], (math.inf, *own[-1][1:])] for own in listed]
    curves = records(len(listed), first=np.int64, dark_s=np.float32)
    curves.first = np.cumsum([0, *map(len, listed)])[:-1]
    curves.dark_s = [max([0.0, *(seconds for seconds, low, _ in own if low == 0)]) for own in listed]
    steps = records(sum(map(len, listed)), up_to_s=np.float64, squared_low=np.float32, squared_high=np.float32)
    steps[:] = [(seconds, low**2, high**2) for own in listed for seconds, low, high in own]
    return Tolerances(curves, steps)


def tolerance_problems(rows: Sequence[Tolerance], loads: Sequence[Load]) -> Iterator[Problem]:
    names, last = curve_names(rows), dict[str, Tolerance]()
    if len(names) > _MOST_CURVES:
        yield rows[-1]._problem("curve", f"the limit is {_MOST_CURVES} curves. Remove some.")
    for row in sorted(rows, key=lambda row: row.duration_s):
        shorter, last[row.curve] = last.get(row.curve), row
        if row.curve in STANDARD_CURVES:
            yield row._problem("curve", f'"{row.curve}" is a standard curve. Choose another name.')
        elif shorter and shorter.duration_s == row.duration_s:
            yield row._problem("duration_s", "the curve has a step for this duration already. Keep one.")
        elif shorter and row.lowest_pu < shorter.lowest_pu:
            yield row._problem("lowest_pu", f"a longer event cannot go deeper. Write {shorter.lowest_pu:g} or more.")
    for name, load in {load.tolerance: load for load in loads[::-1]}.items():
        if name not in names:
            yield load._problem("tolerance", f'there is no curve "{name}". {suggest(name, names)}')


@kernel
def squared_limits(tolerances: Tolerances, curve: int, seconds: float) -> tuple[float, float]:
    step = tolerances.curves[curve].first
    while tolerances.steps[step].up_to_s < seconds:
        step += 1
    return tolerances.steps[step].squared_low, tolerances.steps[step].squared_high
