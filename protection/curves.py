"""Time-current curves: inverse-time relays, and K and T fuse links."""

import math
from typing import NamedTuple

from components.devices import Curve
from components.errors import InputError, suggest
from components.kernel import entry_kernel

# (k1, k2, k4) of IEC 60255 and IEEE C37.112.
RELAY_CURVES: dict[Curve, tuple[float, float, float]] = {
    "iec-standard": (0.14, 0.02, 0.0),
    "iec-very": (13.5, 1.0, 0.0),
    "iec-extremely": (80.0, 2.0, 0.0),
    "ieee-moderately": (0.0515, 0.02, 0.114),
    "ieee-very": (19.61, 2.0, 0.491),
    "ieee-extremely": (28.2, 2.0, 0.1217),
}

# Minimum melting amperes of IEEE C37.42, as quoted by Costa (2019), tables 43 and 44.
# Rating: the long time, then K at 10 s and 0.1 s, then T at 10 s and 0.1 s.
_MELTING_A = {
    6: (12, 13.5, 72, 15.3, 120),
    8: (15, 18, 97, 20.5, 166),
    10: (19.5, 22.4, 128, 26.5, 224),
    12: (25, 29.5, 166, 34.5, 296),
    15: (31, 37, 215, 44.5, 388),
    20: (39, 48, 273, 57, 496),
    25: (50, 60, 350, 73.5, 635),
    30: (63, 77.5, 447, 93, 812),
    40: (80, 96, 565, 120, 1040),
    50: (101, 126, 719, 152, 1310),
    65: (128, 159, 918, 195, 1650),
    80: (160, 205, 1180, 248, 2080),
    100: (200, 258, 1520, 319, 2620),
    140: (310, 430, 2470, 520, 4000),
    200: (480, 760, 3880, 850, 6250),
}
MAXIMUM_MELT = (1.2, 1.5, 1.2)
"""The standard's maximum melting currents over those, at the long time, 10 s and 0.1 s."""
ARCING_CYCLES = 0.8


class Link(NamedTuple):
    """Three points of a minimum melting curve."""

    long_s: float
    long_a: float
    ten_s_a: float
    tenth_s_a: float

    @property
    def slopes(self) -> tuple[float, float]:
        """On log-log axes, before and after the point at 10 s."""
        before = math.log(self.long_s / 10.0) / math.log(self.long_a / self.ten_s_a)
        return before, math.log(0.1 / 10.0) / math.log(self.tenth_s_a / self.ten_s_a)


LINKS = {
    f"{rating}{speed}": Link(300.0 if rating <= 100 else 600.0, float(row[0]), float(row[at]), float(row[at + 1]))
    for speed, at in (("K", 1), ("T", 3))
    for rating, row in _MELTING_A.items()
}


def link_key(link: str) -> str:
    return link.upper().replace(" ", "")


def link_complaint(link: str) -> str | None:
    if link_key(link) in LINKS:
        return None
    return f'there is no link "{link}". Write a rating ({", ".join(map(str, _MELTING_A))}) and K or T, as in 25K.'


def relay_time_s(curve: Curve, current_a: float, pickup_a: float, time_multiplier: float = 1.0) -> float:
    """Time multiplier × (k1 / ((current / pickup)^k2 − 1) + k4); infinite up to the pickup."""
    if curve not in RELAY_CURVES:
        raise InputError(f'There is no curve "{curve}". {suggest(curve, RELAY_CURVES)}')
    if not pickup_a > 0:
        raise InputError(f"A pickup cannot be {pickup_a:g} A. Give more than 0.")
    return time_multiplier * inverse_time_s(float(current_a / pickup_a), *RELAY_CURVES[curve])


def melting_time_s(link: str, current_a: float) -> float:
    """When a link such as "25K" melts: straight on log-log axes, with constant I²t below 0.1 s.

    Infinite under the long-time current.
    """
    if complaint := link_complaint(link):
        raise InputError(complaint[0].upper() + complaint[1:])
    own = LINKS[link_key(link)]
    return melt_s(float(current_a), own.long_a, own.ten_s_a, own.tenth_s_a, own.slopes)


@entry_kernel
def inverse_time_s(multiple: float, k1: float, k2: float, k4: float) -> float:
    if multiple <= 1.0:
        return math.inf
    power = multiple if k2 == 1.0 else multiple * multiple if k2 == 2.0 else math.pow(multiple, k2)
    return k1 / (power - 1.0) + k4


@entry_kernel
def melt_s(current_a: float, long_a: float, ten_s_a: float, tenth_s_a: float, slopes: tuple[float, float]) -> float:
    if current_a < long_a:
        return math.inf
    if current_a >= tenth_s_a:
        return 0.1 * (tenth_s_a / current_a) ** 2
    return 10.0 * math.pow(current_a / ten_s_a, slopes[0] if current_a < ten_s_a else slopes[1])
