import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protection import melting_time_s, relay_time_s
from protection.curves import LINKS, MAXIMUM_MELT
from tests.builders import complaints


@pytest.mark.parametrize(
    ("curve", "seconds"),
    [
        ("iec-standard", 2.971),
        ("iec-very", 1.5),
        ("iec-extremely", 0.808),
        ("ieee-moderately", 1.207),
        ("ieee-very", 0.689),
        ("ieee-extremely", 0.407),
    ],
)
def test_relay_at_ten_times_pickup(curve, seconds):
    assert relay_time_s(curve, 1000, 100) == pytest.approx(seconds, abs=5e-4)
    assert relay_time_s(curve, 1000, 100, time_multiplier=0.1) == pytest.approx(seconds / 10, abs=5e-5)
    assert relay_time_s(curve, 100, 100) == math.inf


def test_link_between_and_beyond_its_points():
    # 25K melts at 50 A in 300 s, 60 A in 10 s and 350 A in 0.1 s.
    assert melting_time_s("25K", 49.9) == math.inf
    assert melting_time_s("25K", math.sqrt(50 * 60)) == pytest.approx(math.sqrt(300 * 10))
    assert melting_time_s("25 k", math.sqrt(60 * 350)) == pytest.approx(1.0)
    assert melting_time_s("25K", 700) == pytest.approx(0.025)


def test_links_pass_through_the_published_points(shared):
    table = pd.read_csv(shared / "cases/fuse-links/melting-currents.csv").dropna()
    assert len(table) == len(LINKS)
    for row in table.to_dict("records"):
        times = [melting_time_s(f"{row['rating_a']}{row['type']}", row[f"min_{t}_a"]) for t in ("long", "10s", "0.1s")]
        assert times == pytest.approx([600 if row["rating_a"] > 100 else 300, 10, 0.1])


@given(st.sampled_from(sorted(LINKS)), st.floats(1, 1e5), st.floats(1.001, 10))
def test_more_current_never_melts_later(link, amperes, factor):
    assert melting_time_s(link, amperes * factor) <= melting_time_s(link, amperes)


def test_unknown_names():
    assert 'Did you mean "iec-very"' in complaints(relay_time_s, "iec-vrey", 1, 1)[0]
    assert "as in 25K" in complaints(melting_time_s, "27K", 1)[0]


def test_maximum_melting_currents_follow_the_published_ones(shared):
    table = pd.read_csv(shared / "cases/fuse-links/melting-currents.csv").dropna()
    for time, factor in zip(("long", "10s", "0.1s"), MAXIMUM_MELT, strict=True):
        assert (factor * table[f"min_{time}_a"]).tolist() == pytest.approx(table[f"max_{time}_a"].tolist(), rel=0.025)
