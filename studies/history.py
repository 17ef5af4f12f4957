"""What a utility's log says that its customers lived through."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from components import InputError, Problem
from components.checked import Checked, Name
from components.errors import listing, suggest
from components.formats.files import from_home
from smc.reporting import major_event_threshold_h
from weather import Wind
from weather.curves import Curve
from weather.history.fitting import Fit, fit_wind
from weather.history.log_checks import customer_doubts, one_total_in_every_area, silence, stray_rows
from weather.history.matching import match_recorded, match_simulated
from weather.history.outage_log import OutageLog
from weather.notes import height_notes, reading_notes
from weather.readers.outage_log import read_log
from weather.wind import MAIN

Scope = Literal["year", "utility", "area", "cause"]
_Patterns = Mapping[Literal["utility", "area", "cause", "planned"], str | bool | Sequence[str]]
_NEARLY_A_YEAR = 350
_MOST_YEARS_LISTED = 10_000_000
_UNNAMED = "(none)"


class History(Checked):
    """The outage log in `file`: a row for each interruption, a count for each day, or a simulation's `events.csv`.

    `columns` maps a role to a column's title, where the titles do not tell. `customers` are those served, where the
    log has no such column. `only` and `without` choose rows by patterns with `*`. The log is taken to run from its
    first outage's day to its last one's, unless `first_day` or `last_day` is given.
    """

    file: Path = Field(description="the log's file")
    columns: Mapping[str, str] = Field(default_factory=dict)
    time_format: Name | None = None
    duration_unit: Literal["h", "min", "s"] | None = None
    customers: Annotated[float, Field(ge=1, le=1e12)] | None = None
    only: _Patterns = Field(default_factory=dict)
    without: _Patterns = Field(default_factory=dict)
    first_day: date | None = None
    last_day: date | None = None
    sustained_after_min: Annotated[float, Field(ge=0, le=60)] = 5.0

    @property
    def days(self) -> int:
        return len(self._days)

    @property
    def is_yearly(self) -> bool:
        """Whether the figures are means for a year. Those of a log under a year long are its totals."""
        return self.days >= _NEARLY_A_YEAR

    @property
    def indices(self) -> "pd.Series[float]":
        """`outages` and, as far as the log tells, `customers` served, SAIFI, SAIDI, CAIDI and major event days."""
        return self._figures(pd.Series("all", self._rows.index), None).iloc[0].rename(None)

    def by(self, scope: Scope) -> pd.DataFrame:
        """A year, a utility or an area has its own customers' indices, and a cause its contribution."""
        if scope not in self.scopes:
            raise InputError(f'This log is not split by "{scope}". {suggest(scope, self.scopes)}')
        table = self._figures(self._rows[scope].replace("", _UNNAMED), scope)
        if scope == "year" and len(years := pd.Index(self._years).difference(table.index)):
            quiet = dict.fromkeys(table.columns.difference(["customers", "CAIDI"]), 0.0)
            table = pd.concat([table, pd.DataFrame(quiet, years)]).sort_index()
        return table.rename_axis(scope)

    @property
    def scopes(self) -> list[Scope]:
        """What `by` can split this log by."""
        return [scope for scope in get_args(Scope) if (self._rows[scope] != "").any()]

    @cached_property
    def major_event_days(self) -> pd.DataFrame:
        """By the 2.5 beta method of IEEE 1366, on all of each utility's log: `utility`, `day`, `SAIDI`, `threshold`."""
        daily = self._daily[self._daily["SAIDI"] > self._daily["threshold"]].reset_index()
        if not self._log.is_simulated:
            daily["day"] = daily["day"].to_numpy().astype("datetime64[D]").astype(str)
        return daily

    def fit(self, wind: Wind, curve: Curve = "levels", *, shift_h: float = 0.0) -> Fit:
        """Fit the shares of the wind's levels, or a smooth curve, to the unplanned outages; and their repair times.

        `shift_h` is added to the wind's clock to give the log's.
        """
        if not isinstance(wind, Wind) or curve not in get_args(Curve) or not abs(shift_h) <= 48:
            raise InputError(
                f"This takes a Wind, a curve of {listing(get_args(Curve), last='or')}, and a shift of up to 48 h."
            )
        climate, rows = wind._climate(MAIN), self._rows[~self._rows["planned"]]
        notes = [*reading_notes(climate.record), *height_notes(climate)] if wind.file or wind.record else []
        outages = _outages(rows[rows["is_exposed"] & (rows["hour"] >= 0)] if self._log.is_simulated else rows, rows)
        if not outages["count"].sum():
            raise InputError(Problem("no unplanned outage of a line is left to fit. Choose more rows.", self._log.name))
        if self._log.is_simulated:
            weather = self._log.rows[self._log.rows["is_exposed"]].groupby("year")["weather_year"].first()
            matched = match_simulated(outages, weather, self._log.simulated_years, climate)
        elif not (wind.file or wind.record):
            raise InputError("A utility's log cannot be fitted to synthetic wind. Give the record of its own years.")
        elif len(outages) > 2 and (outages["time"].dt.is_month_start & (outages["time"].dt.hour == 0)).all():
            raise InputError(Problem("it counts by the month, which hides the storms. Give days.", self._log.name))
        else:
            matched = match_recorded(outages, self._days, climate, shift_h, notes)
        return fit_wind(climate, curve, matched, outages, notes)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*self._log.notes, *self._doubts())

    @cached_property
    def _log(self) -> OutageLog:
        return read_log(from_home(self.file), self.columns, self.time_format, self.duration_unit)

    @cached_property
    def _days(self) -> range:
        rows = self._log.rows
        if self._log.is_simulated:
            return range(365 * self._log.simulated_years)
        first, last = ((day - date(1970, 1, 1)).days if day else None for day in (self.first_day, self.last_day))
        return range(rows["day"].min() if first is None else first, (rows["day"].max() if last is None else last) + 1)

    @property
    def _years(self) -> list[int]:
        """With outages or without. A simulation's log of chosen years does not name its quiet ones."""
        if self._log.is_simulated:
            count = self._log.simulated_years
            if count > _MOST_YEARS_LISTED:
                text = f"its {count:,} years are too many to list. Log {_MOST_YEARS_LISTED:,} or fewer."
                raise InputError(Problem(text, self._log.name))
            return list(range(1, count + 1)) if self._log.rows["year"].max() <= count else []
        first, last = (date.fromordinal(date(1970, 1, 1).toordinal() + self._days[end]).year for end in (0, -1))
        return list(range(first, last + 1))

    def _chosen(self, rows: pd.DataFrame, roles: Sequence[str]) -> pd.DataFrame:
        for patterns, is_wanted in ((self.only, True), (self.without, False)):
            for role, own in patterns.items():
                if role in roles:
                    rows = rows[rows[role].isin(_matching(self._log, role, own)) == is_wanted]
        return rows

    def _within_days(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["day"].between(self._days.start, self._days.stop - 1)]

    @cached_property
    def _served(self) -> pd.DataFrame:
        """By utility and area, and by year. An area with no row in a year keeps the count of the nearest."""
        rows = self._chosen(self._log.rows, ("utility", "area"))
        rows = rows.assign(served=rows["served"].where(rows["served"] >= 1))  # exports write 0 for unknown
        table = rows.groupby(["utility", "area", "year"])["served"].median().unstack().sort_index(axis="columns")
        return table.ffill(axis="columns").bfill(axis="columns")

    @cached_property
    def _rows(self) -> pd.DataFrame:
        """The sustained interruptions that are chosen."""
        rows = self._chosen(self._log.rows, ("utility", "area", "cause", "planned"))
        if not self._log.is_simulated:
            rows = self._within_days(rows)
        return rows[~(rows["duration_h"] <= self._longest_momentary_h)]

    @property
    def _longest_momentary_h(self) -> float:
        return 0.0 if self._log.is_simulated else self.sustained_after_min / 60 + 1e-9

    @cached_property
    def _span_years(self) -> float:
        if self._log.is_simulated:
            return self._log.simulated_years
        days = np.arange(self._days.start, self._days.stop).astype("datetime64[D]")
        return float((1 / (365 + pd.DatetimeIndex(days).is_leap_year)).sum())

    def _served_with(self, scope: Scope | None) -> "pd.Series[float]":
        """For each row: the customers, in its year, of the utility or area that it is counted in."""
        rows, served = self._rows, self._served
        if self.customers or served.isna().all(axis=None):
            return pd.Series(self.customers or np.nan, rows.index)
        if scope not in ("utility", "area"):
            return rows["year"].map(served.sum())
        totals = served.groupby(level=scope).sum(min_count=1).stack()
        return pd.Series(totals.reindex(pd.MultiIndex.from_frame(rows[[scope, "year"]])).to_numpy(), rows.index)

    @cached_property
    def _daily(self) -> pd.DataFrame:
        rows = self._rows
        saidi = (rows["customer_h"] / self._served_with("utility")).groupby([rows["utility"], rows["day"]]).sum()
        threshold = saidi.groupby(level="utility").transform(lambda own: major_event_threshold_h(own.to_numpy()))
        return pd.DataFrame({"SAIDI": saidi, "threshold": threshold})

    def _figures(self, key: "pd.Series[str]", scope: Scope | None) -> pd.DataFrame:
        rows, served = self._rows, self._served_with(scope)
        years = self._span_years if self.is_yearly and scope != "year" else 1
        table = pd.DataFrame(
            {"outages": rows["count"].groupby([key, rows["outage"]]).first().groupby(level=0).sum() / years}
        )
        saifi, saidi = rows["customers"] / served, rows["customer_h"] / served
        if scope != "cause":
            table["customers"] = served.groupby([key, rows["year"]]).first().groupby(level=0).mean()
        for name, own in (("SAIFI", saifi), ("SAIDI", saidi)):
            table[name] = own.groupby(key).sum(min_count=1) / years
        totals = rows[["customer_h", "customers"]].groupby(key).sum(min_count=1)
        table["CAIDI"] = totals["customer_h"] / totals["customers"].replace(0, np.nan)
        if np.isfinite(self._daily["threshold"]).any():
            major = self._daily.index[self._daily["SAIDI"] > self._daily["threshold"]]
            is_major = pd.MultiIndex.from_frame(rows[["utility", "day"]]).isin(major)
            table["MED"] = rows["day"].where(is_major).groupby(key).nunique() / years
            for name, own in (("SAIFI_without_MED", saifi), ("SAIDI_without_MED", saidi)):
                table[name] = (own * ~is_major).groupby(key).sum(min_count=1) / years
        return table.dropna(axis="columns", how="all")

    @property
    def _unplanned_saifi(self) -> float:
        """For a year, even where the log is shorter."""
        saifi = (self._rows["customers"] / self._served_with(None))[~self._rows["planned"]].sum()
        return float(saifi / self._span_years)

    def _doubts(self) -> Iterator[str]:
        rows, every = self._rows, self._log.rows
        if not self.is_yearly:
            yield f"The log covers {self.days:,} days. Its figures are for those days, not for a year."
        if not (self._log.is_simulated or (self.first_day and self.last_day)) and len(every) < self.days / 10:
            yield "The log is taken to span its outages. If it ran longer, give its first and last day."
        if not self._log.is_simulated and (gap := silence(self._within_days(every))):
            yield f"No row falls from {gap.first} to {gap.last}. Those days count as free of outages."
        if not self._log.is_simulated and (short := int((every["duration_h"] <= self._longest_momentary_h).sum())):
            yield f"{short:,} rows of {self.sustained_after_min:g} minutes or less are momentary, and are left out."
        if planned := int(rows["planned"].sum()):
            yield f"{planned:,} rows of planned work count in the indices, but not in a fit."
        if rows["customers"].isna().all():
            yield "The log does not say how many customers were out, so it gives no SAIFI or SAIDI."
        elif self._served_with(None).isna().all():
            yield "The log does not say how many customers are served. Give the customers, for SAIFI and SAIDI."
        elif self.customers and {"utility", "area"} & set(self.scopes):
            yield "With the customers given as one number, an area or a utility shows its contribution to the whole."
        if not self._log.is_simulated:
            yield from customer_doubts(self._log, rows, self._served_with("utility"), bool(self.customers))
        if "SAIDI" in self.indices and "MED" not in self.indices:
            yield "Under 30 days have interruptions, too few to tell major event days."

    def _problems(self) -> Iterator[Problem]:
        try:
            if self._log.is_simulated and (self.first_day or self.last_day):
                yield self._problem("first_day", "a simulation's log has no dates. Choose its years with --log.")
            elif self._rows.empty:
                yield Problem(
                    "no sustained interruption is among the chosen rows and days. Choose more.", self._log.name
                )
            elif not self._log.is_simulated:
                yield from stray_rows(self._log, self._days)
                if not (self.customers or "served" in self.columns):
                    yield from one_total_in_every_area(self._log)
        except InputError as error:
            yield from error.problems


def _matching(log: OutageLog, role: str, patterns: str | bool | Sequence[str]) -> list[object]:
    values, found = log.rows[role].unique().tolist(), []
    for pattern in [patterns] if isinstance(patterns, str | bool) else patterns:
        own = [
            value for value in values if fnmatchcase(str(value).casefold(), str(pattern).casefold().replace("[", "[[]"))
        ]
        if not own and not (role == "planned" and str(pattern).casefold() in ("true", "false")):
            names = [str(value) for value in values if value != ""]
            cure = (
                f'Write "*{pattern}*" for all that hold it.'
                if any(str(pattern).casefold() in n.casefold() for n in names)
                else suggest(str(pattern), names)
            )
            raise InputError(Problem(f'no {role} is "{pattern}". {cure}', log.name))
        found += own
    return found


def _outages(beginning: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The first row of each outage, with the longest duration of all its rows."""
    first = beginning.sort_values("time" if "time" in beginning else "day", kind="stable").drop_duplicates("outage")
    return first.assign(duration_h=first["outage"].map(rows.groupby("outage")["duration_h"].max()))
