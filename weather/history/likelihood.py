"""Failure rates by Poisson likelihood. A period's mean count is the sum of its readings' rates times their hours."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.kernel import Floats, Integers
from weather.curves import Curve, shape
from weather.history.matching import Matched
from weather.levels import nearest_reached

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NORMAL_975 = 1.959964
_BOUNDS = {"power": [(0.05, 30.0)], "lognormal": [(1.0, 300.0), (0.02, 3.0)]}
_STARTS: dict[str, list[tuple[float, ...]]] = {"power": [(2.0, 6.0)], "lognormal": [(12.0, 25.0, 50.0), (0.2, 0.6)]}
_LOGIT_LIMIT = 12.0
_NONE_SEEN_975 = 3.689
"""The highest Poisson mean that a count of 0 allows."""


class Estimates(NamedTuple):
    value: Floats
    low: Floats
    high: Floats
    error: Floats


class Fitted(NamedTuple):
    estimates: Estimates
    """Shares are fractions of the whole record's faults."""
    per_h: Floats
    """The rate in each reading."""


def _grouped(matched: Matched, group: Integers, groups: int) -> tuple["csr_array", Floats]:
    """The hours of each period, and of all, in each group of readings."""
    from scipy.sparse import csr_array  # slow to import

    member = csr_array((np.ones(len(group)), (np.arange(len(group)), group)), shape=(len(group), groups))
    return csr_array(matched.period_h @ member), np.bincount(group, matched.watched_h, groups).astype(np.float64)


def _covariance(counts: Floats, scores: Floats) -> Floats:
    """From each period's derivatives of its log mean. What the data do not tell comes out vast."""
    information = (scores.T * counts) @ scores
    return np.asarray(np.linalg.inv(information + 1e-12 * np.diag(information.diagonal() + 1)))


def fit_levels(matched: Matched, level: Integers, record_h: Floats) -> Fitted:
    """Each level's share of the faults, where the whole record spends `record_h` in each."""
    sparse_h, watched_h = _grouped(matched, level, len(record_h))
    period_h, divisor_h = sparse_h.toarray(), np.where(watched_h > 0, watched_h, np.inf)
    rate = np.where(watched_h > 0, 1.0, 0.0)
    # Expectation and maximisation: one step where each period lies in one level.
    for _ in range(20_000):
        rate, before = rate * ((matched.counts / (period_h @ rate)) @ period_h) / divisor_h, rate
        if np.abs((rate - before) * watched_h).max() < 1e-6:
            break
    rate = np.where(rate * watched_h > 1e-3, rate, 0.0)
    taker = nearest_reached(watched_h)
    weights = (taker[:, None] == np.arange(len(rate))) * record_h[:, None]
    total = (weights @ rate).sum()
    share = weights @ rate / total

    seen = rate > 0
    covariance = _covariance(matched.counts, (period_h / (period_h @ rate)[:, None])[:, seen])
    slopes = ((weights - share[:, None] * weights.sum(axis=0)) / total)[:, seen]
    error = np.sqrt(np.maximum(np.diag(slopes @ covariance @ slopes.T), 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = NORMAL_975 * error / (share * (1 - share))
        low, high = (_expit(np.log(share / (1 - share)) + sign * spread) for sign in (-1, 1))
    unseen = _NONE_SEEN_975 / divisor_h[taker] * record_h * (share == 0)
    is_inside = (share > 0) & (share < 1)
    high = np.where(is_inside, high, np.maximum(share, unseen / (total + unseen)))
    low = np.where(is_inside, low, share * total / (total + unseen.sum()))
    return Fitted(Estimates(share, low, high, error), rate[taker][level])


class _CurveLikelihood:
    """A point is the logit of the curve's share, then the logarithms of its parameters."""

    def __init__(self, matched: Matched, curve: Curve, speed_m_s: Floats, record_h: Floats) -> None:
        self.curve, self.counts = curve, matched.counts
        self.speeds_m_s, self.group = np.unique(speed_m_s, return_inverse=True)
        self.period_h, self.watched_h = _grouped(matched, self.group, len(self.speeds_m_s))
        self.weights = np.bincount(self.group, record_h) / record_h.sum()
        self.bounds = np.array([(-_LOGIT_LIMIT, _LOGIT_LIMIT), *np.log(_BOUNDS[curve])])

    def factors(self, point: Floats) -> Floats:
        own, share = shape(self.curve, self.speeds_m_s, *np.exp(point[1:])), _expit(point[0])
        return np.asarray(1 - share + share * own / max((own * self.weights).sum(), 1e-300))

    def misfit(self, point: Floats) -> float:
        """Less the log likelihood for each outage, with the overall rate at its best."""
        own, counts = self.factors(point), self.counts
        return float(np.log((self.watched_h * own).sum()) - (counts * np.log(self.period_h @ own)).sum() / counts.sum())

    def best_from(self, starts: Iterable[Floats]) -> Floats:
        from scipy.optimize import minimize

        trials = (
            minimize(self.misfit, own, method="L-BFGS-B", bounds=self.bounds.tolist(), tol=1e-13) for own in starts
        )
        return min(trials, key=lambda trial: trial.fun).x


def fit_curve(matched: Matched, curve: Curve, speed_m_s: Floats, record_h: Floats) -> Fitted:
    """The curve's share of the faults, then its parameters. `record_h` is how long each reading lasts in the record."""
    # Rounded speeds are few, so all the starts are tried on those.
    rough, exact = (_CurveLikelihood(matched, curve, own, record_h) for own in (speed_m_s.round(1), speed_m_s))
    best = exact.best_from([rough.best_from(np.append(0.0, np.log(own)) for own in product(*_STARTS[curve]))])
    counts, bounds, factors = matched.counts, exact.bounds, exact.factors(best)
    scores = [np.ones(len(counts)), *_derivatives(lambda point: np.log(exact.period_h @ exact.factors(point)), best)]
    error = np.sqrt(np.abs(np.diag(_covariance(counts, np.array(scores).T))))[1:]

    def natural(point: Floats) -> Floats:
        point = np.clip(point, bounds[:, 0], bounds[:, 1])
        return np.append(_expit(point[0]), np.exp(point[1:]))

    value = natural(best)
    slopes = np.append(value[0] * (1 - value[0]), value[1:])
    estimates = Estimates(value, natural(best - NORMAL_975 * error), natural(best + NORMAL_975 * error), slopes * error)
    return Fitted(estimates, (factors * counts.sum() / (exact.watched_h * factors).sum())[exact.group])


def _derivatives(function: Callable[[Floats], Floats], point: Floats, step: float = 1e-5) -> list[Floats]:
    return [(function(point + own) - function(point - own)) / (2 * step) for own in step * np.eye(len(point))]


def _expit(logit: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(logit / 2))
