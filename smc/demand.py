"""Load in time, and what an interruption costs, by sector."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from pydantic import Field

from components import Generator, Load, Network, Problem
from components.checked import Amount, Checked, Count, Name, Positive
from components.errors import listing
from components.kernel import Floats, Integers, kernel
from components.units import HOURS_PER_YEAR
from smc.engine.slots import Slots

EVERY_SECTOR = "all"
_HOURS = int(HOURS_PER_YEAR)
_PERIODS_H = (24, 168, _HOURS)
_LOOK_AHEAD_H = 168
_MOST_SECTORS = 100


class ProfilePoint(Checked):
    """A sector's load in one hour of a day, a week or a year. The sector `all` serves those that have no rows."""

    sector: Name = Field(description='the sector of the loads, or "all"')
    """That of the loads, or `all`."""
    hour: Count = Field(description="the hour, counted from 0")
    """From 0 to 23, 167 or 8759, from the year's start."""
    factor: Amount = Field(description="the load in that hour")
    """On any scale: a profile is brought to a mean of 1."""


class Damage(Checked):
    """What an interruption of some length costs a sector, in any one currency.

    The cost is straight between the points, from nothing at no time, and its last slope goes on.
    """

    sector: Name = Field(description='the sector of the loads, or "all"')
    """That of the loads, or `all`."""
    duration_h: Positive = Field(description="the length of the interruption in hours")
    cost_per_kw: Amount = Field(description="its cost for each kW interrupted")
    """For each kW interrupted."""


_Row = TypeVar("_Row", ProfilePoint, Damage)


class Demand(NamedTuple):
    """By sector. With neither profiles nor damage functions there are no sectors."""

    sector_of_load: Integers
    kw_before: Floats
    """By slot and sector: the average kW of all slots with lower numbers."""
    energy_by: Floats
    """By sector and hour: the hours' worth of average load used so far in the year."""
    durations_h: Floats
    cost_per_kw: Floats
    """By sector and duration."""
    is_flat: bool


def demand_arrays(network: Network, slots: Slots, profiles: Sequence[ProfilePoint], damage: Sequence[Damage]) -> Demand:
    shapes, costs = _by_sector(profiles), _by_sector(damage)
    named = list(dict.fromkeys([EVERY_SECTOR, *shapes, *costs])) if profiles or damage else []
    sector = np.array([named.index(s.sector) if s.sector in named else 0 for s in network.loads], np.int64)
    kw_before = np.zeros((len(slots.before), len(named)))
    energy_by = np.zeros((len(named), _HOURS + 1))
    durations_h = np.unique([0.0, 1.0, *(row.duration_h for row in damage)])
    cost_per_kw = np.zeros((len(named), len(durations_h)))
    for index, name in enumerate(named):
        kw = np.array([load.total_kw for load in network.loads]) * (sector == index)
        by_part = kw[slots.parts.load] * slots.parts.kw_share
        kw_before[:, index] = np.bincount(slots.parts.slot + 1, by_part, len(kw_before)).cumsum()
        energy_by[index, 1:] = _hourly(shapes.get(name) or shapes.get(EVERY_SECTOR, [])).cumsum()
        if points := sorted(
            (row.duration_h, row.cost_per_kw) for row in costs.get(name) or costs.get(EVERY_SECTOR, [])
        ):
            hours, cost = np.array([(0.0, 0.0), *points]).T
            beyond = np.maximum(durations_h - hours[-1], 0) * (cost[-1] - cost[-2]) / (hours[-1] - hours[-2])
            cost_per_kw[index] = np.interp(durations_h, hours, cost) + beyond
    return Demand(sector, kw_before, energy_by, durations_h, cost_per_kw, not profiles)


def _hourly(rows: Sequence[ProfilePoint]) -> Floats:
    hourly = np.resize([row.factor for row in sorted(rows, key=lambda row: row.hour)] or [1.0], _HOURS)
    return np.asarray(hourly / hourly.mean())


def hourly_factors(profiles: Sequence[ProfilePoint], rows: Sequence[Load] | Sequence[Generator]) -> list[Floats]:
    """By row, for each hour of the year. The profile of every sector is one of load, so generators do not take it."""
    shapes, flat = {name: _hourly(own) for name, own in _by_sector(profiles).items()}, np.ones(_HOURS)
    usual = shapes.get(EVERY_SECTOR, flat)
    return [shapes.get(row.sector or "", usual if isinstance(row, Load) else flat) for row in rows]


