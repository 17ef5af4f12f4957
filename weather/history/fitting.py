"""The wind's settings, fitted to outages."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from components.errors import listing
from components.kernel import NONE, Floats
from components.units import HOURS_PER_YEAR
from weather.climate import Climate
from weather.curves import PARAMETERS, Curve
from weather.history.likelihood import Fitted, fit_curve, fit_levels
from weather.history.matching import Matched
from weather.levels import level_of, nearest_reached
from weather.sources import WindOptions

_FEWEST_REPAIRS, _FEWEST_OUTAGES, _CLUSTERED = 5, 100, 1.5


@dataclass(frozen=True, eq=False)
class Fit:
    """`parameters` and `repair_h` have each `value`, its 95 % interval from `low` to `high`, and its standard `error`.

    `levels` has each level's `hours` and `outages` as recorded, and the rate `per_day` as recorded and as
    `fitted_per_day`. `changes` are the fit as settings, for `studies.change`.
    """

    curve: Curve
    parameters: pd.DataFrame
    repair_h: pd.DataFrame
    levels: pd.DataFrame
    changes: dict[str, Any]
    warnings: tuple[str, ...]


def fit_wind(climate: Climate, curve: Curve, matched: Matched, outages: pd.DataFrame, notes: list[str]) -> Fit:
    """`outages` has a row for each that was matched, with its `count`, `day` and `duration_h`."""
    wind = climate.wind
    names, level = (
        pd.Index([own.name for own in wind.levels], name="level"),
        level_of(wind.levels, climate.unscaled_m_s),
    )
    if curve == "levels":
        fitted = fit_levels(matched, level, climate.fitted_h)
        parameters = 100 * pd.DataFrame(fitted.estimates._asdict(), names)
    else:
        fitted = fit_curve(matched, curve, climate.unscaled_m_s, climate.record._played_h)
        parameters = pd.DataFrame(fitted.estimates._asdict(), pd.Index(["curve_share_pct", *PARAMETERS[curve]]))
        parameters.iloc[0] *= 100

    # A day's outages are dealt out to its readings in proportion to their fitted rates.
    dealt = fitted.per_h * (matched.period_h.T @ (matched.counts / (matched.period_h @ fitted.per_h)))
    hours, counts, expected = (
        np.bincount(level, own, len(names)) for own in (matched.watched_h, dealt, fitted.per_h * matched.watched_h)
    )
    days = np.where(hours > 0, hours / 24, np.nan)
    columns = {"hours": hours, "outages": counts.round(6), "per_day": counts / days, "fitted_per_day": expected / days}
    levels = pd.DataFrame({"from_m_s": [own.from_m_s for own in wind.levels]} | columns, names)

    met = matched.reading != NONE
    repair_h = _repair_times(outages["duration_h"][met].groupby(level[matched.reading[met]]), names)
    shares = parameters["value"] if curve == "levels" else _shares(levels, fitted, level, climate)
    changes = _changes(climate, curve, parameters, shares, repair_h)
    doubts = _doubts(curve, matched, fitted, outages[met], parameters, levels, repair_h)
    return Fit(curve, parameters, repair_h, levels, changes, (*notes, *doubts))


def _shares(levels: pd.DataFrame, fitted: Fitted, level: Any, climate: Climate) -> "pd.Series[float]":
    faults = np.bincount(level, fitted.per_h * climate.record._played_h, len(levels))
    return pd.Series(100 * faults / faults.sum(), levels.index)


def _repair_times(by_level: Any, names: pd.Index) -> pd.DataFrame:
    from scipy.special import stdtrit  # slow to import

    table = by_level.agg(value="mean", error="sem", outages="count").query("outages >= @_FEWEST_REPAIRS")
    half = stdtrit(table["outages"] - 1, 0.975) * table["error"]
    table = table.assign(low=(table["value"] - half).clip(lower=0), high=table["value"] + half)
    return pd.DataFrame(table[["value", "low", "high", "error"]].set_axis(names[table.index.astype(int)]))


def _changes(
    climate: Climate, curve: Curve, parameters: pd.DataFrame, shares: "pd.Series[float]", repair_h: pd.DataFrame
) -> dict[str, Any]:
    wind = climate.wind
    reading = ("file", "record", "synthetic_seed", *WindOptions.model_fields, "line_height_m", "shear_exponent")
    changes = {f"wind.{key}": value for key, value in wind._given().items() if key in reading}
    changes |= {"wind.enabled": True, "wind.curve": curve}
    if curve != "levels":
        changes |= {f"wind.{name}": _rounded(value) for name, value in parameters["value"].items()}
    times_h: Floats = repair_h["value"].reindex(shares.index).to_numpy()
    if len(repair_h):
        times_h = np.minimum(times_h[nearest_reached(np.isfinite(times_h).astype(float))], HOURS_PER_YEAR)
    changes["wind_levels.*.remove"] = True
    for own, share, hours in zip(wind.levels, shares, times_h, strict=True):
        row = {"from_m_s": own.from_m_s, "failure_share_pct": _rounded(share)}
        hours = hours if len(repair_h) else own.repair_h
        changes[f"wind_levels.{own.name}.add"] = row | ({} if hours is None else {"repair_h": _rounded(hours)})
    return changes


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _doubts(
    curve: Curve,
    matched: Matched,
    fitted: Fitted,
    outages: pd.DataFrame,
    parameters: pd.DataFrame,
    levels: pd.DataFrame,
    repair_h: pd.DataFrame,
) -> Iterator[str]:
    if matched.counts.sum() < _FEWEST_OUTAGES:
        yield f"Only {matched.counts.sum():,.0f} outages are fitted, too few to trust the intervals."
    if curve == "levels" and (unseen := levels.index[levels["hours"] == 0].tolist()):
        yield f"The wind is never {listing(unseen, last='or')} during the log: the nearest level below gives its rate."
    if curve != "levels" and len(vague := parameters.index[parameters["high"] > 10 * parameters["low"]]):
        yield f"The outages say little of {listing(vague)}. A longer log, or another curve, may do better."
    on_curve = levels["fitted_per_day"] * levels["hours"] / 24
    if len(missed := levels.index[(levels["outages"] - on_curve).abs() > 4 * np.sqrt(on_curve + 1)]):
        yield f"The curve misses the outages recorded in {listing(missed)}. Try another curve, or the levels."
    if repair_h.empty:
        yield "The log gives no repair times, so those of the levels stay as they were."
    else:
        yield "A repair is taken to last as long as its outage's longest interruption."
        if few := [name for name in levels.index if name not in repair_h.index]:
            yield f"Under {_FEWEST_REPAIRS} outages began in {listing(few)}: the level below gives the repair time."
    if matched.day is not None:
        expected = pd.Series(fitted.per_h * matched.watched_h).groupby(matched.day).sum().loc[lambda own: own > 0]
        seen = outages.groupby("day")["count"].sum().reindex(expected.index, fill_value=0)
        if (dispersion := ((seen - expected) ** 2).sum() / expected.sum()) > _CLUSTERED:
            yield (
                "Outages cluster by day more than the wind explains, so the true intervals are about "
                f"{dispersion**0.5:.1f} times as wide as these, which are Poisson's."
            )
