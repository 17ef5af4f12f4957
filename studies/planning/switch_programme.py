"""The placement of switches as a mixed-integer programme, solved by HiGHS.

A customer is back as soon as any one switch between it and the fault allows. So each saving that the rules of
restoration show for a switch alone is had once, if at least one of the sites that give it has a switch.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack

from components.kernel import Flags, Floats, Integers, Records
from smc.engine.model import Model
from smc.engine.tally import OPENED
from studies.planning.switch_layouts import Figures, Layouts, Wish

_MOST_CELLS, _NO_GAIN, _ROUNDING_H = 600_000_000, 255, 1e-7
_INFEASIBLE = 2


class TooLargeError(Exception):
    pass


class Solution(NamedTuple):
    layout: Flags | None
    """None if none was found."""
    is_proven: bool
    """That it is the best, or that there is none."""
    gap: float


class Programme:
    def __init__(self, layouts: Layouts) -> None:
        self._sites, self._switch_cost = len(layouts.sites), layouts.switch_cost
        self._bare = layouts.true(np.zeros(self._sites, np.bool_))
        self._giving, self._savings = _savings(layouts)

    def figures(self, layout: Flags) -> Figures:
        cost, saidi = np.array(self._bare) - (self._giving @ layout > 0) @ self._savings
        return Figures(cost + self._switch_cost * layout.sum(), saidi)

    def solved(self, wish: Wish, seconds: float, for_saidi: bool = False) -> Solution:
        """The least cost, or the least SAIDI. The variables are the sites, and then the savings."""
        savings, nothing = len(self._savings), np.zeros(self._sites)
        cost, saidi = (
            np.append(nothing + self._switch_cost, -self._savings[:, 0]),
            np.append(nothing, -self._savings[:, 1]),
        )
        is_site = np.append(nothing + 1, np.zeros(savings))
        limits = [LinearConstraint(hstack([-self._giving, eye_array(savings)], format="csr"), ub=0)] if savings else []
        if wish.switches is not None:
            limits.append(LinearConstraint(is_site, wish.switches, wish.switches))
        if wish.most_saidi < math.inf:
            scale = 1e4 / (self._bare.saidi or 1)  # which makes the solver's tolerance a small part of it
            limits.append(LinearConstraint(scale * saidi, ub=scale * (wish.most_saidi - self._bare.saidi)))
        aim = saidi if for_saidi else cost
        found = milp(
            aim * 1e6 / (np.abs(aim).sum() or 1),
            integrality=is_site.astype(int),
            bounds=Bounds(0, 1),
            constraints=limits,
            options={"time_limit": seconds, "mip_rel_gap": 1e-9},
        )
        if found.x is None:
            return Solution(None, found.status == _INFEASIBLE, math.inf)
        layout = found.x[: self._sites] > 0.5
        short = abs(found.fun - (found.mip_dual_bound or 0)) * np.abs(aim).sum() / 1e6
        return Solution(layout, found.success, short / (self.figures(layout)[for_saidi] or 1))


def _savings(layouts: Layouts) -> tuple[csr_array, Floats]:
    """For each distinct set of sites: which they are, and the cost and SAIDI that any one of them saves."""
    model, count = layouts.study._model, len(layouts.sites)
    bare, *singly = (layouts.trials.log(np.arange(count) == site) for site in range(-1, count))
    rates, slots = bare["weight"][bare["kind"] == OPENED], _loaded_slots(model)
    changed = [np.flatnonzero(np.abs(_extent(model, own) - _extent(model, bare)) > _ROUNDING_H) for own in singly]
    cases = np.unique(np.concatenate([np.zeros(0, int), *changed]))
    if count * len(cases) * len(slots) > _MOST_CELLS:
        raise TooLargeError
    before_h, times_h = _hours(bare, cases, slots), dict[float, int]()
    levels = np.full((len(cases), len(slots), count), _NO_GAIN, np.uint8)
    for site, (log, own) in enumerate(zip(singly, changed, strict=True)):
        rows, hours = np.searchsorted(cases, own), _hours(log, own, slots)
        for time_h in np.unique(hours[gains := hours < before_h[rows] - _ROUNDING_H]).tolist():
            if times_h.setdefault(time_h, len(times_h)) == _NO_GAIN:
                raise TooLargeError
            case, slot = np.nonzero(gains & (hours == time_h))
            levels[rows[case], slot, site] = times_h[time_h]
    sets, amounts, is_reached = [np.zeros((0, (count + 7) // 8), np.uint8)], [np.zeros((0, 2))], np.zeros(256, np.bool_)
    # A saving is cut into layers, from each time at which some switch restores supply to the next.
    for time_h, next_h in zip(ordered := sorted(times_h), [*ordered[1:], math.inf], strict=False):
        is_reached[times_h[time_h]] = True
        packed = np.packbits(is_reached[levels], axis=2)
        case, slot = np.nonzero(packed.any(axis=2) & (before_h > time_h))
        until_h = np.minimum(before_h[case, slot], next_h)
        saved = _harm(model, slots[slot], until_h) - _harm(model, slots[slot], np.full(len(slot), time_h))
        sets, amounts = [*sets, packed[case, slot]], [*amounts, rates[cases[case], None] * saved]
    keys, which = np.unique(np.concatenate(sets).view(f"V{sets[0].shape[1]}").ravel(), return_inverse=True)
    giving = np.unpackbits(keys.view(np.uint8).reshape(-1, sets[0].shape[1]), axis=1, count=count)
    savings = np.stack([np.bincount(which, own, len(keys)) for own in np.concatenate(amounts).T], axis=1)
    return csr_array(giving).astype(float), savings.astype(float)


def _loaded_slots(model: Model) -> Integers:
    return np.flatnonzero(np.diff(model.slots.before.customers) + np.diff(model.slots.before.kw))


def _spells(log: Records) -> tuple[Integers, Records]:
    """With the number of the fault behind each."""
    case, lasts = (log["kind"] == OPENED).cumsum() - 1, log["until_h"] > log["from_h"]
    return case[lasts], log[lasts]


def _extent(model: Model, log: Records) -> Floats:
    """By fault: the hours of all loaded slots together, which any saving lowers."""
    (case, spells), slots = _spells(log), _loaded_slots(model)
    width = np.searchsorted(slots, spells["end"]) - np.searchsorted(slots, spells["first"])
    return np.bincount(case, width * (spells["until_h"] - spells["from_h"]), (log["kind"] == OPENED).sum()).astype(
        float
    )


def _hours(log: Records, cases: Integers, slots: Integers) -> Floats:
    """Without supply, by each of these faults and slots."""
    case, spells = _spells(log)
    spells, row = spells[np.isin(case, cases)], np.searchsorted(cases, case[np.isin(case, cases)])
    steps, hours = np.zeros((len(cases), len(slots) + 1)), spells["until_h"] - spells["from_h"]
    for edge, sign in (("first", 1), ("end", -1)):
        np.add.at(steps, (row, np.searchsorted(slots, spells[edge])), sign * hours)
    return steps.cumsum(axis=1)[:, :-1].round(10)


def _harm(model: Model, slots: Integers, hours: Floats) -> Floats:
    """The cost and SAIDI of one interruption of each slot."""
    demand, customers = model.demand, np.diff(model.slots.before.customers)
    known_h, cost = demand.durations_h, np.zeros(len(slots))
    above = np.searchsorted(known_h, hours).clip(1, len(known_h) - 1)
    along = (hours - known_h[above - 1]) / np.diff(known_h)[above - 1]
    for kw, per_kw in zip(np.diff(demand.kw_before, axis=0).T, demand.cost_per_kw, strict=True):
        cost += kw[slots] * (per_kw[above - 1] + along * np.diff(per_kw)[above - 1])
    return np.stack([cost, hours * customers[slots] / customers.sum()], axis=1)
