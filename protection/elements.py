"""The phase and ground elements of a device: a curve, a definite-time stage and an instantaneous one."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from components.devices import LINKS_OWN, Device
from components.kernel import NONE, Record, Records, kernel, records
from protection.curve_table import Curves, curve_time_s, link_curve
from protection.curves import link_key

PHASE, GROUND = 0, 1
_JUST_OVER = 1 + 1e-12
_FLOATS = ("pickup_a", "fast_multiplier", "slow_multiplier", "definite_a", "definite_s", "instantaneous_a")
_CURVES = ("fast_curve", "slow_curve", "clearing_curve")
_NO_STAGES = (math.inf, math.inf, math.inf)
_NO_ELEMENT = (math.inf, 1.0, 1.0, *_NO_STAGES, 0, 0, NONE)


def element_arrays(devices: Sequence[Device], curves: Curves, number: Mapping[str, int]) -> Records:
    """By device and element. What is not there has an infinite pickup."""
    in_amperes = curves.table.is_in_amperes.tolist()
    table = records(2 * len(devices), **dict.fromkeys(_FLOATS, np.float64), **dict.fromkeys(_CURVES, np.int32))
    table[:] = [row for device in devices for row in _elements(device, in_amperes, number)]
    return table.reshape(-1, 2)


def _elements(device: Device, in_amperes: Sequence[bool], number: Mapping[str, int]) -> list[tuple[Any, ...]]:
    """The ground element takes what it does not set from the phase element."""
    fast, slow = device.fast_curve or device.curve, device.curve
    clearing = device.clearing_curve if device.kind == "fuse" else None
    multipliers = device.fast_time_multiplier, device.time_multiplier
    pickup_a = device.pickup_a or (0.0 if in_amperes[number[slow]] and in_amperes[number[fast]] else math.inf)
    on_phase = number[fast], number[slow]
    if device.link and device._follows_link:
        link = link_key(device.link)
        clearing = link_curve(link, is_clearing=True) if clearing == LINKS_OWN else clearing
        # A clearing curve in multiples is of the link's rating.
        pickup_a, on_phase = float(link[:-1]), (number[link_curve(link)],) * 2
    if not device.has_relay:
        factor = 1.0 if device._follows_link else device.time_multiplier
        return [
            (pickup_a, factor, factor, *_NO_STAGES, *on_phase[1:] * 2, number[clearing] if clearing else NONE),
            _NO_ELEMENT,
        ]

    def stages(definite_a: float | None, definite_s: float | None, instantaneous_a: float | None) -> tuple[float, ...]:
        return definite_a or math.inf, definite_s or 0.0, instantaneous_a or math.inf

    phase = (
        pickup_a,
        *multipliers,
        *stages(device.definite_a, device.definite_s, device.instantaneous_a),
        *on_phase,
        NONE,
    )
    multipliers = device.ground_fast_time_multiplier or multipliers[0], device.ground_time_multiplier or multipliers[1]
    fast, slow = device.ground_fast_curve or device.ground_curve or fast, device.ground_curve or slow
    pickup_a = device.ground_pickup_a or (0.0 if device.ground_curve and in_amperes[number[slow]] else math.inf)
    definite_s = device.definite_s if device.ground_definite_s is None else device.ground_definite_s
    ground = stages(device.ground_definite_a, definite_s, device.ground_instantaneous_a)
    return [phase, (pickup_a, *multipliers, *ground, number[fast], number[slow], NONE)]


@kernel
def curve_times_s(curves: Curves, element: Record, current_a: float) -> tuple[float, float]:
    """In a fast shot and in a slow one."""
    if element.pickup_a == math.inf:
        return math.inf, math.inf
    fast_s = slow_s = curve_time_s(curves, element.slow_curve, current_a, element.pickup_a)
    if element.fast_curve != element.slow_curve:
        fast_s = curve_time_s(curves, element.fast_curve, current_a, element.pickup_a)
    return fast_s * element.fast_multiplier, slow_s * element.slow_multiplier


@kernel
def definite_time_s(element: Record, current_a: float) -> float:
    return float(element.definite_s) if current_a >= element.definite_a else math.inf


@kernel
def arcing_s(curves: Curves, element: Record, current_a: float, melting_s: float) -> float:
    """From a fuse's melting to its total clearing. Below its clearing curve, it takes that curve's longest time."""
    if element.clearing_curve == NONE or melting_s == math.inf:
        return 0.0
    curve = curves.table[element.clearing_curve]
    current_a = max(current_a, _JUST_OVER * curve.least * (1.0 if curve.is_in_amperes else element.pickup_a))
    clearing_s = curve_time_s(curves, element.clearing_curve, current_a, element.pickup_a) * element.slow_multiplier
    return float(max(clearing_s - melting_s, 0.0))
