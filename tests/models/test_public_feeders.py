"""The real OpenDSS models, against the figures that come with them."""

import re

import pytest

import smc
import studies
from tests.builders import complaints

NO_ROOM = {"devices.switch.capacity_kw": 0}
FIGURES = {
    "13Bus/IEEE13Nodeckt.dss": (15, 3466.0, 2.499),
    "34Bus/ieee34Mod1.dss": (68, 1769.0, 93.913),
    "34Bus/ieee34Mod2.dss": (38, 1769.0, 93.913),
    "123Bus/IEEE123Master.dss": (91, 3490.0, 11.880),
    "123Bus/IEEE123Switches.dss": (91, 3490.0, 11.880),
    "8500-Node/Master.dss": (1177, 10773.17, 187.746),
    "8500-Node/Run_RecloserSiting.DSS": (1177, 10773.17, 187.746),
    "ckt5/Master_ckt5.dss": (1379, 7132.86, 89.664),
}


def assert_imports_and_runs(study, loads, kw, km):
    network = study.network
    assert (len(network.loads), round(network.load_kw, 2)) == (loads, kw)
    assert network.length_km == pytest.approx(km, abs=0.003)
    assert smc.simulate(study, years=30).indices.loc["SAIDI", "mean"] > 0


@pytest.mark.parametrize("name", FIGURES)
def test_feeder_imports_and_runs(feeders, imported, name):
    assert_imports_and_runs(imported(feeders / name), *FIGURES[name])


def test_ulau01_names_each_of_its_faults(feeders):
    first, *others = complaints(studies.load, feeders / "ULAU01/Master_ULAU01_DU.dss")
    assert first.startswith('Master_ULAU01_DU.dss, line 19: "energymetersULAU01.dss" is read as energyMetersULAU01.dss')
    assert others[0].startswith('energyMetersULAU01.dss, line 2: the name "MON1 _current" has a space in it. Remove')
    assert len(others) == len(re.findall(r"MON\d+ _", (feeders / "ULAU01/energyMetersULAU01.dss").read_text()))


def test_ulau01_runs_once_mended(mended_ulau01, imported):
    study = imported(mended_ulau01)
    assert_imports_and_runs(study, 7222, 1925.65, 516.709)
    assert any("switch=no as a closed line" in warning and "and 23 more" in warning for warning in study.warnings)


def test_feeder_with_no_customers_gives_its_devices_and_faults(feeders, command):
    path = feeders / "DG_Protection/DG_Prot_Fdr.dss"
    assert command("check", path, "--json").json["devices"] == {"fuse": 2, "recloser": 3, "switch": 1}
    run = command("run", path, "--years", 200, "--json").json
    assert run["faults"] > 1000
    assert run["absent"]["SAIFI"] == "no load has customers"
    assert any("Fault objects are ignored: flt" in warning for warning in run["warnings"])
    fault = command("fault", path, "--bus", "Bm", "--type", "abc", "--json").json
    # One fast shot on curve 101 and three on 133, at 3 to 6 times the pickup, each with 0.042 s to open.
    multiple, shots = fault["device_current_a"]["a"] / 200, [shot["duration_s"] for shot in fault["shots"]]
    assert 3 < multiple < 6
    assert shots == pytest.approx(
        [0.042 + 0.016 * (multiple / 3) ** -0.0931094, *[0.042 + 14 * multiple**-1.9420081] * 3], rel=1e-5
    )


def test_recloser_siting_case_gives_relcalc_s_figures(feeders, command):
    settings = ("--set", "defaults.rates=opendss", "--set", "restoration.switching=false")
    answer = command("analytic", feeders / "8500-Node/Run_RecloserSiting.DSS", *settings, "--json").json
    assert [answer["indices"][name]["mean"] for name in ("SAIFI", "SAIDI")] == pytest.approx(
        [2.001473, 6.004419], abs=1e-6
    )
    melting = " ".join(
        warning for warning in answer["warnings"] if "melt on load" in warning or "load would open" in warning
    )
    assert len(re.findall(r"ln\d+-\d+", melting)) == 14


@pytest.mark.parametrize("name", ["123Bus/IEEE123Master.dss", "123Bus/IEEE123Switches.dss", "8500-Node/Master.dss"])
def test_each_way_of_writing_a_tie(feeders, imported, name):
    study = imported(feeders / name)
    assert sum(device.normally_open for device in study.network.devices) == (5 if "8500" in name else 2)
    # The ties of the 8500-node feeder have one phase, and no switch sets apart a stretch with only that.
    saidi = [smc.analytic(own).indices.loc["SAIDI", "mean"] for own in (study, studies.change(study, NO_ROOM))]
    assert (saidi[0] < saidi[1]) == ("123" in name)


def test_protection_on_request(feeders):
    study = studies.load(feeders / "13Bus/IEEE13Nodeckt.dss", changes={"defaults.protection": True})
    devices = {device.branch: device for device in study.network.devices if device.kind != "switch"}
    assert {branch: device.kind for branch, device in devices.items()} == {
        "650632": "recloser",
        **dict.fromkeys(("632633", "632645", "671680", "671684", "xfm1"), "fuse"),
    }
    # Kersting gives 587 A at the head and 71 A into 684.
    assert devices["650632"].pickup_a == pytest.approx(1.5 * 587, rel=0.02)
    assert devices["671684"].link == "140K"
    assert len(study.network.coordinates) == 16
    assert {"MAIFI", "SARFI90"} <= set(smc.simulate(study, years=200).indices.index)
