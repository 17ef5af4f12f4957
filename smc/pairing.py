"""The same faults for designs whose rates differ.

All of them draw from one envelope: the highest rate that any has, for each branch, kind of fault and spell of weather.
Each then keeps its own share of those faults (Lewis and Shedler's thinning), which leaves its own process exact.
"""

import copy
from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np

from components.kernel import NONE, Floats
from smc.study import Study
from weather.hazard import Thinning, hazard_arrays, new_shares
from weather.processes import Process, Spells

_Key = tuple[str, bool]


def with_common_faults(studies: Sequence[Study]) -> list[Study]:
    """Where no rate differs, the studies themselves."""
    names = list(dict.fromkeys(branch.name for study in studies for branch in study.network.branches))
    rates: dict[_Key, list[Floats]] = defaultdict(list)
    years: dict[tuple[_Key, int], list[Spells]] = defaultdict(list)
    for study in studies:
        for process in study._processes:
            rates[_key(process)].append(_rates(study, process, names))
            for year in process.years:
                years[_key(process), year.year].append(year)
    is_in_order = all((np.diff(_places(study, names)) > 0).all() for study in studies)
    have_one_rate = all(np.array_equal(own[0], other) for own in rates.values() for other in own)
    if is_in_order and have_one_rate and all(_are_alike(own[0], other) for own in years.values() for other in own):
        return list(studies)
    highest = {key: np.max(own, axis=0) for key, own in rates.items()}
    envelopes = {key: _envelope(own) for key, own in years.items()}
    return [_thinned(study, names, highest, envelopes) for study in studies]


def _key(process: Process) -> _Key:
    return process.name, bool(process.climate)


def _places(study: Study, names: Sequence[str]) -> list[int]:
    place = {name: number for number, name in enumerate(names)}
    return [place[branch.name] for branch in study.network.branches]


def _rates(study: Study, process: Process, names: Sequence[str]) -> Floats:
    """By plain or windy, branch, and permanent or temporary."""
    components = study._model.components
    of_cause = study._origins[process.years[0].origin[0]].temporary_share
    temporary = components.temporary_share if of_cause is None else np.full(len(components), of_cause)
    own = np.stack([process.plain_per_year, process.windy_per_year])
    own = own if process.is_planned else own * components.highest_factor
    rates = np.zeros((2, len(names), 2))
    rates[:, _places(study, names)] = own[..., None] * np.stack([1 - temporary, temporary], axis=-1)
    return rates


def _are_alike(one: Spells, other: Spells) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in ("end_h", "plain", "windy"))


def _on(end_h: Floats, year: Spells) -> Spells:
    """Cut into these shorter spells."""
    spell = np.searchsorted(year.end_h, end_h).clip(max=len(year.end_h) - 1)
    return Spells(year.year, end_h, year.origin[spell], year.plain[spell], year.windy[spell])


def _envelope(years: Sequence[Spells]) -> Spells:
    cut = [_on(reduce(np.union1d, (year.end_h for year in years)), year) for year in years]
    return cut[0]._replace(
        plain=np.max([own.plain for own in cut], axis=0), windy=np.max([own.windy for own in cut], axis=0)
    )


def _share(own: Floats, whole: Floats) -> Floats:
    return np.divide(own, whole, out=np.zeros_like(own), where=whole > 0)


def _thinned(
    study: Study, names: Sequence[str], highest: dict[_Key, Floats], envelopes: dict[tuple[_Key, int], Spells]
) -> Study:
    processes, of_spells = [], []
    shares = new_shares(len(study._processes), len(names))
    shares.component = NONE
    shares.component[..., _places(study, names)] = range(len(study.network.branches))
    for number, process in enumerate(study._processes):
        most, years = highest[_key(process)], []
        kept = _share(_rates(study, process, names), most)
        shares.permanent_kept[number], shares.temporary_kept[number] = kept[..., 0], kept[..., 1]
        shares.temporary[number] = _share(most[..., 1], most.sum(axis=-1))
        for year in process.years:
            envelope = envelopes[_key(process), year.year]
            own = _on(envelope.end_h, year)
            years.append(envelope._replace(origin=own.origin))
            of_spells.append(np.stack([_share(own.plain, envelope.plain), _share(own.windy, envelope.windy)], axis=1))
        plain, windy = most.sum(axis=-1)
        processes.append(process._replace(years=years, plain_per_year=plain, windy_per_year=windy))
    hazard = hazard_arrays(processes, np.ones(len(names)))._replace(
        thinning=Thinning(np.concatenate(of_spells), shares), strata=study._model.hazard.strata
    )
    paired = copy.copy(study)
    paired.__dict__["_model"] = study._model._replace(hazard=hazard)
    paired.__dict__.pop("_quick_model", None)
    return paired
