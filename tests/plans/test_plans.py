"""Plans on tiny networks, against brute force and by hand; on an imported one; and from the command line."""

import json
import warnings
from itertools import pairwise, product
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import smc
import studies
from components import Battery, Generator, LineCode, Network, Source
from tests.browser import assert_tidy, sections
from tests.builders import KV, device, line, load
from tests.plans.checker import checked, factor

KW_PER_AMPERE = 30


def feeder(lines, loads, ties=(), ohm=0.001, **more):
    """`lines` maps each name to the kW that it can carry. The sources are s and t, and each line has a switch."""
    network = Network(
        branches=[
            line(name, length_km=1, line_code="z", ampacity_a=kw / KW_PER_AMPERE, failure_rate=0)
            for name, kw in lines.items()
        ],
        devices=[device(f"S {name}", name, normally_open=name in ties) for name in lines],
        loads=loads,
        sources=[Source(bus=bus, kv=KV) for bus in "st" if any(bus in name.split("-") for name in lines)],
        line_codes=[LineCode(name="z", r1_ohm_per_km=ohm, x1_ohm_per_km=ohm, r0_ohm_per_km=ohm, x0_ohm_per_km=ohm)],
        **more,
    )
    return smc.Study(network=network)


def random_study(seed, with_battery=False, ohm=0.001):
    """Loads are whole hundreds of kW and limits end in 50, so that no approximation decides."""
    random = np.random.default_rng(seed)
    lines = {"s-0": 9950, "t-5": 100 * random.integers(7, 15) + 50}
    lines |= {f"{random.integers(bus)}-{bus}": 100 * random.integers(2, 25) + 50 + 2400 for bus in range(1, 5)}
    ties = {
        f"{first}-{second}": 100 * random.integers(2, 9) + 50
        for first, second in ((random.integers(1, 5), 5), (4, 1), (2, 3))
    }
    ties = {name: kw for name, kw in ties.items() if {name, name[::-1]}.isdisjoint(lines)}
    loads = [
        load(str(bus), int(random.integers(1, 9)), average_kw=100 * random.integers(1, 4), sector="ab"[bus % 2])
        for bus in range(6)
    ]
    unit = Generator(
        name="G", bus=str(random.integers(1, 5)), kind="black-start", kw=0, kva=100 * random.integers(1, 5) + 50
    )
    battery = Battery(name="B", bus=str(random.integers(1, 5)), capacity_kwh=450, power_kw=320, black_start=False)
    study = feeder(lines | ties, loads, ties, ohm, generators=[unit] * (seed % 2), batteries=[battery] * with_battery)
    day = {"a": [2, 1, 0] + [1] * 21, "b": [1, 2, 2, 0, 0] + [1] * 19}
    profiles = [
        smc.ProfilePoint(sector=name, hour=hour, factor=own)
        for name, all_day in day.items()
        for hour, own in enumerate(all_day)
    ]
    return study.model_copy(update={"profiles": profiles})


def served_sets(study, hour):
    """For every state of the switches that keeps the limits after a fault at bus 0: the buses that are live."""
    network = study.network
    usable = [own for own in network.branches if "0" not in (own.from_bus, own.to_bus)]
    kw = {own.bus: own.average_kw * factor(study, own.sector, hour) for own in network.loads}
    spare = {own.bus: own.kva for own in network.generators}
    for bits in product((0, 1), repeat=len(usable)):
        closed, live = [own for own, bit in zip(usable, bits, strict=True) if bit], set()

        def needs(bus, came_by, closed=closed, live=live):
            """The least that it and all beyond it must be given, or infinity."""
            if bus in live:
                return np.inf
            live.add(bus)
            total = kw.get(bus, 0) - spare.get(bus, 0)
            for own in (own for own in closed if own is not came_by and bus in (own.from_bus, own.to_bus)):
                beyond, most = (
                    needs(own.to_bus if bus == own.from_bus else own.from_bus, own),
                    own.ampacity_a * KW_PER_AMPERE,
                )
                total += max(beyond, -most) if beyond <= most else np.inf
            return total

        if needs("t", None) < np.inf and "5" in live:
            yield bits, set(live)
            if any(bus not in live and needs(bus, None) <= 0 for bus in spare):
                yield bits, live


