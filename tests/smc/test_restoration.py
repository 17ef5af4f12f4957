"""Switching, ties and crews against a plain reference, closed forms and cases worked by hand."""

import math

import numpy as np
import pandas as pd
import pytest

import smc
import studies
from components import Network, Source
from tests.builders import assert_estimates, complaints, device, line, load, one_line
from tests.smc.slow_restoration import SlowRestoration
from weather import Wind, WindRecord


def random_study(seed):
    """Three feeders on two sources, with ties between and within them."""
    generator = np.random.default_rng(seed)

    def operation():
        remote = generator.random() < 0.3
        return {"remote": remote, "switching_h": generator.uniform(0.01, 0.08) if remote else generator.uniform(5, 30)}

    branches, devices, loads = [], [], []
    for feeder, source in zip("abc", "sst", strict=True):
        for n in range(7):
            above = f"{feeder}{generator.integers(max(n - 2, 0), n)}" if n else source
            name, bus = f"{above}-{feeder}{n}", f"{feeder}{n}"
            branches.append(line(name, failure_rate=generator.uniform(0.5, 3), repair_h=generator.uniform(40, 150)))
            loads.append(load(bus, int(generator.integers(1, 10**4)), average_kw=generator.uniform(50, 150)))
            if not n:
                devices.append(device(f"B{bus}", name, capacity_kw=generator.uniform(900, 1500), **operation()))
            elif kind := generator.choice(["S", "S", "S", "F", ""]):
                capacity_kw = generator.uniform(300, 900) if n % 2 else None
                devices.append(device(f"{kind}{bus}", name, capacity_kw=capacity_kw, **operation()))
    for first, second in ("ab", "bc", "ca", "ab", "cc"):
        name = f"{first}{generator.integers(1, 4)}-{second}{generator.integers(4, 7)}"
        if name not in [branch.name for branch in branches]:
            branches.append(line(name))
            devices.append(
                device(f"S{name}", name, normally_open=True, capacity_kw=generator.uniform(150, 700), **operation())
            )
    network = Network(branches=branches, loads=loads, devices=devices, sources=[Source(bus="s"), Source(bus="t")])
    return smc.Study(network=network, restoration=smc.Restoration(crews=[None, 1, 2][seed % 3], travel_h=seed % 2 * 3))


def on_one_clock(log):
    return log.assign(**{name: log[name] + 8760 * (log["year"] - 1) for name in ("fault_h", "from_h", "until_h")})


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 18))])
def test_kernel_agrees_with_the_plain_reference_event_for_event(seed):
    study, years = random_study(seed), range(1, 16)
    # With no devices and almost no repair time, the same seed shows every fault and its quantile.
    bare = {f"devices.{d.name}.remove": True for d in study.network.devices if not d.normally_open}
    twin = smc.Study(
        network=studies.change(study, bare | {"branches.*.repair_h": 1e-4, "devices.*.remote": False}).network
    )
    faults = on_one_clock(smc.event_log(twin, years, seed=seed)).drop_duplicates("fault_h")
    reference = SlowRestoration(study)
    for fault in faults.itertuples():
        reference.fault(fault.fault_h, fault.component, (fault.until_h - fault.from_h) / 1e-4)

    ours = []
    for bus, rows in on_one_clock(smc.event_log(study, years, seed=seed)).groupby("load"):
        spells = rows.groupby((rows["kind"] != "continued").cumsum()).agg({"from_h": "min", "until_h": "max"})
        ours += [(bus, *spell) for spell in spells.itertuples(index=False)]
    # The reference starts with no outage under way, so the first years may differ.
    found, expected = (sorted(s for s in spells if 3 * 8760 < s[1] < 14 * 8760) for spells in (ours, reference.spells))
    assert len(expected) > 1000
    assert [spell[0] for spell in found] == [spell[0] for spell in expected]
    assert np.abs(np.array([s[1:] for s in found]) - [s[1:] for s in expected]).max() < 1e-3


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("apart", [False, True])
def test_shortcut_for_lone_faults_equals_the_general_path(seed, apart):
    changes = {"branches.*.failure_rate": "*0.2", "branches.*.temporary_rate": 0.3, "branches.*.repair_h": 90}
    changes["devices.breaker.kind"] = "recloser"
    if apart:  # with no limits and no tie between them, faults on feeders a and c leave each other alone
        changes |= {"devices.*.capacity_kw": None, "devices.Sc?-a?.remove": True, "branches.c?-a?.remove": True}
    quick, general = (studies.change(random_study(seed), changes) for _ in range(2))
    general.__dict__["_quick_model"] = general._model
    assert len(quick._quick_model.lone.stages) > 0
    first, second = (smc.simulate(study, years=3000).by("load") for study in (quick, general))
    pd.testing.assert_frame_equal(first, second, rtol=1e-8)


