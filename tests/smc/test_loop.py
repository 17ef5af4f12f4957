"""The event loop against closed forms."""

import math

import numpy as np
import pytest

import smc
from components import Network, Source
from protection import Faults, Protection, Voltage
from tests.builders import assert_estimates, device, line, load, one_line, only_faults, resistive

UP = 17.52 / 27.52
"""The availability at 10 failures a year and 500 h repairs."""


@pytest.mark.parametrize(
    ("distribution", "shape"), [("exponential", None), ("fixed", None), ("weibull", 0.7), ("lognormal", 1.0)]
)
def test_one_component_gives_the_markov_figures(distribution, shape):
    study = one_line(failure_rate=10, repair_h=500, repair_distribution=distribution, repair_shape=shape)
    result = smc.simulate(study, years=200_000, seed=1)
    down_h = 8760 * (1 - UP)
    assert_estimates(result, {"SAIFI": 10 * UP, "SAIDI": down_h, "CAIDI": 500, "ASAI": UP, "ENS": down_h})
    assert result.by("year")["SAIDI"].max() <= 8760 + 1e-6


def test_two_in_series_give_the_joint_unavailability_not_the_sum():
    branches = [line(name, failure_rate=10, repair_h=500) for name in ("s-a", "a-b")]
    network = Network(branches=branches, loads=[load("b")], devices=[device("B", "s-a")])
    result = smc.simulate(smc.Study(network=network), years=200_000, seed=1)
    assert_estimates(result, {"SAIDI": 8760 * (1 - UP**2), "SAIFI": 20 * UP**2})
    assert result.indices.loc["SAIDI", "high"] < 0.85 * 8760 * 2 * (1 - UP)


def test_first_year_starts_in_the_steady_state():
    study = one_line(failure_rate=2, repair_h=4380)  # down half of the time; from an up start, 0.38 of a year
    hours = np.array([smc.simulate(study, years=1, seed=seed).indices.loc["SAIDI", "mean"] for seed in range(300)])
    assert hours.mean() == pytest.approx(4380, abs=4 * hours.std() / 300**0.5)


@pytest.mark.parametrize("seed", range(4))
def test_heavy_overlap_on_a_random_tree(seed):
    """A load has supply while all components whose device is above it are up, and they are independent."""
    generator = np.random.default_rng(seed)
    parents = [None, *(generator.integers(child) for child in range(1, 13))]
    rates, repairs_h = generator.uniform(1, 8, 13), generator.uniform(50, 600, 13)
    fused = generator.random(13) < 0.6
    branches = [line(f"{parents[b]}-{b}", failure_rate=rates[b], repair_h=repairs_h[b]) for b in range(1, 13)]
    network = Network(
        branches=branches,
        loads=[load(str(bus), customers=bus) for bus in range(1, 13)],
        devices=[device(f"F{b.to_bus}", b.name) for b in branches if fused[int(b.to_bus)]],
        sources=[Source(bus="0")],
    )
    result = smc.simulate(smc.Study(network=network), years=20_000, seed=seed)

    def path(bus):
        return [bus, *path(parents[bus])] if bus else [0]

    for bus in range(1, 13):
        harmful = [b for b in range(1, 13) if next(p for p in path(b) if fused[p] or not p) in path(bus)]
        up = np.prod(1 / (1 + rates[harmful] * repairs_h[harmful] / 8760))
        assert_estimates(result, {"SAIFI": up * rates[harmful].sum(), "SAIDI": 8760 * (1 - up)}, "load", str(bus))


def trunk_and_lateral(coordination=None, trunk=None, lateral=None):
    rates = {"failure_rate": 1, "temporary_rate": 4, "repair_h": 1e-4}
    network = Network(
        branches=[line("s-a", **trunk or rates), line("a-b", **lateral or rates)],
        loads=[load("a"), load("b")],
        devices=[device("R", "s-a"), device("F", "a-b")],
    )
    return smc.simulate(
        smc.Study(network=network, protection=Protection(coordination=coordination)), years=100_000, seed=1
    )


def test_without_impedances_fuses_blow_and_it_says_so():
    result = trunk_and_lateral()
    assert_estimates(result, {"SAIFI": 1, "MAIFI": 4 * 1.0625, "MAIFIe": 4}, "load", "a")
    assert_estimates(result, {"SAIFI": 6, "MAIFI": 4 * 1.0625, "MAIFIe": 4}, "load", "b")
    assert any("fuse blowing" in warning for warning in result.warnings)
    assert result.absent["SARFI90"] == "the network has no impedances"


