"""Random times with a given mean: exponential, fixed, Weibull or lognormal."""

import math
from typing import Annotated, Literal, get_args

from pydantic import Field

from components.kernel import kernel

Distribution = Literal["exponential", "fixed", "weibull", "lognormal"]
Shape = Annotated[float, Field(ge=0.05, le=100)]

_EXPONENTIAL, _FIXED, _WEIBULL, _LOGNORMAL = range(4)
_WIDEST_LOGNORMAL = 3.0


def distribution_code(distribution: Distribution) -> int:
    return get_args(Distribution).index(distribution)


def shape_complaint(distribution: Distribution, shape: float | None) -> str | None:
    """What is wrong with this shape for this distribution, if anything."""
    if distribution == "weibull" and shape is None:
        return "a Weibull time needs its shape. Write a number, such as 2."
    if distribution == "lognormal" and (shape is None or shape > _WIDEST_LOGNORMAL):
        return (
            "a lognormal time needs the standard deviation of its logarithm. "
            f"Write a number up to {_WIDEST_LOGNORMAL:g}, such as 0.5."
        )
    if distribution in ("exponential", "fixed") and shape is not None:
        return f"{distribution} times have no shape. Leave it empty, or choose weibull or lognormal."
    return None


def moment_over_mean(code: int, shape: float, power: int) -> float:
    """The mean of a time to this power, in a distribution whose mean is 1."""
    if code == _LOGNORMAL:
        return math.exp(0.5 * power * (power - 1) * shape * shape)
    spread = {_EXPONENTIAL: 1.0, _FIXED: 0.0}[code] if code != _WEIBULL else 1.0 / shape
    return math.gamma(1.0 + power * spread) / math.gamma(1.0 + spread) ** power


@kernel
def time_over_mean(code: int, shape: float, survival: float) -> float:
    """The time that is exceeded with probability `survival`, in a distribution whose mean is 1."""
    if code == _EXPONENTIAL:
        return -math.log(survival)
    if code == _WEIBULL:
        return math.pow(-math.log(survival), 1.0 / shape) / math.gamma(1.0 + 1.0 / shape)
    if code == _LOGNORMAL:
        return math.exp(shape * normal_exceeded(survival) - 0.5 * shape * shape)
    return 1.0


@kernel
def normal_exceeded(survival: float) -> float:
    """The standard normal value that is exceeded with this probability."""
    # Hastings's approximation (Abramowitz and Stegun 26.2.22), polished by Halley's method.
    tail = min(survival, 1.0 - survival)
    root = math.sqrt(-2.0 * math.log(tail))
    z = root - (2.30753 + 0.27061 * root) / (1.0 + root * (0.99229 + 0.04481 * root))
    for _ in range(2):
        step = (0.5 * math.erfc(z / math.sqrt(2.0)) - tail) * math.sqrt(math.tau) * math.exp(0.5 * z * z)
        z += step / (1.0 - 0.5 * z * step)
    return z if survival < 0.5 else -z
