"""Mobile generators: Rodrigues's printed results, and a unit that is busy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import smc
import studies
from components import Branch, Coordinate, Device, Load, Network, Source
from smc.outages.depots import weighted_median
from tests.builders import assert_estimates, complaints, device, line, load, record_of
from weather import Wind

G1 = "mobile_generators.G1"
AT_THE_PRINTED_DEPOT = {f"{G1}.depot_x": 16.21, f"{G1}.depot_y": 6.17}


def fed(trips):
    return {component: " ".join(loads) for (component, _), loads in trips["loads"].items()}


@pytest.mark.parametrize("system", [1, 2])
def test_appendix_systems(case_table, system):
    study = studies.load(f"rodrigues{system}")
    totals, nodes, faults = (
        case_table(f"rodrigues/test-systems-published-{name}").query(f"system == {system}")
        for name in ("totals", "nodes", "faults")
    )
    result, trips, totals = smc.analytic(study), smc.generator_trips(study), totals.iloc[0]
    means = result.indices["mean"]
    assert [*means[["SAIFI", "SAIDI"]], *trips[["depot_x", "depot_y"]].iloc[0]] == pytest.approx(
        totals[1:5].tolist(), abs=1e-4
    )
    cost = means["ECOST"] + 2 * 2500 + study.mobile_generators[0].annualised_cost
    assert cost == pytest.approx(totals["total_cost_usd_per_yr"], abs=1)
    assert result.by("load")[["SAIFI", "SAIDI"]].to_numpy() == pytest.approx(nodes.iloc[:, 2:].to_numpy(), abs=1e-4)
    faults = faults.dropna(subset="generator_restored_nodes")
    assert {int(name[-1]): loads for name, loads in fed(trips).items()} == dict(
        zip(faults["to_node"], faults["generator_restored_nodes"], strict=True)
    )
    assert trips["distance_km"].tolist() == pytest.approx(faults["distance_km"].tolist(), abs=1e-4)
    simulated = smc.simulate(study, years=100_000, seed=1).indices
    for name in ("SAIFI", "SAIDI"):
        assert simulated["mean"][name] == pytest.approx(means[name], rel=3 * simulated["beta"][name] + 0.005)


def stranding(loads_kw, parents, **unit):
    """Bus 1 fails, and every other has a switch."""
    network = Network(
        branches=[line("0-1", failure_rate=1, repair_h=5), *(line(f"{above}-{bus}") for bus, above in parents.items())],
        loads=[load(bus, customers=10 if bus == 6 else 1, average_kw=kw) for bus, kw in loads_kw.items()],
        devices=[device("B", "0-1"), *(device(f"S{bus}", f"{above}-{bus}") for bus, above in parents.items())],
    )
    return smc.Study(network=network, mobile_generators=[smc.MobileGenerator(name="G1", travel_h=0.25, **unit)])


def test_choice_of_areas_in_table_b1():
    study = stranding({3: 300, 6: 500, 7: 400, 9: 300}, {3: 1, 6: 3, 7: 3, 9: 7}, capacity_kw=1000)
    assert fed(smc.generator_trips(study)) == {"0-1": "3 7 9"}
    assert smc.analytic(study).by("load")["SAIDI"].tolist() == pytest.approx([0.75, 5, 0.75, 0.75])
    for changes, expected in (
        ({"restoration.generator_areas": 2}, {"0-1": "3 6"}),
        ({"restoration.generators_serve": "customers"}, {"0-1": "3 6"}),
        ({f"{G1}.capacity_kw": 299}, {}),
        ({f"{G1}.travel_h": 4.5}, {}),
        (
            {
                "devices.T.add": {"branch": "T", "kind": "switch", "normally_open": True},
                "branches.T.add": {"from_bus": 9, "to_bus": "x"},
            },
            {},
        ),
    ):
        assert fed(smc.generator_trips(studies.change(study, changes))) == expected


def test_a_generator_takes_what_a_limited_tie_leaves_once_that_is_known():
    study = stranding({3: 300, 6: 500, 7: 400, 9: 300}, {3: 1, 6: 3, 7: 3, 9: 7}, capacity_kw=1000)
    tie = {"branch": "T", "kind": "switch", "normally_open": True, "capacity_kw": 700}
    study = studies.change(study, {"devices.T.add": tie, "branches.T.add": {"from_bus": 9, "to_bus": "x"}})
    assert smc.analytic(study).by("load")["SAIDI"].tolist() == pytest.approx([1.75, 1.75, 1, 1])


def test_pea51_dispatch_and_sweeps(case_table):
    study = studies.load("pea51", case="generator", changes=AT_THE_PRINTED_DEPOT)
    means = smc.analytic(study).indices["mean"]
    assert (means["SAIDI"], means["ECOST"] + 7 * 2000) == (
        pytest.approx(7.01, abs=0.02),
        pytest.approx(198_830, rel=0.005),
    )
    second = {"mobile_generators.G2.add": {"capacity_kw": 1000, "depot": "shared"}}
    trips, printed = (
        smc.generator_trips(studies.change(study, second)),
        case_table("rodrigues/pea51-published-dispatch", dtype=str),
    )
    for unit, column, count in (("G1", "first_generator_nodes", 30), ("G2", "second_generator_nodes", 25)):
        expected = printed.set_index("faulted_section")[column].dropna().to_dict()
        assert (fed(trips.xs(unit, level="unit", drop_level=False)), len(expected)) == (expected, count)
    assert set(trips["depot_x"]) == {16.21}
    for row in (
        case_table("rodrigues/pea51-published-sensitivity").query("source_table in ('3-22', '3-23')").itertuples()
    ):
        changed = studies.change(
            study, {f"{G1}.speed_km_h": row.speed_km_per_h, f"{G1}.setup_h": row.fixed_time_min / 60}
        )
        assert smc.analytic(changed).indices["mean"]["SAIDI"] == pytest.approx(row.saidi_h_per_yr, abs=0.03)


def test_rbts_bus_5(case_table):
    sections = (
        case_table("rodrigues/derived-rbts-bus5-topology").merge(case_table("rodrigues/rbts-bus5-sections")).fillna(0)
    )
    points, branches, devices = case_table("rodrigues/rbts-bus5-load-points"), [], []
    for row in sections.itertuples():
        name = row.section
        rates = {"failure_rate": 0.065 * row.length_km, "repair_h": 5}
        branches.append(Branch(name=name, from_bus=int(row.parent_section), to_bus=name, **rates))
        if kind := row.protection_at_start or "switch" * row.original_switch_at_start:
            devices.append(Device(name=name, branch=name, kind=kind, switching_h=1))
        if point := int(row.load_point):
            branches.append(
                Branch(name=f"T{point}", from_bus=name, to_bus=f"L{point}", failure_rate=0.015, repair_h=200)
            )
        if row.tie_at_end:
            branches.append(Branch(name=f"tie{name}", from_bus=name, to_bus="other"))
            devices.append(Device(name=f"tie{name}", branch=f"tie{name}", kind="switch", normally_open=True))
    loads = [
        Load(name=p.load_point, bus=f"L{p.load_point}", customers=p.customers, average_kw=p.average_load_kw)
        for p in points.itertuples()
    ]
    network = Network(branches=branches, devices=devices, loads=loads, sources=[Source(bus=0), Source(bus="other")])
    means = smc.analytic(smc.Study(network=network)).indices["mean"]
    assert [round(means["SAIFI"], 2), round(means["SAIDI"], 2), round(means["ENS"] / 1000, 1)] == [0.23, 3.55, 40.1]


def test_median_of_system_1_and_the_annual_cost():
    study = studies.load("rodrigues1")
    centroid, median = (smc.generator_trips(own) for own in (study, studies.change(study, {f"{G1}.depot": "median"})))
    assert median[["depot_x", "depot_y"]].iloc[0].tolist() == pytest.approx([2, 0])
    shorter, longer = ((own["distance_km"] * own["load_kw"]).sum() for own in (median, centroid))
    assert 1 - shorter / longer == pytest.approx(0.15, abs=0.005)
    unit = smc.MobileGenerator(
        name="G", capacity_kw=1, purchase_cost=70_000, upkeep_cost=12_000, life_years=15, discount_pct=20
    )
    assert unit.annualised_cost == pytest.approx(26_972, abs=0.5)


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(-5, 5), st.integers(1, 9)), min_size=1, max_size=7))
def test_no_point_beats_the_weighted_median(rows):
    places, weights = np.array(rows, float)[:, :2], np.array(rows, float)[:, 2]

    def distance(point):
        return weights @ np.hypot(*(places - point).T)

    least = minimize(distance, places.mean(axis=0), method="Nelder-Mead").fun
    assert distance(weighted_median(places, weights)) <= least * (1 + 1e-4) + 1e-9


@pytest.mark.parametrize(
    ("x_per_km", "words"), [(1000, "metres"), (1000 / 0.3048, "feet"), (1 / 111.2, "degrees"), (7, "0.143 km")]
)
def test_the_maps_unit_is_found_from_the_lengths_and_said(x_per_km, words):
    study = stranding({3: 1}, {3: 1}, capacity_kw=1)
    places = [Coordinate(bus=bus, x=km * x_per_km, y=0) for bus, km in ((0, 0), (1, 2), (3, 15))]
    study = study.model_copy(update={"network": study.network.model_copy(update={"coordinates": places})})
    study = studies.change(study, {"branches.0-1.length_km": 2, f"{G1}.travel_h": None, f"{G1}.depot_bus": 0})
    assert smc.generator_trips(study)["arrives_h"].tolist() == pytest.approx([1.0])
    assert any(words in note for note in study.warnings)


def many_feeders(units, count=40, rate=10, **changes):
    """Each feeder's fault strands its one load for 20 h."""
    rates, branches, devices = {"failure_rate": rate, "repair_h": 20, "repair_distribution": "fixed"}, [], []
    for n in range(count):
        branches += [line(f"s-a{n}", **rates), line(f"a{n}-b{n}")]
        devices += [device(f"B{n}", f"s-a{n}"), device(f"S{n}", f"a{n}-b{n}")]
    network = Network(branches=branches, devices=devices, loads=[load(f"b{n}", average_kw=10) for n in range(count)])
    rows = [smc.MobileGenerator(name=n, capacity_kw=10, setup_h=1, travel_h=1) for n in range(units)]
    return smc.Study(network=network, mobile_generators=rows, **changes)


