"""What an OpenDSS script may hold, and what it must not be able to do."""

import os
import sys
from pathlib import Path

import opendssdirect
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smc
import studies
from components.models.dss_syntax import parameters, unquoted
from tests.builders import complaints

TAIL_KM = 5000 * 0.0003048


def branch(study, name):
    return next(row for row in study.network.branches if row.name == name)


def said(study, words):
    return any(words in warning for warning in study.warnings)


def test_first_answer_says_what_it_assumed(model, command):
    checked = command("check", model(), "--json").json
    assert (checked["length_km"], checked["load_kw"], checked["customers"]) == (pytest.approx(2 + TAIL_KM), 1000, 2)
    assert checked["fault_level"]["s"]["mva"] == pytest.approx(12.47**2 / 1.01**0.5)
    for words in (
        "2 of the overhead lines of 1 to 38 kV: failure_rate 0.065 per km",
        "Each load has one customer",
        "no breaker, recloser or fuse",
    ):
        assert words in " ".join(checked["warnings"])
    run = command("run", model(), "--json").json
    assert run["indices"]["SAIFI"]["mean"] == pytest.approx(0.065 * (2 + TAIL_KM), rel=0.04)
    assert "no breaker" in run["absent"]["MAIFI"]


@pytest.mark.parametrize(
    ("more", "permanent", "temporary", "repair_h"),
    [
        ("", 0.065 * TAIL_KM, 0.26 * TAIL_KM, 5),
        ("Edit Line.Tail faultrate=0.0001 pctperm=30 repair=7", 0.15, 0.35, 7),
        ("Edit Line.Tail faultrate=0.1 pctperm=20", 100, 400, 5),
        ("Line.Tail.faultrate=0.0001", 0.1, 0.4, 5),
        ("BatchEdit Line..* pctperm=50", 0.1625 * TAIL_KM, 0.1625 * TAIL_KM, 5),
        ("Edit Linecode.wire faultrate=1 pctperm=100 repair=2", TAIL_KM, 0, 2),
        ("Edit Line.Tail linetype=ug", 0.04 * TAIL_KM, 0, 30),
        ("Edit Linecode.wire c1=300 c0=300\nEdit Line.Tail linecode=wire", 0.04 * TAIL_KM, 0, 30),
    ],
)
def test_rates_follow_the_model_s_units(model, more, permanent, temporary, repair_h):
    study = studies.load(model(more))
    tail = branch(study, "tail")
    assert (tail.permanent_per_year, tail.temporary_per_year, tail.repair_h) == pytest.approx(
        (permanent, temporary, repair_h)
    )
    assert said(study, "Check the rate's unit of length") == (permanent == 100)


def test_opendss_s_own_rates_on_request(model):
    study = studies.load(model("New EnergyMeter.m Line.Tail 1"), changes={"defaults.rates": "opendss"})
    assert [branch(study, name).faults_per_year for name in ("trunk", "tail")] == pytest.approx([0, 0.1 * 5000 * 0.2])


def test_length_with_no_unit_is_not_guessed(model):
    path = model("New Line.Spur bus1=B bus2=C r1=0.1 x1=0.1 length=2")
    assert branch(studies.load(path), "spur").length_km is None
    assert said(studies.load(path), "no unit for the length of spur. Set model.length_unit")
    assert branch(studies.load(path, changes={"model.length_unit": "kft"}), "spur").length_km == pytest.approx(0.6096)


def test_customers_from_the_model_or_from_kw(model):
    assert studies.load(model("Load.Town.numcust=300")).network.customers == 301
    assert studies.load(model(), changes={"defaults.kw_per_customer": 4}).network.customers == 225 + 25


def test_files_are_found_as_windows_finds_them(model):
    path = model(
        "Redirect C:\\Users\\someone\\Feeders\\parts\\More Loads\nBuscoords XY.CSV\nShow voltages\nPlot circuit"
    )
    (path.parent / "Parts").mkdir()
    (path.parent / "Parts/more loads.DSS").write_text(
        "/* a block\nNew Load.no bus1=A\n*/\nvar @kw=7\n"
        "New Loadshape.s npts=2 mult=(file=Shape.csv) qmult='file=SHAPE.csv'\n"
        "new object=Load.São bus1=B kv=12.47 ! a comment\n~kw=@kw daily=s\n",
        encoding="cp1252",
    )
    (path.parent / "Parts/shape.csv").write_text("1\n0.5\n")
    (path.parent / "xy.csv").write_text("A, 1, 2\nB 3 4\nnowhere,5,6\n")
    study = studies.load(path)
    assert {load.name: load.average_kw for load in study.network.loads} == {"town": 900, "farm": 100, "são": 7}
    assert [(c.bus, c.x, c.y) for c in study.network.coordinates] == [("a", 1, 2), ("b", 3, 4)]
    assert said(study, "Not run: show and plot")


