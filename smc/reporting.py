"""The figures that regulators ask for, worked out from each block's log: per customer, and by major event day."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from components.checked import Checked, Positive
from components.kernel import Flags, Floats, Records
from smc.engine.model import Model
from smc.engine.slots import parts_in
from smc.engine.tally import CONTINUED, SUSTAINED

PER_CUSTOMER = ("FIC", "DIC", "DMIC")
_DAYS = 365
_BETAS = 2.5
_FEWEST_DAYS = 30


class Reporting(Checked):
    """What to report beyond the usual indices."""

    preset: Literal["ieee", "prodist"] = "ieee"
    """`prodist` makes 3 minutes the threshold of a sustained interruption, and adds the names DEC and FEC."""
    per_customer: bool = False
    """Keep each load's yearly FIC, DIC and DMIC, and give CAIFI, CTAIDI, CEMI and CELID."""
    cemi: tuple[Annotated[int, Field(ge=1, le=1000)], ...] = (1, 3, 5)
    """The counts for CEMI."""
    celid_h: tuple[Positive, ...] = (4.0, 12.0)
    """The hours for CELID."""
    major_event_days: bool = False
    """Give the indices without those days too."""
    major_event_saidi_h: Positive | None = None
    """The day's SAIDI above which it is a major event. By default by IEEE 1366."""
    per_device: bool = False
    """Count each device's operations."""

    @property
    def _index_names(self) -> list[str]:
        """Those that it adds."""
        none = np.zeros((0, 0))
        per_customer = per_customer_ratios(self, np.zeros((0, 0, len(PER_CUSTOMER))), np.zeros(0))
        by_day = major_event_ratios(none, none, math.inf)
        return [r.name for r in per_customer if self.per_customer] + [r.name for r in by_day if self.major_event_days]


class Ratio(NamedTuple):
    """An index as the ratio of two sums over the years."""

    name: str
    unit: str
    numerator: Floats
    denominator: Floats


def by_part_and_year(model: Model, log: Records, years: int) -> Floats:
    """By year, part of a load and what `PER_CUSTOMER` names. An interruption's length is taken within each year."""
    rows = _interruptions(log)
    row, part = parts_in(model.slots, rows.first, rows.end)
    cell, size = rows.year[row] * len(model.slots.parts) + part, years * len(model.slots.parts)
    table = np.zeros((size, len(PER_CUSTOMER)))
    table[:, 0] = np.bincount(cell, (rows.kind == SUSTAINED)[row], size)
    table[:, 1] = np.bincount(cell, (rows.until_h - rows.from_h)[row], size)
    np.maximum.at(table[:, 2], cell, (rows.until_h - np.maximum(rows.since_h, 0.0))[row])
    # A fixed repair must not pass or miss a limit of its own length by the clock's rounding.
    return table.round(9).reshape(years, len(model.slots.parts), len(PER_CUSTOMER))


def per_customer_ratios(reporting: Reporting, table: Floats, customers: Floats) -> Iterator[Ratio]:
    count, hours, longest_h = np.moveaxis(table, -1, 0)

    def over_customers(values: Floats | Flags) -> Floats:
        return np.asarray((values * customers).sum(axis=1))  # BLAS would make the bits depend on its threads

    served, interrupted = np.full(len(table), customers.sum()), over_customers(count > 0)
    yield Ratio("CAIFI", "1/yr", over_customers(count), interrupted)
    yield Ratio("CTAIDI", "h/yr", over_customers(hours), interrupted)
    for least in dict.fromkeys(reporting.cemi):
        yield Ratio(f"CEMI{least}", "pu", over_customers(count >= least), served)
    for letter, values in (("s", longest_h), ("t", hours)):
        for least_h in dict.fromkeys(reporting.celid_h):
            yield Ratio(f"CELID{letter}{least_h:g}", "pu", over_customers(values >= least_h), served)


def daily_indices(model: Model, log: Records, years: int) -> tuple[Floats, Floats]:
    """SAIFI and SAIDI by year and day. All of an interruption belongs to the day on which it began."""
    rows = _interruptions(log)
    day = rows.year * _DAYS + np.floor(rows.since_h / 24).astype(np.int64)
    rows, day = rows[day >= 0], np.minimum(day[day >= 0], years * _DAYS - 1)
    share = (
        model.slots.before.customers[rows.end] - model.slots.before.customers[rows.first]
    ) / model.slots.before.customers[-1]
    saifi, saidi = (
        np.bincount(day, share * amount, years * _DAYS).reshape(years, _DAYS).astype(np.float64)
        for amount in (rows.kind == SUSTAINED, rows.until_h - rows.from_h)
    )
    return saifi, saidi


def major_event_threshold_h(daily_saidi: Floats) -> float:
    """The 2.5 beta method of IEEE 1366. With too few days of interruptions, no day is a major event."""
    logs = np.log(daily_saidi[daily_saidi > 0])
    return math.exp(logs.mean() + _BETAS * logs.std(ddof=1)) if len(logs) >= _FEWEST_DAYS else math.inf


def major_event_ratios(saifi: Floats, saidi: Floats, threshold_h: float) -> Iterator[Ratio]:
    usual, each_year = saidi <= threshold_h, np.ones(len(saidi))
    count, hours = (saifi * usual).sum(axis=1), (saidi * usual).sum(axis=1)
    yield Ratio("MED", "1/yr", (~usual).sum(axis=1).astype(np.float64), each_year)
    yield Ratio("SAIFI_without_MED", "1/yr", count, each_year)
    yield Ratio("SAIDI_without_MED", "h/yr", hours, each_year)
    yield Ratio("CAIDI_without_MED", "h", hours, count)


def _interruptions(log: Records) -> Records:
    return log[(log.year >= 0) & np.isin(log.kind, (SUSTAINED, CONTINUED))]