def demand_problems(profiles: Sequence[ProfilePoint], damage: Sequence[Damage]) -> Iterator[Problem]:
    shapes, costs = _by_sector(profiles), _by_sector(damage)
    if len(shapes | costs) > _MOST_SECTORS:
        yield [*profiles, *damage][-1]._problem("sector", f"the limit is {_MOST_SECTORS} sectors. Merge some.")
    for name, rows in shapes.items():
        if len(rows) not in _PERIODS_H or sorted(row.hour for row in rows) != list(range(len(rows))):
            yield rows[0]._problem("hour", f'give "{name}" each hour once: 0 to 23, 0 to 167 or 0 to 8759.')
        elif not any(row.factor for row in rows):
            yield rows[0]._problem("factor", f'"{name}" has no load in any hour. Write more than 0 in some.')
    for points in costs.values():
        ordered = sorted(points, key=lambda row: row.duration_h)
        for shorter, longer in pairwise(ordered):
            if longer.duration_h == shorter.duration_h:
                yield longer._problem("duration_h", "the sector has a cost for this duration already. Keep one.")
            elif longer.cost_per_kw < shorter.cost_per_kw:
                yield longer._problem("cost_per_kw", "a longer interruption cannot cost less. Give its whole cost.")


def demand_warnings(network: Network, profiles: Sequence[ProfilePoint], damage: Sequence[Damage]) -> Iterator[str]:
    of_generators = {own.sector for own in network.generators}
    for sectors, what, outcome in (
        ({row.sector for row in profiles}, "profile", "their load is constant"),
        ({row.sector for row in damage}, "damage function", "their interruptions cost nothing"),
    ):
        if unused := sorted(sectors - {load.sector for load in network.loads} - {EVERY_SECTOR} - of_generators):
            yield f"No load is in sector {listing(unused)}, so that {what} is not used. Letter case matters."
        left = [load.name for load in network.loads if load.sector not in sectors]
        if sectors and EVERY_SECTOR not in sectors and left:
            yield f"No {what} is given for the sector of {listing(left)}: {outcome}."


def hours_of_average_load(demand: Demand, load: int, from_h: float, until_h: float) -> float:
    """What a load would have used between two hours."""
    if demand.is_flat:
        return until_h - from_h
    before, after = np.interp([from_h, until_h], np.arange(_HOURS + 1), demand.energy_by[demand.sector_of_load[load]])
    return float(after - before)


def _by_sector(rows: Sequence[_Row]) -> dict[str, list[_Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row.sector].append(row)
    return dict(grouped)


@kernel
def load_factor(demand: Demand, sector: int, hour: float) -> float:
    """The load over its average, at an hour that may lie in another year."""
    if demand.is_flat:
        return 1.0
    slot = math.floor(hour) % _HOURS
    return float(demand.energy_by[sector, slot + 1] - demand.energy_by[sector, slot])


@kernel
def peak_factor(demand: Demand, sector: int, from_h: float, until_h: float) -> float:
    """The highest load factor between two hours, looking a week ahead at most."""
    peak = 0.0
    for hour in range(math.floor(from_h), math.floor(min(until_h, from_h + _LOOK_AHEAD_H)) + 1):
        peak = max(peak, load_factor(demand, sector, float(hour)))
    return peak


@kernel
def energy_by(demand: Demand, sector: int, hour: float) -> float:
    if demand.is_flat:
        return hour
    slot = min(int(hour), _HOURS - 1)
    return float(demand.energy_by[sector, slot] + (hour - slot) * load_factor(demand, sector, float(slot)))


@kernel
def cost_per_kw(demand: Demand, sector: int, duration_h: float) -> float:
    """Straight between the points, from no cost at no time; the last slope goes on."""
    hours, above = demand.durations_h, 1
    while above < len(hours) - 1 and hours[above] < duration_h:
        above += 1
    low, high = demand.cost_per_kw[sector, above - 1], demand.cost_per_kw[sector, above]
    return float(low + (high - low) * (duration_h - hours[above - 1]) / (hours[above] - hours[above - 1]))
