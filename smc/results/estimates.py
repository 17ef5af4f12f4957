"""Means and their 95 % intervals, from the moments of batches of years.

With S the sum over a batch of n years and m the mean of all N years, the variance of a year is estimated by
Σ(S − n m)² / (N − Σn² / N), which is unbiased for batches of any lengths.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from components.kernel import Floats, Integers
from components.units import HOURS_PER_YEAR
from smc.engine.loop import Block
from smc.engine.tally import BY_YEARS, CONTROLS, SQUARES, SUM, Tally
from smc.indices import ASAI, CAIDI, HOURS, INTERRUPTIONS, Index
from smc.reporting import Ratio

STATISTICS = ("mean", "low", "high", "beta")


@dataclass(frozen=True)
class Totals:
    """All that is remembered of the years played."""

    years: int
    squared_batch_years: int
    moments: Floats
    cross: Floats
    kept: tuple[Floats, ...]
    kept_weather: tuple[Integers, ...] = ()
    kept_by_load: tuple[Floats, ...] = ()
    lowest_pu: Floats = field(default_factory=lambda: np.zeros(0))
    """By bus, over the switching states that passed their load flow."""
    ratios: "Totals | None" = None
    """The indices from the log, a row each, as if they were hours over interruptions."""
    ratio_names: tuple[tuple[str, str], ...] = ()
    ledger_moments: Floats = field(default_factory=lambda: np.zeros((3, 0)))
    control_moments: Floats = field(default_factory=lambda: np.zeros((CONTROLS + 2, CONTROLS)))
    by_control: Floats = field(default_factory=lambda: np.zeros(0))
    even_failures: float = 0.0
    """Those that the controls expect in these years, whether or not they came."""
    is_controlled: bool = False

    @classmethod
    def of(cls, block: Block, tally: Tally) -> Self:
        whole, rest = divmod(block.years, block.batch_years)
        totals = cls(block.years, whole * block.batch_years**2 + rest**2, tally.moments, tally.cross, ())
        totals = replace(totals, ledger_moments=tally.ledger_moments)
        totals = replace(totals, control_moments=tally.control_moments, by_control=tally.by_control)
        return replace(totals, kept=(tally.kept,), kept_weather=(tally.kept_weather,)) if len(tally.kept) else totals

    def __add__(self, later: Self) -> Self:
        return type(self)(
            self.years + later.years,
            self.squared_batch_years + later.squared_batch_years,
            self.moments + later.moments,
            self.cross + later.cross,
            self.kept + later.kept,
            self.kept_weather + later.kept_weather,
            self.kept_by_load + later.kept_by_load,
            np.fmin(self.lowest_pu, later.lowest_pu),
            self.ratios + later.ratios if self.ratios and later.ratios else None,
            self.ratio_names,
            self.ledger_moments + later.ledger_moments,
            self.control_moments + later.control_moments,
            self.by_control + later.by_control,
            self.even_failures + later.even_failures,
        )

    def keeping(self, years: int) -> Self:
        """A block's, with only so many of its years kept."""
        names = ("kept", "kept_weather", "kept_by_load")
        kept: dict[str, Any] = {
            name: tuple(own[:years].copy() for own in getattr(self, name) if years) for name in names
        }
        return replace(self, **kept, ratios=self.ratios and self.ratios.keeping(years))

    def of_ledger(self, first: int, end: int) -> Floats:
        """By entry and statistic."""
        entries = replace(self, moments=self.ledger_moments[:, first:end, None])
        return entries.statistics(Index("", "", 0, per_customer=False), slice(None), np.ones(1))

    def with_ratios(self, ratios: Sequence[Ratio], kept_years: int) -> Self:
        if not ratios:
            return self
        values = np.zeros((self.years, len(ratios), 2))
        for row, ratio in enumerate(ratios):
            values[:, row, HOURS], values[:, row, INTERRUPTIONS] = ratio.numerator, ratio.denominator
        moments = np.stack([values.sum(axis=0), (values**2).sum(axis=0), values.sum(axis=0)])
        kept = (values[:kept_years].copy(),) if kept_years else ()
        own = Totals(self.years, self.years, moments, values.prod(axis=2).sum(axis=0), kept)
        return replace(self, ratios=own, ratio_names=tuple((ratio.name, ratio.unit) for ratio in ratios))

    def mean(self, index: Index, rows: slice, customers: Floats) -> Floats:
        """For each of these rows, which hold sums over so many customers. NaN where there is no figure."""
        sums = self.moments[SUM, rows]
        divisor = sums[:, INTERRUPTIONS] / self.years if index == CAIDI else customers if index.per_customer else 1.0
        mean = sums[:, index.column] / self.years / np.where(np.greater(divisor, 0), divisor, np.nan)
        return np.asarray(1 - mean / HOURS_PER_YEAR if index == ASAI else mean)

    def _error(self, index: Index, rows: slice, customers: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            if index == CAIDI:
                return self._error_of_hours_per_interruption(rows)
            error = np.sqrt(np.maximum(self._covariance(rows, index.column, index.column), 0.0))
            if index.per_customer:
                error = error / np.where(customers > 0, customers, np.nan)
        return error / HOURS_PER_YEAR if index == ASAI else error

    def statistics(self, index: Index, rows: slice, customers: Floats) -> Floats:
        """By row and statistic."""
        mean, error = self.mean(index, rows, customers), self._error(index, rows, customers)
        half = student_975(self.years**2 / self.squared_batch_years - 1) * error
        high = np.minimum(mean + half, 1.0) if index == ASAI else mean + half
        beta = np.divide(error, mean, out=np.full_like(mean, np.nan), where=mean > 0)
        return np.stack([mean, np.maximum(mean - half, 0.0), high, beta], axis=-1)

    def _error_of_hours_per_interruption(self, rows: slice) -> Floats:
        """By the delta method."""
        hours, interruptions = (self.moments[SUM, rows, column] / self.years for column in (HOURS, INTERRUPTIONS))
        ratio = np.where(interruptions > 0, hours / interruptions, np.nan)
        variance = (
            self._covariance(rows, HOURS, HOURS)
            - 2 * ratio * self._covariance(rows, HOURS, INTERRUPTIONS)
            + ratio**2 * self._covariance(rows, INTERRUPTIONS, INTERRUPTIONS)
        )
        return np.asarray(np.sqrt(np.maximum(variance, 0.0)) / interruptions)

    def _covariance(self, rows: slice, first: int, second: int) -> Floats:
        """Of the means of two columns: one with itself, or hours with interruptions."""
        moments = self.moments[:, rows]
        products = moments[SQUARES, :, first] if first == second else self.cross[rows]
        mean_1, mean_2 = moments[SUM, :, first] / self.years, moments[SUM, :, second] / self.years
        scatter = (
            products
            - mean_1 * moments[BY_YEARS, :, second]
            - mean_2 * moments[BY_YEARS, :, first]
            + mean_1 * mean_2 * self.squared_batch_years
        )
        return np.asarray(scatter / (self.years**2 - self.squared_batch_years))


def student_975(degrees: float) -> float:
    from scipy.special import stdtrit  # slow to import, and not needed until a run ends

    return float(stdtrit(degrees, 0.975)) if degrees > 0 else math.nan
