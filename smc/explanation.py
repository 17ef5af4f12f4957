"""One chosen fault, played by the same kernels as the random ones."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from components import InputError
from components.errors import suggest
from components.kernel import NONE, Complexes, Flags, entry_kernel
from components.phases import LETTERS, letters_of, members
from protection.clearing import Clearing, Sequence, clear_fault, link_guards, measure, new_sequence, zone_cut_off
from protection.faults import PERMANENT, Fault, parse_type, type_name
from protection.guards import Guards
from protection.short_circuit import ShortCircuits, Site, Solution, new_solution, solve_fault, with_sites
from protection.voltage import LONGEST_EVENT_S, tap_voltages_pu
from smc.study import Study


@dataclass(frozen=True, eq=False)
class FaultExplanation:
    """What one fault does to a network that was whole. With no impedances there are no currents or voltages."""

    type: str
    current_a: dict[str, float]
    """Into the fault, by phase."""
    voltages: pd.DataFrame
    """`voltage_pu` and `angle_deg` during the fault, by bus and phase."""
    device_current_a: dict[str, float]
    """The largest phase current through each device above the fault, the nearest first."""
    shots: pd.DataFrame
    """In order: `device`, `action`, `start_s`, `duration_s` and `current_a`."""
    stays_open: str | None
    """The device, or the source, that stays open."""
    undetected: bool
    loads: pd.DataFrame
    """By load: `customers`, `interrupted`, `blinks`, `lowest_pu`, `highest_pu`, and counts such as `SARFI90`."""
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
) -> FaultExplanation:
    """Play a fault at a `bus`, or on a `branch` at `position` from 0 (its from end) to 1.

    `type` is as in "a-g", "bc", "bc-g" or "abc", and `ohms` leads from the faulted phases to ground.
    The fault is permanent, unless it `clears_after` so many openings.
    """
    network, guards = study.network, study._model.guards
    if not 0 <= ohms < math.inf:
        raise InputError(f"A fault cannot have {ohms:g} ohms. Give 0 or more.")
    if clears_after is not None and not 0 < clears_after < PERMANENT:
        raise InputError(f"A fault cannot clear after {clears_after} openings. Give 1 or more.")
    site, zone, along = _locate(study, bus, branch, position)
    phases, grounded = parse_type(type)
    layout = network._layout
    present = layout.bus_phases[site.near] if site.branch == NONE else layout.branch_phases[site.branch]
    if site.branch != NONE and along == 1:
        present = layout.lower_phases(site.branch)
    if phases & ~present:
        letters = letters_of(present)
        raise InputError(f'"{bus or branch}" has only phase {letters}. Choose a type such as {letters[:1]}-g.')
    fault = Fault(phases, grounded, float(ohms), along)

    state = network._steady_state if network.has_impedances else None
    circuits = with_sites(study._model.circuits, state.circuit, [site]) if state else study._model.circuits
    solution, sequence, nearest = new_solution(circuits), new_sequence(guards), int(guards.of_zone[zone])
    openings, source_zone = clears_after or PERMANENT, int(study._model.zones.root[zone])
    clearing, cut_off = _play(
        guards, study._model.coordination, circuits, nearest, source_zone, fault, openings, solution, sequence
    )

    stays_open = None
    if clearing.locked_out != NONE:
        stays_open = _name(study, clearing.locked_out)
    elif cut_off != NONE:
        source = layout.sources[layout.tree.root[site.near]]
        stays_open = source.name or source.bus

    above = []
    while state and nearest != NONE:
        above.append(nearest)
        nearest = guards.table[nearest].above
    volts = circuits.before_volts + solution.change_volts
    ignored = ["A fault that does not reach ground is bolted: its ohms are not used."] * (ohms > 0 and not grounded)
    return FaultExplanation(
        type=type_name(fault),
        current_a={LETTERS[phase]: float(abs(solution.amperes[phase])) for phase in members(present) if state},
        voltages=state.table(volts) if state else pd.DataFrame(columns=["voltage_pu", "angle_deg"]),
        device_current_a={_name(study, guard): float(sequence.guards[guard].current_a) for guard in above},
        shots=_shots(study, sequence, clearing),
        stays_open=stays_open,
        undetected=bool(clearing.undetected),
        loads=_loads(study, zone, cut_off, sequence, clearing, volts),
        warnings=(*study.warnings, *ignored),
    )


@entry_kernel
def _play(
    guards: Guards,
    coordination: int,
    circuits: ShortCircuits,
    nearest: int,
    source_zone: int,
    fault: Fault,
    openings: int,
    solution: Solution,
    sequence: Sequence,
) -> tuple[Clearing, int]:
    if len(circuits.sites):
        solve_fault(circuits, 0, fault, solution)
        measure(guards, circuits, 0, nearest, fault, solution, sequence)
    link_guards(guards, nearest, sequence)
    clearing = clear_fault(guards, coordination, nearest, openings, sequence)
    return clearing, zone_cut_off(guards, clearing, nearest, nearest, openings, source_zone)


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


def _shots(study: Study, sequence: Sequence, clearing: Clearing) -> pd.DataFrame:
    rows, clock_s = [], 0.0
    blank = 0.0 if study.network.has_impedances else math.nan
    for number, (guard, seconds) in enumerate(sequence.shots[: clearing.shots].tolist(), 1):
        device = study.network.devices[study._model.guards.table[guard].device_row]
        is_final = number == clearing.shots and guard == clearing.locked_out and not clearing.undetected
        action = "recloses" if not is_final else "melts" if device.kind == "fuse" else "locks out"
        rows.append((device.name, action, clock_s + blank, seconds + blank, sequence.guards[guard].current_a + blank))
        clock_s += seconds + device.dead_time_s
    index = pd.RangeIndex(1, len(rows) + 1, name="shot")
    return pd.DataFrame(rows, index, ["device", "action", "start_s", "duration_s", "current_a"])


def _loads(
    study: Study, faulted: int, cut_off: int, sequence: Sequence, clearing: Clearing, volts: Complexes
) -> pd.DataFrame:
    model = study._model
    loads, taps, shots = model.loads, model.customers.taps, sequence.shots[: clearing.shots]

    def below(zone: int) -> Flags:
        return np.asarray((zone != NONE) & (zone <= loads.zone) & (loads.zone < model.zones.end[zone]))

    interrupted = below(cut_off)
    openings = sum((below(model.guards.table[guard].zone) for guard in shots.guard), np.zeros(len(loads), int))
    table = pd.DataFrame(
        {"customers": loads.customers.astype(int), "interrupted": interrupted, "blinks": openings * ~interrupted},
        pd.Index([load.name for load in study.network.loads], name="load"),
    )
    if study.network.has_impedances:
        voltage_pu = tap_voltages_pu(taps, volts)
        by_load = pd.Series(voltage_pu).groupby(np.array(taps.load))
        table["lowest_pu"], table["highest_pu"] = by_load.min().to_numpy(), by_load.max().to_numpy()
        events = np.count_nonzero(shots.seconds <= LONGEST_EVENT_S) * below(model.zones.root[faulted])
        for threshold in study._thresholds_pct:
            beyond = (voltage_pu < threshold / 100) if threshold < 100 else (voltage_pu > threshold / 100)
            table[f"SARFI{threshold:g}"] = events * np.bincount(taps.load, taps.share * beyond, len(loads))
    return table