@pytest.mark.parametrize("crews", [1, 2])
def test_machine_repairman_queue(crews):
    machines, load_each = 5, 10 * 150 / 8760
    network = Network(
        branches=[line(f"s-{n}", failure_rate=10, repair_h=150) for n in range(machines)],
        loads=[load(str(n)) for n in range(machines)],
        devices=[device(f"B{n}", f"s-{n}") for n in range(machines)],
    )
    odds = [math.perm(machines, n) * load_each**n / math.prod(min(k, crews) for k in range(1, n + 1)) for n in range(6)]
    down = np.average(range(6), weights=odds) / machines
    result = smc.simulate(smc.Study(network=network, restoration=smc.Restoration(crews=crews)), years=50_000, seed=1)
    assert_estimates(result, {"SAIDI": 8760 * down, "SAIFI": 10 * (1 - down)})


def test_more_wind_or_fewer_crews_raise_saidi_and_enough_crews_equal_no_limit():
    def saidi(changes):
        study = studies.load("rbts2", changes={"wind.enabled": True, "branches.line.failure_rate": "*10"} | changes)
        return smc.simulate(study, years=40_000, seed=1).by("year")["SAIDI"]

    def rises(before, after):
        return (after - before).mean() > 4 * (after - before).sem()

    unlimited, two = saidi({}), saidi({"restoration.crews": 2})
    assert np.allclose(saidi({"restoration.crews": 40}), unlimited, rtol=1e-9)  # the sums differ in order alone
    assert rises(unlimited, two)
    assert rises(two, saidi({"restoration.crews": 1}))
    assert rises(saidi({"wind.years": 2010}), saidi({"wind.years": 2006}))
    assert rises(unlimited, saidi({"restoration.max_wind_m_s": 11}))


def test_crews_travel_and_do_not_work_in_a_gale():
    # It blows from 06:00 to 12:00 every day, and each job is an hour's travel and two of repair.
    speeds = np.resize([5] * 6 + [20] * 6 + [5] * 12, 8760)
    wind = Wind(record=WindRecord(pd.date_range("2002", periods=8760, freq="h"), speeds))
    network = one_line(kind="cable", failure_rate=50, repair_h=2, repair_distribution="fixed").network
    study = smc.Study(network=network, wind=wind, restoration=smc.Restoration(travel_h=1, max_wind_m_s=15))
    log = smc.event_log(study, range(1, 11)).query("kind == 'sustained' and until_h < 8760")
    clock = log["from_h"] % 24
    expected = np.select([clock < 3, clock < 6, clock < 12], [3, 9, 15 - clock], 3)
    assert (log["until_h"] - log["from_h"]).to_numpy() == pytest.approx(expected)
    assert "has no wind" in complaints(smc.Study, network=network, restoration=study.restoration)[0]


