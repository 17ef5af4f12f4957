"""A record of wind, an outage log, and the fit of one to the other."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from studies.history import History
from studies.plots import style
from studies.plots.storm import mark_levels
from studies.plots.style import BLUE, INK, SKY, SMALL, VERMILION
from weather import Wind
from weather.history.fitting import Fit
from weather.wind import MAIN

_MOST_POINTS = 1500


def wind_record(wind: Wind, region: str = MAIN, *, ax: Axes | None = None) -> Axes:
    """The mean and the highest speed through time, at the height of the lines, with the levels. Gaps stay empty."""
    climate = style.require(wind, Wind, "weather.Wind(file=...) or study.wind")._climate(region)
    record = climate.record
    speeds = pd.Series(np.where(np.isnan(record.speed_m_s), np.nan, climate.speed_m_s), record.time)
    span_h = (speeds.index[-1] - speeds.index[0]) / pd.Timedelta(hours=1)
    steps = ((1, "hour"), (24, "day"), (168, "week"), (720, "30 days"))
    step_h, name = next((own for own in steps if own[0] >= max(span_h / _MOST_POINTS, record.step_h)), steps[-1])
    by_step = speeds.resample(pd.Timedelta(hours=step_h)).agg(["mean", "max"])
    ax = style.canvas(ax, (8.0, 3.5))
    highest = ax.fill_between(by_step.index, by_step["max"], color=SKY, linewidth=0.5, step="mid")
    (mean,) = ax.plot(by_step.index, by_step["mean"], color=BLUE, linewidth=0.7)
    ax.set(ylabel=f"Wind at {wind.line_height_m:g} m (m/s)", ylim=(0, 1.1 * speeds.max() or 1), xmargin=0.005)
    _dates(ax)
    mark_levels(ax, {level.name: level.from_m_s for level in wind.levels})
    style.legend(ax, [(highest, f"highest of each {name}"), (mean, "mean")])
    return ax


def wind_levels(wind: Wind, region: str = MAIN, *, ax: Axes | None = None) -> Axes:
    """The hours of the record in each level."""
    climate = style.require(wind, Wind, "weather.Wind(file=...) or study.wind")._climate(region)
    hours = np.bincount(climate.level, climate.record._hours, len(wind.levels))
    ax, least = style.canvas(ax, grid="x"), min(hours[hours > 0].min() / 3, 1)
    ax.barh(range(len(hours)), np.maximum(hours - least, 0), 0.7, least, color=BLUE)
    for row, own in enumerate(hours):
        text = f"{own:,.{int(own < 10)}f}" if own else "never"
        ax.annotate(text, (max(own, least), row), (4, 0), textcoords="offset points", va="center", size=SMALL)
    ax.set(xscale="log", xlim=(least, 5 * hours.max()), xlabel="Time in the record (h)")
    style.name_rows(ax, [level.name for level in wind.levels])
    style.plain_numbers(ax.xaxis)
    return ax


def history(log: History, *, ax: Axes | None = None) -> Axes:
    """Each day's SAIDI, with the major event days; or, where the log gives no SAIDI, each day's outages."""
    rows = style.require(log, History, "studies.History(file=...)")._rows
    if has_saidi := "SAIDI" in log.indices:
        daily = (rows["customer_h"] / log._served_with(None)).groupby(rows["day"]).sum()
    else:
        daily = rows.drop_duplicates("outage").groupby("day")["count"].sum()
    days, major = daily.index.to_numpy(), log._daily.query("SAIDI > threshold").index.get_level_values("day")
    ax, is_simulated = style.canvas(ax, (8.0, 3.5), grid="y"), log._log.is_simulated
    when = days / 365 if is_simulated else days.astype("datetime64[D]")
    lines = ax.vlines(when, 0, daily, color=BLUE, linewidth=np.clip(400 / log.days, 0.7, 8))
    entries: list[tuple[Artist, str]] = [(lines, "each day")]
    if (is_major := np.isin(days, major)).any():
        entries.append((ax.plot(when[is_major], daily[is_major], "D", color=VERMILION, ms=4)[0], "major event day"))
    ax.set(ylabel="SAIDI of the day (h)" if has_saidi else "Outages (1/day)", ylim=(0, None), xmargin=0.01)
    style.plain_numbers(ax.yaxis)
    if is_simulated:
        ax.set_xlabel("Simulated time (years)")
    else:
        _dates(ax)
    style.legend(ax, entries)
    return ax


def wind_fit(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Outages a day in each level of wind: as recorded, with Poisson's 95 % interval, and as fitted."""
    from scipy.special import gammaincinv  # slow to import

    levels = style.require(fit, Fit, "History.fit").levels.query("hours > 0")
    ax, rows, days = style.canvas(ax, grid="x"), np.arange(len(levels)), levels["hours"] / 24
    low, high = (gammaincinv(levels["outages"] + more, q) / days for more, q in ((0, 0.025), (1, 0.975)))
    seen, fitted = (levels[name].where(levels[name] > 0) for name in ("per_day", "fitted_per_day"))
    least = min(low.min(), fitted.min(), high.min()) / 1.5
    ax.hlines(rows, low.fillna(least), high, color=BLUE)
    entries: list[tuple[Artist, str]] = [
        (ax.plot(seen, rows, "o", color=BLUE)[0], "recorded"),
        (ax.plot(fitted, rows, "|", color=INK, markersize=16, mew=1.5)[0], f"fitted ({fit.curve})"),
    ]
    ax.set(xscale="log", xlim=(least, 1.5 * max(high.max(), fitted.max())), xlabel="Outages (1/day)")
    style.name_rows(ax, levels.index.tolist())
    style.plain_numbers(ax.xaxis)
    style.legend(ax, entries)
    return ax


def _dates(ax: Axes) -> None:
    locator = AutoDateLocator(maxticks=9)  # type: ignore[no-untyped-call]
    # The usual offset names the month of the last tick, which the record may not reach.
    formats = ["%Y", "%b\n%Y", "%d %b\n%Y", "%H:%M\n%d %b", "%H:%M", "%M:%S"]
    formatter = ConciseDateFormatter(locator, formats=formats, zero_formats=formats, show_offset=False)  # type: ignore[no-untyped-call]
    ax.xaxis.set(major_locator=locator, major_formatter=formatter)
