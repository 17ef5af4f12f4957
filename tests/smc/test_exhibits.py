"""What a report shows is what the run played."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smc
import studies
from components import Coordinate
from protection import melting_time_s, relay_time_s
from smc.exhibits.drawing import tree_places
from tests.builders import forked, only_faults


@pytest.fixture(scope="module")
def stormy():
    study = studies.load("rbts2", case="E", changes={"wind.enabled": True, "restoration.crews": 1})
    study = studies.change(study, {"branches.line.failure_rate": "*15"})
    return study, smc.simulate(study, years=60, seed=4)


def test_worst_storm_is_the_costliest_in_the_event_log(stormy):
    study, result = stormy
    log = smc.event_log(study, range(1, 61), seed=4).query("cause == 'wind' and kind != 'momentary' and customers > 0")
    log = log.assign(hour=(log["year"] - 1) * 8760 + log["fault_h"]).sort_values("hour")
    log["cost"] = log["customers"] * (log["until_h"] - log["from_h"])
    storms = log.groupby((log["hour"].diff() > 24).cumsum()).agg(cost=("cost", "sum"), hour=("hour", "min"))
    worst, shown = storms.loc[storms["cost"].idxmax()], result._exhibits["storm"].iloc[0]
    assert shown["customer_h"] == pytest.approx(worst["cost"])
    assert (shown["year"] - 1) * 8760 + shown["start_h"] == pytest.approx(worst["hour"])
    own = log[(log["hour"].diff() > 24).cumsum() == worst.name]
    assert shown["faults"] == own["hour"].nunique()
    assert shown["hours"] == pytest.approx((own["hour"] - own["fault_h"] + own["until_h"]).max() - worst["hour"])


def test_storm_starts_in_strong_wind_and_repairs_wait_for_the_one_crew(stormy):
    exhibits = stormy[1]._exhibits
    wind, crews, out = (exhibits[f"storm_{name}"] for name in ("wind", "crews", "customers"))
    assert wind["speed_m_s"][wind["hour"] <= 0].iloc[-1] >= 11
    assert crews["busy"].max() == 1
    assert crews["waiting"].max() >= 1
    area = (out["customers"][:-1] * np.diff(out["hour"])).sum()
    assert area >= exhibits["storm"]["customer_h"][0] * (1 - 1e-9)
    assert out["customers"].max() <= stormy[0].network.customers
    assert exhibits["storm_faults"].query("is_permanent")["hour"].abs().min() == pytest.approx(0, abs=1e-6)


@pytest.fixture(scope="module")
def bolted():
    rates = {"branches.a-c.failure_rate": 2, "branches.a-c.repair_h": 1e-3}
    return smc.simulate(forked(rates, faults=only_faults("phase_ground")), years=1000, seed=1)


def test_currents_and_sags_follow_ohms_law(bolted):
    """Faults fall evenly along the 20 Ω of a-c, behind 20 Ω. The median is at 30 Ω, and most customers are at c."""
    exhibits = bolted._exhibits
    amperes, met, sags = exhibits["faults"]["current_a"], exhibits["met"], exhibits["sags"]
    assert len(amperes) == bolted.faults
    assert set(exhibits["faults"]["type"]) == {"phase to ground"}
    assert [amperes.min(), amperes.max()] == pytest.approx([250, 500], rel=0.01)
    assert (amperes > 10_000 / 30).mean() == pytest.approx(0.5, abs=4 * 0.5 / bolted.faults**0.5)
    assert met.groupby("guard")["faults"].sum().tolist() == [bolted.faults] * 2
    assert met["to_a"].min() > 250
    assert met["from_a"].max() < 500
    share = 1000 / 1111 / 3  # at c, and on the faulted phase
    error = (share * (1 - share) / bolted.faults) ** 0.5
    assert (sags["voltage_pu"] < 1e-3).sum() / bolted.faults == pytest.approx(share, abs=4 * error)


def test_curves_are_those_of_the_standards(bolted):
    guards, curves = bolted._exhibits["guards"].set_index("name"), bolted._exhibits["curves"]
    relay, fuse = (curves[curves["shape"] == guards["shape"][name]].iloc[60] for name in ("R1", "F"))
    assert relay["slow_s"] == pytest.approx(13.5 / (relay["current_a"] / 100 - 1))
    assert relay["fast_s"] == pytest.approx(relay_time_s("iec-very", relay["current_a"], 100, 0.1))
    assert fuse["slow_s"] == pytest.approx(melting_time_s("25K", fuse["current_a"]))


def test_exhibits_survive_a_file_and_a_pickle(bolted, tmp_path):
    bolted.save(tmp_path / "result.nc")
    for other in (smc.Result.load(tmp_path), pickle.loads(pickle.dumps(bolted))):
        for name in ("buses", "devices", "faults", "curves", "settings"):
            pd.testing.assert_frame_equal(other._exhibits[name], bolted._exhibits[name])


@given(st.lists(st.floats(0, 1, exclude_max=True), min_size=1, max_size=60))
def test_tree_has_no_two_buses_in_one_place_and_no_crossing(draws):
    parent = [int(draw * (bus + 1)) - 1 for bus, draw in enumerate(draws)]
    places = tree_places(parent)
    assert len({tuple(place) for place in places}) == len(parent)
    joins = [(places[above], places[bus]) for bus, above in enumerate(parent) if above >= 0]
    assert all(end[0] == start[0] + 1 and end[1] <= start[1] for start, end in joins)
    for (x, top), (_, bottom) in joins:
        assert not any(own_x == x and bottom <= own_y < top for own_x, own_y in places)


def test_bus_with_no_coordinates_stands_at_its_neighbour():
    study = forked({"branches.a-c.failure_rate": 1, "branches.a-c.repair_h": 1})
    given_places = [Coordinate(bus="a", x=1, y=2), Coordinate(bus="b", x=5, y=7)]
    study = study.model_copy(update={"network": study.network.model_copy(update={"coordinates": given_places})})
    buses = smc.simulate(study, years=1)._exhibits["buses"].set_index("name")
    assert buses[["x", "y"]].T.to_dict("list") == {"s": [1, 2], "a": [1, 2], "b": [5, 7], "c": [1, 2]}
