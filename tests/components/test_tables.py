"""Tables as people save them."""

import csv
import gzip
import io
import re
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import studies
from components import Branch, InputError, Load
from components.formats import tables
from components.formats.delimited import decimal_mark, plain_number
from components.formats.table_writer import write_csv, write_workbook
from components.formats.tables import Reading
from studies.loading import BUNDLED
from tests.builders import complaints

CLEAN = (BUNDLED["textbook"] / "branches.csv").read_text()


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


def quoted_decimal_commas(text):
    return re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text)


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "brazilian": ("Ramais da subestação;;\n;;\n" + semicolons(CLEAN) + ";;;\n").encode("cp1252"),
    "excel separator line": ("sep=;\n" + semicolons(CLEAN)).encode(),
    "quoted decimal commas": quoted_decimal_commas(CLEAN).encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "headings for people": CLEAN.replace("length_km", "Length (km)").replace("from_bus", "FROM BUS").encode(),
    "capital kinds": CLEAN.replace(",line,", ",Line,").encode(),
    "comments and gaps": CLEAN.replace("\nLA", "\n\n# laterals\nLA").encode(),
    "trailing commas": CLEAN.replace("\n", ",,\n").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(BUNDLED["textbook"], tmp_path / "study")


@pytest.mark.parametrize("how", SAVED)
def test_reads_like_the_clean_file(folder, how):
    (folder / "branches.csv").write_bytes(SAVED[how])
    branches = studies.load(folder).network.branches
    assert branches == studies.load("textbook").network.branches
    assert (branches[2].length_km, branches[2].failure_rate) == (3, 0.3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.3,4", "0.3,5h30", 'branches.csv, line 4, repair_h: "5h30" is not a number of hours. Write 5.5.'),
        ("failure_rate", "failure_rat", 'line 1: there is no column "failure_rat". Did you mean "failure_rate"?'),
        ("length_km", "length", 'Did you mean "length_km"?'),
        ("replace_h", "repair_h", 'there are two columns "repair_h"'),
        ("name,", "", "line 1: there is no column name"),
        ("0.3,4,", "0,3,4,7", 'line 4: "7" has no column'),
        ("S3,", '"S3,', "line 4: a quote"),
        (CLEAN, "", "there is no header"),
        (CLEAN, "PK\x03\x04", "not a text file"),
    ],
)
def test_says_where_and_how_to_mend(folder, old, new, message):
    (folder / "branches.csv").write_text(CLEAN.replace(old, new))
    assert message in complaints(studies.load, folder)[0]


def test_unknown_column_is_never_ignored_in_silence(folder):
    (folder / "branches.csv").write_text(CLEAN.replace("replace_h", "owner"))
    assert any('"owner" is no column' in warning for warning in studies.load(folder).warnings)


def test_ambiguous_number_is_refused_unless_the_file_settles_it(folder):
    (folder / "loads.csv").write_text("name;bus;average_kw\nA;LPA;1.500\n")
    assert 'line 2, average_kw: "1.500" could be 1500 or' in complaints(studies.load, folder)[0]
    (folder / "loads.csv").write_text("name;bus;average_kw\nA;LPA;1.500\nB;LPB;0,5\n")
    assert studies.load(folder).network.load_kw == 1500.5


def test_bus_007_is_not_bus_7_but_800_point_0_is_800(tmp_path):
    (tmp_path / "branches.csv").write_text("name,from_bus,to_bus\na,800,007\nb,800.0,7\n")
    assert studies.load(tmp_path).network.buses == ["800", "007", "7"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Conceição", "cp1252"), ("Северная подстанция", "cp1251"), ("北の変電所です", "cp932")]
)
def test_names_in_a_legacy_code_page(tmp_path, name, encoding):
    (tmp_path / "branches.csv").write_bytes(f"name,from_bus,to_bus\na,{name},b\n".encode(encoding))
    study = studies.load(tmp_path)
    assert study.network.buses == [name, "b"]
    assert f"read as {encoding}" in study.warnings[0]


