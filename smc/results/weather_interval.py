"""How much the weather record matters: an interval from resampling its years.

Each simulated year's value is split into the effects of the weather years that it drew, one for each pool. Resampling
the calendar years with replacement moves an index by the mean of those effects, whose variance has a closed form
(Efron and Tibshirani's bootstrap of a mean). The failure rates in each wind are held as they were fitted.
"""

import numpy as np

from components.kernel import Floats, Integers
from smc.results.estimates import student_975

_FEWEST_DRAWS = 10
"""Of each weather year."""


def weather_half_widths(yearly: Floats, drawn: Integers) -> Floats | None:
    """For each column of `yearly`, at 95 %. `drawn` has each year's calendar years, with a column for each record.

    None where there is no choice of years, or too few were played.
    """
    pools = {column.tobytes(): np.unique(column, return_inverse=True) for column in np.ascontiguousarray(drawn.T)}
    years_of: list[Integers] = []
    draws = []
    for years, draw in pools.values():
        if len(years) > 1:
            draws.append(draw + sum(map(len, years_of)))
            years_of.append(years)
    if not draws or min(np.bincount(draw - draw.min()).min() for draw in draws) < _FEWEST_DRAWS:
        return None

    # Least squares for all pools at once, since pools that overlap often draw the same year.
    calendar, year = np.unique(np.concatenate(years_of), return_inverse=True)
    size, centred = len(year), yearly - yearly.mean(axis=0)
    together = sum(np.bincount(one * size + other, minlength=size**2) for one in draws for other in draws)
    sums = np.array([sum(np.bincount(draw, column, size) for draw in draws) for column in centred.T]).T
    inverse = np.linalg.pinv(np.reshape(together, (size, size)).astype(float), hermitian=True, rtol=1e-10)
    effects = inverse @ sums

    pool = np.repeat(np.arange(len(years_of)), [len(years) for years in years_of])
    within = (pool[:, None] == pool) / np.bincount(pool)[pool]
    deviations = (np.eye(size) - within) / np.sqrt(np.bincount(pool) * (np.bincount(pool) - 1))[pool, None]
    influence = (np.arange(len(calendar))[:, None] == year) @ deviations
    # The effects are themselves estimates, and their noise is no weather.
    unexplained = ((centred**2).sum(axis=0) - (effects * sums).sum(axis=0)) / (len(yearly) - size)
    variance = ((influence @ effects) ** 2).sum(axis=0) - unexplained * np.trace(influence @ inverse @ influence.T)
    return np.asarray(student_975(np.linalg.matrix_rank(influence)) * np.sqrt(np.maximum(variance, 0.0)))