def test_model_runs_nothing_and_leaves_nothing(model, tmp_path, monkeypatch):
    mark, elsewhere = tmp_path / "mark", tmp_path / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    monkeypatch.setenv("DSS_CAPI_ALLOW_DOSCMD", "1")
    path = model(
        f"DOScmd touch {mark}\ndos touch {mark}\nset editor=touch datapath={tmp_path}/new casename=../x log=yes\n"
        f"Fileedit {mark}\nNew Generator.g bus1=B kv=12.47 kw=1 userm={mark}.so debugtrace=yes\n~ debug=yes\n"
        "New Loadshape.s npts=1 mult=(1) action=dblsave\nNew EnergyMeter.m Line.Trunk 1 action=save\n"
        "New Monitor.m Line.Trunk 1 0 save\nset demandinterval=yes tracecontrol=yes\nSolve mode=yearly number=1e9\n"
        f"Show voltages\nExport voltages {mark}\nSave circuit dir={mark}\nDump\ncd {tmp_path}"
    )
    before = sorted(tmp_path.rglob("*"))
    assert said(studies.load(path), "doscmd")
    assert sorted(tmp_path.rglob("*")) == before
    assert Path(os.getcwd()) == elsewhere  # noqa: PTH109 (what the engine would change)


def test_errors_give_their_file_and_line(model):
    path = model("Redirect sub.dss\nNwe Line.x")
    (path.parent / "sub.dss").write_text(
        "! lines\nNew Line.x bus1=B bus2=C linecode=wyre\nNew Load.y bus1=B\n~ kww=3\n"
    )
    found = sorted(complaints(studies.load, path))
    assert [text.partition(":")[0] for text in found] == ["Master.dss, line 8", "sub.dss, line 2", "sub.dss, line 4"]
    assert 'no command "Nwe"' in found[0]
    assert "wyre" in found[1]
    assert 'Did you mean "sub.dss"?' in complaints(studies.load, model("Redirect subs.dss"))[0]
    assert "makes no circuit" in complaints(studies.load, (path.parent / "e.dss").touch() or path.parent / "e.dss")[0]


def test_model_that_includes_itself_or_multiplies_is_refused(model):
    path = model("Redirect other.dss")
    (path.parent / "other.dss").write_text("Redirect MASTER.dss")
    assert complaints(studies.load, path) == [
        "other.dss, line 1: this makes Master.dss include itself. Remove the line."
    ]
    for level in range(40):
        (path.parent / f"{level}.dss").write_text(f"Redirect {level + 1}.dss\n" * 2 * (level < 39))
    assert "past the limit" in complaints(studies.load, model("Redirect 0.dss"))[0]


def test_disconnected_piece_is_left_out_and_said(model):
    study = studies.load(model("New Line.lost bus1=X bus2=Y\nNew Load.lost bus1=Y kw=40"))
    assert (study.network.load_kw, len(study.network.branches)) == (1000, 2)
    assert said(study, "No source reaches the load lost: 40.0 kW")


def test_device_on_a_true_loop_is_refused_unless_loops_are_opened(model):
    loop = "New Line.Back bus1=S bus2=B switch=yes\n"
    assert said(studies.load(model(loop)), "back: on a loop of buses")
    path = model(loop + "New Recloser.R Line.Trunk 1 phasetrip=200")
    assert complaints(studies.load, path)[0].startswith("Master.dss, line 8, branch: r is on a loop")
    assert said(studies.load(path, changes={"network.open_loops": True}), "is opened at switch back")


def test_fuses_side_by_side_are_one_device(model):
    lines = "".join(
        f"New Line.c{n} phases=1 bus1=B.{n} bus2=C.{n} switch=y\nNew Fuse.f{n} Line.c{n} 1 ratedcurrent=30\n"
        for n in "123"
    )
    study = studies.load(model(lines + "New Load.end bus1=C kv=12.47 kw=10"))
    assert smc.explain_fault(study, bus="C", type="c-g").stays_open == "f1"


