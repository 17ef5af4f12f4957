"""Random faults on imported models against OpenDSS: currents within 0.1 %, customers' voltages within 1e-4 pu."""

import math
from pathlib import Path

import numpy as np
import pytest

import smc
import studies
from tests.models.frozen_opendss import FrozenModel

TYPES = ["a-g", "b-g", "c-g", "ab", "bc", "ac", "ab-g", "bc-g", "ac-g", "abc", "abc-g"]
SMALL = sorted((Path(__file__).parent / "feeders").glob("*.dss"))
LOW_VOLTAGES = (110, 115, 120, 127, 208, 220, 230, 240, 254, 277, 380, 440, 480)


def nominal_volts(study, frozen):
    """By load. Those that the study takes must be round figures, or a model's own bases."""
    unfaulted = smc.explain_fault(study, bus=study.network.sources[0].bus, ohms=1e12).loads["highest_pu"]
    nominal = {name: max(volts) / unfaulted[name] for name, volts in frozen.leg_volts(frozen.before).items()}
    known = [
        *LOW_VOLTAGES,
        *(1000 * kv / factor for kv in (0.38, 4.16, 4.8, 12.47, 13.8, 24.9) for factor in (1, math.sqrt(3))),
    ]
    assert all(min(abs(volts / own - 1) for own in known) < 2e-3 for volts in nominal.values())
    return nominal


def assert_same(ours, frozen, nominal, bus, kind, ohms):
    letters = kind.removesuffix("-g")
    amperes, volts = frozen.fault(bus, ["abc".index(p) + 1 for p in letters], ohms if kind.endswith("g") else None)
    assert [ours.current_a[phase] for phase in letters] == pytest.approx(amperes, rel=1e-3, abs=1e-2), (bus, kind)
    legs = frozen.leg_volts(volts)
    expected = np.array([(min(legs[name]), max(legs[name])) for name in ours.loads.index])
    expected /= np.array([nominal[name] for name in ours.loads.index])[:, None]
    assert np.abs(ours.loads[["lowest_pu", "highest_pu"]].to_numpy() - expected).max() < 1e-4, (bus, kind)


def check_random_faults(study, path, rounds):
    generator, frozen = np.random.default_rng(1), FrozenModel(path)
    nominal, phases = (
        nominal_volts(study, frozen),
        study.network.load_flow().reset_index().groupby("bus")["phase"].sum(),
    )
    for kind in TYPES * rounds:
        bus = generator.choice([bus for bus, own in phases.items() if set(kind) - set("-g") <= set(own)])
        ohms = 21 * generator.weibull(1.2) * generator.choice([1, 0.01])
        assert_same(smc.explain_fault(study, bus=bus, type=kind, ohms=ohms), frozen, nominal, bus, kind, ohms)


@pytest.mark.parametrize(
    ("name", "rounds"),
    [
        ("13Bus/IEEE13Nodeckt.dss", 3),
        ("34Bus/ieee34Mod1.dss", 3),
        ("123Bus/IEEE123Master.dss", 3),
        ("123Bus/IEEE123Switches.dss", 1),
        ("8500-Node/Master.dss", 1),
        ("ckt5/Master_ckt5.dss", 1),
    ],
)
def test_public_feeders(feeders, imported, name, rounds):
    check_random_faults(imported(feeders / name), feeders / name, rounds)


def test_ulau01_with_its_neutrals_and_loops(mended_ulau01, imported):
    check_random_faults(imported(mended_ulau01), mended_ulau01, 1)


@pytest.mark.parametrize("path", SMALL, ids=lambda path: path.stem)
def test_small_feeders(path):
    check_random_faults(studies.load(path), path, 5)


@pytest.mark.parametrize(
    ("name", "line", "ends", "code", "km", "kind"),
    [
        ("delta", "tail", ("mid", "end"), "wire", 1, "bc"),
        ("parting", "b1", ("east.2", "fork.2"), "one", 3, "b-g"),
        ("parting", "rolled", ("end.3", "farm.1"), "one", 1, "c-g"),
        ("secondary_loop", "across", ("n.1.2.3.4", "s.1.2.3.4"), "four", 0.08, "ac-g"),
        ("secondary_loop", "tail", ("s.1.2.3.4", "end.1.2.3.4"), "four", 0.05, "ab"),
    ],
)
def test_faults_along_a_line(name, line, ends, code, km, kind):
    path, split = SMALL[0].with_stem(name), ".".join(["split", *ends[0].split(".")[1:]])
    halves = [f"edit line.{line} bus2={split} length={0.3 * km}"]
    halves.append(f"new line.rest linecode={code} bus1={split} bus2={ends[1]} length={0.7 * km} units=km")
    study, frozen = studies.load(path), FrozenModel(path, halves)
    ours = smc.explain_fault(study, branch=line, position=0.3, type=kind, ohms=0.5)
    assert_same(ours, frozen, nominal_volts(study, frozen), "split", kind, 0.5)


def test_fault_at_a_centre_tapped_winding_is_seen_by_the_fuse_above():
    changes = {"devices.f.add": {"branch": "house", "kind": "fuse", "link": "10K"}}
    path = SMALL[0].with_stem("delta")
    ours = smc.explain_fault(studies.load(path, changes=changes), branch="house", position=1, type="ab")
    frozen = FrozenModel(path)
    assert ours.current_a["a"] == pytest.approx(frozen.fault("house", [1, 2], None)[0][0], rel=1e-3)
    frozen.dss.Circuit.SetActiveElement("transformer.house")
    assert ours.device_current_a["f"] == pytest.approx(frozen.dss.CktElement.CurrentsMagAng()[0], rel=1e-3)


def test_changed_load_and_added_line_are_solved_afresh(model):
    changes = {"loads.Town.average_kw": "*2", "loads.new.add": {"bus": "c", "average_kw": 500, "average_kvar": 0}}
    changes["line_codes.x.add"] = {"r1_ohm_per_km": 1, "x1_ohm_per_km": 1, "r0_ohm_per_km": 2, "x0_ohm_per_km": 3}
    changes["branches.more.add"] = {"from_bus": "b", "to_bus": "c", "line_code": "x", "length_km": 1}
    ours = studies.load(model(), changes=changes).network.load_flow()["voltage_pu"]
    more = ["edit load.town kw=1800 kvar=300", "new line.more bus1=b bus2=c r1=1 x1=1 r0=2 x0=3 c1=0 c0=0"]
    frozen = FrozenModel(model(), [*more, "new load.new bus1=c kv=12.47 kw=500 kvar=0"])
    assert ours["c", "a"] == pytest.approx(abs(frozen.before["c.1"]) * math.sqrt(3) / 12470, abs=1e-6)
