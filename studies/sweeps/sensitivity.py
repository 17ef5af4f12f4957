"""What the points of a sampled sweep say together: which input matters, and how uncertain an index is."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from components.errors import listing
from components.extras import require
from components.kernel import Flags, Floats
from smc.results.estimates import student_975
from smc.results.groups import standard_error
from studies.sweeps.parameters import text_of
from studies.sweeps.plan import MORRIS, MORRIS_LEVELS, SALTELLI, TORNADO, Plan
from studies.sweeps.tasks import Point
from studies.sweeps.views import main_indices

PERCENTILES = (5, 25, 50, 75, 95)
_MEASURES = {TORNADO: ("least", "most"), MORRIS: ("mu_star", "mu", "sigma"), SALTELLI: ("first_order", "total")}
_RESAMPLES, _MOST_NOISE = 500, 0.5


def analysed(
    plan: Plan, figures: Mapping[str, Floats], pulls: Mapping[int, Point], is_done: Flags, notes: list[str]
) -> xr.Dataset:
    """`figures` holds each index's mean, low, high and beta by point."""
    if not is_done.all():
        notes.append("The analysis is left out until every point has run.")
        return xr.Dataset()
    figures = {name: own for name, own in figures.items() if not np.isnan(own[:, 0]).any()}
    notes += _doubts(plan, figures)
    labels: dict[str, Any] = {"index": np.array([name.replace("/", "_") for name in figures], object)}
    if plan.method not in _MEASURES:
        spread = [
            [own[:, 0].mean(), own[:, 0].std(ddof=1), *np.percentile(own[:, 0], PERCENTILES)]
            for own in figures.values()
        ]
        labels["summary"] = np.array(["mean", "deviation", *(f"p{own}" for own in PERCENTILES)], object)
        return xr.Dataset(
            {"uncertainty": (("index", "summary"), np.reshape(spread, (len(figures), len(labels["summary"]))))}, labels
        )
    table = np.full((len(figures), len(plan.parameters), len(_MEASURES[plan.method]), 3), np.nan)
    ends = np.full(table.shape[:3], "", object)
    for row, (name, own) in enumerate(figures.items()):
        if plan.method == TORNADO:
            table[row], ends[row] = _tornado(plan, name, own, pulls)
        elif np.ptp(own[:, 0]) > 1e-12 * abs(own[0, 0]):
            table[row] = _morris(plan, own) if plan.method == MORRIS else _sobol(plan, own[:, 0].copy())
    labels["parameter"] = np.array([own.address for own in plan.parameters], object)
    labels |= {"measure": np.array(_MEASURES[plan.method], object), "bound": np.array(["value", "low", "high"], object)}
    labels |= {"at": (("index", "parameter", "measure"), ends)} if plan.method == TORNADO else {}
    return xr.Dataset({"sensitivity": (("index", "parameter", "measure", "bound"), table)}, labels)


def _doubts(plan: Plan, figures: Mapping[str, Floats]) -> list[str]:
    """All points share a seed, so more of them do not average its chance away."""
    noisy = [
        name
        for name in main_indices(list(figures))
        if plan.method != TORNADO
        and np.median(figures[name][:, 2] - figures[name][:, 0]) > _MOST_NOISE * figures[name][:, 0].std() > 1e-12
    ]
    text = f"The simulation's own chance is large beside what the inputs do to {listing(noisy)}. Run more years."
    return [text] * bool(noisy)


def _with_interval(value: Any, half: Any) -> Floats:
    value, half = np.asarray(value, float), np.asarray(half, float)
    return np.stack([value, value - half, value + half], axis=-1)


def _tornado(plan: Plan, index: str, figures: Floats, pulls: Mapping[int, Point]) -> tuple[Any, Any]:
    """Each parameter's lowest and highest change from the study as it is, and its values there.

    Runs of the same years are paired.
    """

    def change(point: int) -> Floats:
        half = np.hypot(*(figures[own, 2] - figures[own, 0] for own in (0, point)))
        both = [pulls.get(own, {}) for own in (0, point)]
        if all(index in own.get("pulls", ()) for own in both) and both[0]["years"] == both[1]["years"]:
            differences = np.subtract(*(own["pulls"][index] for own in both))
            half = student_975(len(differences) - 1) * standard_error(differences)
        return _with_interval(figures[point, 0] - figures[0, 0], half)

    ends = [
        [int(own[pick(figures[own, 0])]) for pick in (np.argmin, np.argmax)]
        for own in np.split(np.arange(1, plan.size), np.cumsum(plan.shape)[:-1])
    ]
    values = [[text_of(*plan.values(point).values()) for point in own] for own in ends]
    return [list(map(change, own)) for own in ends], values


def _morris(plan: Plan, figures: Floats) -> Floats:
    """Morris (1991), with Campolongo's mean of absolute effects. An effect is for a parameter's whole range.

    Its interval is that of the paths, widened by the share by which the simulation may have moved a point.
    """
    means, chance = figures[:, 0].copy(), 1.96 * np.nan_to_num(figures[:, 3]).mean()
    found = require("SALib.analyze.morris").analyze(
        plan.problem, plan.shares, means, _RESAMPLES, num_levels=MORRIS_LEVELS, seed=1
    )
    paths = len(means) // (len(plan.parameters) + 1)
    halves = found["mu_star_conf"], student_975(paths - 1) * np.asarray(found["sigma"]) / paths**0.5, np.nan
    return np.stack(
        [
            _with_interval(found[name], np.hypot(half, chance * np.asarray(found[name])))
            for name, half in zip(_MEASURES[MORRIS], halves, strict=True)
        ],
        1,
    )


def _sobol(plan: Plan, means: Floats) -> Floats:
    """Saltelli and others (2010), with intervals by resampling."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a resample in which nothing varies
        found = require("SALib.analyze.sobol").analyze(plan.problem, means, False, _RESAMPLES, seed=1)
    return np.stack([_with_interval(found[name], found[f"{name}_conf"]) for name in ("S1", "ST")], 1)
