"""Faults played one at a time on a whole network, with mean times: the analytic method, and the loop's shortcut."""

import math

import numpy as np

from components.kernel import NONE, Integers, Records, entry_kernel, records, records_from
from protection.clearing import FUSE_BLOWING, Clearing, Sequence, clear_fault, link_guards, new_sequence
from protection.faults import PERMANENT
from smc.disturbances import count_blinks
from smc.indices import FAULTS
from smc.model import Lone, Model, no_lone_stages
from smc.outages import Outages, new_outages
from smc.repairs import begin_outage, begin_planned_outage, restore_until
from smc.screening import Screening, new_screening
from smc.tally import OPENED, Blame, Tally, close_batch, close_year, count, new_tally, tally_rows
from weather.working_hours import working_hours

_LATE_H, _NEVER_H = 2.0**14, 2.0**20


PLANNED = 0
"""Stands for the number of openings in the case of a planned outage."""


def play_alone(model: Model, screening: Screening, cases: Records, log_rows: int = 0) -> Tally:
    """The weighted sum over cases, at average load and with no stops for wind."""
    model = model._replace(working_hours=working_hours(None, None), demand=model.demand._replace(is_flat=True))
    tally = new_tally(model, tally_rows(model), 0, log_rows)
    _play(model, new_outages(model, screening), new_sequence(model.guards), tally, cases)
    return tally


def lone_stages(model: Model) -> Lone:
    """By faulted zone, when each range of zones is back after the nearest guard opens, if the repair takes long.

    They are found by the general rules, with the remote switching done before the crew comes.
    """
    heads, ties = model.switching.heads, model.switching.ties
    operated = {name: np.concatenate([heads[name], ties[name]]) for name in heads.dtype.names}
    limits_vary = model.switching.has_limits and not model.demand.is_flat
    if limits_vary or len(model.working_hours.hour) or operated["failure_probability"].any():
        return no_lone_stages()
    zones, components = np.unique(model.components.zone, return_index=True)
    tripped = model.components.guarded_zone[components]
    if len(ties) == 0 and (zones == tripped).all():
        first, end, until_h, zone = tripped, model.zones.end[tripped], np.full(len(zones), math.inf), zones
    else:
        rows = _stages_by_the_general_rules(model, components)
        first, end, until_h, zone = rows.first, rows.end, rows.until_h, model.components.zone[rows.component]
    remote = until_h < _LATE_H
    stages = records_from(first=first, end=end, after_h=np.where(remote, until_h, until_h - _LATE_H), remote=remote)
    stages.after_h[until_h >= _NEVER_H] = math.inf
    return Lone(
        stages,
        np.searchsorted(zone, np.arange(len(heads) + 1)).astype(np.int64),
        _feeders_that_stand_alone(model),
        float(operated["switching_h"][~operated["remote"]].min(initial=math.inf)),
        float(operated["switching_h"][operated["remote"]].max(initial=-1.0)),
    )


def _feeders_that_stand_alone(model: Model) -> Integers:
    """Those behind a guard that never fails, unless crews, capacities or sags tie all feeders together."""
    tops = np.full(len(model.zones), NONE, np.int64)
    if model.crews >= len(model.components) and not (model.switching.has_limits or len(model.circuits.sites)):
        guards = model.guards.table
        for zone in guards.zone[(guards.above == NONE) & (guards.failure_probability == 0)]:
            tops[zone : model.zones[zone].end] = zone
    return tops


def new_cases(count: int) -> Records:
    """`nearest` is the first guard that works, and `weight` how often a year the case comes about."""
    integers = dict.fromkeys(("component", "level", "nearest", "openings"), np.int64)
    return records(count, **integers, repair_h=np.float64, weight=np.float64)


def _stages_by_the_general_rules(model: Model, components: Records) -> Records:
    cases = new_cases(len(components))
    cases.component, cases.nearest = components, model.components.guard[components]
    cases.openings, cases.repair_h = PERMANENT, _NEVER_H
    slow = model._replace(travel_h=_LATE_H, coordination=FUSE_BLOWING)
    size = 8 * len(cases)
    while (tally := play_alone(slow, new_screening(False, {}), cases, size)).status[0].logged > size:
        size = tally.status[0].logged
    rows = tally.log[: tally.status[0].logged]
    return rows[rows.kind != OPENED]


@entry_kernel
def _play(model: Model, outages: Outages, sequence: Sequence, tally: Tally, cases: Records) -> None:
    for index in range(len(cases)):
        case = cases[index]
        blame = Blame(case.component, case.level)
        tally.status[0].weight, outages.status[0].now_h = case.weight, 0.0
        count(tally, blame, FAULTS, case.weight * (case.openings != PLANNED))
        clearing, cut_off = Clearing(0, NONE, False), NONE
        if case.openings == PLANNED:
            begin_planned_outage(model, outages, tally, blame)
        elif case.nearest != NONE:
            link_guards(model.guards, case.nearest, sequence)
            clearing = clear_fault(model.guards, model.coordination, case.nearest, case.openings, sequence)
            cut_off = NONE if clearing.locked_out == NONE else model.guards.table[clearing.locked_out].zone
        elif case.openings == PERMANENT:
            cut_off = model.zones[model.components[case.component].zone].root
        if cut_off != NONE:
            begin_outage(model, outages, tally, blame, cut_off, case.repair_h, 1.0, np.uint64(0))
        count_blinks(model, outages, tally, blame, sequence, clearing)
        restore_until(model, outages, tally, math.inf)
    close_year(tally, 0)
    close_batch(model, tally, 1)
