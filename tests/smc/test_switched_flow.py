"""Two feeders, s ─ a ─ b ┄tie┄ c ─ t. When s-a fails, b is to be fed from t."""

import pandapower
import pytest
import xarray as xr

import smc
import studies
from components import LineCode, Network, Source
from tests.builders import assert_estimates, complaints, device, line, load, one_line

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


def two_feeders(length_km, ampacity_a):
    def span(name, km=1, **values):
        return line(name, length_km=km, line_code="c", **values)

    network = Network(
        branches=[
            span("s-a", failure_rate=1, repair_h=10),
            span("a-b"),
            span("b-c"),
            span("t-c", length_km, ampacity_a=ampacity_a),
        ],
        loads=[
            load("b", average_kw=1000, average_kvar=300, peak_kw=2000),
            load("c", average_kw=1000, average_kvar=300),
        ],
        devices=[
            device("B1", "s-a", pickup_a=200),
            device("S1", "a-b"),
            device("S0", "b-c", normally_open=True),
            device("B2", "t-c", pickup_a=200),
        ],
        sources=[Source(bus=bus, kv=11) for bus in "st"],
        line_codes=[LineCode(name="c", r1_ohm_per_km=0.4, x1_ohm_per_km=0.35, r0_ohm_per_km=0.7, x0_ohm_per_km=1.2)],
    )
    return smc.Study(network=network, restoration=smc.Restoration(load_flow=True))


def after_the_transfer(length_km, ampacity_a):
    net = pandapower.create_empty_network()
    t, c, b = pandapower.create_buses(net, 3, 11)
    pandapower.create_ext_grid(net, t)
    pandapower.create_line_from_parameters(net, t, c, length_km, 0.4, 0.35, 0, ampacity_a / 1000)
    pandapower.create_line_from_parameters(net, c, b, 1, 0.4, 0.35, 0, 10)
    pandapower.create_load(net, c, 1, 0.3)
    pandapower.create_load(net, b, 2, 0.6)
    pandapower.runpp(net, numba=False)
    return net.res_bus.vm_pu[b], net.res_line.loading_percent.max()


@pytest.mark.parametrize(
    ("length_km", "ampacity_a", "voltage_holds", "loading_holds"),
    [(3, 300, True, True), (9, 300, False, True), (3, 150, True, False)],
)
def test_transfer_passes_or_fails_as_pandapower_says(length_km, ampacity_a, voltage_holds, loading_holds):
    voltage_pu, loading_pct = after_the_transfer(length_km, ampacity_a)
    assert (voltage_pu >= 0.9, loading_pct <= 100) == (voltage_holds, loading_holds)

    passes, study = voltage_holds and loading_holds, two_feeders(length_km, ampacity_a)
    result = smc.simulate(study, years=20_000, seed=1)
    assert_estimates(result, {"SAIDI": (1 if passes else 10) * 8760 / 8770}, "load", "b")
    assert smc.analytic(study).by("load").loc["b", "SAIDI"] == pytest.approx(1 if passes else 10)
    lowest = result.dataset["lowest_voltage_pu"].sel(bus="b").item()
    assert lowest == pytest.approx(voltage_pu, abs=1e-4) if passes else lowest > 0.98
    assert len(study._flows._answers) == 1


def test_same_bits_on_any_threads():
    first, second = (smc.simulate(two_feeders(3, 300), years=2000, threads=threads) for threads in (1, 5))
    xr.testing.assert_equal(first.dataset, second.dataset)


def test_needs_impedances_and_the_extra(monkeypatch):
    wish = smc.Restoration(load_flow=True)
    assert "no impedances" in complaints(smc.Study, network=one_line().network, restoration=wish)[0]
    monkeypatch.setattr("smc.study.find_spec", lambda name: None)
    assert 'pip install ".[pandapower]"' in complaints(two_feeders, 3, 300)[0]


