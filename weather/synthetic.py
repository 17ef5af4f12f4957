"""Synthetic wind, for studies that have no record."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from components.errors import InputError
from components.kernel import Floats
from weather.record import Provenance, WindRecord

# Per cent of each year from 2002 to 2016 spent strong, gale, storm and hurricane, on NREL's M2 mast in
# Colorado (Costa 2019, table 7).
_FIRST_YEAR = 2002
_M2_SHARES_PCT = (
    (2.432, 0.434, 0.011, 0.006),
    (2.890, 0.786, 0.065, 0.0),
    (2.527, 0.439, 0.049, 0.002),
    (2.344, 0.565, 0.068, 0.0),
    (3.621, 0.805, 0.097, 0.0),
    (2.553, 0.890, 0.116, 0.0),
    (3.716, 0.860, 0.067, 0.0),
    (2.778, 0.854, 0.019, 0.0),
    (2.158, 0.481, 0.011, 0.0),
    (3.381, 0.723, 0.148, 0.0),
    (2.742, 0.822, 0.051, 0.0),
    (2.310, 0.519, 0.025, 0.0),
    (2.848, 0.664, 0.032, 0.0),
    (1.811, 0.341, 0.013, 0.008),
    (2.239, 0.356, 0.070, 0.0),
)
_BOUNDS_M_S = (0.0, 11.0, 16.0, 22.0, 28.0, 34.0)
_STEP = np.timedelta64(600, "s")
_STEPS_PER_HOUR = 6
_MOST_YEARS = 200

# Chosen so that persistence and seasons resemble those measured on that mast.
_WEATHER_H, _GUST_H, _GUST_VARIANCE = 10.0, 0.8, 0.25
_SEASON = 0.45
_CALM_SHAPE = 1.5


def synthetic_wind(seed: int = 0, shares_pct: ArrayLike = _M2_SHARES_PCT) -> WindRecord:
    """Ten-minute speeds at line height from 2002 on, with a windy season around January and storms that last.

    `shares_pct` has a row for each year: the per cent of its time from 11, 16, 22 and 28 m/s up to the next
    bound. The default is 15 years on a mast in Colorado. A Gaussian process with a slow and a fast memory
    says when it blows hardest; each year's speeds are then dealt out in that order, so every seed keeps the
    shares to the nearest reading.
    """
    shares = np.atleast_2d(np.asarray(shares_pct, float)) / 100
    if not (shares.shape[1:] == (4,) and len(shares) <= _MOST_YEARS and shares.min() >= 0 and shares.sum(1).max() < 1):
        raise InputError(
            f"shares_pct takes up to {_MOST_YEARS} rows of four percentages (strong, gale, storm, hurricane) "
            "that leave some time calm."
        )
    generator = np.random.default_rng(seed)
    new_years = (np.datetime64(str(_FIRST_YEAR)) + np.arange(len(shares) + 1)).astype("datetime64[s]")
    years = []
    for steps, own_shares in zip(np.diff(new_years) // _STEP, shares, strict=True):
        speeds = np.empty(steps)
        speeds[np.argsort(_windiness(generator, steps))] = _sorted_speeds(own_shares, steps)
        years.append(speeds)
    return WindRecord(
        np.arange(new_years[0], new_years[-1], _STEP),
        np.concatenate(years),
        Provenance("the synthetic record", layout="synthetic"),
    )


@lru_cache(maxsize=2)
def usual_synthetic_wind(seed: int) -> WindRecord:
    """Kept, since every change to a study builds its wind again."""
    return synthetic_wind(seed)


def _windiness(generator: np.random.Generator, steps: int) -> Floats:
    amplitudes, season = _spectrum_and_season(steps)
    return np.asarray(np.fft.irfft(np.fft.rfft(generator.standard_normal(steps)) * amplitudes, steps) + season)


@lru_cache(maxsize=2)
def _spectrum_and_season(steps: int) -> tuple[Floats, Floats]:
    cosine = np.cos(2 * np.pi * np.fft.rfftfreq(steps))
    spectrum = np.zeros_like(cosine)
    for memory_h, variance in ((_WEATHER_H, 1 - _GUST_VARIANCE), (_GUST_H, _GUST_VARIANCE)):
        kept = np.exp(-1 / (memory_h * _STEPS_PER_HOUR))
        spectrum += variance * (1 - kept**2) / (1 + kept**2 - 2 * kept * cosine)
    return np.sqrt(spectrum), _SEASON * np.cos(2 * np.pi * (np.arange(steps) / steps - 15 / 365))


def _sorted_speeds(shares: Floats, steps: int) -> Floats:
    """A Weibull body below the first bound; above it, an exponential tail between each pair of bounds."""
    counts = np.round(shares * steps).astype(int)
    calm = max(steps - counts.sum(), 0)
    exceeded = 1 - (np.arange(calm) + 0.5) / (steps + 1)
    pieces = [_BOUNDS_M_S[1] * (np.log(exceeded) / np.log(1 - calm / (steps + 1))) ** (1 / _CALM_SHAPE)]
    for count, low, high in zip(counts, _BOUNDS_M_S[1:], _BOUNDS_M_S[2:], strict=False):
        thinning = 0.8 * (np.arange(count) + 0.5) / max(count, 1)
        pieces.append(low + (high - low) * np.log(1 - thinning) / np.log(0.2))
    return np.concatenate(pieces)[:steps]
