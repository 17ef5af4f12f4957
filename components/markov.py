"""A component that is either up or down, on its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pydantic import Field

from components.checked import Amount, Checked
from components.durations import Distribution, Shape, distribution_code, shape_complaint, time_over_mean
from components.errors import InputError, Problem
from components.kernel import Floats, entry_kernel
from components.units import HOURS_PER_YEAR

_MOST_FAILURES = 50_000_000
_CYCLES_AT_ONCE = 4096


class Component(Checked):
    """Up for a random time, down for another, and so on: a two-state Markov process by default.

    The long-run figures depend on the two means alone, so they hold for every distribution.
    """

    failure_rate: Amount = Field(description="the failures a year while the component is up")
    repair_h: Amount = Field(description="the mean time down, in hours")
    failure_distribution: Distribution = "exponential"
    failure_shape: Shape | None = None
    repair_distribution: Distribution = "exponential"
    repair_shape: Shape | None = None

    @property
    def availability(self) -> float:
        """The long-run share of time up."""
        return 1.0 / (1.0 + self.failure_rate * self.repair_h / HOURS_PER_YEAR)

    @property
    def unavailability(self) -> float:
        """The long-run share of time down."""
        return self.frequency * self.repair_h / HOURS_PER_YEAR

    @property
    def frequency(self) -> float:
        """Failures a year: less than the rate, since a component that is down cannot fail."""
        return self.failure_rate * self.availability

    def history(self, years: float, seed: int = 0) -> pd.DataFrame:
        """A sampled life that starts up: `failed_h` and `repaired_h` of each failure within `years`."""
        if not 0 <= years * self.frequency <= _MOST_FAILURES:
            raise InputError(f"A history holds from 0 to {_MOST_FAILURES:,} failures. Ask for another number of years.")
        if seed < 0:
            raise InputError(f"A seed cannot be {seed}. Give 0 or more.")
        generator = np.random.default_rng(seed)
        pieces, now_h = [np.empty((0, 2))], 0.0
        while self.failure_rate > 0 and now_h < years * HOURS_PER_YEAR:
            cycles = generator.uniform(np.finfo(float).tiny, 1.0, (2, _CYCLES_AT_ONCE))
            _to_times(distribution_code(self.failure_distribution), self.failure_shape or 1.0, cycles[0])
            _to_times(distribution_code(self.repair_distribution), self.repair_shape or 1.0, cycles[1])
            hours = cycles.T * (HOURS_PER_YEAR / self.failure_rate, self.repair_h)
            pieces.append(now_h + hours.cumsum().reshape(-1, 2))
            now_h = pieces[-1][-1, 1]
        times = np.concatenate(pieces)
        return pd.DataFrame(times[times[:, 0] < years * HOURS_PER_YEAR], columns=["failed_h", "repaired_h"])

    def _problems(self) -> Iterator[Problem]:
        if complaint := shape_complaint(self.failure_distribution, self.failure_shape):
            yield self._problem("failure_shape", complaint)
        if complaint := shape_complaint(self.repair_distribution, self.repair_shape):
            yield self._problem("repair_shape", complaint)


@entry_kernel
def _to_times(code: int, shape: float, draws: Floats) -> None:
    for index in range(len(draws)):
        draws[index] = time_over_mean(code, shape, draws[index])