def test_too_many_rows_are_refused(folder, monkeypatch):
    monkeypatch.setattr(tables, "MOST_ROWS", 5)
    assert "more than 5 rows, the limit" in complaints(studies.load, folder)[0]


@given(st.floats(0, 1e9), st.sampled_from([".,", ",.", ", ", ".'"]))
def test_numbers_come_back_from_any_local_spelling(value, marks):
    written = f"{value:,.2f}".translate(str.maketrans(".,", marks))
    assert float(plain_number(written, decimal_mark([written], ";"))) == round(value, 2)


@given(st.lists(st.lists(st.text(st.characters(codec="utf-8"), max_size=6), max_size=9), max_size=4))
def test_any_rows_give_objects_or_problems(tmp_path_factory, rows):
    text = io.StringIO()
    csv.writer(text).writerows([CLEAN.split("\n")[0].split(","), *rows])
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_text(text.getvalue(), "utf-8")
    reading = Reading()
    built = [reading.build(Branch, entry) for entry in reading.table(path, Branch) or ()]
    if not all(built):
        with pytest.raises(InputError, match=r"fuzzed\.csv, line"):
            reading.raise_problems()


def test_commented_row_is_skipped_and_a_quoted_name_is_not(folder):
    (folder / "branches.csv").write_text(CLEAN + '#X,B1,Q,line,1,5,5,\n# May, see mail\n"#2",B1,R,line,1,0,5,\n')
    study = studies.load(folder)
    assert [branch.name for branch in study.network.branches[-2:]] == ["TIE", "#2"]
    assert study.warnings[0].startswith("branches.csv, line 11 starts with #")


def test_count_with_a_thousands_point_is_not_read_as_one(folder):
    (folder / "loads.csv").write_text("name,bus,customers\nA,LPA,1.000\n")
    assert "could be 1000" in complaints(studies.load, folder)[0]


NAMES = st.text("ab7=+-@#;,\"' é", min_size=1, max_size=6).filter(lambda name: name == name.strip() and name[0] != "'")


@given(st.lists(NAMES | st.just("1.0"), min_size=1, max_size=5), st.sampled_from([".csv", ".xlsx"]))
def test_names_that_we_write_come_back_and_are_no_formulas(tmp_path_factory, names, suffix):
    path, rows = tmp_path_factory.mktemp("t") / f"loads{suffix}", [["name", "bus"], *([name, "b"] for name in names)]
    if suffix == ".csv":
        write_csv(path, rows)
        assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(path.read_text("utf-8").splitlines()))
    else:
        write_workbook(path, {"loads": rows})
    assert [entry.cells["name"] for entry in Reading().table(path, Load)] == names


@pytest.mark.parametrize(("customers", "names"), [(30, ["A", "B"]), (1, ["A", "B", "Total"])])
def test_a_row_of_totals_is_skipped_but_not_a_customer_of_that_name(tmp_path, customers, names):
    (tmp_path / "loads.csv").write_text(f"name,bus,customers\nA,1,10\nB,2,20\nTotal,3,{customers}\n")
    reading = Reading()
    assert [entry.cells["name"] for entry in reading.table(tmp_path / "loads.csv", Load)] == names
    assert len(reading.warnings) == 3 - len(names)


@pytest.mark.parametrize(("row", "is_units"), [(",,,kW", True), ("Units,-,no.,[MW]", True), ("B,2,5,many", False)])
def test_a_row_of_units_is_one_problem_and_is_not_skipped_in_silence(tmp_path, row, is_units):
    (tmp_path / "loads.csv").write_text(f"name,bus,customers,average_kw\n{row}\nA,1,10,50\n")
    reading = Reading()
    for entry in reading.table(tmp_path / "loads.csv", Load):
        reading.build(Load, entry)
    (problem,) = reading.problems
    assert str(problem).startswith("loads.csv, line 2: this is a row of units. Delete it.") == is_units
