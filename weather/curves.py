"""Smooth curves of a line's failure rate against wind speed. Each gives a shape; the record sets its height."""

from typing import Literal

import numpy as np

from components.kernel import Floats

Curve = Literal["levels", "power", "lognormal"]
PARAMETERS = {"levels": (), "power": ("curve_exponent",), "lognormal": ("curve_median_m_s", "curve_sigma")}
"""The settings that shape each curve."""
_REFERENCE_M_S = 20.0


def shape(curve: Curve, speed_m_s: Floats, *parameters: float) -> Floats:
    return (_power_law if curve == "power" else _lognormal)(speed_m_s, *parameters)


def _power_law(speed_m_s: Floats, exponent: float) -> Floats:
    return np.asarray((speed_m_s / _REFERENCE_M_S) ** exponent)


def _lognormal(speed_m_s: Floats, median_m_s: float, sigma: float) -> Floats:
    """A fragility curve: Φ(ln(speed / median) / sigma)."""
    from scipy.special import ndtr  # slow to import

    with np.errstate(divide="ignore"):
        return np.asarray(ndtr(np.log(speed_m_s / median_m_s) / sigma))