def test_a_busy_unit_serves_no_second_fault():
    """With a unit for each feeder every outage lasts 2 h, or 3 at most if its unit is still on the way back."""
    plenty = many_feeders(3, count=2, rate=2)
    assert_estimates(smc.simulate(plenty, years=5000, seed=1), {"SAIDI": 2 * 2 / (1 + 2 * 20 / 8760)})
    log = smc.event_log(many_feeders(1), range(1, 4), seed=1).query("kind == 'sustained' and until_h < 8760")
    served = log[log["until_h"] - log["fault_h"] < 20 - 1e-6].sort_values(["year", "until_h"])
    # It stays until that repair ends, drives back for 1 h, and needs 2 h for the next.
    pauses_h = (served["until_h"] - served["fault_h"].shift() - 20)[served["year"].diff() == 0]
    assert pauses_h.min() == pytest.approx(3)
    assert 0.3 < len(served) / len(log) < 0.9
    assert (served["until_h"] - served["fault_h"]).min() == pytest.approx(2)


def test_a_fault_in_what_it_feeds_throws_it_off_and_trucks_wait_for_calm():
    study = studies.change(
        many_feeders(1, count=1, rate=200), {"branches.a0-b0.failure_rate": 100, "branches.a0-b0.repair_h": 3}
    )
    log = smc.event_log(study, range(1, 11), seed=1)
    # While the breaker is open for an earlier fault, the new interruption is put down to that one.
    inside = log.query("kind == 'sustained' and (component == 'a0-b0' or from_h > fault_h)")
    # Its faults are felt at once while the generator runs, which is 18 h of every 20 + 8760 / 200.
    assert len(inside) > 0.85 * 100 * 10
    wind = Wind(record=record_of(np.resize([30] * 6 + [1] * 18, 8760)))
    stormy = many_feeders(1, count=1, rate=5, wind=wind, restoration=smc.Restoration(max_wind_m_s=20))
    out = smc.event_log(stormy, range(1, 41), seed=1).query("kind == 'sustained' and until_h < 8760")
    assert ((out["until_h"] - 1e-6) % 24).min() > 6
    assert (out["until_h"] - out["from_h"]).max() > 7


def test_a_generator_that_cannot_drive_is_refused():
    textbook = studies.load("textbook")
    assert "no coordinates" in complaints(studies.change, textbook, {f"{G1}.add": {"capacity_kw": 100}})[0]
    assert "Give both" in complaints(studies.load, "rodrigues1", changes={f"{G1}.depot_x": 1})[0]
    assert "no mobile generator" in complaints(smc.generator_trips, textbook)[0]