def two_feeders(switch=None, tie=None, head=None, **study):
    """s ─B1─ a ─S1─ b ─S2─ c ┄tie┄ d ─B2─ t, in which only s-a fails."""
    network = Network(
        branches=[line("s-a", failure_rate=1, repair_h=10), *map(line, ("a-b", "b-c", "c-d", "t-d"))],
        loads=[load(bus, average_kw=100, sector="homes") for bus in "abcd"],
        devices=[
            device("B1", "s-a"),
            *(device(name, branch, **switch or {}) for name, branch in (("S1", "a-b"), ("S2", "b-c"))),
            device("S0", "c-d", normally_open=True, **(switch or {}) | (tie or {})),
            device("B2", "t-d", **head or {}),
        ],
    )
    return smc.Study(network=network, **study)


@pytest.mark.parametrize(
    ("limits", "hours"),
    [
        ({}, [10, 1, 1, 0]),
        ({"tie": {"capacity_kw": 200}}, [10, 1, 1, 0]),
        ({"tie": {"capacity_kw": 199}}, [10, 10, 1, 0]),
        ({"head": {"capacity_kw": 250}}, [10, 10, 1, 0]),
        ({"tie": {"capacity_kw": 99}}, [10, 10, 10, 0]),
    ],
)
def test_zones_that_fit_are_moved(limits, hours):
    result = smc.analytic(two_feeders(**limits))
    assert result.by("load")["SAIDI"].tolist() == pytest.approx(hours)
    assert any("No switching_h is given for S1, S2 and S0: taken as 1 h" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("capacity_kw", "moved"), [(700, "bcdxyz"), (699, "bcdxy"), (500, "cdxy"), (400, "bcdz"), (399, "bcd"), (200, "cd")]
)
def test_side_branches_that_do_not_fit_are_left_out(capacity_kw, moved):
    # s ─B1─ a ─S─ b ─S─ c ─ d ┄tie┄ t, with c ─S─ x ─S─ y and b ─S─ z. Only s-a fails.
    kw = {"a": 100, "b": 100, "c": 100, "d": 100, "x": 200, "y": 100, "z": 100}
    switched = ("a-b", "b-c", "c-x", "x-y", "b-z")
    network = Network(
        branches=[line("s-a", failure_rate=1, repair_h=10), *map(line, (*switched, "c-d", "d-t"))],
        loads=[load(bus, average_kw=own) for bus, own in kw.items()],
        devices=[
            device("B1", "s-a"),
            *(device(f"S{name}", name) for name in switched),
            device("S0", "d-t", normally_open=True, capacity_kw=capacity_kw),
        ],
        sources=[Source(bus="s"), Source(bus="t")],
    )
    hours = smc.analytic(smc.Study(network=network)).by("load")["SAIDI"]
    assert sum(kw[bus] for bus in hours.index[hours == 1]) <= capacity_kw
    assert "".join(hours.index[hours == 1]) == moved


def test_tie_feeds_only_the_phases_that_it_has():
    study = studies.change(two_feeders(), {"branches.b-c.phases": "a", "branches.c-d.phases": "a"})
    assert smc.analytic(study).by("load")["SAIDI"].tolist() == pytest.approx([10, 10, 1, 0])


def test_transfer_must_fit_until_the_repair():
    # From noon the load is 1.5 times its average, and too much for the tie.
    profile = [smc.ProfilePoint(sector="homes", hour=hour, factor=1 if hour < 12 else 3) for hour in range(24)]
    study = two_feeders(tie={"capacity_kw": 120}, profiles=profile)
    study = studies.change(study, {"branches.s-a.repair_distribution": "fixed", "branches.s-a.failure_rate": 30})
    log = smc.event_log(study, range(1, 21)).query("load == 'c' and 24 < from_h < 8700")
    clock = log["from_h"] % 24
    assert (log["until_h"] - log["from_h"]).to_numpy() == pytest.approx(np.where((clock > 2) & (clock < 23), 10, 1))


