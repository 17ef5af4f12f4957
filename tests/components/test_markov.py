import math

import numpy as np
import pytest
from scipy import stats

from components import Component
from tests.builders import complaints


def test_long_run_figures():
    component = Component(failure_rate=10, repair_h=500)  # repairs at 17.52 a year
    assert component.availability == pytest.approx(17.52 / 27.52)
    assert component.unavailability == pytest.approx(10 / 27.52)
    assert component.frequency == pytest.approx(10 * 17.52 / 27.52)


@pytest.mark.parametrize(
    ("distribution", "shape", "reference"),
    [
        ("exponential", None, stats.expon()),
        ("weibull", 2.5, stats.weibull_min(2.5, scale=1 / math.gamma(1.4))),
        ("lognormal", 0.8, stats.lognorm(0.8, scale=math.exp(-0.32))),
    ],
)
def test_history_follows_its_distributions(distribution, shape, reference):
    settings = {
        f"{time}_{key}": value
        for time in ("failure", "repair")
        for key, value in (("distribution", distribution), ("shape", shape))
    }
    history = Component(failure_rate=10, repair_h=500, **settings).history(years=10_000, seed=1)
    down_h = history["repaired_h"] - history["failed_h"]
    up_h = history["failed_h"] - history["repaired_h"].shift(fill_value=0)
    assert stats.kstest(down_h / 500, reference.cdf).pvalue > 0.001
    assert stats.kstest(up_h / 876, reference.cdf).pvalue > 0.001


def test_fixed_times_make_a_timetable():
    component = Component(failure_rate=4, repair_h=10, failure_distribution="fixed", repair_distribution="fixed")
    assert np.allclose(component.history(years=1), [[2190, 2200], [4390, 4400], [6590, 6600]])


def test_seed_decides_the_history():
    component = Component(failure_rate=1, repair_h=5)
    assert component.history(50, seed=3).equals(component.history(50, seed=3))
    assert not component.history(50, seed=3).equals(component.history(50, seed=4))
    assert Component(failure_rate=0, repair_h=5).history(50).empty


def test_bad_values_are_reported_together():
    assert complaints(Component, failure_rate=-1, repair_h="5h30", repair_distribution="weibull") == [
        "Component, failure_rate: -1 is negative. Write 0 or more.",
        'Component, repair_h: "5h30" is not a number of hours. Write 5.5.',
    ]
    assert "needs its shape" in complaints(Component, failure_rate=1, repair_h=1, repair_distribution="weibull")[0]
