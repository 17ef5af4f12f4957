import pickle
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import smc
import studies
from components import Network
from tests.builders import complaints, files_limited_to, line

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture(scope="module")
def result():
    changes = {"loads.São João <b>.add": {"bus": "802", "customers": 0}}
    return smc.simulate(studies.load("ieee34", changes=changes), years=200, seed=2**62)


def test_saves_and_loads_again(result, tmp_path):
    result.save(tmp_path / "result.nc")
    loaded = smc.Result.load(tmp_path / "result.nc")
    xr.testing.assert_identical(loaded.dataset, result.dataset)
    assert loaded.indices.equals(result.indices)
    assert (loaded.seed, loaded.warnings, loaded.absent) == (2**62, result.warnings, result.absent)
    assert loaded.by("load").index[-1] == "São João <b>"


def test_result_with_no_loads_is_saved_too(tmp_path):
    study = smc.Study(network=Network(branches=[line("s-a", failure_rate=1, repair_h=1)]))
    smc.simulate(study, years=200).save(tmp_path / "result.nc")
    assert smc.Result.load(tmp_path / "result.nc").by("component").columns.tolist() == ["faults"]


def test_never_overwrites_unasked_or_by_halves(result, tmp_path):
    path = tmp_path / "result.nc"
    path.write_text("mine")
    assert "exists already" in complaints(result.save, path)[0]

    with files_limited_to(5000):
        assert "too large" in complaints(result.save, path, overwrite=True)[0]
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("result.nc", "mine")]


def test_newer_foreign_or_damaged_file(result, tmp_path):
    path = tmp_path / "result.nc"
    assert "no such file" in complaints(smc.Result.load, path)[0]
    smc.Result(result.dataset.assign_attrs(format=2)).save(path)
    assert "Upgrade" in complaints(smc.Result.load, path)[0]
    path.write_bytes(path.read_bytes()[:3000])
    assert "damaged" in complaints(smc.Result.load, path)[0]
    xr.Dataset({"x": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    assert "not a result" in complaints(smc.Result.load, tmp_path / "other.nc")[0]


def test_any_changed_byte_or_cut_is_noticed(result, tmp_path):
    result.save(path := tmp_path / "result.nc")
    whole = path.read_bytes()
    for place in range(0, len(whole) - 100, len(whole) // 40):
        for spoilt in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            path.write_bytes(spoilt)
            assert "damaged or cut off" in complaints(smc.Result.load, path)[0]


def test_other_programs_read_it_and_may_save_it_again(result, tmp_path):
    result.save(tmp_path / "result.nc")
    xr.load_dataset(tmp_path / "result.nc").assign_attrs(mine="x").to_netcdf(tmp_path / "again.nc", engine="h5netcdf")
    assert smc.Result.load(tmp_path / "again.nc").indices.equals(result.indices)


def test_format_1_still_opens():
    stored = smc.Result.load(SAMPLES / "result-1.nc")
    assert (stored.years, stored.seed, stored.dataset.attrs["study"]) == (50, 1, "study-1")
    assert stored.by("component")["SAIDI"].sum() == pytest.approx(stored.indices.loc["SAIDI", "mean"])
    assert stored.by("year")["SARFI80"].mean() == pytest.approx(stored.indices.loc["SARFI80", "mean"])
    assert stored.by("wind_level", "high").index.tolist() == ["calm", "windy", "unexposed"]
    assert stored.by("load").index.tolist() == ["village", "mill"]


def test_format_1_per_customer_and_its_log_still_open():
    stored, log = smc.Result.load(SAMPLES / "restoration-1-run"), pd.read_csv(SAMPLES / "restoration-1-run/events.csv")
    assert set(log["format"]) == {1}
    counted = log.query("kind == 'sustained' and load == 'north'").groupby("year").size()
    assert counted.reindex([1, 2, 3], fill_value=0).tolist() == stored.yearly("FIC")["north"][:3].tolist()


def test_unknown_split(result):
    assert 'Did you mean "load"' in complaints(result.by, "loads")[0]
    assert "Choose from mean, low, high or beta" in complaints(result.by, "load", "x")[0]


def test_analytic_result_is_the_same_before_and_after_it_is_labelled():
    result = smc.analytic(studies.load("ieee34", case="A-1"))
    pd.testing.assert_frame_equal(result.indices, pickle.loads(pickle.dumps(result)).indices)
