"""Studies as spreadsheet programs save them."""

import csv
import datetime
import zipfile

import openpyxl
import pytest
import xarray as xr

import smc
import studies
from studies.loading import BUNDLED
from tests.builders import complaints

TABLES = ("branches", "loads", "devices")


def clean_rows(name):
    with (BUNDLED["rbts2"] / f"{name}.csv").open() as file:
        return list(csv.reader(file))


def typed(cell):
    try:
        return float(cell)
    except ValueError:
        return {"true": True, "false": False, "": None}.get(cell, cell)


def save(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def bits(path):
    return smc.simulate(studies.load(path), years=3000, seed=1).dataset


@pytest.fixture
def clean(tmp_path):
    (folder := tmp_path / "clean").mkdir()
    for name in TABLES:
        (folder / f"{name}.csv").write_bytes((BUNDLED["rbts2"] / f"{name}.csv").read_bytes())
    return bits(folder)


def test_workbook_gives_the_same_bits(clean, tmp_path):
    sheets = {
        name.title(): [
            ["RBTS Bus 2"],
            [],
            [f" {h.upper()} " for h in rows[0]],
            [],
            *([*map(typed, row)] for row in rows[1:]),
        ]
        for name, rows in zip(TABLES, map(clean_rows, TABLES), strict=True)
    }
    xr.testing.assert_equal(bits(save(tmp_path / "feeder.xlsx", **sheets)), clean)


def test_brazilian_csv_gives_the_same_bits(clean, tmp_path):
    def brazilian(cell):
        value = typed(cell)
        if isinstance(value, bool):
            return "VERDADEIRO" if value else "FALSO"
        return f"{value:,.5f}".translate(str.maketrans(",.", ".,")) if isinstance(value, float) else cell

    for name in TABLES:
        lines = ["Alimentador São João;;", ";;", *(";".join(map(brazilian, row)) for row in clean_rows(name)), ";;"]
        (tmp_path / f"{name}.csv").write_bytes("\r\n".join(lines).encode("cp1252"))
    xr.testing.assert_equal(bits(tmp_path), clean)


def small(path, repair=1.234, bus=800.0, **more):
    branches = [
        ["name", "from_bus", "to_bus", "failure_rate", "repair_h"],
        ["a", "007", 7, 1, 2],
        ["b", 7, bus, 1, repair],
    ]
    return save(
        path / "feeder.xlsx", branches=branches, devices=[["name", "branch", "kind"], ["B", "a", "breaker"]], **more
    )


def test_numbers_and_names_are_taken_as_the_cells_hold_them(tmp_path):
    settings = [["Address", "Value"], ["simulation.seed", 5], ["voltage.thresholds_pct", "[80, 70]"]]
    study = studies.load(small(tmp_path, settings=settings, Lods=[["name"]], notes=[["mine"]]))
    assert (study.network.buses, study.network.branches[1].repair_h) == (["007", "7", "800"], 1.234)
    assert (study.simulation.seed, study.voltage.thresholds_pct) == (5, (80, 70))
    assert 'feeder.xlsx: the sheet "Lods" (is it "loads"?) is no table, and is ignored.' in study.warnings


def test_number_shown_with_leading_zeros_is_that_name(tmp_path):
    book = openpyxl.load_workbook(path := small(tmp_path, bus=12))
    book["branches"]["C3"].number_format = "0000"
    book.save(path)
    assert studies.load(path).network.buses[-1] == "0012"


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"repair": datetime.time(5, 30)}, 'repair_h: "05:30:00" is not a number of hours. Write 5.5.'),
        ({"bus": datetime.date(2024, 1, 2)}, "to_bus: the spreadsheet made a date of this"),
        ({"repair": "#DIV/0!"}, "repair_h: the cell shows #DIV/0!"),
        ({"repair": "=2*3"}, "repair_h: this formula has no saved value"),
        ({"repair": "1.500"}, 'repair_h: "1.500" could be 1500'),
    ],
)
def test_doubtful_cell_is_named_with_its_cause(tmp_path, cells, words):
    assert complaints(studies.load, small(tmp_path, **cells))[0].startswith(
        f"feeder.xlsx, sheet branches, row 3, {words}"
    )


def test_files_that_are_no_study(tmp_path):
    assert 'there is no sheet "branches"' in complaints(studies.load, save(tmp_path / "a.xlsx", lines=[["name"]]))[0]
    for name, words in (("b.xlsx", "damaged, locked, or not a workbook"), ("b.xls", "Save it as .xlsx")):
        (tmp_path / name).write_text("name,bus")
        assert words in complaints(studies.load, tmp_path / name)[0]


def test_workbook_that_unpacks_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("components.formats.workbook.LARGEST_FILE_MB", 1)
    with zipfile.ZipFile(path := small(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(2**21))
    assert "unpacks to over 1 MB" in complaints(studies.load, path)[0]