@settings(max_examples=20)
@given(
    seed=st.integers(0, 10**6),
    one_topology=st.booleans(),
    by_customers=st.booleans(),
    ohm=st.sampled_from([1e-4, 1e-3, 1e-2]),
)
@example(seed=3808, one_topology=False, by_customers=False, ohm=1e-3)  # HiGHS errs with presolve
@example(seed=438, one_topology=True, by_customers=False, ohm=1e-2)
@example(seed=342, one_topology=True, by_customers=False, ohm=1e-3)  # and without
def test_the_plan_equals_brute_force(seed, one_topology, by_customers, ohm):
    study, losses = random_study(seed, ohm=ohm), []
    for hour in (0, 1):
        stake = {
            own.bus: own.customers if by_customers else own.average_kw * factor(study, own.sector, hour)
            for own in study.network.loads[1:]
        }
        losses.append(
            {
                (bits, frozenset(live)): sum(stake[bus] for bus in stake.keys() - live)
                for bits, live in served_sets(study, hour)
            }
        )
    least = (
        min(losses[0][key] + losses[1][key] for key in losses[0].keys() & losses[1])
        if one_topology
        else sum(min(own.values()) for own in losses)
    )
    plan = checked(study, "0", 0, 2, one_topology=one_topology, customer_weight=by_customers * 1.0, ac_check=False)
    assert (plan.customer_h if by_customers else plan.ens_kwh, plan.is_optimal) == (pytest.approx(least), True)


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_storage_topologies_and_changes_never_hurt(seed):
    def ens(**options):
        plan = checked(random_study(seed, with_battery=True), "0", 0, 3, ac_check=False, **options)
        assert plan.is_optimal
        assert (
            np.diff(plan.is_live[["1", "2", "3", "4"]], axis=0, prepend=False).sum(axis=0)
            <= options.get("most_changes", 9)
        ).all()
        return round(plan.ens_kwh, 3)

    a, b, c, d = (ens(storage=storage, one_topology=one) for storage in (False, True) for one in (True, False))
    assert d <= b <= a
    assert d <= c <= a
    assert d <= ens(most_changes=2) <= ens(most_changes=1) <= ens(most_changes=0)


def test_the_ac_check_sheds_what_nominal_currents_let_through():
    """980 kW fit the tie at 1 pu. Through its 15 Ω they arrive at 0.95 pu, and need 103 % of its current."""
    study = feeder(
        {"s-a": 9000, "a-b": 9000, "b-c": 9000, "t-b": 1000},
        [load("b", average_kw=900), load("c", average_kw=80)],
        ["t-b"],
    )
    study = studies.change(study, {"branches.t-b.length_km": 15_000})
    hopeful, safe = smc.restore(study, "a", 0, 1, ac_check=False), checked(study, "a", 0, 1)
    assert (hopeful.ens_kwh, safe.ens_kwh, safe.is_feasible) == (0, pytest.approx(80), True)
    assert safe.steps["action"].tolist() == ["open to isolate", "open to isolate", "open", "close"]
    replayed = smc.restore(study, "a", 0, 1, switching={0: ["t-b"]})
    assert not replayed.is_feasible


def test_an_overloaded_branch_is_shed_in_one_step_and_a_rated_source_takes_back_a_surplus():
    lines, loads = {"s-a": 9000, "a-b": 9000, "b-c": 300, "t-b": 9000, "s-e": 9000}, [load("b", average_kw=50)]
    loads += [load("c", average_kw=500), load("e", average_kw=10)]
    plan = smc.restore(feeder(lines, loads, ["t-b"]), "e", 0, 1, ac_check=False)
    assert (plan.ens_kwh, plan.operations) == (pytest.approx(500), 1)
    assert "also sheds load" in plan.summary[0]
    assert "the load at e from a fault" in plan.summary[1]
    sunny = feeder(lines | {"b-c": 9000}, loads, ["t-b"], generators=[Generator(name="G", bus="c", kind="pv", kw=1500)])
    plan = smc.restore(studies.change(sunny, {"sources.*.capacity_kva": 9000}), "e", 0, 1, ac_check=False)
    assert (plan.ens_kwh, plan.operations) == (0, 0)


def test_a_battery_leads_an_island_until_it_is_empty_and_a_ramp_delays_a_generator():
    lines, loads = {"s-a": 900, "a-b": 900}, [load("b", average_kw=100)]
    battery = Battery(name="B", bus="b", capacity_kwh=260, power_kw=150, efficiency_pct=80)
    plan = checked(feeder(lines, loads, batteries=[battery]), "a", 0, 4, most_changes=2)
    assert plan.ens_kwh == pytest.approx(200)
    slow = Generator(name="G", bus="b", kind="black-start", kw=0, kva=200, ramp_kw_per_h=60)
    assert checked(feeder(lines, loads, generators=[slow]), "a", 0, 2).ens_kwh == pytest.approx(200)
    quick = slow.model_copy(update={"ramp_kw_per_h": 120})
    assert checked(feeder(lines, loads, generators=[quick]), "a", 0, 2).ens_kwh == 0