def test_fuse_saving_trades_interruptions_for_blinks():
    result = trunk_and_lateral("fuse-saving")
    assert_estimates(result, {"SAIFI": 1, "MAIFI": 8 * 1.0625 + 2, "MAIFIe": 9}, "load", "a")
    assert_estimates(result, {"SAIFI": 2, "MAIFI": 8 * 1.0625, "MAIFIe": 8}, "load", "b")


def test_customers_who_are_out_do_not_blink():
    result = trunk_and_lateral(
        trunk={"temporary_rate": 4, "repair_h": 1}, lateral={"failure_rate": 10, "repair_h": 500}
    )
    assert_estimates(result, {"MAIFIe": 4}, "load", "a")
    assert_estimates(result, {"MAIFIe": 4 * UP}, "load", "b")


def test_dead_line_gives_no_blink():
    result = trunk_and_lateral(
        "fuse-saving", {"failure_rate": 10, "repair_h": 500}, {"temporary_rate": 4, "repair_h": 1}
    )
    assert_estimates(result, {"MAIFIe": 4 * UP, "SAIFI": 10 * UP})


def test_sags_follow_the_critical_distance():
    """A bolted fault x km from a 10 Ω source leaves x / (10 + x) pu, for 1.35 (10 + x) / (90 − x) seconds."""
    network = resistive(
        {"s-a": {"length_km": 40, "temporary_rate": 8, "repair_h": 1}}, [load("s")], [device("R", "s-a", pickup_a=100)]
    )
    faults = only_faults("phase_ground", cleared_by_opening_pct=[100])
    study = smc.Study(network=network, faults=faults, voltage=Voltage(thresholds_pct=[75, 105, 37.5]))
    per_km, half_second_km = 8 / 40 / 3, 31.5 / 1.85
    expected = {"SARFI75": 30, "SIARFI75": half_second_km, "SMARFI75": 30 - half_second_km, "STARFI75": 0}
    expected |= {"SARFI37.5": 6, "SMARFI37.5": 0, "SARFI105": 0}
    assert_estimates(smc.simulate(study, years=50_000, seed=1), {name: km * per_km for name, km in expected.items()})


def test_types_are_rescaled_to_the_phases_and_resistance_is_weibull():
    network = resistive(
        {"s-a": {"length_km": 0.001, "phases": "bc", "temporary_rate": 10, "repair_h": 1}},
        [load("a", phases="b")],
        [device("R", "s-a", pickup_a=1)],
    )
    study = smc.Study(
        network=network, faults=Faults(cleared_by_opening_pct=[100]), voltage=Voltage(thresholds_pct=[45])
    )

    def under(ohms):
        return 1 - math.exp(-((ohms / 21) ** 1.2))

    # Phase b is left with R / (10 + R) by b-g, with 0.5 by bc, and with R / (10 + 2 R) by bc-g.
    share = (81 / 2 * under(4.5 / 0.55) + 6 * under(45)) / 97
    assert_estimates(smc.simulate(study, years=50_000, seed=1), {"SARFI45": 10 * share})


def test_customers_who_are_out_or_on_another_source_do_not_sag():
    one = resistive(
        {
            "s-a": {"length_km": 1, "temporary_rate": 6, "repair_h": 1},
            "s-b": {"length_km": 1, "failure_rate": 10, "repair_h": 500},
            "t-c": {"length_km": 1},
        },
        [load("s"), load("b")],
        [device("R", "s-a", pickup_a=10), device("B", "s-b", pickup_a=1e6)],
    )
    sources = [*one.sources, one.sources[0].model_copy(update={"bus": "t", "voltage_pu": 0.8})]
    network = Network(**one._given() | {"sources": sources, "loads": [*one.loads, load("c")]})
    result = smc.simulate(smc.Study(network=network), years=50_000, seed=1)
    assert_estimates(result, {"SARFI90": UP * result.by("load").loc["s", "SARFI90"]}, "load", "b")
    assert_estimates(result, {"SARFI90": 0}, "load", "c")
    assert_estimates(result, {"undetected": 10 * UP})
