"""Each folder here is a case: `expected.csv` holds its figures, `case.toml` their source and tolerance."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import smc
import studies

KEYS = ["case", "scope", "fault", "bus", "phase"]


def indices(study, row, spec, memo):
    if not memo:
        memo["result"] = smc.simulate(study, years=spec["years"], seed=1) if "years" in spec else smc.analytic(study)
    result = memo["result"]
    scope = row.get("scope", "system")
    if scope == "system":
        mean, beta = result.indices["mean"], result.indices["beta"]
    else:
        split = "load" if scope in result.by("load").index else "feeder"
        mean, beta = (result.by(split, statistic).loc[scope] for statistic in ("mean", "beta"))
    return mean, mean * beta


def fault_currents(study, row, spec, memo):
    if row["fault"] != "lg":
        return smc.explain_fault(study, bus=row["bus"], type=row["fault"]).current_a, {}
    phases = [phase for phase in "abc" if row[phase]]
    return {p: smc.explain_fault(study, bus=row["bus"], type=f"{p}-g").current_a[p] for p in phases}, {}


def load_flow(study, row, spec, memo):
    return study.network.load_flow().loc[row["bus"], row["phase"]], {}


def all_cases():
    for path in sorted(Path(__file__).parent.glob("*/case.toml")):
        spec = tomllib.loads(path.read_text("utf-8"))
        table = pd.read_csv(path.parent / spec.get("expected", "expected.csv"), dtype=dict.fromkeys(KEYS, str))
        for case, rows in table.groupby("case", sort=False):
            yield pytest.param(spec, case, rows, id=f"{path.parent.name}-{case}")


@pytest.mark.parametrize(("spec", "case", "rows"), list(all_cases()))
def test_figures_are_within_their_tolerance(spec, case, rows):
    study, memo, misses = studies.load(spec["study"], case=case), {}, []
    for row in rows.to_dict("records"):
        found, errors = globals()[spec["measure"]](study, row, spec, memo)
        for column in row.keys() - KEYS:
            if pd.isna(row[column]):
                assert column not in found
                continue
            rule = next(rule for rule in spec["tolerance"] if re.fullmatch(rule["columns"], column))
            allowed = max(rule.get("relative", 0) * abs(row[column]), rule.get("or_absolute", 0))
            allowed += rule["standard_errors"] * errors[column] if "standard_errors" in rule else 0
            if not abs(found.get(column, 0) - row[column]) <= allowed:
                misses.append(
                    f"{column} of {[row[k] for k in KEYS if k in row]}: {found.get(column)}, not {row[column]}"
                )
    assert misses == []
