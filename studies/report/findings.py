"""A result in a few sentences."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

import pandas as pd

import smc
from components.errors import counted, listing
from smc.results.digits import percent, significant
from studies.plots.style import number, unit_of
from studies.plots.years import bad_year
from studies.views.limits import missed_limit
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
        missed = missed_limit(result, name, limit)
        where = f" at load {missed.load}, where that is likeliest" if missed.load else ""
        amount = f"{number(limit)} {unit_of(result, name)}"
        yield f"{name} is {missed.side} its limit of {amount} in {missed.years_pct} % of years{where}."
    if means.get("SAIDI_planned", 0) > 0:
        times, hours = (significant(means[f"{name}_planned"]) for name in ("SAIFI", "SAIDI"))
        yield f"These figures count faults alone. Planned work adds {times} interruptions and {hours} hours a year."
    if means.get("undetected", 0) > 0:
        share = percent(means["undetected"] * result.years / result.faults)
        yield (
            f"Of all faults, {share} ({significant(means['undetected'])} a year) draw too little current to open any "
            "device. The temporary ones die out, and the permanent ones count as opening the nearest device."
        )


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
    if WIND in result.dataset["cause"] and WIND not in faults:
        yield "Wind brought no fault: it never reached a level at which these lines fail, or none is exposed."
    elif WIND in result.dataset["cause"]:
        own = (percent(table.get(WIND, 0)) for table in (faults, shares))
        yield f"Wind brings {next(own)} of the faults and {next(own)} of {_AMOUNTS[index]}."
    if len(named := shares.drop([WIND, OTHER], errors="ignore")[:_NAMED]):
        each = listing(f"{name} ({percent(share)})" for name, share in named.items())
        yield f"Of the named causes, {each} add{'s' * (len(named) == 1)} most to {_AMOUNTS[index]}."


def _shares(result: smc.Result, scope: smc.result.Scope, column: str) -> "pd.Series[float]":
    amounts = result.by(scope)[column]
    return amounts[amounts > 0].sort_values(ascending=False, kind="stable") / float(amounts.sum())


def storm_story(result: smc.Result) -> str:
    storm, everyone = result._exhibits["storm"].iloc[0], result.dataset["customers"].sum().item()
    out = "all" if storm["peak_customers"] >= everyone else f"as many as {storm['peak_customers']:,.0f} of the"
    day = date(2001, 1, 1) + timedelta(hours=storm["start_h"])
    return (
        f"Of the storms in {counted(storm['of_years'], 'year')}, this one cost the most: "
        f"{significant(storm['customer_h'])} customer-hours, or {significant(storm['customer_h'] / everyone)} h of "
        f"SAIDI. It began on {day.day} {day:%B} of simulated year {storm['year']:,.0f}, in weather year "
        f"{storm['weather_year']:.0f}. In wind of up to {storm['peak_m_s']:.0f} m/s, "
        f"{counted(storm['faults'], 'fault')} cut off {out} {everyone:,} "
        f"customers at once. The last had supply again after {significant(storm['hours'])} hours."
    )
