"""The acceptance tests for Daza's ranking of switches for remote control."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smc
import studies
from components import Branch, Device, Load, Network, Source
from studies.planning.scores import weight_margins
from tests.builders import KV, complaints, device, load, resistive
from tests.planning.feeders import assert_simulation_agrees

CRITERIA = ["SAIDI", "SAIFI", "ENS"]


@pytest.fixture(scope="module")
def judgements(case_table):
    rows = case_table("daza/ahp-judgements", index_col=0).iloc[:, 1:]
    return {name: dict(zip(("DEC/FEC", "DEC/ENS", "FEC/ENS"), row, strict=True)) for name, row in rows.iterrows()}


def gains_of(table):
    return table.set_axis(["switch", "tie", "DEC", "FEC", "ENS"], axis="columns")


def test_row_sums_give_the_printed_weights(case_table, judgements):
    found, printed = (
        studies.weigh_criteria(judgements, "row-sum"),
        case_table("daza/published-ahp-results", index_col=0),
    )
    experts = found.experts.loc[printed.index]
    rounded = experts[[*CRITERIA, "consistency_index", "consistency_ratio"]].to_numpy()
    assert rounded == pytest.approx(printed.iloc[:, [0, 1, 2, 6, 7]].to_numpy(), abs=0.0005)
    assert experts[[f"lambda_{name}" for name in CRITERIA]].to_numpy() == pytest.approx(
        printed.iloc[:, 3:6].to_numpy(), abs=1e-6
    )
    assert experts["is_consistent"].tolist() == printed["accepted"].tolist()
    assert "expert_1 (0.117) and expert_2 (0.053)" in found.warnings[0]


def test_both_methods_and_groups_give_the_derived_weights(case_table, judgements):
    four = {name: own for name, own in judgements.items() if name.startswith("expert")}
    for _, row in case_table("daza/derived-ahp-results").iterrows():
        members = [f"expert_{n}" for n in row["matrix"].split("_")[2:]] or [row["matrix"]]
        group = studies.weigh_criteria(
            {name: judgements[name] for name in members}, row["method"].replace("_", "-")
        ).experts.loc["group"]
        assert group[[*CRITERIA, "lambda_max", "consistency_index", "consistency_ratio"]].tolist() == pytest.approx(
            row.iloc[5:11].tolist(), abs=1e-5
        )
        assert group["is_consistent"] == row["accepted"]
    assert studies.weigh_criteria(four, "row-sum", consistent_only=True).weights["SAIDI"] == pytest.approx(
        0.687731, abs=1e-5
    )
    five = {
        (one, other): above / below
        for one, other, above, below in case_table("daza/ahp-five-criteria-example").to_numpy()
    }
    group = studies.weigh_criteria({"five": five}).experts.loc["group", [*"ABCDE", "consistency_ratio"]]
    assert group.tolist() == pytest.approx([0.4793, 0.0745, 0.1379, 0.2384, 0.0699, 0.0830], abs=1e-4)


def test_the_printed_gains_give_the_printed_scores(case_table, judgements):
    weights = studies.weigh_criteria({"group": judgements["group_printed"]}, "row-sum").weights
    ranked, printed = (
        studies.rank_gains(gains_of(case_table("daza/pair-gains-all")), weights),
        case_table("daza/published-ranking"),
    )
    assert sorted(ranked.iloc[:, :5].to_numpy().tolist()) == sorted(case_table("daza/pair-gains").to_numpy().tolist())
    assert ranked[["switch", "tie"]].to_numpy().tolist() == printed.iloc[:, -2:].to_numpy().tolist()
    assert ranked["score"].tolist() == pytest.approx(printed["score"].tolist(), abs=1e-4)
    parts = case_table("daza/published-normalised-weighted", index_col=0).loc[ranked["switch"]].iloc[:, 1:].to_numpy()
    shares = ranked[[f"{name}_share" for name in CRITERIA]].to_numpy()
    assert np.hstack([shares, shares * list(weights.values())]) == pytest.approx(parts, abs=1e-4)


@given(st.lists(st.tuples(*[st.integers(0, 20)] * 3), min_size=1, max_size=6), st.tuples(*[st.integers(1, 9)] * 3))
def test_the_winner_stays_within_its_margins_and_loses_beyond(rows, parts):
    gains = pd.DataFrame(rows, columns=CRITERIA).assign(switch=lambda own: own.index.astype(str), tie="T")
    weights = {name: part / sum(parts) for name, part in zip(CRITERIA, parts, strict=True)}
    ranked = studies.rank_gains(gains, weights)
    low, high = weight_margins(ranked, weights).loc["ENS", ["low", "high"]]

    def lead(weight):
        others = {name: own * (1 - weight) / (1 - weights["ENS"]) for name, own in weights.items()}
        scores = studies.rank_gains(gains, others | {"ENS": weight}).set_index("switch")["score"]
        return scores[ranked["switch"][1]] - scores.max()

    assert [lead(min(max(own, 0), 1)) for own in (low, high)] == pytest.approx([0, 0], abs=1e-9)
    assert all(lead(own) < 0 for own in (low - 1e-3, high + 1e-3) if 0 <= own <= 1)


@pytest.fixture(scope="module")
def eight_nodes(case_table):
    rows = case_table("daza/matrix-example-network-reconstructed").iloc[:, :3].to_numpy()
    branches = [Branch(name=n, from_bus=above, to_bus=n, failure_rate=0.1 * n, repair_h=4) for n, above, _ in rows]
    devices = [
        Device(name=kind if n == 3 else n, branch=n, kind=kind.removeprefix("nc_"))
        for n, _, kind in rows
        if kind != "none"
    ]
    network = Network(
        branches=[*branches, Branch(name="tie", from_bus=5, to_bus="other")],
        devices=[*devices, Device(name="tie", branch="tie", kind="switch", normally_open=True, switching_h=1.5)],
        loads=[Load(name=n, bus=n, customers=10 * n, average_kw=50 * (9 - n)) for n in range(1, 9)],
    )
    return smc.Study(network=network, investment=smc.Investment(remote_switch_h=0, remote_tie_h=0.1))


def test_the_eight_node_network(case_table, eight_nodes):
    advice = studies.rank_switches(eight_nodes, years=30_000)
    expected = [[6.968056, 6.309722], [2.147222, 1.780556], [8630, 7250]]
    assert advice.indices.loc[CRITERIA, ["before", "mean"]].to_numpy() == pytest.approx(np.array(expected), rel=1e-6)
    assert advice.ranking.loc[1, CRITERIA].tolist() == pytest.approx(
        [before - after for before, after in expected], rel=1e-5
    )
    assert advice.is_confirmed
    assert_simulation_agrees(advice, CRITERIA)
    cells, hours = case_table("daza/matrix-example-cells"), {"0": 0, "ti": 1, "tt": 1.5, "tta": 0.1}
    assert len(cells) == 64
    for section, own in cells.groupby("faulted_section"):
        alone = {"branches.?.failure_rate": 0, f"branches.{section}.failure_rate": 1}
        manual, remote = (
            smc.analytic(studies.change(study, alone)).by("load") for study in (eight_nodes, advice.study)
        )
        for found, column in ((manual, "time_manual"), (remote, "time_remote")):
            assert found["SAIDI"].tolist() == pytest.approx([hours.get(cell, 4) for cell in own[column]])
        assert manual["SAIFI"].tolist() == own["interrupted_manual"].tolist()


def test_pairs_are_screened_for_voltage_and_loading():
    """Each lateral draws 1,500 kW, which is 50 A at 10 kV to ground. It loses 1 % in 2 Ω, and 18 % in 30 Ω."""
    rates = {"length_km": 1, "failure_rate": 1, "repair_h": 4}
    ties = {
        "a-p": {"length_km": 1, "ampacity_a": 47},
        "b-q": {"length_km": 29, "ampacity_a": 100},
        "c-r": {"length_km": 1, "ampacity_a": 45},
    }
    network = resistive(
        {
            "s-m": rates,
            "m-a": rates,
            "m-b": rates,
            "m-c": rates,
            **ties,
            **{f"s-{bus}": {"length_km": 1} for bus in "pqr"},
        },
        [load(bus, 10, average_kw=100, peak_kw=1500, average_kvar=0) for bus in "abc"],
        [
            *(device(f"B{bus}", f"s-{bus}", pickup_a=500) for bus in "mpqr"),
            *(device(f"S{bus}", f"m-{bus}") for bus in "abc"),
            *(device(f"S {name}", name, normally_open=True) for name in ties),
        ],
    ).model_copy(update={"sources": [Source(bus="s", kv=KV)]})
    advice = studies.rank_switches(smc.Study(network=network), count=3, years=0)
    pairs = advice.pairs.set_index("switch")
    assert pairs["fails_on"].to_dict() == {"Sa": "", "Sb": "voltage", "Sc": "loading"}
    voltage_pu = 0.5 + (0.25 - np.array([2, 30, 2]) * 500e3 / 1e8) ** 0.5
    assert pairs["lowest_pu"].tolist() == pytest.approx(voltage_pu, abs=1e-3)
    assert pairs["loading_pct"].tolist() == pytest.approx(100 * 50 / voltage_pu / [47, 100, 45], abs=0.2)
    assert advice.installed["switch"].tolist() == ["Sa"]


def test_each_round_is_ranked_afresh_within_the_budget():
    study = studies.load("pea51", changes={"investment.remote_cost": 10})
    advice = studies.rank_switches(study, {"SAIDI": 1}, budget=55, years=0)
    assert advice.installed["cost"].tolist() == [20, 20, 10]
    before, after = advice.indices.loc["SAIDI", ["before", "mean"]]
    assert advice.installed["SAIDI"].sum() == pytest.approx(before - after)
    assert advice.installed["SAIDI"][2] < advice.ranking["SAIDI"][2]
    assert studies.rank_switches(study, budget=19, years=0).changes == {}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([[1, 3, 7], [3, 1, 3], [1 / 7, 1 / 3, 1]], "not reciprocal"),
        ([[2, 3, 7], [1 / 3, 1, 3], [1 / 7, 1 / 3, 1]], "as much as itself"),
        ([[1, 3], [1 / 3, 1]], "no matrix over"),
        ("SAIDI/SAIFI=3,SAIDI/ENS=7", "no judgement of SAIFI/ENS"),
        ("SAIDI/SAIFI=12", "from 1/9 to 9"),
        ("SAIDI=3", "no pair"),
    ],
)
def test_bad_judgements(given, words):
    assert words in complaints(studies.weigh_criteria, {"one": given})[0]


@given(st.text("AB/:=,;.0139 ", max_size=14))
def test_any_text_gives_weights_or_a_clear_error(text):
    try:
        assert sum(studies.weigh_criteria({"one": text}).weights.values()) == pytest.approx(1)
    except smc.InputError as error:
        assert str(error).endswith(".")  # noqa: PT017
