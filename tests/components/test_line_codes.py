"""Line constants against the matrices published for the IEEE 13 node feeder."""

import math

import numpy as np
import pytest

from components import LineCode, Wire
from components.line_codes import from_geometry
from tests.builders import complaints

MILE_KM = 1.609344


def wire(phase, x_ft, height_ft, ohm, gmr_ft, diameter_in, **screen):
    return Wire(
        line_code="c",
        phase=phase,
        x_ft=x_ft,
        height_ft=height_ft,
        r_ohm_per_mi=ohm,
        gmr_ft=gmr_ft,
        diameter_in=diameter_in,
        **screen,
    )


def per_mile(phases, neutrals):
    series, farad = from_geometry(phases, neutrals, 60, 100)
    lower = np.tril_indices(len(phases))
    return series[lower] * MILE_KM, farad[lower] * MILE_KM * 1e9


def test_overhead_configuration_601():
    phases = [wire(phase, x, 28, 0.1859, 0.0313, 0.927) for phase, x in zip("abc", (2.5, 0, 7), strict=True)]
    ohms, nanofarads = per_mile(phases, [wire("n", 4, 24, 0.592, 0.00814, 0.563)])
    assert ohms.real == pytest.approx([0.3465, 0.1560, 0.3375, 0.1580, 0.1535, 0.3414], abs=2e-4)
    assert ohms.imag == pytest.approx([1.0179, 0.5017, 1.0478, 0.4236, 0.3849, 1.0348], abs=2e-4)
    microsiemens = nanofarads * math.tau * 60e-3
    assert microsiemens == pytest.approx([6.2998, -1.9958, 5.9597, -1.2595, -0.7417, 5.6386], rel=2e-3)


def test_concentric_neutral_configuration_606():
    screen = {"screen_r_ohm_per_mi": 14.872 / 13, "screen_diameter_in": 1.29 - 0.0641}
    screen |= {"screen_strands": 13, "strand_diameter_in": 0.0641}
    cables = [wire(phase, x, -4, 0.41, 0.0171, 0.567, **screen) for phase, x in zip("abc", (0, 0.5, 1), strict=True)]
    ohms, nanofarads = per_mile(cables, [])
    assert ohms.real == pytest.approx([0.7982, 0.3192, 0.7891, 0.2849, 0.3192, 0.7982], abs=5e-4)
    assert ohms.imag == pytest.approx([0.4463, 0.0328, 0.4041, -0.0143, 0.0328, 0.4463], abs=5e-4)
    assert nanofarads == pytest.approx([257, 0, 257, 0, 0, 257], abs=0.6)


def test_tape_shield_configuration_607():
    cable = wire("a", 0, -4, 0.97, 0.0111, 0.368, screen_r_ohm_per_mi=4.2786, screen_diameter_in=0.875)
    ohms, nanofarads = per_mile([cable], [wire("n", 1 / 12, -4, 0.607, 0.01113, 0.368)])
    # The publication rounds the tape's resistance and diameter in its own way, hence 1 %.
    assert ohms[0] == pytest.approx(1.3425 + 0.5124j, rel=0.01)
    assert nanofarads[0] == pytest.approx(236, rel=0.01)


def test_matrix_can_be_whole_or_a_triangle():
    whole = LineCode(name="c", matrix_per="km", r_matrix=[[2, 1], [1, 3]], x_matrix=np.eye(2))
    assert whole == LineCode(name="c", matrix_per="km", r_matrix="2 | 1 3", x_matrix="1; 0 1")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"r1_ohm_per_km": 1, "x1_ohm_per_km": 1}, "r0_ohm_per_km: it is missing"),
        ({"r_matrix": "1", "x_matrix": "1"}, "matrix_per: it is missing"),
        ({"r_matrix": "1 2 3 4", "x_matrix": "1", "matrix_per": "km"}, "not a symmetric matrix"),
        ({"r_matrix": "1 0 1", "x_matrix": "1", "matrix_per": "km"}, "differ in size"),
        ({"r_matrix": "0", "x_matrix": "0", "matrix_per": "km"}, "no impedance"),
    ],
)
def test_incomplete_codes(values, words):
    assert words in complaints(LineCode, name="c", **values)[0]