def test_ground_curve_sees_what_the_phase_curve_does_not(model):
    curve = "New TCC_Curve.flat npts=2 c_array=(1 100) t_array=(2 2)\n"
    relay = "New Relay.r Line.Trunk 1 phasecurve=flat phasetrip=400 shots=1 breakertime=0.1"
    phase_only, both = (
        smc.explain_fault(studies.load(model(curve + relay + more)), bus="b", ohms=100)
        for more in ("", " groundcurve=flat groundtrip=50 tdground=0.25")
    )
    assert phase_only.undetected  # 70 A of fault on 50 A of load
    assert both.shots["duration_s"].tolist() == pytest.approx([0.25 * 2 + 0.1])


def test_generator_keeps_its_current_through_a_fault(model):
    plain, fed = (studies.load(model(more)) for more in ("", "New Generator.pv bus1=B kv=12.47 kw=2000 pf=1"))
    assert fed.network.generators[0].kw == pytest.approx(2000, rel=1e-4)
    rise = fed.network.load_flow()["voltage_pu"]["b", "a"] - plain.network.load_flow()["voltage_pu"]["b", "a"]
    assert rise == pytest.approx(2 * (0.1 + 0.3 * (2 + TAIL_KM)) / 12.47**2, rel=0.05)  # P R / V²


def test_circuit_of_a_model_s_branch_cannot_be_changed_unseen(model):
    found = complaints(studies.load, model(), changes={"branches.tail.phases": "a"})
    assert found == ["branches.tail.phases, phases: this branch's circuit comes from the model. Change it there."]


REGULATED = (
    "New Transformer.reg buses=(B R) kvs=(12.47 12.47) kvas=(5000 5000) xhl=0.1\nNew Load.end bus1=R kv=12.47 kw=10\n"
    "New RegControl.reg transformer=reg winding=2 vreg=126 ptratio=60\n"
)


@pytest.mark.parametrize(
    "more",
    [
        REGULATED + "Solve\nSet controlmode=off",
        REGULATED + "Set controlmode=off\nSolve",
        "New AutoTrans.t buses=(B R) conns=(s w) kvs=(12.47 4.16) kvas=(3000 3000) xhx=5\n"
        "New Load.r bus1=R kv=4.16 kw=900",
        "Open Line.Tail 1 2",
        "New Line.one phases=1 bus1=B.1 bus2=R.1\nNew Load.r phases=1 bus1=R.2 kv=7.2 kw=5",
    ],
)
def test_state_is_the_engine_s(model, more):
    path, dss = model(more), opendssdirect.NewContext()
    dss.Text.Commands([*path.read_text().splitlines(), "solve", "set tolerance=1e-9 maxiterations=100", "solve"])
    expected = dict(zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusVMag(), strict=True))
    study = studies.load(path)
    for (bus, phase), voltage_pu in study.network.load_flow()["voltage_pu"].items():
        base = (4160 if bus == "r" and "Auto" in more else 12470) / 3**0.5
        assert voltage_pu == pytest.approx(expected[f"{bus}.{'abc'.index(phase) + 1}"] / base, abs=1e-5)
    assert said(study, "r (Master.dss, line 8) has no voltage") == ("R.2" in more)
    assert smc.simulate(studies.change(study, {"defaults.protection": True}), years=200).faults > 0


@pytest.mark.parametrize(("action", "is_open"), [("close", False), ("open", True)])
def test_fuse_with_an_action(model, action, is_open):
    more = f"New Line.tie bus1=S bus2={'B' if is_open else 'C'} switch=y\n"
    more += f"New Fuse.f Line.tie 1 ratedcurrent=9 action={action}"
    assert [(d.kind, d.normally_open) for d in studies.load(model(more)).network.devices] == [("fuse", is_open)]


def test_three_winding_transformer_fails_once_and_is_fused_whole(model):
    more = "New Transformer.t windings=3 buses=(B X Y) kvs=(12.47 4.16 0.48)\n"
    more += "New Load.x bus1=X kv=4.16\nNew Load.y bus1=Y kv=0.48"
    study = studies.load(model(more), changes={"devices.f.add": {"branch": "t", "kind": "fuse"}})
    assert [branch(study, name).faults_per_year for name in ("t", "t to y")] == [0.015, 0]
    assert [smc.explain_fault(study, bus=bus, type="abc").stays_open for bus in "xy"] == ["f", "f"]


