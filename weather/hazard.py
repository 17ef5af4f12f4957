"""When the next fault comes, and to which component.

The hazards of all components add up to one, which is steady through each spell of wind. Inverting its
integral gives the time of the next fault, and an alias table the component, at a cost that depends on
neither the length of the record nor the size of the network.
"""

from typing import NamedTuple

import numpy as np

from components.kernel import Flags, Floats, Records, kernel, records, records_from
from components.units import HOURS_PER_YEAR
from weather.wind import Wind
from weather.years import WeatherYear

_STILL_YEAR = WeatherYear(0, HOURS_PER_YEAR, np.zeros(1, np.int64), np.full(1, HOURS_PER_YEAR))
_STEADY, _EXPOSED = 0, 1


class Hazard(NamedTuple):
    years: Records
    year_table: Records
    """An alias table of the weather years."""
    spells: Records
    component_tables: Records
    """Two alias tables: of the components that wind leaves alone, and of those that it does not."""


def hazard_arrays(wind: Wind | None, faults_per_year: Floats, exposed: Flags) -> Hazard:
    years, factors = [_STILL_YEAR], np.ones(1)
    if wind:
        years = [year for year in wind._fit.years if wind.year in (None, year.year)]
        factors = wind._fit.factors
    groups = [np.where(exposed == bool(group), faults_per_year, 0.0) for group in (_STEADY, _EXPOSED)]
    steady_per_h, exposed_per_h = (rates.sum() / HOURS_PER_YEAR for rates in groups)

    table = records(len(years), first_spell=np.int64, spells=np.int64, hazard=np.float64)
    pieces, first = [], 0
    for index, year in enumerate(years):
        pieces.append(_spells(year, steady_per_h, exposed_per_h * factors[year.level], first))
        table[index] = first, len(year.level), pieces[-1].hazard_at_end[-1]
        first += len(year.level)
    return Hazard(
        years=table,
        # Drawing a year in proportion to its readings keeps the long-run rates exact.
        year_table=_alias_table(np.array([year.recorded_h for year in years])),
        spells=np.concatenate(pieces).astype(pieces[0].dtype).view(np.recarray),
        component_tables=np.stack([_alias_table(r) for r in groups]).view(np.recarray),
    )


def _spells(year: WeatherYear, steady_per_h: float, exposed_per_h: Floats, first: int) -> Records:
    per_h = steady_per_h + exposed_per_h
    hazard_at_end = np.cumsum(per_h * year.hours)
    hours_per_hazard = np.divide(1.0, per_h, out=np.zeros(len(per_h)), where=per_h > 0)
    even_steps = np.arange(len(per_h)) / len(per_h) * hazard_at_end[-1]
    return records_from(
        level=year.level,
        end_h=np.minimum(np.cumsum(year.hours), HOURS_PER_YEAR),
        hazard_at_end=hazard_at_end,
        hours_per_hazard=hours_per_hazard,
        exposed_share=exposed_per_h * hours_per_hazard,
        # Where to start looking for the spell that holds a given hazard (Chen and Asau's guide table).
        guide=first + np.searchsorted(hazard_at_end, even_steps),
    )


def _alias_table(weights: Floats) -> Records:
    """Walker's table, built by Vose's method."""
    scaled = (weights * len(weights) / (weights.sum() or 1.0)).tolist()
    # What rounding leaves over must not fall to a component that never fails.
    alias = [index if weight > 0 else int(weights.argmax()) for index, weight in enumerate(scaled)]
    small = [index for index, weight in enumerate(scaled) if weight < 1]
    large = [index for index, weight in enumerate(scaled) if weight >= 1]
    while small and large:
        short, tall = small.pop(), large[-1]
        alias[short] = tall
        scaled[tall] -= 1 - scaled[short]
        if scaled[tall] < 1:
            small.append(large.pop())
    return records_from(kept=scaled, alias=alias)


@kernel
def _pick(table: Records, draw: float) -> int:
    scaled = draw * len(table)
    slot = int(scaled)
    alias: int = table[slot].alias
    return slot if scaled - slot < table[slot].kept else alias


@kernel
def draw_weather_year(hazard: Hazard, draw: float) -> int:
    return _pick(hazard.year_table, draw) if len(hazard.years) > 1 else 0


@kernel
def find_spell(hazard: Hazard, weather_year: int, elapsed: float) -> int:
    """The spell in which the year's hazard reaches `elapsed`, which must be less than all of it."""
    if len(hazard.spells) == 1:
        return 0
    year = hazard.years[weather_year]
    step = min(int(elapsed / year.hazard * year.spells), year.spells - 1)
    spell: int = hazard.spells[year.first_spell + step].guide
    while hazard.spells[spell].hazard_at_end <= elapsed:
        spell += 1
    return spell


@kernel
def hour_of(hazard: Hazard, spell: int, elapsed: float) -> float:
    own = hazard.spells[spell]
    hour: float = own.end_h - (own.hazard_at_end - elapsed) * own.hours_per_hazard
    return hour


@kernel
def draw_component(hazard: Hazard, spell: int, group_draw: float, draw: float) -> int:
    group = _EXPOSED if group_draw < hazard.spells[spell].exposed_share else _STEADY
    return _pick(hazard.component_tables[group], draw)
