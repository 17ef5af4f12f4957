"""Each guard's time-current curves, as points. Guards with the same settings share one `shape`."""

import numpy as np
import pandas as pd

from components import Device
from components.circuit import nominal_kv
from components.kernel import Floats, records_from
from protection.elements import GROUND, PHASE
from protection.guards import Guards, meters, opening_amperes
from protection.survey import times_of
from smc.exhibits import Run, Tables

_MULTIPLES = np.union1d(1 + np.geomspace(1e-4, 1, 25), np.geomspace(2, 20_000, 120))
_NO_SETTINGS = ("name", "branch", "end")


def tables(run: Run) -> Tables:
    network = run.study.network
    if not (network.has_impedances and len((guards := run.study._model.guards).table)):
        return {}
    devices, kv = [network.devices[row] for row in guards.table.device_row], nominal_kv(network)
    first: dict[tuple[object, ...], int] = {}
    shapes = [
        first.setdefault(tuple(own for own in device._given().items() if own[0] not in _NO_SETTINGS), guard)
        for guard, device in enumerate(devices)
    ]
    least_a = opening_amperes(guards)
    curves = [
        _curve(guards, guard, element, least_a[guard, element])
        for guard in first.values()
        for element in (PHASE, GROUND)
        if 0 < least_a[guard, element] < np.inf
    ]
    table = {"name": [device.name for device in devices], "setting": list(map(_setting, devices)), "shape": shapes}
    return {
        "guards": pd.DataFrame(table).assign(
            above=guards.table.above, kv=[kv[bus] for _, bus in meters(network, guards)]
        ),
        "curves": pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(),
    }


def _curve(guards: Guards, guard: int, element: int, least_a: float) -> pd.DataFrame:
    own = guards.elements[guard, element]
    stages = np.outer([own.definite_a, own.instantaneous_a], [1 - 1e-9, 1]).ravel()
    amperes: Floats = np.union1d(least_a * _MULTIPLES, stages[np.isfinite(stages)])
    through = {"phase_a": amperes * (element == PHASE), "ground_a": amperes * (element == GROUND)}
    times = times_of(guards, records_from(guard=np.full(len(amperes), guard), **through))
    seconds = {"fast_s": times.saving_s, "slow_s": times.waiting_s, "cleared_s": times.slowest_s}
    known = {name: np.where((own > 0) & np.isfinite(own), own, np.nan) for name, own in seconds.items()}
    return pd.DataFrame({"shape": guard, "is_ground": element == GROUND, "current_a": amperes, **known})


def _setting(device: Device) -> str:
    rating = device.link if device._follows_link else f"{device.pickup_a:.4g} A" if device.pickup_a else ""
    return f"{device.kind} {rating}".strip()
