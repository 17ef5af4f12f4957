"""pandapower's nets in and out, against its own load flow."""

import json
import math
import pickle

import numpy as np
import pandapower
import pandapower.networks as networks
import pandas as pd
import pytest
from pandapower.protection.example_grids import dtoc_relay_net, idmt_relay_net
from pandapower.protection.protection_devices.fuse import Fuse
from pandapower.protection.protection_devices.ocrelay import OCRelay

import smc
import studies
from components import to_pandapower
from tests.builders import complaints

pytestmark = pytest.mark.filterwarnings("ignore")


def one_of_everything():
    net = pandapower.create_empty_network()
    high, middle, low, far, coupled, up = (pandapower.create_bus(net, kv) for kv in (110, 20, 10, 20, 20, 30))
    pandapower.create_ext_grid(net, high, 1.02, s_sc_max_mva=500, rx_max=0.2)
    pandapower.create_transformer3w(net, high, middle, low, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pandapower.create_line(net, middle, far, 4, "NA2XS2Y 1x240 RM/25 12/20 kV", parallel=2)
    pandapower.create_switch(net, far, coupled, "b", z_ohm=0.5)
    pandapower.create_transformer_from_parameters(
        net,
        up,
        coupled,
        5,
        31,
        20.5,
        1,
        8,
        10,
        1,
        tap_side="lv",
        tap_neutral=0,
        tap_pos=3,
        tap_step_percent=1,
        tap_changer_type="Symmetrical",
    )
    pandapower.create_load(net, low, 8, 3)
    pandapower.create_load(net, up, 3, 1, const_z_p_percent=100, const_z_q_percent=100)
    pandapower.create_gen(net, far, 2, vm_pu=0.985)
    pandapower.create_storage(net, coupled, 0.5, 1)
    pandapower.create_motor(net, low, 1, 0.85, efficiency_percent=90)
    pandapower.create_shunt(net, low, -2)
    pandapower.create_shunt(net, far, 0.5, 1)
    pandapower.create_ward(net, low, 1, 0.5, 0, 0.2)
    return net


NETS = {
    "mv_oberrhein": networks.mv_oberrhein,
    "case33bw": networks.case33bw,
    "cigre_mv": networks.create_cigre_network_mv,
    "cigre_mv_with_generation": lambda: networks.create_cigre_network_mv(with_der="all"),
    "kerber": networks.create_kerber_landnetz_freileitung_1,
    "example_simple": networks.example_simple,
    "one_of_everything": one_of_everything,
}


def voltages_pu(study, net):
    """Ours in the order of the net's buses, which go by name or else by index."""
    ours = study.network.load_flow()["voltage_pu"].xs("a", level="phase")
    names = net.bus["name"].astype(str)
    return ours[names if names.isin(ours.index).all() else net.bus.index.astype(str)].to_numpy()


@pytest.mark.parametrize("name", NETS)
def test_net_imports_runs_and_matches_runpp(name, tmp_path):
    net = NETS[name]()
    pandapower.to_json(net, str(tmp_path / "net.json"))
    from_object, from_file = studies.load(net), studies.load(tmp_path / "net.json")
    pandapower.runpp(net, numba=False)
    for study in (from_object, from_file):
        assert np.abs(voltages_pu(study, net) - net.res_bus.vm_pu).max() < 1e-3
    assert smc.simulate(from_file, years=300).indices.loc["SAIDI", "mean"] > 0
    assert any("No zero-sequence data is given" in warning for warning in from_file.warnings)

    back = to_pandapower(from_file.network)
    pandapower.runpp(back, numba=False)
    assert np.abs(voltages_pu(from_file, back) - back.res_bus.vm_pu).max() < 1e-3


def test_shunt_s_table_of_steps_and_a_gen_s_limits_are_pandapower_s(tmp_path):
    net = pandapower.create_empty_network()
    near, far = pandapower.create_buses(net, 2, 20)
    pandapower.create_ext_grid(net, near)
    pandapower.create_line(net, near, far, 4, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pandapower.create_load(net, far, 3)
    pandapower.create_gen(net, far, 1, vm_pu=1.02, min_q_mvar=-0.2, max_q_mvar=0.2)
    pandapower.create_shunt(net, far, -1, step=2, max_step=2, step_dependency_table=True, id_characteristic_table=0)
    steps = {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-0.3, -0.5], "p_mw": 0.0}
    net["shunt_characteristic_table"] = pd.DataFrame(steps)
    pandapower.set_user_pf_options(net, enforce_q_lims=True)
    pandapower.to_json(net, str(tmp_path / "net.json"))
    network = studies.load(tmp_path / "net.json").network
    pandapower.runpp(net, numba=False)
    assert network.generators[0].kvar == pytest.approx(1000 * net.res_gen.q_mvar[0])
    assert network.capacitors[0].kvar == pytest.approx(-1000 * net.res_shunt.q_mvar[0] / net.res_shunt.vm_pu[0] ** 2)


def test_tap_table_of_three_windings_is_said_to_be_unused():
    net = one_of_everything()
    net.trafo3w["tap_dependency_table"], net.gen["in_service"] = True, False
    assert any("are not used: trafo3w 0 hv" in warning for warning in studies.load(net).warnings)


def test_switches_ties_and_geodata():
    network = studies.load(networks.mv_oberrhein()).network
    assert (len(network.devices), sum(device.normally_open for device in network.devices)) == (322, 6)
    assert (len(network.sources), len(network.generators), len(network.coordinates)) == (2, 153, 179)
    assert network.load_kw == pytest.approx(37_116)
    assert sum(device.normally_open for device in studies.load(networks.case33bw()).network.devices) == 2 * 5


def test_fault_level_is_the_grid_s():
    study = studies.load(one_of_everything())
    amperes = smc.explain_fault(study, bus="0", type="abc").current_a["a"]
    assert amperes == pytest.approx(1.02 / 1.1 * 500e3 / (math.sqrt(3) * 110), rel=0.02)


@pytest.mark.parametrize("kind", ["DTOC", "IDMT", "fuse"])
def test_devices_open_when_pandapower_s_do(kind, tmp_path):
    net = idmt_relay_net(open_loop=True) if kind == "IDMT" else dtoc_relay_net(open_loop=True)
    if kind == "fuse":
        device = Fuse(net, switch_index=0, fuse_type="Siemens NH-2-630")
    else:
        device = OCRelay(net, 0, kind, [0.07, 0.5, 0.3] if kind == "DTOC" else [1, 0.5])
    net.switch["type"] = "LBS"
    pandapower.to_json(net, str(tmp_path / "net.json"))
    for source, ohms in ((net, 0), (tmp_path / "net.json", 3)):
        fault = smc.explain_fault(studies.load(source), branch="line 0", type="a-g", ohms=ohms)
        net["res_switch_sc"] = net.switch.assign(ikss_ka=fault.shots["current_a"][1] / 1000)
        expected_s = device.protection_function(net, "sc")["trip_melt_time_s"]
        assert fault.shots["duration_s"][1] == pytest.approx(expected_s, rel=3e-3)


def test_rates_customers_and_switching_survive_the_round_trip():
    study = studies.load("ieee13")
    back = studies.load(to_pandapower(study.network))
    assert back.network.customers == study.network.customers
    rates = [{b.name: b.permanent_per_year for b in s.network.branches if b.permanent_per_year} for s in (study, back)]
    assert {name: rates[1][name] for name in rates[0]} == pytest.approx(rates[0])
    assert {d.name: d.kind for d in back.network.devices} == {d.name: d.kind for d in study.network.devices}


def test_opendss_model_goes_to_pandapower(model):
    transformer = "New Transformer.t buses=(B L) kvs=(12.47 0.48) kvas=(500 500) xhl=5 taps=(0.975 1)\n"
    study = studies.load(model(transformer + "New Load.l bus1=L kv=0.48 kw=300"))
    net = to_pandapower(study.network)
    pandapower.runpp(net, numba=False)
    assert np.abs(voltages_pu(study, net) - net.res_bus.vm_pu).max() < 1e-3


@pytest.mark.parametrize(
    "name", ["ieee34", "13Bus/IEEE13Nodeckt.dss", "123Bus/IEEE123Master.dss", "ckt5/Master_ckt5.dss"]
)
def test_unbalanced_feeder_s_equivalent_solves_as_it_comes(name, feeders, imported):
    network = imported(feeders / name if "/" in name else name).network
    net, flow = to_pandapower(network), network.load_flow()["voltage_pu"].unstack().dropna()
    pandapower.runpp(net, numba=False)
    theirs, spread = net.res_bus.vm_pu.set_axis(net.bus.name)[flow.index], (flow.max(axis=1) - flow.min(axis=1)).max()
    assert (theirs - flow.mean(axis=1)).abs().max() < spread  # it is off by less than the phases differ


def test_transfers_on_an_imported_feeder_are_screened(feeders, imported):
    study = imported(feeders / "123Bus/IEEE123Switches.dss")
    free, loose, strict = (
        smc.analytic(studies.change(study, changes)).indices.loc["SAIDI", "mean"]
        for changes in ({}, *({"restoration.load_flow": True, "restoration.min_voltage_pu": pu} for pu in (0.5, 1.09)))
    )
    assert loose == pytest.approx(free)
    assert strict > free


def test_file_is_data_and_nothing_else(tmp_path):
    document = json.loads(pandapower.to_json(networks.case33bw()))
    document["_object"]["extra"] = {"_module": "os", "_class": "mkdir", "_object": str(tmp_path / "mark")}
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert len(studies.load(tmp_path / "net.json").network.loads) == 32
    assert not (tmp_path / "mark").exists()
    (tmp_path / "net.p").write_bytes(pickle.dumps({}))
    assert "a pickle can run any code" in complaints(studies.load, tmp_path / "net.p")[0]
    for text, words in (
        ("[1]", "not a pandapower net"),
        ("{\n,", "line 2: this is not JSON"),
        ("[" * 10**5, "not a pandapower"),
    ):
        (tmp_path / "net.json").write_text(text)
        assert words in complaints(studies.load, tmp_path / "net.json")[0]
