"""Estimates with the control variates taken out, by regression over batches (Lavenberg and Welch 1981).

With S a batch's sum and d its controls, whose mean is 0, the estimate is that of S − β·d. That is linear in S, so the
splits still add up to the system.
"""

from dataclasses import replace

import numpy as np

from components.kernel import Floats
from smc.engine.tally import BY_YEARS, CONTROLS, SQUARES, SUM
from smc.indices import HOURS, INTERRUPTIONS
from smc.results.estimates import Totals

_FEWEST_BATCHES, FEWEST_EVEN_FAILURES = 30, 50
_UNSEEN_FAILURES = 3
"""What is left comes from overlaps, and a short run may have met none. So the variance of this many is always kept."""


def controlled(totals: Totals) -> Totals:
    """The totals themselves where there are no controls, or too few years to fit them."""
    if totals.years**2 < _FEWEST_BATCHES * totals.squared_batch_years or totals.even_failures < FEWEST_EVEN_FAILURES:
        return totals
    own, with_years, sums = np.split(totals.control_moments, [CONTROLS, CONTROLS + 1])
    with_years, mean = with_years[0], sums[0] / totals.years
    moments, squared_years = totals.moments.copy(), totals.squared_batch_years
    plain = moments[..., : totals.by_control.shape[-1]]
    means = plain[SUM] / totals.years

    # Sums of products about the means: of controls with controls, and with each cell.
    about_years = with_years - mean * squared_years
    among = own - np.outer(mean, with_years) - np.outer(about_years, mean)
    with_cells = totals.by_control - np.multiply.outer(mean, plain[BY_YEARS]) - np.multiply.outer(about_years, means)
    scale = 1 / np.sqrt(np.maximum(among.diagonal(), 1e-100))
    inverse = np.linalg.pinv(among * np.outer(scale, scale), rtol=1e-9, hermitian=True) * np.outer(scale, scale)
    slopes = np.tensordot(inverse, with_cells, 1)

    def about_means(products: Floats, first: int | slice, second: int | slice) -> Floats:
        by_years, one, other = plain[BY_YEARS], means[:, first], means[:, second]
        return np.asarray(
            products - one * by_years[:, second] - other * by_years[:, first] + one * other * squared_years
        )

    def left(products: Floats, first: int | slice, second: int | slice) -> Floats:
        whole = about_means(products, first, second)
        unexplained = whole - (slopes[:, :, first] * with_cells[:, :, second]).sum(axis=0)
        batches = totals.years**2 / squared_years
        for_fitting = (batches - 1) * (batches - 2) / ((batches - 1 - CONTROLS) * (batches - 2 - CONTROLS))
        return np.asarray(unexplained * for_fitting + whole * _UNSEEN_FAILURES / totals.even_failures)

    every = slice(None)
    squares, cross = left(plain[SQUARES], every, every), left(totals.cross, HOURS, INTERRUPTIONS)
    # Moments from which `Totals` gets these means, and this scatter about them.
    means = np.maximum(means - np.tensordot(mean, slopes, 1), 0.0)
    plain[SUM], plain[BY_YEARS], plain[SQUARES] = means * totals.years, means * squared_years, squares
    plain[SQUARES] += means**2 * squared_years
    cross += means[:, HOURS] * means[:, INTERRUPTIONS] * squared_years
    return replace(totals, moments=moments, cross=cross, is_controlled=True)
