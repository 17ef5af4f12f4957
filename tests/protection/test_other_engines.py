"""Voltages during faults, against pandapower and power-grid-model."""

import numpy as np
import power_grid_model as pgm
import pytest

import smc
import studies
from components import Capacitor, LineCode, Network, Source
from protection import Voltage, short_circuit
from tests.builders import assert_estimates, complaints, device, line, load, only_faults, resistive

KV, SOURCE_OHM = 13.8, 0.2 + 1.5j
CODE = LineCode(name="c", r1_ohm_per_km=0.4, x1_ohm_per_km=0.4, r0_ohm_per_km=0.7, x0_ohm_per_km=1.4)
SPANS = {"s-a": 2, "a-b": 3, "c-a": 1.5}
SOURCE = Source(bus="s", kv=KV, r1_ohm=0.2, x1_ohm=1.5, r0_ohm=0.4, x0_ohm=3)


def feeder(*branches, **tables):
    spans = [line(name, length_km=km, line_code="c") for name, km in SPANS.items()]
    devices = [device("R", "s-a", pickup_a=300)]
    devices += [device("S", "b-c", end="to", normally_open=True) for branch in branches if branch.name == "b-c"]
    return smc.Study(
        network=Network(branches=[*spans, *branches], devices=devices, sources=[SOURCE], line_codes=[CODE], **tables)
    )


@pytest.mark.parametrize(
    "place",
    [
        {"bus": "a"},
        {"bus": "d"},
        {"branch": "a-b", "position": 0.3},
        {"branch": "c-a", "position": 0.2},
        {"branch": "b-c", "position": 1},
    ],
)
def test_three_phase_voltages_agree_with_pandapower(place):
    bank = line("c-d", kind="transformer", kva=2000, from_kv=KV, to_kv=4.16, r_pct=1, x_pct=6, from_winding="delta")
    loads = [load(bus, model=model, average_kw=900, average_kvar=300) for bus, model in ("dP", "bZ", "aI")]
    loads.append(loads[0].model_copy(update={"name": "twin", "average_kw": 100}))
    study = feeder(
        bank, line("b-c", length_km=8, line_code="c"), loads=loads, capacitors=[Capacitor(name="k", bus="b", kvar=300)]
    )
    ours, theirs = (smc.explain_fault(study, type="abc", engine=own, **place) for own in ("own", "pandapower"))
    assert theirs.voltages["voltage_pu"].tolist() == pytest.approx(ours.voltages["voltage_pu"].tolist(), abs=1e-3)
    assert theirs.loads["lowest_pu"].tolist() == pytest.approx(ours.loads["lowest_pu"].tolist(), abs=1e-3)
    assert "pandapower's" in theirs.warnings[-1]


def test_pandapower_refuses_an_unbalanced_fault(command):
    run = command("fault", "ieee34", "--bus", "830", "--type", "a-g", "--engine", "pandapower")
    assert (run.status, run.out) == (2, "")
    assert "three-phase faults only, and a-g is unbalanced" in run.err
    assert "Choose own or pandapower" in complaints(smc.explain_fault, feeder(), bus="a", engine="dss")[0]


def test_study_takes_three_phase_voltages_from_pandapower():
    """A fault x km from a 10 Ω source leaves x / (10 + x) pu."""
    network = resistive(
        {"s-a": {"length_km": 40, "temporary_rate": 4, "repair_h": 1}}, [load("s")], [device("R", "s-a", pickup_a=50)]
    )
    faults, voltage = (
        only_faults("three_phase", cleared_by_opening_pct=[100]),
        Voltage(thresholds_pct=[50], engine="pandapower"),
    )
    study = smc.Study(network=network, faults=faults, voltage=voltage)
    assert_estimates(smc.simulate(study, years=20_000, seed=1), {"SARFI50": 4 * 10 / 40})
    study._model.quality.three_phase_pu[:] = 1
    assert smc.simulate(study, years=100).indices["mean"]["SARFI50"] == 0


@pytest.mark.parametrize(
    ("kind", "their_type", "their_phases", "ohms"),
    [
        ("a-g", "single_phase_to_ground", "a", 0),
        ("c-g", "single_phase_to_ground", "c", 7),
        ("bc", "two_phase", "bc", 0),
        ("ab-g", "two_phase_to_ground", "ab", 0),
        ("ac-g", "two_phase_to_ground", "ac", 4),
    ],
)
def test_unbalanced_voltages_agree_with_power_grid_model(kind, their_type, their_phases, ohms):
    number = {bus: index for index, bus in enumerate("sabc")}

    def rows(component, count, **columns):
        table = pgm.initialize_array("input", component, count)
        for column, values in columns.items():
            table[column] = values
        return table

    km, (first, second) = np.array([*SPANS.values()]), ([number[name[end]] for name in SPANS] for end in (0, 2))
    per_line = {"r1": 0.4 * km, "x1": 0.4 * km, "r0": 0.7 * km, "x0": 1.4 * km, "c1": 0, "c0": 0, "tan1": 0, "tan0": 0}
    strength = {"sk": (1000 * KV) ** 2 / abs(SOURCE_OHM), "rx_ratio": 0.2 / 1.5, "z01_ratio": 2}
    fault = {
        "fault_type": pgm.FaultType[their_type],
        "fault_phase": pgm.FaultPhase[their_phases],
        "r_f": ohms,
        "x_f": 0,
    }
    model = pgm.PowerGridModel(
        {
            "node": rows("node", 4, id=range(4), u_rated=1000 * KV),
            "line": rows(
                "line", 3, id=[4, 5, 6], from_node=first, to_node=second, from_status=1, to_status=1, **per_line
            ),
            "source": rows("source", 1, id=7, node=0, status=1, u_ref=1, **strength),
            "fault": rows("fault", 1, id=8, status=1, fault_object=number["b"], **fault),
        }
    )
    # Its minimum case has the source at 1 pu.
    theirs = model.calculate_short_circuit(short_circuit_voltage_scaling="minimum")["node"]["u_pu"]
    ours = smc.explain_fault(feeder(), bus="b", type=kind, ohms=ohms).voltages["voltage_pu"].unstack().loc[list(number)]
    assert ours.to_numpy() == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize(("case", "most_folded"), [("detailed", 8), ("A-3", 0), ("A-3", 3), ("A-3", 12), ("A-3", 99)])
def test_walking_the_tree_equals_the_whole_matrix(monkeypatch, case, most_folded):
    changes = {"loads.890.service": "three-phase", "loads.844.service": "phase-phase"}
    whole = studies.load("ieee34", case=case, changes=changes)
    assert len(whole._model.circuits.whole_ohm)
    monkeypatch.setattr(short_circuit, "MOST_NODES_HELD_WHOLE", 0)
    monkeypatch.setattr(short_circuit, "MOST_BLOCKS_FOLDED", most_folded)
    walked = studies.load("ieee34", case=case, changes=changes)
    assert walked._model.circuits.tree.blocks.is_folded.any() == (case == "A-3" and most_folded > 0)
    first, second = (smc.simulate(own, years=2000).by("load") for own in (whole, walked))
    # Rounding may move a voltage across a threshold once, which is 1 / 2,000 a year.
    assert first.to_numpy() == pytest.approx(second.to_numpy(), abs=1e-3, nan_ok=True)
