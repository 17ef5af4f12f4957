"""A year's failures, drawn before it is played and put in time order."""

import math
from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Integers, Records, kernel, records
from smc.engine import streams
from smc.engine.streams import subkey, uniform
from weather.hazard import (
    AS_DRAWN,
    Hazard,
    draw_component,
    find_spell,
    hour_of,
    most_per_year,
    thinned,
    weather_year_of,
)

_UNDER_ONE = 1 - 2.0**-53


class Agenda(NamedTuple):
    failures: Records
    faults: Records
    """What each is like."""
    spare: Records
    """Scratch."""


def new_agenda(hazard: Hazard) -> Agenda:
    most = most_per_year(hazard)
    room = int(most + 12 * math.sqrt(most) + 50)  # a Poisson count passes this once in 10³⁰ years
    fields = {"hour": np.float64, "key": np.uint64, "component": np.int32, "origin": np.int16, "kind": np.int16}
    faults = records(room, ohms=np.float64, position=np.float64, phases=np.int32, grounded=np.bool_)
    return Agenda(records(room, **fields), faults, records(room, **fields))


@kernel
def stratum_of(hazard: Hazard, run: np.uint64, year: int) -> int:
    """Each round of years takes the strata in turn, from a random one. So any one year is that of the plain process."""
    if hazard.strata == 1:
        return 0
    first = int(uniform(~run, year // hazard.strata) * hazard.strata)
    return (year + first) % hazard.strata


@kernel
def draw_failures(hazard: Hazard, agenda: Agenda, weather: Integers, year_key: np.uint64, stratum: int) -> int:
    """Sets each process's `weather` year, and returns how many failures they bring."""
    count = 0
    for process in range(len(hazard.processes)):
        weather[process] = _draw_weather_year(hazard, process, subkey(year_key, 0), stratum)
        first, count = count, _draw_process(hazard, process, weather[process], year_key, agenda.failures, count)
        if 0 < first < count:
            _merge(agenda, first, count)
    return count


@kernel
def _draw_weather_year(hazard: Hazard, process: int, key: np.uint64, stratum: int) -> int:
    """All processes meet one run of calendar years, and each takes the first that it has. So one storm hits all."""
    year, attempt = hazard.processes[process].first_year if hazard.processes[process].years == 1 else NONE, 0
    while year == NONE:
        draw = uniform(key, attempt) if attempt else min((stratum + uniform(key, 0)) / hazard.strata, _UNDER_ONE)
        year, attempt = weather_year_of(hazard, process, draw), attempt + 1
    return int(year)


@kernel
def _draw_process(hazard: Hazard, number: int, weather: int, year_key: np.uint64, failures: Records, count: int) -> int:
    process, year = hazard.processes[number], hazard.years[weather]
    elapsed = 0.0
    for event in range(len(failures) - count):
        key = subkey(year_key + process.salt, event + 1)
        elapsed -= math.log(uniform(key, streams.WAIT))
        if elapsed >= year.hazard:
            break
        place = find_spell(hazard, year, elapsed)
        spell = hazard.spells[place]
        is_windy = spell.windy_share > 0.0 and uniform(key, streams.WINDY) < spell.windy_share
        new = failures[count]
        new.hour, new.key, new.origin = hour_of(spell, elapsed), key, spell.origin + is_windy
        new.component, new.kind = draw_component(hazard, process, is_windy, uniform(key, streams.COMPONENT)), AS_DRAWN
        if len(hazard.thinning.of_spell):
            share, kept = (
                hazard.thinning.shares[number, int(is_windy), new.component],
                hazard.thinning.of_spell[place, int(is_windy)],
            )
            new.component, new.kind = thinned(
                share, kept, uniform(key, streams.PERMANENCE), uniform(key, streams.THINNING)
            )
            count -= new.component == NONE
        count += 1
    return count


@kernel
def _merge(agenda: Agenda, first: int, end: int) -> None:
    """Put those from `first` on among the earlier ones."""
    failures, spare, waiting = agenda.failures, agenda.spare, end - first
    for index in range(waiting):
        spare[index] = failures[first + index]
    while waiting:
        if first and failures[first - 1].hour > spare[waiting - 1].hour:
            failures[first + waiting - 1], first = failures[first - 1], first - 1
        else:
            failures[first + waiting - 1], waiting = spare[waiting - 1], waiting - 1
