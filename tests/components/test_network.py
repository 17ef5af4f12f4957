import pytest
from hypothesis import given
from hypothesis import strategies as st

import smc
import studies
from components import Branch, Load, Network, Source
from tests.builders import complaints, device, line, load, resistive


def sources(network):
    return [source.bus for source in network._layout.sources.values()]


def test_units_in_names_are_converted():
    branch = line("a-b", length_mi=2, failure_rate_per_kft=0.1, repair_h=1)
    assert branch.length_km == pytest.approx(3.218688)
    assert branch.permanent_per_year == pytest.approx(1.056)
    assert "length_km is given too" in complaints(line, "a-b", length_km=1, length_ft=1)[0]
    assert "given too" in complaints(line, "a-b", length_km=1, failure_rate=1, failure_rate_per_km=1, repair_h=1)[0]


def test_objects_are_frozen():
    assert "frozen" in complaints(setattr, line("a-b"), "length_km", 3)[0]


def test_source_is_the_bus_that_no_branch_leads_to():
    network = Network(
        branches=[line("a-b"), line("s-a"), line("t-c"), line("b-c")],
        loads=[load("b"), load("c")],
        devices=[device("B1", "s-a"), device("R2", "t-c"), device("S", "b-c", normally_open=True)],
    )
    assert sources(network) == ["s", "t"]
    assert "s and t are taken as the sources" in smc.Study(network=network).warnings[0]


@given(st.sets(st.integers(0, 57)), st.booleans())
def test_swapped_ends_do_not_move_the_source(swapped, ends_follow):
    original = RBTS2
    names = {original.branches[index].name for index in swapped}
    branches = [
        Branch(**b._given() | {"from_bus": b.to_bus, "to_bus": b.from_bus}) if b.name in names else b
        for b in original.branches
    ]
    devices = [d.model_copy(update={"end": "to"}) if d.branch in names and ends_follow else d for d in original.devices]
    assert sources(Network(branches=branches, loads=original.loads, devices=devices)) == ["SP"]


RBTS2 = studies.load("rbts2").network


def test_load_free_stretch_between_reclosers_is_not_the_source():
    network = Network(
        branches=[line("s-a"), line("a-b"), line("b-c")],
        loads=[load("a"), load("c")],
        devices=[device("R1", "a-b"), device("R2", "b-c")],
    )
    assert sources(network) == ["s"]


@given(st.lists(st.tuples(st.integers(0, 10**6), st.booleans()), min_size=1, max_size=30))
def test_all_below_a_device_is_a_range_of_zones(choices):
    parents = [choice % (index + 1) for index, (choice, _) in enumerate(choices)]
    branches = [line(f"{parent}-{child}") for child, parent in enumerate(parents, 1)]
    devices = [device(f"F{b.to_bus}", b.name) for b, (_, fused) in zip(branches, choices, strict=True) if fused]
    layout = Network(branches=branches, devices=devices, sources=[Source(bus="0")])._layout

    def descends(bus, top):
        return bus == top or (bus > 0 and descends(parents[bus - 1], top))

    for zone, index in list(enumerate(layout.zones.device))[1:]:
        for name, bus in layout.graph.bus_index.items():
            in_range = zone <= layout.zones.of_bus[bus] < layout.zones.end[zone]
            assert in_range == descends(int(name), int(devices[index].name[1:]))


def ring(*devices, **settings):
    return Network(
        branches=[line(name, length_km=1) for name in ("s-a", "a-b", "b-c", "c-d", "d-a")],
        loads=[load("b", average_kw=100), load("c", average_kw=10), load("d", average_kw=400)],
        devices=[device("B", "s-a"), *devices],
        **settings,
    )


def test_loop_is_refused_only_with_a_device_on_it():
    assert len(ring()._layout.zones.parent) == 2
    assert complaints(ring, device("F", "a-b")) == [
        'Device "F", branch: F is on a loop (a-b, b-c, c-d and d-a), so nothing lies below it. '
        "Mark a device on it as normally_open, or set network.open_loops = true."
    ]


