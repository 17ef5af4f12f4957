"""One chosen fault, played by the same kernels as the random ones."""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from components import InputError
from components.errors import listing, suggest
from components.kernel import NONE, Complexes, Floats, Records, entry_kernel
from components.phases import ALL_PHASES, LETTERS, letters_of, members
from protection.clearing import Arc, Clearing, clear_fault, zone_cut_off
from protection.fault_solver import solve_fault, walk_the_tree
from protection.faults import PERMANENT, Fault, parse_type, type_name
from protection.guards import guards_above, wind_limits_m_s
from protection.poles import through
from protection.short_circuit import Site, with_sites
from protection.timing import link_guards, measure, measure_backfeed
from protection.voltage import LONGEST_EVENT_S, Engine, tap_voltages_pu
from smc.engine.batches import close_batch
from smc.engine.blinks import count_blinks
from smc.engine.loop import State, new_state
from smc.engine.model import Model
from smc.engine.pandapower_voltages import three_phase_voltages_pu
from smc.engine.sags import Event, count_sags
from smc.engine.tally import SUM, Blame, Tally, new_tally, tally_rows
from smc.indices import BLINKS, sarfi_columns
from smc.outages.screening import new_screening
from smc.study import Study, require_type
from weather.processes import STEADY


@dataclass(frozen=True, eq=False)
class FaultExplanation:
    """What one fault does to a network that was whole. With no impedances there are no currents or voltages."""

    type: str
    current_a: dict[str, float]
    """Into the fault, by phase."""
    voltages: pd.DataFrame
    """`voltage_pu` and `angle_deg` during the fault, by bus and phase."""
    device_current_a: dict[str, float]
    """The largest phase current through each device above the fault, the nearest first; then through any other that
    a generator feeds it by."""
    shots: pd.DataFrame
    """By shot, each opening's `device`, `action`, `start_s`, `duration_s`, `current_a`, and `poles` if not all."""
    stays_open: str | None
    """The device nearest the fault, or the source, that stays open."""
    undetected: bool
    loads: pd.DataFrame
    """By load: `customers`; whether any is `interrupted`, and the most `blinks` that any has; `customers_interrupted`
    and `customers_blinked`; `lowest_pu` and `highest_pu`; and counts for each customer such as `SARFI90`."""
    voltage_events: int
    """How many a customer beyond a threshold has."""
    warnings: tuple[str, ...]


def explain_fault(
    study: Study,
    *,
    bus: str | None = None,
    branch: str | None = None,
    position: float = 0.5,
    type: str = "a-g",  # noqa: A002 (the command's flag)
    ohms: float = 0.0,
    clears_after: int | None = None,
    wind_m_s: float = 0.0,
    engine: Engine | None = None,
) -> FaultExplanation:
    """Play a fault at a `bus`, or on a `branch` at `position` from 0 (its from end) to 1.

    `type` is as in "a-g", "bc", "bc-g" or "abc", and `ohms` leads from the faulted phases to ground.
    The fault is permanent, unless it `clears_after` so many openings. The `engine` gives its voltages: by default
    the study's for a three-phase fault, and our own for any other.
    """
    require_type(study)
    if not 0 <= ohms < math.inf:
        raise InputError(f"A fault cannot have {ohms:g} ohms. Give 0 or more.")
    if clears_after is not None and not 0 < clears_after < PERMANENT:
        raise InputError(f"A fault cannot clear after {clears_after} openings. Give 1 or more.")
    if not wind_m_s >= 0:
        raise InputError(f"The wind cannot be {wind_m_s:g} m/s. Give 0 or more.")
    site, zone, along = _locate(study, bus, branch, position)
    fault, present = Fault(*parse_type(type), float(ohms), along), _phases_at(study, site, along)
    if fault.phases & ~present:
        letters = letters_of(present)
        raise InputError(f'"{bus or branch}" has only phase {letters}. Choose a type such as {letters[:1]}-g.')
    outside_pu = _outside_voltages_pu(study, engine, site, fault)
    if study.voltage.engine != "own":  # or the whole network's table would be worked out
        study = study.model_copy(update={"voltage": study.voltage.model_copy(update={"engine": "own"})})

    model, flow = (
        _model_for(study, site, wind_m_s, outside_pu),
        study.network.has_impedances and study.network._steady_state,
    )
    state, tally = new_state(model, new_screening(False, {})), new_tally(model, tally_rows(model), 0)
    poles = study._poles.of_bus[site.near] if site.branch == NONE else study._poles.of_branch[site.branch][along == 1]
    opened = through(poles, fault.phases)
    is_mixed = len(model.poles) > 0 and opened.bit_count() > fault.phases.bit_count()
    arc = Arc(int(model.guards.of_zone[zone]), clears_after or PERMANENT, opened, is_mixed)
    blinks = np.zeros(len(model.slots.before))
    clearing, cut_off = _play(model, state, tally, zone, fault, arc, blinks)

    openings, volts = (
        state.sequence.openings[: clearing.openings],
        model.circuits.before_volts + state.solution.change_volts,
    )
    voltages = flow.table(volts) if flow else pd.DataFrame(columns=["voltage_pu", "angle_deg"])
    if outside_pu is not None:
        by_bus = pd.Series(outside_pu, study.network.buses)[voltages.index.get_level_values("bus")]
        voltages = voltages.assign(voltage_pu=by_bus.to_numpy(), angle_deg=math.nan)
    stays_open = None
    if clearing.locked_out != NONE:
        stays_open = _name(study, openings[clearing.locked_out].guard)
    elif cut_off != NONE:
        source = study.network._layout.sources[study.network._layout.tree.root[site.near]]
        stays_open = source.name or source.bus
    seen = state.sequence.seen
    metered = [arc.nearest, *guards_above(model.guards.table, arc.nearest)] if arc.nearest != NONE else []
    metered += [guard for guard in model.guards.backfed if seen[guard].current_a]
    events = int(np.count_nonzero(openings.ends_shot & (openings.seconds <= LONGEST_EVENT_S)))
    ignored = ["A fault that does not reach ground is bolted: its ohms are not used."] * (
        ohms > 0 and not fault.grounded
    )
    return FaultExplanation(
        type=type_name(fault),
        current_a={LETTERS[phase]: float(abs(state.solution.amperes[phase])) for phase in members(present) if flow},
        voltages=voltages,
        device_current_a={_name(study, guard): float(seen[guard].current_a) for guard in metered if flow},
        shots=_shots(study, openings[openings.shot != NONE], seen),
        stays_open=stays_open,
        undetected=bool(clearing.undetected),
        loads=_loads(study, model, tally, openings, cut_off, blinks, volts),
        voltage_events=int(clearing.openings > 0 or cut_off != NONE) if model.quality.is_per_event else events,
        warnings=(
            *study.warnings,
            *ignored,
            *["The voltages are pandapower's, on the balanced equivalent; the currents and times are our own."]
            * (outside_pu is not None),
        ),
    )


