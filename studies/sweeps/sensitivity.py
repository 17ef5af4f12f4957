"""What the points of a sampled sweep say together: which input matters, and how uncertain an index is."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from components.extras import require
from components.kernel import Flags, Floats
from smc.estimates import student_975
from smc.groups import standard_error
from studies.sweeps.plan import MORRIS, MORRIS_LEVELS, SALTELLI, TORNADO, Plan
from studies.sweeps.tasks import Point

PERCENTILES = (5, 25, 50, 75, 95)
_MEASURES = {TORNADO: ("least", "most"), MORRIS: ("mu_star", "mu", "sigma"), SALTELLI: ("first_order", "total")}
_RESAMPLES = 500


def analysed(
    plan: Plan, figures: Mapping[str, Floats], pulls: Mapping[int, Point], is_done: Flags, notes: list[str]
) -> xr.Dataset:
    """`figures` holds each index's mean, low, high and beta by point."""
    if not is_done.all():
        notes.append("The analysis is left out until every point has run.")
        return xr.Dataset()
    figures = {name: own for name, own in figures.items() if not np.isnan(own[:, 0]).any()}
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
    for row, (name, own) in enumerate(figures.items()):
        if plan.method == TORNADO:
            table[row] = _tornado(plan, name, own, pulls)
        elif np.ptp(own[:, 0]) > 1e-12 * abs(own[0, 0]):
            table[row] = (_morris if plan.method == MORRIS else _sobol)(plan, own[:, 0].copy())
    labels["parameter"] = np.array([own.address for own in plan.parameters], object)
    labels |= {"measure": np.array(_MEASURES[plan.method], object), "bound": np.array(["value", "low", "high"], object)}
    return xr.Dataset({"sensitivity": (("index", "parameter", "measure", "bound"), table)}, labels)


def _with_interval(value: Any, half: Any) -> Floats:
    value, half = np.asarray(value, float), np.asarray(half, float)
    return np.stack([value, value - half, value + half], axis=-1)


def _tornado(plan: Plan, index: str, figures: Floats, pulls: Mapping[int, Point]) -> Floats:
    """Each parameter's lowest and highest change from the study as it is. Runs of the same years are paired."""

    def change(point: int) -> Floats:
        half = np.hypot(*(figures[own, 2] - figures[own, 0] for own in (0, point)))
        both = [pulls.get(own, {}) for own in (0, point)]
        if all(index in own.get("pulls", ()) for own in both) and both[0]["years"] == both[1]["years"]:
            differences = np.subtract(*(own["pulls"][index] for own in both))
            half = student_975(len(differences) - 1) * standard_error(differences)
        return _with_interval(figures[point, 0] - figures[0, 0], half)

    ends = []
    for own in np.split(np.arange(1, plan.size), np.cumsum(plan.shape)[:-1]):
        ends.append([change(int(own[pick(figures[own, 0])])) for pick in (np.argmin, np.argmax)])
    return np.array(ends)


def _morris(plan: Plan, means: Floats) -> Floats:
    """Morris (1991), with Campolongo's mean of absolute effects. An effect is for a parameter's whole range."""
    found = require("SALib.analyze.morris").analyze(
        plan.problem, plan.shares, means, _RESAMPLES, num_levels=MORRIS_LEVELS, seed=1
    )
    paths = len(means) // (len(plan.parameters) + 1)
    halves = found["mu_star_conf"], student_975(paths - 1) * np.asarray(found["sigma"]) / paths**0.5, np.nan
    return np.stack(
        [_with_interval(found[name], half) for name, half in zip(_MEASURES[MORRIS], halves, strict=True)], 1
    )


def _sobol(plan: Plan, means: Floats) -> Floats:
    """Saltelli and others (2010), with intervals by resampling."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a resample in which nothing varies
        found = require("SALib.analyze.sobol").analyze(plan.problem, means, False, _RESAMPLES, seed=1)
    return np.stack([_with_interval(found[name], found[f"{name}_conf"]) for name in ("S1", "ST")], 1)
