"""Faults played one at a time on a whole network, with mean times: the analytic method, and the loop's shortcut."""

import math
from functools import partial

import numpy as np

from components.kernel import NONE, Integers, Records, entry_kernel, kernel, records_from, wide
from components.phases import ALL_PHASES
from protection.clearing import FUSE_BLOWING, Arc, clear_fault, zone_cut_off
from protection.faults import PERMANENT, TYPES
from protection.timing import Sequence, link_guards, new_sequence
from smc.blinks import count_blinks
from smc.failures import poles_of, temporary_share
from smc.indices import FAULTS
from smc.lockouts import begin_needless_outages, lockout_of
from smc.model import Lone, Model, new_lone
from smc.outages import Outages, new_outages
from smc.repairs import begin_outage, begin_planned_outage, restore_until
from smc.screening import Screening, new_screening
from smc.tally import OPENED, Blame, Tally, close_batch, count, new_tally, tally_rows, with_room_for_log
from weather.processes import PLANNED, STEADY
from weather.working_hours import working_hours

_LATE_H, _NEVER_H = 2.0**14, 2.0**20


def play_alone(model: Model, screening: Screening, failures: Records, log_rows: int = 0) -> Tally:
    """The sum over these `failures`, each weighted by its `rate`, at average load and with no stops for wind."""
    model = model._replace(working_hours=working_hours(), demand=model.demand._replace(is_flat=True))
    tally = new_tally(model, tally_rows(model), 0, log_rows)
    _play_failures(model, new_outages(model, screening), new_sequence(model.guards), tally, failures)
    return tally


def lone_stages(model: Model) -> Lone:
    """By faulted zone, when each range of zones is back after the nearest guard opens, if the repair takes long.

    They are found by the general rules, with the remote switching done before the crew comes.
    """
    heads, ties = model.switching.heads, model.switching.ties
    operated = {name: np.concatenate([heads[name], ties[name]]) for name in heads.dtype.names}
    limits_vary = model.switching.has_limits and not model.demand.is_flat
    if limits_vary or len(model.working_hours.hour) or operated["failure_probability"].any():
        return new_lone(0, 0)
    zones, components = np.unique(model.components.zone, return_index=True)
    tripped = model.components.guarded_zone[components]
    if len(ties) == 0 and (zones == tripped).all():
        first, end, until_h, zone = tripped, model.zones.end[tripped], np.full(len(zones), math.inf), zones
    else:
        rows = _stages_by_the_general_rules(model, components)
        first, end, until_h, zone = rows.first, rows.end, rows.until_h, model.components.zone[rows.component]
    first_manual_h = float(operated["switching_h"][~operated["remote"]].min(initial=math.inf))
    last_remote_h = float(operated["switching_h"][operated["remote"]].max(initial=-1.0))
    lone = new_lone(len(first), len(heads), first_manual_h, last_remote_h)
    lone.stages.first, lone.stages.end, lone.stages.remote = first, end, until_h < _LATE_H
    lone.stages.after_h = np.select([until_h < _LATE_H, until_h < _NEVER_H], [until_h, until_h - _LATE_H], math.inf)
    bounds = np.searchsorted(zone, np.arange(len(heads) + 1))
    lone.zones.first_stage, lone.zones.end_stage = bounds[:-1], bounds[1:]
    lone.zones.feeder_top = _feeders_that_stand_alone(model)
    return lone


def _feeders_that_stand_alone(model: Model) -> Integers:
    """Those behind a guard that never fails, unless crews, capacities or sags tie all feeders together."""
    tops = np.full(len(model.zones), NONE, np.int64)
    if model.crews >= len(model.components) + len(model.guards.table) and not (
        model.switching.has_limits or len(model.circuits.sites)
    ):
        guards = model.guards.table
        for zone in guards.zone[(guards.above == NONE) & (guards.failure_probability == 0)]:
            tops[zone : model.zones[zone].end] = zone
    return tops