@pytest.mark.filterwarnings("ignore:tap_dependency_table is missing")
def test_oberrhein_with_a_battery_holds_in_pandapowers_own_net():
    import pandapower
    from pandapower.networks import mv_oberrhein
    from pandapower.topology import create_nxgraph

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        net = mv_oberrhein()
    net.bus["name"], net.line["name"] = (
        kind + table.index.astype(str) for kind, table in (("b", net.bus), ("l", net.line))
    )
    net.switch["name"] = "s" + net.switch.index.astype(str)
    at = net.load.bus.iloc[40]
    study = studies.load(net, changes={"batteries.B.add": {"bus": f"b{at}", "capacity_kwh": 2000, "power_kw": 500}})
    head = net.line.name[
        (net.line.from_bus == net.trafo.lv_bus.iloc[0]) | (net.line.to_bus == net.trafo.lv_bus.iloc[0])
    ].iloc[0]
    plan = smc.restore(study, head, 18, 2, time_limit_s=15)
    assert plan.is_feasible
    assert plan.ens_kwh < 0.5 * plan.restorable_kwh
    unit = pandapower.create_sgen(net, at, 0)
    for hour in (18, 19):
        for step in plan.steps[plan.steps["hour"] == hour].itertuples():
            net.switch.loc[net.switch.name == step.name, "closed"] = step.action == "close"
        net.sgen.loc[unit, "p_mw"] = plan.schedule["kw"][hour, "B"] / 1000
        pandapower.runpp(net, numba=False)
        assert not networkx.cycle_basis(create_nxgraph(net, multi=False))
        voltages = net.res_bus.vm_pu.set_axis(net.bus.name)
        assert voltages.to_dict() == pytest.approx(plan.voltage_pu.loc[hour].to_dict(), abs=0.003, nan_ok=True)
        assert voltages.min() > 0.9
        assert net.res_line.loading_percent.max() < 100.5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("ieee34 --fault 808 --hours 1", "No load can be restored: no tie or island reaches them"),
        ("ieee34 --fault 100 --hours 1", "The source at 100 is lost"),
        ("curo53 --fault 101 102 103 --hours 1 --time-limit-s 1", "The source at 101, 102 and 103 is lost"),
        ("curo53 --fault 11 --hours 6 --time-limit-s 1", "not proven the best"),
    ],
)
def test_hard_cases_get_a_plain_answer(command, arguments, words):
    answer = command("restore", *arguments.split(), "--start", 14, "--json")
    assert answer.status == 0
    assert words in " ".join(answer.json["summary"])
    assert ("unbalanced" in answer.err) == ("ieee34" in arguments)
    assert answer.json["ENS"] <= answer.json["restorable_kwh"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("textbook --fault B1 --start 0 --hours 1", "needs impedances"),
        ("curo53 --fault 111 --start 0 --hours 1", 'no bus or branch "111"'),
        ("curo53 --fault 11 --start 0 --hours 0", "--hours: 0 is too small"),
        ("curo53 --fault 11 --start 0 --hours 1 --set batteries.B8.initial_kwh=1", "from min_kwh to capacity_kwh"),
    ],
)
def test_bad_requests(command, arguments, words):
    refused = command("restore", *arguments.split())
    assert (refused.status, words in refused.err) == (2, True)


def test_the_command_saves_a_page_with_a_map_for_each_layout(command, visit):
    sample = Path(__file__).parents[1] / "samples/islands-1"
    answer = command(
        "restore", sample, "--fault", "a", "--start", 0, "--hours", 3, "--front", 2, "--out", "out", "--json"
    ).json
    assert answer == json.loads(Path("out/restoration.json").read_text("utf-8"))
    assert (answer["gap"], len(answer["unserved"]), answer["front"][0]["ENS"]) == (0, 3, pytest.approx(answer["ENS"]))
    assert answer["front"][-1]["customer_h"] < answer["customer_h"]
    for width in (1200, 360):
        page = visit(Path("out/report.html"), width)
        assert sections(page) == ["answer", "maps", "schedules", "assumptions"]
        assert page.locator("#answer li").all_inner_texts() == answer["summary"]
        assert_tidy(page)


def test_a_long_feeder_that_is_overloaded_as_it_is_sheds_only_what_it_must():
    buses = ["s", *(f"n{number}" for number in range(30))]
    lines = {f"{first}-{second}": 9000 for first, second in pairwise(buses)} | {"s-n0": 2750, "s-e": 9000}
    loads = [load(bus, average_kw=100) for bus in (*buses[1:], "e")]
    plan = smc.restore(feeder(lines, loads), "e", 0, 3, ac_check=False, time_limit_s=1)
    assert plan.ens_kwh == pytest.approx(3 * 300)  # 27 of the 30 loads fit