def test_unit_that_the_engine_forgets_is_kept(model):
    study = studies.load(model("New Line.x bus1=B bus2=X units=m length=500 r1=1e-3\nNew Line.y like=x bus1=X bus2=Y"))
    assert [branch(study, name).length_km for name in "xy"] == [0.5, 0.5]
    assert 'the unit "feet" as none' in complaints(studies.load, model("Edit Line.Tail units=feet"))[0]


def engine_s_kva(path, element):
    dss = opendssdirect.NewContext()
    dss.Text.Commands([*path.read_text().splitlines(), "set tolerance=1e-9", "solve"])
    dss.Circuit.SetActiveElement(element)
    return complex(*dss.CktElement.TotalPowers()[:2]), dss.CktElement.VoltagesMagAng()[0] * 3**0.5 / 12470


@pytest.mark.parametrize(
    "more",
    [
        "Set year=5 %growth=10",
        "New Growthshape.g npts=2 year=(2 5) mult=(1.1 1.5)\nLoad.Farm.growth=g\nSet year=7 loadmult=0.5",
        "Load.Farm.status=fixed\nSet year=3 loadmult=0.5",
        "Load.Farm.model=6\nSet loadmult=0.5",
    ],
)
def test_load_is_what_the_engine_draws(model, more):
    farm = studies.load(path := model(more)).network.loads[1]
    assert complex(farm.average_kw, farm.average_kvar) == pytest.approx(engine_s_kva(path, "load.farm")[0])


@pytest.mark.parametrize(
    "bank",
    [
        "numsteps=2 kvar=(300 900) states=(1 0)",
        "cuf=10 conn=delta",
        "kv=13.8 kvar=600",
        "bus1=B.1 phases=1 kv=7.2 kvar=100",
        "kvar=600\nOpen Capacitor.c 1",
    ],
)
def test_capacitor_is_what_the_engine_gives(model, bank):
    kva, voltage_pu = engine_s_kva(path := model(f"New Capacitor.c bus1=B {bank}"), "capacitor.c")
    assert studies.load(path).network.capacitors[0].kvar == pytest.approx(-kva.imag / voltage_pu**2, abs=2e-3)


def test_unit_that_is_spelt_out_gives_the_same_impedance(model):
    short, long = (
        studies.load(model(f"Edit Line.Tail linecode=wire length=50 units={unit}")).network.load_flow()["voltage_pu"]
        for unit in ("m", "Meters")
    )
    assert long.tolist() == short.tolist()


def test_slips_are_traced_to_their_lines(model):
    assert said(studies.load(model("Disable Line.Tial")), "no line.tial (Master.dss, line 7)")
    found = complaints(studies.load, model("New Line.x bus1=B bus2=X r1=0 x1=0 r0=0 x0=0\nCalcv"))
    assert found[0].startswith("Master.dss, line 7: line x has a path with no impedance")


def test_protection_waits_for_a_change_that_opens_the_loop(model):
    path = model("New Line.Back bus1=S bus2=B switch=yes\nNew Recloser.R Line.Trunk 1 phasetrip=200")
    changes = {"defaults.protection": True, "devices.F.add": {"branch": "tail", "kind": "fuse"}}
    assert all("is on a loop" in text for text in complaints(studies.load, path, changes=changes))
    study = studies.load(path, changes=changes | {"devices.back.normally_open": True})
    assert study.network.devices[-1].link == "8K"


def test_missing_extra_gives_the_command(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    assert 'pip install ".[opendss]"' in complaints(studies.load, model())[0]


WORD = st.text("abcxyz019._-", min_size=1, max_size=6)


@given(
    st.lists(st.tuples(st.just("") | WORD, WORD, st.sampled_from(["{}", '"{} 1"', "({} / 2)", "[{},3]"]))),
    st.sampled_from([" ", ",", "\t"]),
)
def test_parameters_come_back_as_they_were_written(written, gap):
    text = gap.join(f"{name} = " * bool(name) + shape.format(value) for name, value, shape in written) + " ! a=b"
    found = [(own.name, unquoted(own.value)) for own in parameters(text)]
    assert found == [(name, shape.strip('"()[]').format(value)) for name, value, shape in written]
