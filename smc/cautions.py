"""What a study leaves unsaid or gets doubtful about protection, in words."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from components import Device
from components.errors import listing
from components.kernel import NONE
from protection.fault_classes import unused_classes
from protection.guards import guards_above, opening_amperes
from protection.sizing import HIGHEST_LOW_KV
from protection.voltage import tap_voltages_pu
from smc.restoration import USUAL_REMOTE_H, USUAL_SWITCHING_H, joins_two_voltages, switching_h

if TYPE_CHECKING:
    from smc.study import Study

_PLAUSIBLE_PU = (0.8, 1.2)
_MOST_FAULTS_PER_KM, _STUB_KM, _MOST_NAMED = 20.0, 0.005, 5
_NEEDING_A_SWITCH = (
    ("reporting", "per_customer", ("cemi", "celid_h")),
    ("reporting", "major_event_days", ("major_event_saidi_h",)),
)


def cautions(study: "Study") -> Iterator[str]:
    network, model = study.network, study._model
    if not network.has_impedances and study.protection.coordination is None:
        yield (
            "The network has no impedances, so the nearest device always opens (fuse blowing). "
            "Set protection.coordination = fuse-saving to let reclosers act first."
        )
    for remote, usual in ((False, f"{USUAL_SWITCHING_H:g} h"), (True, f"{60 * USUAL_REMOTE_H:g} minute")):
        untimed = [d for d in network.devices if d.switching_h is None and d.remote == remote]
        untimed *= study.restoration.switching
        if names := [device.name for device in untimed if switching_h(device) < math.inf]:
            yield f"No switching_h is given for {listing(names)}: taken as {usual}."
    if any(branch.ageing_shape for branch in network.branches):
        yield f"Components age: the indices are means over the next {study.simulation.horizon_years} years."
    if study.restoration.load_flow:
        limits = f"{study.restoration.min_voltage_pu:g} pu and {study.restoration.max_loading_pct:g} % loading"
        yield f"Transfers are held to {limits} in a balanced load flow, at peak_kw where a load has one."
        if not any(branch.ampacity_a for branch in network.branches):
            yield "No branch has an ampacity_a, so only transformers can be overloaded."
    if study.restoration.optimised:
        yield (
            "A fault that no other overlaps follows an optimised plan for its zone and load, with no AC check. "
            "Its switches and islands never fail, and its crew does not stop for wind."
        )
    if study.restoration.replace and all(branch.replace_h is None for branch in network.branches):
        yield "restoration.replace is set, but no branch has a replace_h."
    yield from _unused_settings(study)
    yield from _device_habits(study)

    nearest = model.components.guard.tolist()
    temporary = [
        (branch, guard) for branch, guard in zip(network.branches, nearest, strict=True) if branch.temporary_per_year
    ]
    if network.electrics:
        yield from _gaps_of_a_model(study)
    if len(model.guards.table) and (unguarded := [branch.name for branch, guard in temporary if guard == NONE]):
        yield f"No breaker, recloser or fuse stands above {listing(unguarded)}: temporary faults there have no effect."
    devices = [network.devices[index] for index in model.guards.table.device_row]
    met = dict.fromkeys(devices[guard] for _, guard in temporary if guard != NONE)
    if single := [d.name for d in met if d.kind == "breaker" and not {"fast_shots", "slow_shots"} & d.model_fields_set]:
        yield (
            f"A breaker does not reclose unless it is given shots, so a temporary fault that trips {listing(single)} "
            "is a sustained interruption."
        )
    if network.has_impedances:
        yield from _before_any_fault(study, devices)


def _gaps_of_a_model(study: "Study") -> Iterator[str]:
    network, model, layout = study.network, study._model, study.network._layout
    if not len(model.guards.table):
        cure = "Add devices in a table, or set defaults.protection = true."
        yield f"The model has no breaker, recloser or fuse, so each permanent fault interrupts everyone. {cure}"
    else:
        guarded, kv = set(model.guards.table.branch.tolist()), network._steady_state.circuit.kv
        services = [
            (index, branch.name)
            for index, branch in enumerate(network.branches)
            if branch.kind == "transformer"
            and branch.faults_per_year
            and min(kv[bus] for bus in layout.graph.ends[index]) <= HIGHEST_LOW_KV
        ]
        sharing = Counter(model.components.guard[[index for index, _ in services]].tolist())
        if bare := [
            name for index, name in services if index not in guarded and sharing[model.components[index].guard] > 1
        ]:
            yield (
                f"No fuse is on the service transformer {listing(bare)}, so its faults cut off others. "
                "Add one in a table; defaults.protection does so where it is on no loop."
            )
    if names := [
        b.name
        for b in network.branches
        if b.is_conductor
        and b.length_km
        and b.length_km > _STUB_KM
        and b.faults_per_year > _MOST_FAULTS_PER_KM * b.length_km
    ]:
        yield f"{listing(names)}: over {_MOST_FAULTS_PER_KM:g} faults per km a year. Check the rate's unit of length."


def _unused_settings(study: "Study") -> Iterator[str]:
    network = study.network
    for section, switch, keys in _NEEDING_A_SWITCH:
        settings = getattr(study, section)
        if not getattr(settings, switch) and (given := [key for key in keys if key in settings.model_fields_set]):
            yield f"{section}.{switch} is false, so {listing(given)} is not used."
    for column, needed in (("planned_h", "planned_rate"), ("age_years", "ageing_shape")):
        if names := [b.name for b in network.branches if getattr(b, column) and getattr(b, needed) is None]:
            yield f"No {needed} is given for {listing(names)}, so its {column} is not used."
    if names := [d.name for d in network.devices if d.failure_probability and d.kind == "switch" and not d.remote]:
        yield f"A switch that is worked by hand does not fail: the failure_probability of {listing(names)} is not used."
    ties = (device for device in network.devices if device.normally_open)
    if names := [
        d.name for d in ties if joins_two_voltages(network, network.branches[network._layout.branch_index[d.branch]])
    ]:
        yield f"{listing(names)} stands between two voltages, and is never closed."


def _device_habits(study: "Study") -> Iterator[str]:
    network, guards = study.network, study._model.guards
    rows = guards.table.device_row.tolist()
    if names := [
        network.devices[r].name for r in rows if network.devices[r]._is_single_pole and r not in study._poles.devices
    ]:
        yield f"{listing(names)} opens all poles: a transformer mixes the phases between it and a single-pole one."
    for guard in np.flatnonzero(guards.habits.counts)[:_MOST_NAMED]:
        device, counts = network.devices[rows[guard]], guards.habits.counts[guard]
        if all(guards.table.shots[above] <= counts for above in guards_above(guards.table, guard)):
            yield f"No device above {device.name} recloses after shot {counts}, so it never isolates a fault in time."
        elif device.counts is None:
            yield f"No counts is given for {device.name}: it opens after {counts}."
    if names := [d.name for d in network.devices if d._wind_limit_m_s and not d.shots[0]]:
        yield f"{listing(names)} has no fast shots for the wind to turn on or off."
    if study._coordination != "curves" and any(own.fault_model != "none" for own in network.generators):
        yield "Coordination is forced, so generators neither blind a device nor trip one."
    if names := unused_classes(study.fault_classes, network.branches):
        yield f"No branch has the fault_class {listing(names)}, and it is no kind of branch, so it is not used."
    if study.voltage.engine == "pandapower":
        yield "Three-phase faults have pandapower's voltages, on the balanced equivalent with no generator feeding."


def _before_any_fault(study: "Study", guards: list[Device]) -> Iterator[str]:
    model = study._model
    circuits, taps = model.circuits, model.quality.customers.taps
    phasors = np.einsum("gpn,gn->gp", circuits.meter_siemens, circuits.before_volts[circuits.meter_nodes])
    load_a, least_a = (
        np.abs([np.abs(phasors).max(axis=1, initial=0), phasors.sum(axis=1)]).T,
        opening_amperes(model.guards),
    )
    overloaded = [
        (guards[g], f"{load_a[g, e]:.0f} A of {('load', 'unbalance')[e]}", least_a[g, e])
        for g, e in np.argwhere(load_a > least_a)
    ]
    for device, amperes, pickup_a in overloaded[:_MOST_NAMED]:
        cure = (
            "It would melt on load, and needs a larger link." if device.kind == "fuse" else "It needs a higher setting."
        )
        yield f"{device.name} carries {amperes} and opens from {pickup_a:g} A. {cure}"
    if others := [device.name for device, _, _ in overloaded[_MOST_NAMED:]]:
        yield f"The load would open {listing(others, most=20)} too."
    voltage_pu = tap_voltages_pu(taps, circuits.before_volts)
    limits = [threshold / 100 for threshold in study._thresholds_pct] + list(_PLAUSIBLE_PU)
    low, high = max(limit for limit in limits if limit < 1), min(limit for limit in limits if limit > 1)
    beyond = (voltage_pu < low) | (voltage_pu > high)
    if beyond.any():
        names = dict.fromkeys(study.network.loads[index].name for index in taps.load[beyond])
        worst = voltage_pu[beyond][np.abs(voltage_pu[beyond] - 1).argmax()]
        yield (
            f"Before any fault the voltage at {listing(names)} is outside {low:g} to {high:g} pu ({worst:.3f}), "
            "so even distant faults count as sags or swells there."
        )