@entry_kernel
def _play(
    model: Model, state: State, tally: Tally, zone: int, fault: Fault, arc: Arc, blinks: Floats
) -> tuple[Clearing, int]:
    guards, sequence, blame, source_zone = model.guards, state.sequence, Blame(0, STEADY), model.zones[zone].root
    link_guards(guards, arc.nearest, sequence)
    if len(model.circuits.sites):
        solve_fault(model.circuits, 0, fault, state.solution)
        measure(guards, model.circuits, 0, arc.nearest, fault, state.solution, sequence)
        zones = zone, source_zone, model.zones[source_zone].end
        measure_backfeed(guards, model.circuits, 0, zones, fault, state.solution, sequence)
    clearing = clear_fault(guards, model.coordination, arc, sequence)
    cut_off = zone_cut_off(guards, clearing, sequence, arc, arc.nearest, source_zone)
    count_blinks(model, state.outages, tally, blame, sequence, clearing.openings, NONE)
    event = Event(blame, fault, clearing.openings, source_zone, cut_off == source_zone)
    count_sags(model, state.outages, tally, event, state.solution, sequence)
    for slot in range(len(blinks)):
        blinks[slot] = tally.slot_steps[slot, BLINKS] + (blinks[slot - 1] if slot else 0.0)
    close_batch(model, tally, 1)
    if len(model.circuits.sites):
        walk_the_tree(model.circuits, 0, fault, state.solution, True)
    return clearing, cut_off


def _model_for(study: Study, site: Site, wind_m_s: float, outside_pu: Floats | None) -> Model:
    """With this one site, and the shots of this wind."""
    model, network = study._model, study.network
    table, habits = model.guards.table.copy(), model.guards.habits
    is_windy = wind_m_s > np.array([*wind_limits_m_s(network.devices), math.inf])[habits.wind_limit]
    table.fast_shots[is_windy] = habits.windy_fast_shots[is_windy]
    model = model._replace(guards=model.guards._replace(table=table))
    if outside_pu is not None:
        by_tap = outside_pu[
            [network._layout.graph.bus_index[network.loads[n].bus] for n in model.quality.customers.taps.load]
        ]
        model = model._replace(quality=model.quality._replace(three_phase_pu=np.array([[by_tap, by_tap]])))
    if network.has_impedances:
        return model._replace(circuits=with_sites(model.circuits, network._steady_state.circuit, [site]))
    return model


def _outside_voltages_pu(study: Study, engine: Engine | None, site: Site, fault: Fault) -> Floats | None:
    if engine not in (None, *get_args(Engine)):
        raise InputError(f'There is no engine "{engine}". Choose {listing(get_args(Engine), last="or")}.')
    if (engine or study.voltage.engine) == "own" or (engine is None and fault.phases != ALL_PHASES):
        return None
    if fault.phases != ALL_PHASES:
        raise InputError(
            f"pandapower gives voltages during three-phase faults only, and {type_name(fault)} is unbalanced. "
            "Choose the type abc, or the own engine."
        )
    if not study.network.has_impedances:
        raise InputError("pandapower needs impedances. Give each line a line_code and the source its kv.")
    place = (NONE, site.near) if site.branch == NONE else (site.branch, fault.position)
    return np.asarray(three_phase_voltages_pu(study.network, [place])[0])


