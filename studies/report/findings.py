"""A result in a few sentences."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import pandas as pd

import smc
from components.errors import listing
from smc.digits import percent, significant, with_interval
from smc.reporting import PER_CUSTOMER
from studies.plots.style import number
from studies.plots.years import bad_year
from weather.causes import OTHER, WIND

_AMOUNTS = {"SAIDI": "the hours without supply", "ENS": "the energy not supplied", "MAIFI": "the blinks"}
_NAMED = 3


def findings(result: smc.Result, limits: Sequence[tuple[str, float]]) -> Iterator[str]:
    means = result.indices["mean"]
    if means.get("SAIDI", 0) > 0:
        yield _worst_served(result)
    if index := next((name for name in _AMOUNTS if means.get(name, 0) > 0), None):
        yield _costliest(result, index)
        yield from _causes(result, index)
    if means.get("SAIDI", 0) > 0 and result.dataset.sizes.get("year", 0) >= 100:
        usual, ten, hundred = (significant(bad_year(result, "SAIDI", one_in)) for one_in in (2, 10, 100))
        yield (
            f"SAIDI stays within {usual} h in half of the years. "
            f"It reaches {ten} h in one year of ten, and {hundred} h in one of a hundred."
        )
    for name, limit in limits:
        chances = 100 * result.chance_above(name, limit)
        worst = str(chances["mean"].idxmax())
        where = f" at load {worst}, where that is likeliest" * (name in PER_CUSTOMER)
        yield f"{name} passes its limit of {number(limit)} in {with_interval(*chances.loc[worst])} % of years{where}."
    if means.get("undetected", 0) > 0:
        share = percent(means["undetected"] * result.years / result.faults)
        yield f"No device sees {share} of the faults, or {significant(means['undetected'])} a year."


def _worst_served(result: smc.Result) -> str:
    worst, hours = result._worst_loads, result.by("load")["SAIDI"]
    load, highest, mean = result.dataset.sel(load=worst[0]), hours[worst[0]], result.indices["mean"]["SAIDI"]
    tied = [name for name in worst if hours[name] >= highest * (1 - 1e-9)]
    if len(tied) == len(worst):
        return f"All customers fare alike, with {significant(highest)} hours a year without supply."
    others = f", and those of {len(tied) - 1:,} more load{'s' * (len(tied) > 2)}" * (len(tied) > 1)
    return (
        f"The worst served are the customers of load {worst[0]} at bus {load['load_bus'].item()}{others}: "
        f"{significant(highest)} hours a year without supply, {highest / mean:.1f} times the average."
    )


def _costliest(result: smc.Result, index: str) -> str:
    shares = _shares(result, "component", index)
    top = shares[:_NAMED]
    if len(shares) == 1:
        return f"Faults on {top.index[0]} cause all of {_AMOUNTS[index]}."
    named = listing(f"{name} ({percent(share)})" for name, share in top.items())
    count = f"{len(top)} of the {result.dataset.sizes['component']:,} components"
    return f"Faults on {count} cause {percent(top.sum())} of {_AMOUNTS[index]}: {named}."


def _causes(result: smc.Result, index: str) -> Iterator[str]:
    shares, faults = _shares(result, "cause", index), _shares(result, "cause", "faults")
    if WIND in result.dataset["cause"]:
        own = (percent(table.get(WIND, 0)) for table in (faults, shares))
        yield f"Wind brings {next(own)} of the faults and {next(own)} of {_AMOUNTS[index]}."
    if len(named := shares.drop([WIND, OTHER], errors="ignore")[:_NAMED]):
        each = listing(f"{name} ({percent(share)})" for name, share in named.items())
        yield f"Of the named causes, {each} add{'s' * (len(named) == 1)} most to {_AMOUNTS[index]}."


def _shares(result: smc.Result, scope: smc.result.Scope, column: str) -> "pd.Series[float]":
    amounts = result.by(scope)[column]
    return amounts[amounts > 0].sort_values(ascending=False, kind="stable") / float(amounts.sum())


def storm_story(result: smc.Result) -> str:
    exhibits = result._exhibits
    storm, faults, everyone = (
        exhibits["storm"].iloc[0],
        exhibits["storm_faults"],
        result.dataset["customers"].sum().item(),
    )
    day = date(2001, 1, 1) + timedelta(hours=storm["start_h"])
    during = faults[faults["hour"].between(0, storm["hours"])]
    return (
        f"Of the storms in {storm['of_years']:,.0f} years, this one cost the most: {significant(storm['customer_h'])} "
        f"customer-hours, or {significant(storm['customer_h'] / everyone)} h of SAIDI. It began on {day.day} {day:%B} "
        f"of simulated year {storm['year']:,.0f}, in weather year {storm['weather_year']:.0f}, and its wind reached "
        f"{exhibits['storm_wind']['speed_m_s'].max():.0f} m/s. At its worst, "
        f"{exhibits['storm_customers']['customers'].max():,.0f} of {everyone:,} customers were out. "
        f"The last had supply again after {significant(storm['hours'])} hours "
        f"and {len(during):,} fault{'s' * (len(during) != 1)}."
    )
