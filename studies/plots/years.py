"""How the years differ, and how their mean settles."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

import smc
from components import InputError
from components.errors import suggest
from components.kernel import Floats
from smc.reporting import PER_CUSTOMER
from smc.results.digits import significant
from studies.plots import style
from studies.plots.style import BLUE, GREY, INK, VERMILION, NothingToDrawError

_POINTS, _FEWEST_YEARS, _RAREST = 300, 10, 1000


def yearly_distribution(
    result: smc.Result,
    index: str | None = None,
    *,
    limit: float | None = None,
    load: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How often a year is above each value, with the mean, the one-in-ten and one-in-a-hundred years, and a limit.

    For ASAI, how often it is below. FIC, DIC and DMIC are those of one `load`, by default the worst.
    """
    if index in PER_CUSTOMER:
        means = style.require(result, smc.Result, "smc.simulate").yearly(index).mean()
        if (load := str(means.idxmax() if load is None else load)) not in means:
            raise InputError(f'There is no load "{load}". {suggest(load, means.index)}')
        mean = means[load]
    elif load is not None:
        raise InputError("Only FIC, DIC and DMIC are kept by load and year. Choose one, or leave out the load.")
    else:
        index = style.index_of(result, index)
        mean = result.indices["mean"][index]
    years, is_good = _years(result, index, load), index == "ASAI"
    ax, worst_first = style.canvas(ax), np.sort(years)[:: 1 if is_good else -1]
    rarest = min(_RAREST, len(years))
    ranks = np.unique(np.geomspace(len(years) / rarest, len(years), _POINTS).round().astype(int))
    ranks = np.union1d(ranks, np.linspace(ranks[0], len(years), _POINTS // 3).astype(int))
    values, shares = worst_first[ranks - 1], ranks / len(years)
    ax.plot(values, shares, color=BLUE)
    ax.fill_between(values, shares, 1 / rarest, color=BLUE, alpha=0.12, linewidth=0)
    entries = [(ax.axvline(mean, color=GREY, linestyle=":"), f"mean: {significant(mean, is_good)}")]
    for one_in, marker in ((10, "o"), (100, "D")):
        if len(years) >= one_in:
            value = bad_year(result, index, one_in, load)
            (point,) = ax.plot(value, 1 / one_in, marker, color=INK, markersize=5, clip_on=False)
            entries.append((point, f"1 year in {one_in}: {significant(value, is_good)}"))
    if limit is not None:
        entries.insert(1, (ax.axvline(limit, color=VERMILION, linestyle="--"), f"limit: {style.number(limit)}"))
    ax.set(yscale="log", ylim=(1 / rarest, 1.1), ylabel=f"Years {'below' if is_good else 'above'} it")
    ax.set_xlabel(style.with_unit(result, index) + f" at {style.shown(load)}" * bool(load), parse_math=False)
    ax.set_xlim(left=None if is_good else 0)
    style.plain_numbers(ax.xaxis, ax.yaxis)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: "all" if share >= 1 else f"1 in {1 / share:,.0f}"))
    style.legend(ax, entries)
    return ax


def bad_year(result: smc.Result, index: str, one_in: int, load: str | None = None) -> float:
    percent = 100 / one_in if index == "ASAI" else 100 - 100 / one_in
    return float(result.percentiles(index, percent)[percent][load or "system"])


def convergence(result: smc.Result, index: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The mean of the years so far, with its 95 % band, and the run's final estimate."""
    index = style.index_of(result, index)
    if index.startswith(("CAIDI", "CAIFI", "CTAIDI")):
        raise NothingToDrawError(f"{index} is a ratio, not a mean of years. Draw SAIFI and SAIDI.")
    values = _years(result, index)
    ax, last, years = style.canvas(ax), len(values), pd.Series(values).expanding()
    counts = np.unique(np.geomspace(max(min(100, last // 30), 2), last, _POINTS).round().astype(int))
    mean, half = years.mean().to_numpy()[counts - 1], 1.96 * years.std().to_numpy()[counts - 1] / np.sqrt(counts)
    band = ax.fill_between(counts, np.maximum(mean - half, 0), mean + half, color=BLUE, alpha=0.18, linewidth=0)
    (line,) = ax.plot(counts, mean, color=BLUE)
    final = ax.axhline(result.indices["mean"][index], color=INK, linestyle="--", linewidth=0.9)
    ax.set(xscale="log", xlim=(counts[0], last), xlabel="Years simulated")
    ax.set_ylabel(style.with_unit(result, index), parse_math=False)
    style.plain_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, [(line, "so far"), (band, "95 % band"), (final, "final")], columns=3)
    return ax


def _years(result: smc.Result, index: str, load: str | None = None) -> Floats:
    years = result.yearly(index)[load or "system"].dropna().to_numpy() if "by_year" in result.dataset else np.zeros(0)
    if len(years) < _FEWEST_YEARS:
        raise NothingToDrawError(f"This result keeps under {_FEWEST_YEARS} years. Simulate and keep more.")
    if not np.ptp(years):
        raise NothingToDrawError(f"{index} is {years[0]:g} in every year. Choose another index.")
    return years
