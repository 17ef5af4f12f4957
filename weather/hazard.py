"""When a process brings its next failure, and to which component.

The hazards of its components add up to one, which is steady through each spell. Inverting its integral gives the
time of the next failure, and an alias table the component, at a cost that depends on neither the length of the
record nor the size of the network.
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from components.errors import InputError
from components.kernel import NONE, Floats, Integers, Record, Records, kernel, records, records_from
from components.units import HOURS_PER_YEAR
from weather.processes import ANY_YEAR, Process, Spells
from weather.years import days_of

MOST_FAILURES_A_YEAR = 2_000_000


AS_DRAWN, LASTING, PASSING = range(3)
"""Whether thinning has settled that a failure is permanent or temporary."""


class Thinning(NamedTuple):
    """What one design keeps of the failures that it draws in common with others. Empty for a study alone."""

    of_spell: Floats
    """By spell, and plain or windy."""
    shares: Records
    """By process, plain or windy, and branch of any design: its own `component`, and what is kept of each kind."""


class Hazard(NamedTuple):
    processes: Records
    """Each one's `salt` for its random keys, its range of years, and where its alias tables are."""
    years: Records
    spells: Records
    slots: Records
    """Alias tables of components: for each process a plain one, then a windy one."""
    calendar: Records
    """An alias table of all the calendar years that the records hold."""
    year_of: Integers
    """By process and calendar year: its own weather year, if it has one."""
    thinning: Thinning
    strata: int = 1
    """So many years in a row share out the `calendar` among them."""


def new_shares(processes: int, branches: int) -> Records:
    figures = dict.fromkeys(("temporary", "temporary_kept", "permanent_kept"), np.float64)
    return records(processes * 2 * branches, component=np.int64, **figures).reshape(processes, 2, branches)


def hazard_arrays(processes: Sequence[Process], highest_factors: Floats) -> Hazard:
    """Failures come at the highest rate that ageing can bring, and are thinned later."""
    sizes = dict.fromkeys(("first_year", "years", "first_slot", "plain_slots", "windy_slots"), np.int64)
    table = records(len(processes), salt=np.uint64, **sizes)
    years = records(
        sum(len(process.years) for process in processes),
        **dict.fromkeys(("first_spell", "spells", "year"), np.int64),
        hazard=np.float64,
    )
    calendar = sorted({year.year for process in processes for year in process.years} - {ANY_YEAR})
    year_of = np.full((len(processes), len(calendar)), NONE)
    spells: list[Records] = []
    slots = []
    first_spell = first_slot = 0
    for number, process in enumerate(processes):
        factors = 1.0 if process.is_planned else highest_factors
        plain, windy = process.plain_per_year * factors, process.windy_per_year * factors
        slots += [_alias_table(plain), _alias_table(windy)]
        table[number] = _salt(process), len(spells), len(process.years), first_slot, len(slots[-2]), len(slots[-1])
        first_slot += len(slots[-2]) + len(slots[-1])
        for year in process.years:
            if year.year != ANY_YEAR:
                year_of[number, calendar.index(year.year)] = len(spells)
            spells.append(_spells(year, plain.sum(), windy.sum(), first_spell))
            years[len(spells) - 1] = first_spell, len(year.end_h), year.year, spells[-1].hazard_at_end[-1]
            first_spell += len(year.end_h)
    # A leap year is drawn a little more often, so that every hour of the record weighs the same.
    days = np.array([days_of(year) for year in calendar], float)
    thinning = Thinning(np.zeros((0, 2)), new_shares(0, 0))
    hazard = Hazard(table, years, _joined(spells), _joined(slots), _alias_table(days), year_of, thinning)
    if not most_per_year(hazard) <= MOST_FAILURES_A_YEAR:
        raise InputError(
            f"A year would bring {most_per_year(hazard):.3g} faults, and the limit is {MOST_FAILURES_A_YEAR:,}. "
            "Check the failure rates and the wind's scale and curve."
        )
    return hazard


def most_per_year(hazard: Hazard) -> float:
    """The failures to expect when every process meets its worst year."""
    return float(np.maximum.reduceat(hazard.years.hazard, hazard.processes.first_year).sum())


