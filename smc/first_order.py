"""The analytic method: each fault's rate times what it does alone, with no sampling."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from smc.engine.loop import Block
from smc.outages.alone import Bench, by_nearest_device
from smc.result import Result
from smc.results.assembly import Means
from smc.results.estimates import Totals
from smc.study import Study, require_study


def analytic(study: Study) -> Result:
    """The first-order means of SAIFI, SAIDI, ENS and MAIFI, from the simulation's own rules of restoration.

    The result has no intervals and no years. Its warnings say what it leaves out.
    """
    require_study(study)
    tally, states = study._flows.screened(partial(Bench(by_nearest_device(study._model)).play, study._mean_failures))
    totals = replace(Totals.of(Block(0, 1, 1, 0), tally), lowest_pu=study._flows.lowest_voltage_pu(states))
    return Means(study, totals, list(_omissions(study)))


def _omissions(study: Study) -> Iterator[str]:
    yield "The analytic method takes one fault at a time, with mean times: outages that overlap are left out."
    if study.restoration.crews or study.restoration.max_wind_m_s:
        yield "It leaves out the crews' queue and their stops for wind."
    if len(study._model.fleet.keepers):
        yield "It takes each island to start, and sets a battery against the mean repair time, which flatters it."
    if study.restoration.optimised:
        yield "It leaves out the optimised plans."
    if study.mobile_generators:
        yield "It takes every mobile generator to be free at its depot."
    if study._coordination == "curves":
        yield "It leaves out the curves: the nearest device always opens (fuse blowing)."
    if any(device.remote and device.failure_probability for device in study.network.devices):
        yield "It takes every remote switch to answer."
    if any(device._wind_limit_m_s for device in study.network.devices):
        yield "It takes the fast shots as they are in calm weather."
    if study.profiles:
        yield "It leaves out the profiles: every load is at its average."
    if len(study.damage) > len({row.sector for row in study.damage}):
        yield "It takes the cost of the mean duration, which is not the mean cost where a damage function bends."
    if any(study._reports):
        yield "It gives nothing per customer or by major event day: those need a simulation."