@pytest.mark.parametrize(
    ("minutes", "preset", "momentary"),
    [(4.99, "ieee", 1), (5.01, "ieee", 0), (2.99, "prodist", 1), (3.01, "prodist", 0)],
)
def test_remote_restoration_is_momentary_up_to_the_threshold(minutes, preset, momentary):
    study = two_feeders({"remote": True, "switching_h": minutes / 60}, reporting=smc.Reporting(preset=preset))
    expected = {"SAIFI": 1 - momentary, "MAIFI": momentary, "SAIDI": (1 - momentary) * minutes / 60}
    assert smc.analytic(study).by("load").loc["c", list(expected)].to_dict() == pytest.approx(expected)
    up, result = 8760 / 8770, smc.simulate(study, years=50_000, seed=1)
    assert_estimates(result, {"SAIFI": (1 - momentary) * up, "MAIFI": momentary * up}, "load", "c")


def test_quick_switching_by_hand_is_still_sustained():
    assert smc.analytic(two_feeders({"switching_h": 0.01})).by("load").loc["c", "SAIFI"] == 1


def test_remote_switch_that_fails_is_backed_by_the_next_and_then_by_hand():
    study = studies.change(two_feeders({"remote": True}), {"devices.S1.failure_probability": 0.3})
    result = smc.simulate(study, years=50_000, seed=1)
    assert_estimates(result, {"SAIFI": 0.3 * 8760 / 8770, "SAIDI": 0.3 * 8760 / 8770}, "load", "b")
    assert_estimates(result, {"SAIFI": 0}, "load", "c")


def test_borrowed_customers_blink_with_their_lender():
    changes = {"branches.s-a.repair_h": 2190, "devices.B2.kind": "recloser", "devices.switch.switching_h": 0.001}
    changes |= {"branches.t-d.temporary_rate": 5, "branches.t-d.repair_h": 1}
    result = smc.simulate(studies.change(two_feeders(), changes), years=50_000, seed=1)
    assert_estimates(result, {"MAIFIe": 5 * 0.2}, "load", "c")  # s-a is down for a fifth of the time
    assert_estimates(result, {"MAIFIe": 0}, "load", "a")


def test_planned_outages_are_switched_beforehand_and_counted_apart():
    study = studies.change(two_feeders(), {"branches.a-b.planned_rate": 2, "branches.a-b.planned_h": 0.5})
    loads = smc.analytic(study).by("load")
    assert loads["SAIDI_planned"].tolist() == [0, 1, 0, 0]
    assert loads["SAIDI"].tolist() == pytest.approx([10, 1, 1, 0])
    study = studies.change(study, {"branches.s-a.repair_h": 0.01})
    expected = {"SAIFI_planned": 2, "SAIDI_planned": 1, "ENS_planned": 100, "SAIFI": 1}
    assert_estimates(smc.simulate(study, years=50_000, seed=1), expected, "load", "b")


def test_ageing_raises_the_rate_through_the_horizon():
    study = one_line(failure_rate=2, repair_h=1e-3, age_years=10, ageing_shape=3)  # 2 (1 + t / 10)² a year
    assert smc.analytic(study).indices.loc["SAIFI", "mean"] == pytest.approx(2 * 7 / 3)
    years = smc.simulate(study, years=100_000, seed=1).by("year")["SAIFI"].to_numpy().reshape(-1, 10)
    expected = np.diff(20 / 3 * (1 + np.arange(11) / 10) ** 3)
    assert (np.abs(years.mean(axis=0) - expected) < 4 * np.sqrt(expected / len(years))).all()


def test_analytic_method_follows_the_wind_levels_and_travel():
    study = smc.Study(
        network=one_line(failure_rate=2, repair_h=4).network, wind=Wind(), restoration=smc.Restoration(travel_h=1)
    )
    mean_h = 0.5 * 4 + 0.39 * 10 + 0.085 * 55 + 0.015 * 110 + 0.01 * 180
    assert smc.analytic(study).indices.loc["SAIDI", "mean"] == pytest.approx(2 * (1 + mean_h))
    assert smc.analytic(studies.load("ieee34", case="A-1")).indices.loc["MAIFI", "mean"] == pytest.approx(
        10.733, abs=5e-4
    )
