"""The storm that cost the most customer-hours in the kept years, played again hour by hour."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from components.kernel import Records
from components.units import HOURS_PER_YEAR
from smc.engine.playing import traced
from smc.engine.tally import CONTINUED, OPENED, SUSTAINED, Tally
from smc.exhibits import Run, Tables
from smc.study import Study
from weather.causes import WIND

CALM_H = 24.0
"""So long with no interruption begun by wind ends a storm."""
_MOST_YEARS, _MOST_REGIONS, _MOST_READINGS = 200, 3, 1000


class _Storm(NamedTuple):
    customer_h: float
    year: int
    start_h: float
    end_h: float
    outages: pd.DataFrame
    tally: Tally


def tables(run: Run) -> Tables:
    study, dataset = run.study, run.dataset
    if not (run.settings and study._wind and "SAIDI" in dataset["index"] and dataset.sizes["year"]):
        return {}
    yearly = dataset["by_year"].sel(index="SAIDI").to_numpy() * study.network.customers
    # A storm may run into the next year, so it costs at most what the two do.
    most = yearly + np.append(yearly[1:], 0)
    worst: _Storm | None = None
    for year in np.argsort(-most, kind="stable")[:_MOST_YEARS].tolist():
        if most[year] <= (worst.customer_h if worst else 0):
            break
        storm = _worst_in(study, year, traced(study, run.settings.seed, year, min(2, len(yearly) - year)))
        worst = storm if storm and storm.customer_h > (worst.customer_h if worst else 0) else worst
    return _timeline(study, worst, len(yearly)) if worst else {}


def _outages(study: Study, log: Records) -> pd.DataFrame:
    """Each spell without supply, with the hour of the fault behind it."""
    offset_h, before = log.year * HOURS_PER_YEAR, study._model.slots.before.customers
    table = pd.DataFrame({"from_h": offset_h + log.from_h, "until_h": offset_h + log.until_h})
    table["fault_h"] = table["from_h"].where(log.kind == OPENED).groupby(log.component).ffill()
    table["customers"] = before[log.end] - before[log.first]
    table["is_by_wind"] = np.array([origin.cause == WIND for origin in study._origins])[log.origin]
    return table[np.isin(log.kind, (SUSTAINED, CONTINUED))]


def _worst_in(study: Study, year: int, tally: Tally) -> _Storm | None:
    outages = _outages(study, tally.log).query("is_by_wind and customers > 0").sort_values("fault_h", kind="stable")
    outages["customer_h"] = outages["customers"] * (outages["until_h"] - outages["from_h"])
    outages["storm"] = (outages["fault_h"].diff() > CALM_H).cumsum()
    storms = outages.groupby("storm").agg(
        customer_h=("customer_h", "sum"), start_h=("fault_h", "min"), end_h=("until_h", "max")
    )
    storms = storms[storms["start_h"].between(0, HOURS_PER_YEAR)]
    if storms.empty:
        return None
    worst, customer_h, start_h, end_h = storms.reset_index().to_numpy()[storms["customer_h"].argmax()]
    return _Storm(customer_h, year, start_h, end_h, outages[outages["storm"] == worst], tally)


def _customers_out(outages: pd.DataFrame, start_h: float) -> pd.DataFrame:
    changes = pd.concat([outages.set_index(key)["customers"] * sign for key, sign in (("from_h", 1), ("until_h", -1))])
    out = changes.groupby((changes.index - start_h).to_numpy().round(9)).sum().cumsum().round(6).clip(lower=0)
    return pd.DataFrame({"hour": out.index, "customers": out.to_numpy()})


def _timeline(study: Study, storm: _Storm, of_years: int) -> Tables:
    """Hours count from the storm's first interruption."""
    trace, margin_h = storm.tally.trace, max(6.0, 0.06 * (storm.end_h - storm.start_h))
    span = max(-margin_h, -storm.start_h), storm.end_h - storm.start_h + margin_h

    def clock(rows: Records) -> Records:
        return rows.year * HOURS_PER_YEAR + rows.hour - storm.start_h

    faults = pd.DataFrame({"hour": clock(trace.faults), "is_permanent": trace.faults.is_permanent})
    crews = pd.DataFrame({"hour": clock(trace.crews), "busy": trace.crews.busy, "waiting": trace.crews.waiting})
    wind, weather_year = _wind(study, storm, span)
    blowing = _wind(study, storm, (0, storm.outages["fault_h"].max() - storm.start_h))[0]
    facts = {"year": storm.year + 1, "of_years": of_years, "weather_year": weather_year, "start_h": storm.start_h}
    facts |= {"hours": storm.end_h - storm.start_h, "customer_h": storm.customer_h}
    # The timeline shows all that went on, and these are the storm's own.
    facts |= {"faults": storm.outages["fault_h"].nunique(), "peak_m_s": blowing["speed_m_s"].max()}
    facts["peak_customers"] = _customers_out(storm.outages, storm.start_h)["customers"].max()
    return {
        "storm": pd.DataFrame([facts]),
        "storm_wind": wind,
        "storm_faults": faults[faults["hour"].between(*span)].reset_index(drop=True),
        "storm_crews": _steps_within(crews, span),
        "storm_customers": _steps_within(_customers_out(_outages(study, storm.tally.log), storm.start_h), span),
    }


def _steps_within(steps: pd.DataFrame, span: tuple[float, float]) -> pd.DataFrame:
    """Each row holds from its hour to the next, and the first and last stand at the ends of the span."""
    table = steps.drop_duplicates("hour", keep="last").set_index("hour")
    hours = np.unique(np.clip([*span, *table.index], *span))
    return table.reindex(hours, method="ffill").fillna(0).rename_axis("hour").reset_index()


def _wind(study: Study, storm: _Storm, span: tuple[float, float]) -> tuple[pd.DataFrame, int]:
    """Of the windiest regions, with the weather year of the first."""
    regions = []
    for number, process in enumerate(study._processes):
        if climate := process.climate:
            drawn = storm.tally.kept_weather[:, number] - study._model.hazard.processes[number].first_year
            years = [climate.years[own] for own in drawn]
            starts_h = [later * HOURS_PER_YEAR + own.end_h - own.hours for later, own in enumerate(years)]
            speeds = np.concatenate([climate.speed_m_s[own.reading] for own in years])
            steps = pd.DataFrame({"hour": np.concatenate(starts_h) - storm.start_h, "speed_m_s": speeds})
            steps = _steps_within(steps, span)
            steps = steps.groupby(steps.index // -(-len(steps) // _MOST_READINGS)).agg(
                {"hour": "min", "speed_m_s": "max"}
            )
            regions.append((steps.assign(region=process.name), years[0].year))
    regions.sort(key=lambda own: -own[0]["speed_m_s"].max())
    return pd.concat([steps for steps, _ in regions[:_MOST_REGIONS]], ignore_index=True), regions[0][1]