def mean_by_year(hazard: Hazard, values: Floats) -> Floats:
    """For each weather year, the mean sum of `values` over its failures. They are by origin, component and column."""
    means = np.zeros((len(hazard.years), values.shape[-1]))
    for process in hazard.processes:
        own = hazard.slots[process.first_slot :][: process.plain_slots + process.windy_slots]
        kept = np.where(own.own == own.alias, 1.0, own.kept.clip(0, 1))[:, None]
        by_slot = kept * values[:, own.own] + (1 - kept) * values[:, own.alias]
        plain, windy = (part.sum(1) / max(part.shape[1], 1) for part in np.split(by_slot, [process.plain_slots], 1))
        for number in range(process.first_year, process.first_year + process.years):
            spells = hazard.spells[hazard.years[number].first_spell :][: hazard.years[number].spells]
            failures = np.diff(spells.hazard_at_end, prepend=0.0)
            of_wind, count = failures * spells.windy_share, len(values)
            means[number] = np.bincount(spells.origin, failures - of_wind, count) @ plain
            means[number] += np.bincount(spells.origin + 1, of_wind, count)[:count] @ windy
    return means


def _salt(process: Process) -> int:
    """From its name, so that a process keeps its failures when others come and go."""
    name = f"{process.name}{' region' * bool(process.climate)}"
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) if name else 0


def _joined(tables: Sequence[Records]) -> Records:
    return np.concatenate(tables).astype(tables[0].dtype).view(np.recarray)


def _spells(year: Spells, plain_per_year: float, windy_per_year: float, first: int) -> Records:
    windy_per_h = windy_per_year * year.windy / HOURS_PER_YEAR
    per_h = plain_per_year * year.plain / HOURS_PER_YEAR + windy_per_h
    hazard_at_end = np.cumsum(per_h * year.hours)
    even_steps = np.arange(len(per_h)) / len(per_h) * hazard_at_end[-1]
    # Where to start looking for the spell that holds a given hazard (Chen and Asau's guide table).
    guide = first + np.searchsorted(hazard_at_end, even_steps)
    per_h = np.maximum(per_h, 1e-300)
    return records_from(
        hazard_at_end=hazard_at_end,
        end_h=year.end_h,
        hours_per_hazard=1 / per_h,
        windy_share=windy_per_h / per_h,
        origin=year.origin.astype(np.int32),
        guide=guide.astype(np.int32),
    )


def _alias_table(weights: Floats) -> Records:
    """Walker's table of those that have a weight, built by Vose's method."""
    own = np.flatnonzero(weights).astype(np.int32)
    scaled = (weights[own] / weights.sum() * len(own)).tolist()
    alias = list(range(len(own)))
    small = [index for index, weight in enumerate(scaled) if weight < 1]
    large = [index for index, weight in enumerate(scaled) if weight >= 1]
    while small and large:
        short, tall = small.pop(), large[-1]
        alias[short] = tall
        scaled[tall] -= 1 - scaled[short]
        if scaled[tall] < 1:
            small.append(large.pop())
    return records_from(kept=np.array(scaled, float), own=own, alias=own[alias])


@kernel
def _pick(table: Records, first: int, slots: int, draw: float) -> int:
    scaled = draw * slots
    slot = table[first + int(scaled)]
    return int(slot.own if scaled - int(scaled) < slot.kept else slot.alias)


@kernel
def weather_year_of(hazard: Hazard, process: int, draw: float) -> int:
    """The process's own for the calendar year that this draw gives, if it has one."""
    return int(hazard.year_of[process, _pick(hazard.calendar, 0, len(hazard.calendar), draw)])


@kernel
def find_spell(hazard: Hazard, year: Record, elapsed: float) -> int:
    """The spell in which the year's hazard reaches `elapsed`, which must be less than all of it."""
    spell = year.first_spell
    if year.spells > 1:
        spell = hazard.spells[spell + min(int(elapsed / year.hazard * year.spells), year.spells - 1)].guide
        while hazard.spells[spell].hazard_at_end <= elapsed:
            spell += 1
    return int(spell)


@kernel
def hour_of(spell: Record, elapsed: float) -> float:
    return float(spell.end_h - (spell.hazard_at_end - elapsed) * spell.hours_per_hazard)


@kernel
def draw_component(hazard: Hazard, process: Record, is_windy: bool, draw: float) -> int:
    if is_windy:
        return _pick(hazard.slots, process.first_slot + process.plain_slots, process.windy_slots, draw)
    return _pick(hazard.slots, process.first_slot, process.plain_slots, draw)


@kernel
def thinned(share: Record, of_spell: float, kind_draw: float, kept_draw: float) -> tuple[int, int]:
    """The design's own component, or none if it is spared this failure; and the failure's kind."""
    is_temporary = kind_draw < share.temporary
    is_kept = kept_draw < of_spell * (share.temporary_kept if is_temporary else share.permanent_kept)
    return int(share.component) if is_kept else NONE, PASSING if is_temporary else LASTING