def _stages_by_the_general_rules(model: Model, components: Integers) -> Records:
    """The log of a permanent fault on each of these components, whose guard opens all poles and whose crew is late."""
    certain, guards = model.components.copy(), model.guards.table.copy()
    certain.repair_h, certain.temporary_share, guards.failure_probability = _NEVER_H, 0.0, 0.0
    slow = model._replace(
        components=certain,
        slots=model.slots._replace(
            poles=np.array([ALL_PHASES]), parts=model.slots.parts[:0], before=model.slots.before[: len(model.zones) + 1]
        ),
        poles=model.poles[:0],
        guards=model.guards._replace(table=guards, is_plain=True),
        travel_h=_LATE_H,
        coordination=FUSE_BLOWING,
    )
    each = np.ones(len(components))
    failures = records_from(component=components, origin=np.full(len(components), STEADY), rate=each)
    rows = with_room_for_log(partial(play_alone, slow, new_screening(False, {}), failures), 8 * len(each)).log
    return rows[rows.kind != OPENED]


@entry_kernel
def _play_failures(model: Model, outages: Outages, sequence: Sequence, tally: Tally, failures: Records) -> None:
    _play_each(model, outages, sequence, tally, failures)


@kernel
def _play_each(model: Model, outages: Outages, sequence: Sequence, tally: Tally, failures: Records) -> None:
    for index in range(len(failures)):
        blame, rate = Blame(failures[index].component, failures[index].origin), failures[index].rate
        if blame.origin == PLANNED:
            tally.status[0].weight, outages.status[0].now_h = rate, 0.0
            begin_planned_outage(model, outages, tally, blame)
            restore_until(model, outages, tally, math.inf)
            continue
        count(tally, blame, FAULTS, rate)
        guard = wide(model.components[blame.component].guard)
        while rate > 0.0:
            stuck = 0.0 if guard == NONE else model.guards.table[guard].failure_probability
            for kind in range(2 * len(TYPES) if len(model.poles) else 1):
                poles, share = _poles_and_share(model, blame.component, kind % len(TYPES), kind // len(TYPES))
                _play_faults(model, outages, sequence, tally, blame, (guard, poles), rate * (1.0 - stuck) * share)
            rate, guard = rate * stuck, NONE if guard == NONE else wide(model.guards.table[guard].above)
    close_batch(model, tally, 1)


@kernel
def _poles_and_share(model: Model, index: int, kind: int, end: int) -> tuple[int, float]:
    """Of one type of fault at one end of a component."""
    if len(model.poles) == 0:
        return ALL_PHASES, 1.0
    component = model.components[index]
    below = model.odds.type_below[component.fault_class, component.lower_phases if end else component.phases]
    share = below[kind] - (below[kind - 1] if kind else 0.0)
    return poles_of(model, index, TYPES[kind] & ALL_PHASES, float(end)), share / 2


@kernel
def _play_faults(
    model: Model, outages: Outages, sequence: Sequence, tally: Tally, blame: Blame, met: tuple[int, int], rate: float
) -> None:
    """The temporary ones that each opening clears, and the permanent one. `met` is the nearest guard and the poles."""
    component = model.components[blame.component]
    below, draws = model.odds.opening_below[component.fault_class], (1.0, np.uint64(0))
    temporary = temporary_share(model, blame)
    for index in range(len(below) + 1):
        openings, share = PERMANENT, 1.0 - temporary
        if index < len(below):
            openings, share = index + 1, temporary * (below[index] - (below[index - 1] if index else 0))
        if rate * share == 0.0:
            continue
        tally.status[0].weight, outages.status[0].now_h = rate * share, 0.0
        arc = Arc(met[0], openings, met[1], False)
        link_guards(model.guards, arc.nearest, sequence)
        clearing = clear_fault(model.guards, model.coordination, arc, sequence)
        count_blinks(model, outages, tally, blame, sequence, clearing.openings, NONE)
        tripped = zone_cut_off(model.guards, clearing, sequence, arc, component.guard, component.source_zone)
        begin_needless_outages(model, outages, tally, blame, sequence, clearing, draws)
        if tripped != NONE:
            begin_outage(model, outages, tally, lockout_of(model, blame, tripped, arc, sequence, clearing, draws))
        restore_until(model, outages, tally, math.inf)