def test_loop_is_opened_at_a_switch_or_else_where_least_flows():
    assert "opened at switch S" in ring(device("F", "a-b"), device("S", "d-a"), open_loops=True)._layout.warnings[-1]
    # 180 kW flow in a-b, 80 in b-c, 70 in c-d and 330 in d-a.
    assert "the to end of c-d" in ring(device("F", "a-b"), open_loops=True)._layout.warnings[-1]


def test_closed_path_between_sources_is_a_loop():
    problems = complaints(
        Network,
        branches=[line("s-a"), line("a-t")],
        devices=[device("B", "s-a")],
        sources=[Source(bus="s"), Source(bus="t")],
    )
    assert "on a loop (s-a and a-t)" in problems[0]


def test_phases_must_reach_what_uses_them():
    branches = [line("s-a", phases="ab"), line("a-b", phases="c"), line("a-c", phases="b")]
    loads = [load("a", kw_c=1), load("c", connection="delta")]
    problems = complaints(Network, branches=branches, loads=loads, sources=[Source(bus="s")])
    assert [problem.split(":")[0] for problem in problems] == [
        'Branch "a-b", phases',
        'Load "a", phases',
        'Load "c", connection',
    ]


def test_impedances_must_be_complete():
    whole = resistive({"s-a": {"length_km": 1}}, [], [])
    transformer = line("a-c", kind="transformer", kva=100, from_kv=0.4, to_kv=17.3, r_pct=1, x_pct=4)
    more = [line("a-b", length_km=1), transformer, line("a-d", kind="transformer")]
    problems = complaints(Network, **whole._given() | {"branches": [*whole.branches, *more]})
    assert [problem.split(":")[0] for problem in problems] == [
        'Branch "a-b", line_code',
        'Branch "a-c", from_kv',
        'Branch "a-d", kva',
    ]
    assert (
        "Declare"
        in complaints(
            Network, **whole._given() | {"sources": [], "loads": [load("a")], "devices": [device("B", "s-a")]}
        )[0]
    )


@pytest.mark.parametrize(("model", "voltage_pu"), [("Z", 1 / 1.2), ("I", 0.8), ("P", 0.5 + 0.05**0.5)])
def test_load_models_by_hand(model, voltage_pu):
    # 20 Ω feeds a load that is 100 Ω at nominal voltage.
    network = resistive({"s-a": {"length_km": 10}}, [Load(name="a", bus="a", average_kw=3000, model=model)], [])
    assert network.load_flow().loc["a", "voltage_pu"].tolist() == pytest.approx([voltage_pu] * 3)


def test_load_that_cannot_be_carried():
    network = resistive({"s-a": {"length_km": 10}}, [Load(name="a", bus="a", average_kw=4000)], [])
    assert "does not converge" in complaints(network.load_flow)[0]


def test_doubtful_input_gets_a_warning():
    network = Network(
        branches=[line("s-a", failure_rate=1, repair_h=1), line("b-a", temporary_rate=1, repair_h=1), line("a-c")],
        loads=[load("b")],
        devices=[device("F", "b-a", pickup_a=5), device("R", "a-c")],
        sources=[Source(bus="s")],
    )
    warnings = " ".join(smc.Study(network=network).warnings)
    for words in (
        "No end is given for F",
        "No load lies below R",
        "No failure_rate is given for b-a",
        "that of F is not",
    ):
        assert words in warnings


def test_copy_is_checked_afresh_and_leaves_the_cache_behind():
    study = studies.load("textbook")
    before = smc.simulate(study, years=1000).indices
    copy = study.model_copy(update={"network": studies.load("textbook", case="B").network})
    assert smc.simulate(copy, years=1000).indices.loc["SAIFI", "low"] > before.loc["SAIFI", "high"]
    assert (study == copy, study == study.model_copy()) == (False, True)
