"""The admittance matrix of each kind of branch, over the phases at its two ends."""

import math

import numpy as np

from components.branches import TRANSFORMER_DATA, Branch, Winding
from components.kernel import Complexes, Floats
from components.phases import LETTERS

_IDEAL_PU, _IDEAL_BASE_MVA = 1e-4, 20.0
_LEAK_PU = 1e-6


def ideal_ohm(kv: float) -> complex:
    """The tiny impedance that stands for none in an ideal source, regulator or link."""
    return 1j * _IDEAL_PU * kv**2 / _IDEAL_BASE_MVA


def line_admittance(series_ohm: Complexes, shunt_farad: Floats, frequency_hz: float) -> Complexes:
    """A pi section."""
    shunt_siemens = 1j * math.tau * frequency_hz * shunt_farad
    series = np.linalg.inv(series_ohm)
    return np.block([[series + shunt_siemens / 2, -series], [-series, series + shunt_siemens / 2]])


def tap_ratios(branch: Branch, phases: list[int]) -> Floats:
    return np.array([1 + getattr(branch, f"tap_{LETTERS[phase]}") * branch.tap_step_pct / 100 for phase in phases])


def regulator_admittance(regulator: Branch, phases: list[int], kv: float) -> Complexes:
    """Single-phase units that raise the second end's voltage by their taps."""
    coupling = np.hstack([np.diag(tap_ratios(regulator, phases)), -np.eye(len(phases))])
    return np.asarray(coupling.T @ coupling / ideal_ohm(kv), np.complex128)


def transformer_admittance(transformer: Branch, phases: list[int], lower_end: int) -> Complexes:
    """A bank of single-phase units, from end first. The high side of a delta-wye leads by 30° (ANSI).

    Its taps raise the voltage at `lower_end`, 0 or 1.
    """
    size = len(phases)
    kva, from_kv, to_kv, r_pct, x_pct = (getattr(transformer, column) for column in TRANSFORMER_DATA)
    unit_va = 1000 * kva / size
    windings = (transformer.from_winding, transformer.to_winding)
    volts = (1000 * from_kv, 1000 * to_kv)
    high = int(volts[1] > volts[0])
    lagging_delta = windings[high] == "delta" != windings[1 - high]
    coils = [_coils(w, v, size, lagging_delta) for w, v in zip(windings, volts, strict=True)]
    coils[lower_end] /= tap_ratios(transformer, phases)[:, None]
    coupling = np.hstack([coils[0], -coils[1]])
    if "ungrounded-wye" in windings:
        # A floating star point takes up the coils' common voltage.
        coupling = coupling - coupling.mean(axis=0)
    admittance = coupling.T @ coupling * unit_va / (complex(r_pct, x_pct) / 100)
    core = unit_va * complex(transformer.no_load_loss_pct, -transformer.magnetising_pct) / 200
    for end, own in enumerate(coils):
        admittance[end * size : (end + 1) * size, end * size : (end + 1) * size] += own.T @ own * core
    # An ungrounded side has no voltage to ground unless something leaks.
    leak = [0.0 if w == "wye" else _LEAK_PU * unit_va * 3 / v**2 for w, v in zip(windings, volts, strict=True)]
    return np.asarray(admittance + np.diag(np.repeat(leak, size)), np.complex128)


def _coils(winding: Winding, line_volts: float, size: int, lagging_delta: bool) -> Floats:
    """Each coil's voltage in per unit, from the phases' volts to ground."""
    if winding == "delta":
        return (np.eye(3) - np.roll(np.eye(3), -1 if lagging_delta else 1, axis=1)) / line_volts
    return np.eye(size) * math.sqrt(3) / line_volts
