import contextlib

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smc
from components import CurvePoint
from protection import table_time_s
from tests.builders import complaints, forked


def curves(file, **options):
    return forked({"curve_files.row.add": {"file": file, **options}}).network.curves


@pytest.mark.parametrize(
    ("curve", "at_2_s", "at_10_s"),
    [("kyle101", 0.0221, 0.0160), ("kyle117", 1.5028, 0.0931), ("kyle133", 3.1225, 0.1585)],
)
def test_recloser_curves(shared, curve, at_2_s, at_10_s):
    points = curves(shared / "outside/curves/cape/recloserCurves", currents="multiples")
    assert len({point.curve for point in points}) == 38
    assert [table_time_s(points, curve, multiple) for multiple in (2, 10)] == pytest.approx([at_2_s, at_10_s], abs=5e-5)


@pytest.mark.parametrize(
    ("file", "curve", "seconds"),
    [
        ("cape/fuseCurves", "POSI_65K_MM", 0.0894),
        ("cape/fuseCurves/*_TC", "POSI_65K_TC", 0.1165),
        ("oprot/SandCMeltingK.txt", "65K", 0.0887),
        ("oprot/SandCClearingK.txt", "65K", 0.1164),
        ("oprot/SandCMeltingT.txt", "65T", 0.2707),
        ("oprot/SandCClearingT.txt", "65T", 0.3324),
        ("oprot/ChanceMeltingK.txt", "65K", 0.0860),
        ("oprot/ChanceClearingK.txt", "65K", 0.1425),
        ("oprot/ChanceMeltingT.txt", "65T", 0.2478),
        ("oprot/ChanceClearingT.txt", "65T", 0.8300),
    ],
)
def test_65_ampere_link_at_1000_amperes(shared, file, curve, seconds):
    points = curves(shared / "outside/curves" / file, currents="amperes")
    assert table_time_s(points, curve, 1000) == pytest.approx(seconds, abs=5e-5)


def test_files_that_state_their_units(shared):
    generic = curves(shared / "outside/curves/opendss/TCC_Curve.dss")
    assert [table_time_s(generic, link, 1000 / 65) for link in ("klink", "tlink")] == pytest.approx(
        [0.07, 0.2068], abs=5e-5
    )
    relay = curves(shared / "outside/curves/cape/breakerCurves")
    assert (len(relay), relay[0].current_a, relay[0].time_s) == pytest.approx((51, 528, 3391.536 / 60))


def test_makers_curves_drive_a_device(shared):
    folder = shared / "outside/curves/cape"
    changes = {
        "curve_files.kyle.add": {"file": folder / "recloserCurves", "currents": "multiples"},
        "devices.R1.fast_curve": "kyle101",
        "devices.R1.curve": "kyle133",
        "devices.R1.fast_time_multiplier": 1,
        "devices.R1.pickup_a": 50,
    }
    shots = smc.explain_fault(forked(changes), bus="a").shots
    assert shots["duration_s"].tolist() == pytest.approx([0.016, 0.016, 0.1585], abs=5e-5)


SAVED = {
    "plain": "current (A),time (s)\n100,10\n1000,0.1\n",
    "time first, descending": "Time (s);Amperes\r\n0,1;1000\r\n10;100\r\n",
    "cycles": "No. CURRENT(AMPS) TIME(CYCLES)\n--- ---\n1  100.0  600\n2  1000.0  6\nX\n",
    "quoted": '"Current, amps","Time, seconds"\n"100","10"\n"1000","0.1"\n',
    "symbols": "Time (s),I (A)\n10,100\n0.1,1000\n",
    "a title": "Time-Current Characteristic 165-6\nSecondary amps,t [s]\n100,10\n1000,0.1\n",
    "opendss": "/*\nnew tcc_curve.o\n*/\nnew tcc_curve.k ! t_array=(9 8)\n~ c_array=(100 1000) t_array=(10 .1)",
    "remarks": "amps,seconds,note\n100,10,checked\n1000,0.1,\n",
    "comments": "' The 65 A link\n# of 2019, 2 points\namps\tseconds\n\n100\t10\n1e3\t.1\n",
}


@pytest.mark.parametrize("how", SAVED)
def test_reads_like_the_clean_file(tmp_path, how):
    (tmp_path / "k.txt").write_text(SAVED[how])
    assert table_time_s(curves(tmp_path / "k.txt"), "row", 500) == pytest.approx(0.4)


@pytest.mark.parametrize("heading", ["{}K", "#{}K", "' {}K"])
def test_headings_part_the_curves(tmp_path, heading):
    (tmp_path / "k.txt").write_text(f"amps seconds\n{heading.format(65)}\n100 10\n{heading.format(80)}\n100 20\n")
    assert [(own.curve, own.time_s) for own in curves(tmp_path / "k.txt", prefix="m")] == [("m65K", 10), ("m80K", 20)]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Amperes", "Seconds"], [100, 10], [1000, 0.1]):
        book.active.append(row)
    book.save(tmp_path / "k.xlsx")
    assert table_time_s(curves(tmp_path / "k.xlsx"), "row", 500) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("2 1\n3 0.5\n", {}, "k.txt: it does not say which unit it is in"),
        (SAVED["plain"], {"currents": "multiples"}, "the file says amperes"),
        ("amps,time (ms)\n100,10\n", {}, "line 1: ms is not read"),
        ("amps,seconds\n100,10\n200,fast\n", {}, 'line 3: "fast" is not a plain number'),
        ("amps,seconds\n100,10\n200,0\n", {}, "line 3, time_s: 0 is too small"),
        ("amps,melt seconds,clear seconds\n100,10,12\n", {}, "line 2: give a current and a time, and no more"),
        ("amps,seconds\n100,n/a\n200,1\n", {}, 'line 2: "n/a" is not a plain number'),
        ("Current (% of pickup),t\n200,10\n", {}, "line 1: % is not read"),
        ("I (kA),Time (s)\n2,10\n", {"currents": "amperes"}, "line 1: ka is not read"),
        ("multiple,fast time,slow time\n1,5,9\n2,1,3\n", {}, "line 2: give a current and a time, and no more"),
        ("nothing\n", {}, "there is no curve in it"),
    ],
)
def test_bad_files(tmp_path, text, options, words):
    (tmp_path / "k.txt").write_text(text)
    assert words in complaints(curves, tmp_path / "k.txt", **options)[0]


def test_curve_has_one_unit():
    points = [CurvePoint(curve="k", multiple=2, time_s=1), CurvePoint(curve="k", current_a=200, time_s=1)]
    assert "both multiples and amperes" in complaints(table_time_s, points, "k", 3)[0]


@given(st.integers(0, 40), st.text("0123456789.,;#' \n-e", max_size=20))
def test_any_file_gives_points_or_a_problem(tmp_path_factory, place, typed):
    path = tmp_path_factory.mktemp("curve") / "k.txt"
    path.write_text(SAVED["plain"][:place] + typed + SAVED["plain"][place:])
    with contextlib.suppress(smc.InputError):
        assert all(point.time_s > 0 for point in curves(path, currents="amperes"))
