"""What a study leaves unsaid or gets doubtful about protection, in words."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from components.errors import listing
from components.kernel import NONE
from smc.restoration import USUAL_REMOTE_H, USUAL_SWITCHING_H, switching_h

if TYPE_CHECKING:
    from smc.study import Study

_PLAUSIBLE_PU = (0.8, 1.2)


def cautions(study: "Study") -> Iterator[str]:
    network, model = study.network, study._model
    if not network.has_impedances and study.protection.coordination is None:
        yield (
            "The network has no impedances, so the nearest device always opens (fuse blowing). "
            "Set protection.coordination = fuse-saving to let reclosers act first."
        )
    for remote, usual in ((False, f"{USUAL_SWITCHING_H:g} h"), (True, f"{60 * USUAL_REMOTE_H:g} minute")):
        untimed = [d for d in network.devices if d.switching_h is None and d.remote == remote]
        if names := [device.name for device in untimed if switching_h(device) < math.inf]:
            yield f"No switching_h is given for {listing(names)}: taken as {usual}."
    if any(branch.ageing_shape for branch in network.branches):
        yield f"Components age: the indices are means over the next {study.simulation.horizon_years} years."
    if study.restoration.load_flow:
        limits = f"{study.restoration.min_voltage_pu:g} pu and {study.restoration.max_loading_pct:g} % loading"
        yield f"Transfers are held to {limits} in a balanced load flow, at peak_kw where a load has one."
        if not any(branch.ampacity_a for branch in network.branches):
            yield "No branch has an ampacity_a, so only transformers can be overloaded."
    if study.restoration.replace and all(branch.replace_h is None for branch in network.branches):
        yield "restoration.replace is set, but no branch has a replace_h."

    nearest = model.components.guard.tolist()
    temporary = [
        (branch, guard) for branch, guard in zip(network.branches, nearest, strict=True) if branch.temporary_per_year
    ]
    if unguarded := [branch.name for branch, guard in temporary if guard == NONE]:
        yield f"No breaker, recloser or fuse stands above {listing(unguarded)}: temporary faults there have no effect."
    devices = [network.devices[index] for index in model.guards.table.device_row]
    met = dict.fromkeys(devices[guard] for _, guard in temporary if guard != NONE)
    if single := [d.name for d in met if d.kind == "breaker" and not {"fast_shots", "slow_shots"} & d.model_fields_set]:
        yield (
            f"A breaker does not reclose unless it is given shots, so a temporary fault that trips {listing(single)} "
            "is a sustained interruption."
        )
    if network.has_impedances:
        yield from _before_any_fault(study, [device.name for device in devices])


def _before_any_fault(study: "Study", guard_names: list[str]) -> Iterator[str]:
    model = study._model
    circuits, taps = model.circuits, model.customers.taps
    load_a = np.abs(np.einsum("gpn,gn->gp", circuits.meter_siemens, circuits.before_volts[circuits.meter_nodes]))
    for name, amperes, pickup_a in zip(guard_names, load_a.max(axis=1), model.guards.table.pickup_a, strict=True):
        if amperes > pickup_a:
            yield f"{name} carries {amperes:.0f} A of load and opens from {pickup_a:g} A. It needs a higher setting."
    voltage_pu = np.abs(circuits.before_volts[taps.node]) * np.sqrt(taps.per_squared_volt)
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
