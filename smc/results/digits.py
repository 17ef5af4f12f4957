"""Figures printed to the digits that their interval supports."""

import math


def decimals(half_width: float) -> int:
    """Up to the first digit of the half-width, or its second where the first is 1 or 2."""
    return -math.floor(math.log10(half_width / 3))


def rounded(value: float, half_width: float) -> str:
    if math.isnan(value):
        return "-"
    if not half_width > 0:
        return f"{value:,.6g}"
    places = decimals(half_width)
    return f"{round(value, places):,.{max(places, 0)}f}"


def half_width(mean: float, low: float, high: float) -> float:
    """The longer side, since an interval is cut at 0 and an availability's at 1."""
    return max(mean - low, high - mean)


def with_interval(mean: float, low: float, high: float) -> str:
    half = half_width(mean, low, high)
    return f"{rounded(mean, half)} ± {rounded(half, half)}" if half > 0 else rounded(mean, half)


def signed(value: float, low: float, high: float) -> str:
    return "+" * bool(value > 0) + with_interval(value, low, high)


def span(low: float, high: float, half_width: float) -> str:
    """Empty where there is no interval, as after one year."""
    return f"{rounded(low, half_width)} to {rounded(high, half_width)}" * (not math.isnan(low))


def significant(value: float, is_near_one: bool = False) -> str:
    """To three digits, or for an availability to three of what it lacks."""
    scale = abs(1 - value if is_near_one else value)
    return rounded(value, scale * 0.03) if 0 < scale < math.inf else f"{value:g}"


def percent(share: float) -> str:
    if 0 < share < 0.0005 or 0.9995 <= share < 1 - 1e-9:
        return "under 0.1 %" if share < 0.5 else "over 99.9 %"
    return f"{100 * share:.{int(0 < share < 0.0995 or 0.995 <= share < 1 - 1e-9)}f} %"
