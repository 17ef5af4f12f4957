"""What `smc wind` and `smc history` find, as `--json` prints it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from studies.history import History
from studies.views.run_json import FORMAT, rows_of
from weather.climate import Climate
from weather.history.fitting import Fit
from weather.notes import gaps_of, height_notes, peak_notes, record_notes
from weather.years import year_of

_PLURALS = {"year": "years", "utility": "utilities", "area": "areas", "cause": "causes"}


def of_wind(climate: Climate) -> dict[str, Any]:
    record, levels = climate.record, climate.wind.levels
    read, gaps = record._provenance, gaps_of(record)
    assert read.found
    hours = pd.Series(record._hours).groupby([year_of(record.time), climate.level]).sum().unstack(fill_value=0)
    hours = hours.reindex(columns=range(len(levels)), fill_value=0.0).set_axis(
        [own.name for own in levels], axis="columns"
    )
    return {
        "format": FORMAT,
        "name": read.name,
        "files": read.files,
        "layout": read.layout,
        "column": read.column,
        "kind": read.kind,
        "unit": read.unit,
        "height_m": climate.height_m,
        "line_height_m": climate.wind.line_height_m,
        "first": str(record.time[0]),
        "last": str(record.time[-1]),
        "clock": read.clock or None,
        "step_s": round(3600 * record.step_h),
        "rows": read.found.rows,
        "missing": read.found.missing,
        "mean_m_s": read.found.mean,
        "max_m_s": read.found.highest,
        "gaps": gaps._asdict(),
        "from_m_s": {own.name: own.from_m_s for own in levels},
        "hours": hours.sum().to_dict(),
        "years": rows_of(hours),
        "warnings": [*record_notes(record), *height_notes(climate), *peak_notes(climate)],
    }


def of_history(
    log: History | None,
    fit: Fit | None,
    scaling: Mapping[str, Any] | None,
    settings: Mapping[str, Any],
    notes: Sequence[str],
) -> dict[str, Any]:
    facts: dict[str, Any] = {"format": FORMAT}
    if log:
        facts |= {"name": log._log.name, "rows": len(log._log.rows), "days": log.days, "is_yearly": log.is_yearly}
        if not log._log.is_simulated:
            facts["first"], facts["last"] = (str(np.datetime64(int(log._days[end]), "D")) for end in (0, -1))
        facts["indices"] = log.indices.to_dict()
        facts |= {_PLURALS[scope]: rows_of(log.by(scope)) for scope in log.scopes}
        facts["major_event_days"] = list(rows_of(log.major_event_days).values())
    if fit:
        tables = {"parameters": fit.parameters, "repair_h": fit.repair_h, "levels": fit.levels}
        facts["fit"] = {"curve": fit.curve} | {name: rows_of(table) for name, table in tables.items()}
    if scaling:
        facts["scaling"] = {key: value for key, value in scaling.items() if key != "changes"}
    if settings:
        files = settings.get("wind.file")
        named = {"wind.file": [*map(str, files)] if isinstance(files, tuple) else str(files)} if files else {}
        facts["settings"] = {**settings, **named}
    return facts | {"warnings": list(notes)}