def through_a_transformer(kva):
    """s ─ a, with b and c each switched and tied to d, which is fed through a transformer and a regulator."""
    study = two_feeders(1, None)
    spans = [line(name, length_km=1, line_code="c") for name in ("a-b", "a-c", "b-d", "c-d")]
    network = study.network.model_copy(
        update={
            "branches": [
                study.network.branches[0],
                *spans,
                line("t-u", kind="transformer", kva=kva, from_kv=33, to_kv=11, r_pct=1, x_pct=6),
                line("u-d", kind="regulator", tap_a=4, tap_b=4, tap_c=4),
            ],
            "loads": [load(bus, average_kw=1000, average_kvar=300) for bus in "bcd"],
            "devices": [
                device("B1", "s-a", pickup_a=200),
                *(device(f"S{name}", name, normally_open="d" in name) for name in ("a-b", "a-c", "b-d", "c-d")),
            ],
            "sources": [Source(bus="s", kv=11), Source(bus="t", kv=33)],
        }
    )
    return study.model_copy(update={"network": network})


@pytest.mark.parametrize(("kva", "moved"), [(4000, 2), (2500, 1), (2000, 0)])
def test_two_transfers_share_their_lender_s_transformer(kva, moved):
    def solved(transfers):
        net = pandapower.create_empty_network()
        t, d = pandapower.create_bus(net, 33), pandapower.create_bus(net, 11)
        pandapower.create_ext_grid(net, t)
        pandapower.create_transformer_from_parameters(net, t, d, kva / 1000, 33, 11 * 1.025, 1, 37**0.5, 0, 0)
        pandapower.create_load(net, d, 1, 0.3)
        for bus in pandapower.create_buses(net, transfers, 11):
            pandapower.create_line_from_parameters(net, d, bus, 1, 0.4, 0.35, 0, 10)
            pandapower.create_load(net, bus, 1, 0.3)
        pandapower.runpp(net, numba=False)
        return net.res_trafo.loading_percent[0], net.res_bus.vm_pu[d]

    assert [solved(count)[0] <= 100 for count in (1, 2)] == [moved >= 1, moved >= 2]
    result = smc.analytic(through_a_transformer(kva))
    assert (result.by("load")["SAIDI"] == 1).sum() == moved
    assert result.dataset["lowest_voltage_pu"].sel(bus="d").item() == pytest.approx(solved(moved)[1], abs=1e-4)


def test_side_branch_is_left_out_to_keep_the_loading():
    study = two_feeders(3, 200)
    network = study.network.model_copy(
        update={
            "branches": [*study.network.branches, line("b-x", length_km=1, line_code="c")],
            "loads": [*study.network.loads, load("x", average_kw=1000, average_kvar=300)],
            "devices": [*study.network.devices, device("S2", "b-x")],
        }
    )
    result = smc.analytic(study.model_copy(update={"network": network}))
    assert result.by("load")["SAIDI"].to_dict() == pytest.approx({"b": 1, "c": 0, "x": 10})
    lowest = result.dataset["lowest_voltage_pu"].sel(bus="b").item()
    assert lowest == pytest.approx(after_the_transfer(3, 200)[0], abs=1e-4)


def test_faulted_zone_on_the_lender_s_source_draws_nothing():
    study = two_feeders(3, 300)
    changes = {"branches.s-a.from_bus": "c", "sources.s.remove": True, "loads.a.add": {"bus": "a", "average_kw": 3000}}
    # With a's load, t-c would carry over 300 A. Without it the state is that of the two feeders.
    assert smc.analytic(studies.change(study, changes)).by("load", "mean").loc["b", "SAIDI"] == pytest.approx(1)


@pytest.mark.parametrize("ends", [("b", "t"), ("t", "b")])
def test_weak_feeder_elsewhere_does_not_forbid_a_transfer(ends):
    changes = {"branches.b-c.from_bus": ends[0], "branches.b-c.to_bus": ends[1], "loads.c.average_kw": 3000}
    result = smc.analytic(studies.change(two_feeders(9, 300), changes))
    assert result.dataset["lowest_voltage_pu"].sel(bus="c") < 0.9
    assert result.by("load").loc["b", "SAIDI"] == pytest.approx(1)


def test_tie_between_two_voltages_is_never_closed():
    result = smc.analytic(studies.change(two_feeders(3, 300), {"sources.t.kv": 33}))
    assert result.by("load").loc["b", "SAIDI"] == pytest.approx(10)
    assert "S0 stands between two voltages, and is never closed." in result.warnings


def test_peak_that_cannot_be_solved_is_refused():
    study = studies.change(two_feeders(9, 300), {"loads.c.peak_kw": 50_000})
    assert "with no fault, the load flow does not converge" in complaints(smc.analytic, study)[0]
