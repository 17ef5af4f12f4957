"""A study that points at a model: `smc new --from`, and tables laid over the model."""

from pathlib import Path

import openpyxl
import pytest

import smc
import studies
from tests.builders import complaints


def over(model, **tables):
    folder = model.parent
    (folder / "study.toml").write_text(f'format = 1\n[model]\nfile = "{model.name}"\n')
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def test_tables_set_cells_and_add_rows(model):
    folder = over(
        model(),
        branches="name,failure_rate,repair_h\nLine.TRUNK,2,\ntail,,8\n",
        loads="name,customers\nTown,90\nFarm,10\n",
        devices="name,branch,kind\nR,Trunk,recloser\nF,Tail,fuse\n",
    )
    study = studies.load(folder)
    tail_rate = 0.065 * 5000 * 0.0003048
    # Fuse blowing: the trunk's permanent faults reach all, and the tail's of both kinds the farm.
    assert smc.analytic(study).indices.loc["SAIDI", "mean"] == pytest.approx(2 * 5 + 0.1 * 5 * tail_rate * 8)
    recloser, fuse = study.network.devices
    assert (recloser.pickup_a, fuse.link) == (74, "8K")  # 1.5 times 49 A and 4.9 A
    assert studies.load(folder, changes={"branches.line.failure_rate": "*2"}).network.branches[0].failure_rate == 4


def test_row_that_the_model_lacks_is_an_error(model):
    found = complaints(studies.load, over(model(), loads="name,customers\nTwon,90\nfarm,many\n"))
    assert (
        found[0]
        == 'loads.csv, line 2, name: the model has no "Twon" among its loads. Did you mean "town"? To add it, give bus.'
    )
    assert found[1].startswith('loads.csv, line 3, customers: "many" is not a whole number')


@pytest.mark.parametrize("flags", [(), ("--workbook",)])
def test_new_study_gives_the_model_s_own_answer_until_it_is_filled_in(model, command, flags):
    path = model(
        'New Load."=cmd|x" bus1=B kw=1\nNew Load.007 bus1=B kw=1\nNew Load.#7 bus1=B kw=1'.replace('Load."', '"Load.')
    )
    files = command("new", "--from", path, *flags, "--json").json["files"]
    study = Path("Master-study", "study.xlsx" if flags else "")
    assert command("analytic", study, "--json").json["loads"] == command("analytic", path, "--json").json["loads"]
    assert "exists already" in command("new", "Master-study", "--from", path, *flags).err
    if flags:
        book = openpyxl.load_workbook(study)
        assert [(c.value, c.data_type) for c in book["loads"]["A"][3:5]] == [("=cmd|x", "s"), ("007", "s")]
        book["loads"]["B4"] = 50
        book.save(study)
    else:
        assert files == ["branches.csv", "devices.csv", "loads.csv", "study.toml"]
        text = (study / "loads.csv").read_text("utf-8")
        (study / "loads.csv").write_text(text.replace("\n'=cmd|x,", "\n'=cmd|x,50"), "utf-8")
    assert command("check", study, "--json").json["customers"] == 54


def test_defaults_fill_tables_too_but_only_on_request(tmp_path):
    (tmp_path / "branches.csv").write_text("name,from_bus,to_bus,length_mi\nmain,s,a,1\nrest,a,b,1\nspur,a,c,1\n")
    (tmp_path / "loads.csv").write_text("name,bus,average_kw\nb,b,90\nc,c,10\n")
    (tmp_path / "sources.csv").write_text("bus\ns\n")
    assert "defaults.rates" in complaints(smc.analytic, studies.load(tmp_path))[0]
    changes = {"defaults.rates": "typical", "defaults.protection": True, "defaults.kw_per_customer": 1}
    rate = 0.065 * 1.609344
    expected = {"b": 2 * rate, "c": 2 * rate + 5 * rate}
    assert smc.analytic(studies.load(tmp_path, changes=changes)).by("load")["SAIFI"].to_dict() == pytest.approx(
        expected
    )


def test_format_1_over_a_model_still_opens():
    folder = Path(__file__).parents[1] / "samples/model-1"
    network = studies.load(folder).network
    assert (network.customers, network.load_kw) == (850 / 2.5, 850)
    assert [device.name for device in network.devices] == ["west", "head", "R2"]
    assert [len(table) for table in (network.generators, network.coordinates)] == [1, 1]
    assert [point.time_s for point in network.curves if point.curve == "own"] == [10, 0.1]
    assert studies.load(folder / "study.xlsx").network.customers == 4


def test_row_of_another_class_is_another_row(model):
    path = model("New Recloser.R Line.Trunk 1 phasetrip=200")
    study = studies.load(over(path, devices="name,branch,kind,pickup_a\nFuse.R,tail,fuse,\nRecloser.R,,,90\n"))
    assert [(d.name, d.branch, d.pickup_a) for d in study.network.devices] == [
        ("r", "trunk", 90),
        ("Fuse.R", "tail", None),
    ]
