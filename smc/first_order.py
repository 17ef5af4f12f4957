"""The analytic method: each fault's rate times what it does alone, with no sampling."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from components.kernel import NONE, Floats
from components.units import HOURS_PER_YEAR
from protection.clearing import FUSE_BLOWING
from protection.faults import PERMANENT
from smc.ageing import mean_factor
from smc.alone import PLANNED, new_cases, play_alone
from smc.assembly import assemble_means
from smc.estimates import Totals
from smc.loop import Block
from smc.model import Model
from smc.result import Result
from smc.study import Study, require_study


def analytic(study: Study) -> Result:
    """The first-order means of SAIFI, SAIDI, ENS and MAIFI, from the simulation's own rules of restoration.

    The result has no intervals and no years. Its warnings say what it leaves out.
    """
    require_study(study)
    model = study._model
    if study._coordination == "curves":
        model = model._replace(coordination=FUSE_BLOWING)
    aged = [mean_factor(branch, study.simulation.horizon_years) for branch in study.network.branches]
    rows = list(_cases(model, _level_factors(study), aged))
    cases = new_cases(len(rows))
    cases[:] = rows
    tally, states = study._flows.screened(lambda screening: play_alone(model, screening, cases))
    totals = replace(Totals.of(Block(0, 1, 1, 0), tally), states=states)
    return assemble_means(study, totals, list(_omissions(study)))


def _level_factors(study: Study) -> Floats:
    """The share of a line's long-run rate that falls in each wind level."""
    wind = study._wind
    if wind is None:
        return np.zeros(0)
    years = [year for year in wind._fit.years if wind.year in (None, year.year)]
    hours = np.average(
        [np.bincount(year.level, year.hours, len(wind.levels)) for year in years],
        axis=0,
        weights=[year.recorded_h for year in years],
    )
    return np.asarray(hours * wind._fit.factors / HOURS_PER_YEAR)


def _cases(model: Model, factors: Floats, aged: Sequence[float]) -> Iterator[tuple[int, int, int, int, float, float]]:
    by_opening = np.diff(model.odds.opening_below, prepend=0.0).tolist()
    above, stuck = model.guards.table.above.tolist(), model.guards.table.failure_probability.tolist()
    names = ("guard", "faults_per_year", "temporary_share", "repair_h", "exposed", "planned_rate")
    columns = zip(*(model.components[name].tolist() for name in names), strict=True)
    for component, (guard, rate, temporary, own_h, exposed, planned_rate) in enumerate(columns):
        if planned_rate:
            yield component, len(factors), NONE, PLANNED, 0.0, planned_rate
        lives = [(PERMANENT, 1 - temporary), *((n, temporary * share) for n, share in enumerate(by_opening, 1))]
        nearest, left = [], 1.0
        while guard != NONE and left:
            nearest.append((guard, left * (1 - stuck[guard])))
            guard, left = above[guard], left * stuck[guard]
        for level, factor in enumerate(factors) if exposed else [(len(factors), 1.0)]:
            repair_h = own_h if np.isnan(model.level_repair_h[level]) else model.level_repair_h[level]
            for working, chance in [*nearest, (NONE, left)]:
                for openings, share in lives:
                    if weight := rate * aged[component] * factor * chance * share:
                        yield component, level, working, openings, repair_h, weight


def _omissions(study: Study) -> Iterator[str]:
    yield "The analytic method takes one fault at a time, with mean times: outages that overlap are left out."
    if study.restoration.crews or study.restoration.max_wind_m_s:
        yield "It leaves out the crews' queue and their stops for wind."
    if study._coordination == "curves":
        yield "It leaves out the curves: the nearest device always opens (fuse blowing)."
    if any(device.remote and device.failure_probability for device in study.network.devices):
        yield "It takes every remote switch to answer."
    if study.profiles:
        yield "It leaves out the profiles: every load is at its average."
    if study.damage:
        yield "It takes the cost of the mean duration, which is not the mean cost where a damage function bends."
    if any(study._reports):
        yield "It gives nothing per customer or by major event day: those need a simulation."
