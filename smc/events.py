"""The event log: chosen years played again, with a row for each load that each fault touched."""

from collections.abc import Iterable
from itertools import islice
from numbers import Integral

import numpy as np
import pandas as pd

from components import InputError
from components.kernel import NONE
from components.units import HOURS_PER_YEAR
from smc.demand import hours_of_average_load
from smc.engine.playing import blocks, logged
from smc.engine.slots import parts_in
from smc.engine.tally import LOG_KINDS, MOMENTARY, OPENED, Tally
from smc.study import Study, require_study

MOST_LOGGED_YEARS, _LAST_YEAR = 100_000, 10**9
_COLUMNS = (
    "year",
    "fault_h",
    "component",
    "cause",
    "wind_level",
    "weather_year",
    "opened",
    "kind",
    "load",
    "customers",
    "kw",
    "from_h",
    "until_h",
    "kwh",
)


def event_log(study: Study, years: int | Iterable[int], *, seed: int | None = None) -> pd.DataFrame:
    """What happened in these years, counted from 1, of the run with this seed.

    A row is the time without supply of one load, or of its customers on some phases: `from_h` and `until_h` on the
    year's clock, the `component` at fault, its `cause` and `wind_level`, the `weather_year` of its region, and for a
    fault that left a device open, when it came (`fault_h`) and what `opened`. Its `kind` is `sustained`, `momentary`,
    or `continued` where the load was already out at the year's start or by another fault; planned work is `planned`
    or `planned, continued`.
    """
    require_study(study)
    given = list(islice(years, MOST_LOGGED_YEARS + 1)) if isinstance(years, Iterable) else [years]
    if not all(isinstance(year, Integral) for year in given):
        raise InputError("The log takes whole years, counted from 1. Give a number, or a list or range of them.")
    wanted = sorted(set(map(int, given)))
    if not (0 < len(wanted) <= MOST_LOGGED_YEARS and 1 <= wanted[0] <= wanted[-1] <= _LAST_YEAR):
        raise InputError(
            f"The log takes from 1 to {MOST_LOGGED_YEARS:,} years, each from 1 to {_LAST_YEAR:,}. Choose others."
        )
    seed = study.simulation.model_copy(update={} if seed is None else {"seed": seed}).seed
    rows = []
    for block in blocks(study, wanted[-1]):
        if own := [year for year in wanted if block.first_year < year <= block.first_year + block.years]:
            tally = logged(study, seed, block._replace(years=own[-1] - block.first_year))
            rows += _rows(study, tally, block.first_year + 1, set(own))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype({"weather_year": "Int64"})
    return table.sort_values(["year", "from_h"], kind="stable", ignore_index=True)


def _rows(study: Study, tally: Tally, first_year: int, years: set[int]) -> list[tuple[object, ...]]:
    network, model, log = study.network, study._model, tally.log
    weather_years = model.hazard.years.year[tally.kept_weather].tolist()
    rows: list[tuple[object, ...]] = []
    began: dict[int, tuple[int, float, str]] = {}
    log = log[(log.kind == OPENED) | np.isin(first_year + log.year, list(years))]
    row_of, parts = parts_in(model.slots, log.first, log.end)
    touched = np.split(model.slots.parts[parts], np.searchsorted(row_of, np.arange(1, len(log))))
    for row, own in zip(log.tolist(), touched, strict=False):
        year, kind, component, origin, first, _, _, from_h, until_h, _ = row
        if kind == OPENED:
            device = model.switching.heads.device_row[first]
            began[component] = year, from_h, "source" if device == NONE else network.devices[device].name
            continue
        fault_year, fault_h, opened = began[component] if until_h > from_h else (year, from_h, "")
        fault = first_year + year, fault_h - (year - fault_year) * HOURS_PER_YEAR, network.branches[component].name
        opened = "" if LOG_KINDS[kind].startswith("planned") else opened
        why = *study._origins[origin][:2], weather_years[year][model.components[component].region] or None
        for index, _, share, kw_share in own.tolist():
            load = network.loads[index]
            who = load.name, load.total_customers * (1 if share == 1 else share), load.total_kw * kw_share
            kwh = (kind != MOMENTARY) * who[2] * hours_of_average_load(model.demand, index, from_h, until_h)
            rows.append((*fault, *why, opened, LOG_KINDS[kind], *who, from_h, until_h, kwh))
    return rows
