"""The firm acceptance tests for Curo's 53-node case. Those that take minutes run with: pytest -m slow"""

from dataclasses import replace

import numpy as np
import pytest

import studies
from smc.plans.emergency import emergency_of
from smc.plans.grid import grid_of
from smc.plans.programme import Programme
from tests.plans.checker import checked

FAULTS = {"fault-11": ["11"], "critical": ["1", "3", "21", "22", "30"]}
AS_PUBLISHED = {"ac_check": False, "storage": False}


@pytest.fixture(scope="module")
def curo():
    return studies.load("curo53")


def emergency(study, scenario):
    grid = grid_of(study.network)
    return emergency_of(study, grid, [grid.bus_of(name) for name in FAULTS[scenario]], [], np.arange(14, 20), 1.0)


def test_restorable_energy_and_the_published_hours(curo, case_table):
    for scenario, kwh in (("fault-11", 87_479.55), ("critical", 200_364.02)):
        assert checked(curo, FAULTS[scenario], 14, 6, switching={}, **AS_PUBLISHED).restorable_kwh == pytest.approx(
            kwh, abs=0.5
        )
    case, rows = emergency(curo, "fault-11"), case_table("curo/published-by-hour").query("hour < 20").fillna("")
    for row in rows.itertuples():
        zones = case.grid.zone[[case.grid.bus_of(name) for name in row.unserved_nodes.split()]]
        assert case.stakes[0, row.hour - 14, zones].sum() == pytest.approx(row.ens_kwh, abs=0.1)
    assert len(rows) == 68


def test_the_battery_equation_follows_the_published_schedules(curo, case_table):
    for (scenario, _), rows in case_table("curo/published-storage").groupby(["scenario", "case"]):
        case = emergency(curo, scenario)
        case = replace(case, batteries=[own.model_copy(update={"min_kwh": 0}) for own in case.batteries])
        programme, table = (
            Programme(case, range(6), checked=()),
            rows.set_index(["hour", "node"]).sort_index().iloc[:, 2:] / 1000,
        )
        given = [
            (np.concatenate(own), table[name], table[name])
            for own, name in ((programme.charge, "charge_kw"), (programme.discharge, "discharge_kw"))
        ]
        kwh = 1000 * programme.solved(programme.harm, given, None, {}).values[np.array(programme.energy)]
        printed = 1000 * table["end_energy_kwh"].to_numpy().reshape(6, 3)
        assert np.nanmax(np.abs(np.diff(kwh - printed, axis=0, prepend=0))) < 0.2


def test_replay_of_the_published_case_b(curo, case_table):
    rows = case_table("curo/published-switching").query("case == 'B'").fillna("")
    switching = {row.hour: f"{row.open_branches} {row.close_branches}".split() for row in rows.itertuples()}
    plan = checked(curo, "11", 14, 6, switching=switching, **AS_PUBLISHED)
    assert (plan.ens_kwh, plan.operations) == (pytest.approx(5772.54, abs=0.1), 15)
    assert plan.periods["unserved"].tolist() == [(), (), (), (), ("32",), ("32", "44")]
    assert not plan.is_optimal


def test_peak_hour_of_the_multiple_fault(curo):
    plan = checked(curo, FAULTS["critical"], 19, 1, time_limit_s=200, **AS_PUBLISHED)
    assert " ".join(plan.periods["unserved"][19]) == "4 5 6 7 9 17 23 24 25 26 29"
    assert (plan.ens_kwh, plan.operations, plan.is_optimal) == (pytest.approx(13_839.86, abs=0.1), 12, True)
    assert plan.periods["islands"][19] == ("G2", "G20")


@pytest.mark.slow
@pytest.mark.parametrize("row", [0, 2, 3, 4, 5, 6, 9, 10, 11])
def test_optima_of_the_peak_hour(curo, case_table, row):
    faults, _, start_kwh, unserved, kwh = case_table("curo/derived-peak-hour-checks").fillna("").iloc[row, :5]
    changes = {f"batteries.B{bus}.initial_kwh": own for bus, own in zip((8, 31, 34), start_kwh.split(), strict=False)}
    plan = checked(
        studies.change(curo, changes), faults.split(), 19, 1, storage=bool(changes), ac_check=False, time_limit_s=45
    )
    assert (plan.ens_kwh, " ".join(plan.periods["unserved"][19])) == (pytest.approx(kwh, abs=0.1), unserved)


def test_a_plan_with_volt_var_and_islands_holds_in_ac():
    plan = checked(studies.load("curo53", case="volt-var"), FAULTS["critical"], 14, 2, time_limit_s=8)
    assert plan.is_feasible
    assert plan.ens_kwh < plan.restorable_kwh
    plants = plan.schedule.query("kind == 'pv'").reset_index()
    voltages = [plan.voltage_pu[bus][hour] for hour, bus in plants[["hour", "bus"]].to_numpy()]
    expected = np.nan_to_num(np.interp(voltages, [0.92, 0.98, 1.02, 1.08], [440, 0, 0, -440]))
    assert plants["kvar"].to_numpy() == pytest.approx(expected, abs=1)
    assert expected.any()
