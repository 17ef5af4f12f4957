"""Faults played one at a time on a whole network, with mean times: the analytic method, and the loop's shortcut."""

import math

import numpy as np

from components.kernel import NONE, Integers, Records, entry_kernel, kernel, records_from, wide
from components.phases import ALL_PHASES
from protection.clearing import CURVES, FUSE_BLOWING, Arc, clear_fault, zone_cut_off
from protection.faults import PERMANENT, TYPES
from protection.timing import Sequence, link_guards, new_sequence
from smc.engine.batches import close_batch
from smc.engine.blinks import count_blinks
from smc.engine.failures import poles_of, temporary_share
from smc.engine.lockouts import begin_needless_outages, lockout_of
from smc.engine.model import Lone, Model, new_lone
from smc.engine.tally import OPENED, Blame, Tally, count, new_tally, tally_rows, with_room_for_log
from smc.indices import FAULTS
from smc.outages.repairs import begin_outage, begin_planned_outage, restore_until
from smc.outages.screening import Screening, new_screening
from smc.outages.state import Outages, new_outages
from weather.processes import PLANNED, STEADY
from weather.working_hours import working_hours

_LATE_H, _NEVER_H = 2.0**14, 2.0**20


class Bench:
    """Scratch space on which failures are played alone, at average load and with no stops for wind."""

    def __init__(self, model: Model, log_rows: int = 0, trips: int = 0) -> None:
        self.model = model._replace(working_hours=working_hours(), demand=model.demand._replace(is_flat=True))
        self.tally, self._sequence = new_tally(model, tally_rows(model), 0, log_rows), new_sequence(model.guards)
        self.outages = new_outages(model, new_screening(False, {}), trips)

    def play(self, failures: Records, screening: Screening | None = None) -> Tally:
        """The sum over these `failures`, each weighted by its `rate`. It replaces that of the last call."""
        outages = self.outages._replace(screening=screening) if screening else self.outages
        self.tally.moments[:], self.tally.cross[:] = 0.0, 0.0
        self.tally.status["logged"], outages.status["trips"] = 0, 0
        _play_failures(self.model, outages, self._sequence, self.tally, failures)
        return self.tally


def by_nearest_device(model: Model) -> Model:
    """The curves need a fault's current, which only a simulation draws."""
    return model._replace(coordination=FUSE_BLOWING) if model.coordination == CURVES else model


def lone_stages(model: Model) -> Lone:
    """For the loop's shortcut: none where they depend on the moment."""
    limits_vary = model.switching.has_limits and not model.demand.is_flat
    can_fail = model.switching.heads.failure_probability.any() or model.switching.ties.failure_probability.any()
    if limits_vary or can_fail or len(model.working_hours.hour) or len(model.fleet.stops):
        return new_lone(0, 0)
    return stages_of(model)


def stages_of(model: Model) -> Lone:
    """By faulted zone, when switching brings each range of zones back after the nearest guard opens.

    They are found by the general rules, with a long repair, and the remote switching done before the crew comes.
    """
    heads, ties = model.switching.heads, model.switching.ties
    operated = {name: np.concatenate([heads[name], ties[name]]) for name in ("switching_h", "remote")}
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
        fleet=model.fleet._replace(units=model.fleet.units[:0], keepers=model.fleet.keepers[:0]),
        guards=model.guards._replace(table=guards, is_plain=True),
        travel_h=_LATE_H,
        coordination=FUSE_BLOWING,
    )
    each = np.ones(len(components))
    failures = records_from(component=components, origin=np.full(len(components), STEADY), rate=each)
    rows = with_room_for_log(lambda room: Bench(slow, room).play(failures), 8 * len(each)).log
    return rows[rows.kind != OPENED]


@entry_kernel
def _play_failures(model: Model, outages: Outages, sequence: Sequence, tally: Tally, failures: Records) -> None:
    _play_each(model, outages, sequence, tally, failures)


@kernel
def _play_each(model: Model, outages: Outages, sequence: Sequence, tally: Tally, failures: Records) -> None:
    for index in range(len(failures)):
        blame, rate = Blame(failures[index].component, failures[index].origin), failures[index].rate
        if blame.origin == PLANNED:
            _start_afresh(outages, tally, rate)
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
def _start_afresh(outages: Outages, tally: Tally, weight: float) -> None:
    tally.status[0].weight, outages.status[0].now_h = weight, 0.0
    for unit in outages.trucks.units:
        unit.due_h = unit.used_kwh = unit.counted_h = 0.0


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
        _start_afresh(outages, tally, rate * share)
        arc = Arc(met[0], openings, met[1], False)
        link_guards(model.guards, arc.nearest, sequence)
        clearing = clear_fault(model.guards, model.coordination, arc, sequence)
        count_blinks(model, outages, tally, blame, sequence, clearing.openings, NONE)
        tripped = zone_cut_off(model.guards, clearing, sequence, arc, component.guard, component.source_zone)
        begin_needless_outages(model, outages, tally, blame, sequence, clearing, draws)
        if tripped != NONE:
            begin_outage(model, outages, tally, lockout_of(model, blame, tripped, arc, sequence, clearing, draws))
        restore_until(model, outages, tally, math.inf)