def _phases_at(study: Study, site: Site, along: float) -> int:
    layout = study.network._layout
    if site.branch == NONE:
        return layout.bus_phases[site.near]
    return layout.lower_phases(site.branch) if along == 1 else layout.branch_phases[site.branch]


def _locate(study: Study, bus: str | None, branch: str | None, position: float) -> tuple[Site, int, float]:
    """The site and its zone, and how far along it the fault is from the end nearer the source."""
    layout = study.network._layout
    if (bus is None) == (branch is None):
        raise InputError("Say where the fault is: give a bus or a branch, and not both.")
    noun, name, known = (
        ("bus", bus, layout.graph.bus_index) if branch is None else ("branch", branch, layout.branch_index)
    )
    # OpenDSS gives all names in lower case.
    index = known.get(str(name), known.get(str(name).lower()) if study.network.electrics else None)
    if index is None:
        raise InputError(f'There is no {noun} "{name}". {suggest(str(name), known)}')
    if branch is None:
        site, zone, along = Site(index, index, NONE), layout.zones.of_bus[index], 0.0
    else:
        row = study.network.branches[index]
        if not (0 <= position <= 1 if row.is_conductor else position in (0, 1)):
            places = "from 0 to 1" if row.is_conductor else "0 or 1, as it faults only at its terminals"
            raise InputError(f"A fault cannot be at {position:g} of {row.kind} {name}. Give a position {places}.")
        site, zone = Site(*layout.upper_and_lower(index), index), layout.zones.of_branch[index]
        along = float(position if site.near == layout.graph.ends[index][0] else 1 - position)
    if not layout.is_supplied(site.near):
        raise InputError(f'No source reaches {noun} "{name}", so a fault there does nothing. Choose another.')
    return site, zone, along


def _name(study: Study, guard: int) -> str:
    return str(study.network.devices[study._model.guards.table[guard].device_row].name)


def _shots(study: Study, openings: Records, seen: Records) -> pd.DataFrame:
    rows, clock_s = [], 0.0
    blank = 0.0 if study.network.has_impedances else math.nan
    for shot in dict.fromkeys(openings.shot.tolist()):
        own = openings[openings.shot == shot]
        for opening in own:
            device = study.network.devices[study._model.guards.table[opening.guard].device_row]
            action = {"fuse": "melts", "sectionalizer": "isolates"}.get(device.kind, "locks out")
            figures = clock_s + blank, opening.seconds + blank, seen[opening.guard].current_a + blank
            poles = "" if opening.poles == ALL_PHASES else letters_of(opening.poles)
            rows.append((shot + 1, device.name, action if opening.stays_open else "recloses", *figures, poles))
        clock_s += (own.seconds + own.dead_s)[~own.is_backfed].max(initial=0.0)
    columns = ["shot", "device", "action", "start_s", "duration_s", "current_a", "poles"]
    return pd.DataFrame(rows, columns=columns).set_index("shot")


def _loads(
    study: Study, model: Model, tally: Tally, openings: Records, cut_off: int, blinks: Floats, volts: Complexes
) -> pd.DataFrame:
    loads, parts, customers = model.loads, model.slots.parts, model.quality.customers
    group, zone = np.divmod(parts.slot, len(model.zones))
    is_out = np.zeros(len(parts), bool)
    opened = [(model.guards.table[own.guard].zone, own.poles) for own in openings[openings.stays_open]]
    for top, poles in opened or ([] if cut_off == NONE else [(cut_off, ALL_PHASES)]):
        is_out |= (top <= zone) & (zone < model.zones.end[top]) & (model.slots.poles[group] & poles > 0)
    by_part = pd.DataFrame({"interrupted": is_out, "blinks": blinks[parts.slot].round().astype(int)})
    counts = by_part.astype(bool).mul(parts.share * loads.customers[parts.load], axis="index")
    table = pd.DataFrame({"customers": loads.customers.astype(int)}).join(by_part.groupby(np.array(parts.load)).max())
    table[["customers_interrupted", "customers_blinked"]] = counts.groupby(np.array(parts.load)).sum()
    if study.network.has_impedances:
        pairs = (customers.taps, customers.taps.load), (customers.further, customers.taps.load[customers.further.tap])
        by_load = pd.concat(pd.Series(tap_voltages_pu(own, volts), np.array(load)) for own, load in pairs)
        if len(model.quality.three_phase_pu):
            by_load = pd.Series(model.quality.three_phase_pu[0, 0], np.array(customers.taps.load))
        table["lowest_pu"], table["highest_pu"] = by_load.groupby(level=0).min(), by_load.groupby(level=0).max()
        for name, column in sarfi_columns(study).items():
            table[name] = tally.moments[SUM, tally.rows.load :, column]
    return table.set_axis(pd.Index([load.name for load in study.network.loads], name="load"))
