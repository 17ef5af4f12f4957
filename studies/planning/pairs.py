"""The pairs of a closed switch and a tie beyond it, and whether the neighbour can take what lies between them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import smc
from components import InputError
from components.kernel import NONE, Record
from smc.outages.switched_flow import SwitchedFlows
from studies.planning.advice import Report

_DAZAS_LIMITS = {"min_voltage_pu": 0.9, "max_loading_pct": 110.0}
_MOST_PAIRS = 5000


class Pair(NamedTuple):
    switch: str
    tie: str
    load_kw: float
    """All that is below the switch."""
    lowest_pu: float
    loading_pct: float
    fails_on: str
    """Empty for a pair that is feasible."""


def screened_pairs(
    study: smc.Study, kinds: Sequence[str], load_flow: bool, notes: list[str], report: Report | None
) -> list[Pair]:
    """Every pair is checked: with capacitors or generators, a larger transfer need not be a worse one."""
    network, model = study.network, study._model
    found = list(_candidates(study, kinds))
    if len(found) > _MOST_PAIRS:
        raise InputError(
            f"There are {len(found):,} pairs, and the limit is {_MOST_PAIRS:,}. Rank fewer feeders at once."
        )
    limits = study.restoration.model_copy(update=_DAZAS_LIMITS | study.restoration._given() | {"load_flow": True})
    flows = SwitchedFlows(network, limits, model) if load_flow and network.has_impedances and found else None
    if flows:
        notes.append(
            f"Each pair must keep {limits.min_voltage_pu:g} pu and {limits.max_loading_pct:g} % loading in a balanced "
            "load flow, at peak_kw where a load has one."
            + " Set restoration.load_flow = true to hold the transfers behind the gains to that too."
            * (not study.restoration.load_flow)
        )
        notes += ["No branch has an ampacity_a, so no line is found overloaded."] * all(
            not b.ampacity_a for b in network.branches
        )
    else:
        reason = "was asked for" if network.has_impedances else "can be had without impedances"
        notes.append(f"No load flow {reason}: pairs are screened by the capacity_kw and phases of their ties alone.")
    pairs, kw_of_zones = [], np.bincount(model.loads.zone, model.loads.kw, len(model.zones))
    for zone, number in found:
        head, tie = model.switching.heads[zone], model.switching.ties[number]
        kw, lowest_pu, loading_pct = float(kw_of_zones[zone : model.zones.end[zone]].sum()), math.nan, math.nan
        failings = {"phases": head.phases & ~tie.phases, "capacity": kw > tie.capacity_kw}
        if flows and not failings["phases"]:
            answer = flows.of_transfer(number, zone)
            lowest_pu, loading_pct = float(np.fmin.reduce(answer.voltage_pu)), answer.loading_pct
            failings |= {
                "voltage": not lowest_pu >= limits.min_voltage_pu,
                "loading": loading_pct > limits.max_loading_pct,
            }
        names = (network.devices[own.device_row].name for own in (head, tie))
        pairs.append(
            Pair(next(names), next(names), kw, lowest_pu, loading_pct, " and ".join(filter(failings.get, failings)))
        )
        if report:
            report("pairs", len(pairs), len(found))
    return pairs


def _candidates(study: smc.Study, kinds: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The zone that a switch heads, and the number of a tie that could feed it from elsewhere."""
    model = study._model
    switching = model.switching

    def is_candidate(head: Record) -> bool:
        return bool(head.device_row != NONE and study.network.devices[head.device_row].kind in kinds)

    for zone in (zone for zone, head in enumerate(switching.heads) if is_candidate(head)):
        for number in range(switching.first_tie[zone], switching.first_tie[model.zones.end[zone]]):
            if not zone <= switching.ties[number].lender < model.zones.end[zone]:
                yield zone, number
