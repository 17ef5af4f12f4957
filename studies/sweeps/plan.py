"""Which points a sweep has: a grid, a random design, or what a sensitivity method asks for."""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from components import InputError
from components.extras import require
from components.kernel import Floats
from studies.sweep_settings import Sweep
from studies.sweeps.parameters import CASE, Parameter, Range, parameter_of

MOST_POINTS, _MOST_PARAMETERS = 1_000_000, 30
GRID, TORNADO, MORRIS, SALTELLI = "grid", "tornado", "morris", "saltelli"
MORRIS_LEVELS = 4
_USUAL_SAMPLES = {"lhs": 128, "sobol": 128, MORRIS: 20, SALTELLI: 256}


class Plan(NamedTuple):
    method: str
    parameters: tuple[Parameter, ...]
    shares: Floats
    """By point and parameter, where they are sampled: how far through its range."""

    @property
    def size(self) -> int:
        if self.method == TORNADO:
            return 1 + sum(len(own.values) for own in self.parameters)
        return math.prod(self.shape) if self.method == GRID else len(self.shares)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(own.values) for own in self.parameters)

    def values(self, point: int) -> dict[str, Any]:
        """By address. A tornado's first point is the study as it is."""
        if self.method == GRID:
            places = np.unravel_index(point, self.shape)
            return {own.address: own.values[place] for own, place in zip(self.parameters, places, strict=True)}
        if self.method == TORNADO:
            return [{}, *({own.address: value} for own in self.parameters for value in own.values)][point]
        shares = self.shares[point].tolist()
        return {own.address: own.at(share) for own, share in zip(self.parameters, shares, strict=True)}

    def telling_points(self) -> Iterator[int]:
        """A few that between them hold each listed value, and the ends of each range."""
        yield 0
        for number, own in enumerate(self.parameters):
            if self.method == GRID:
                steps = {0, len(own.values) - 1} if own.is_number else range(len(own.values))
                yield from (step * math.prod(self.shape[number + 1 :]) for step in steps)
            elif self.method == TORNADO:
                yield from range(self.size)
            else:
                shares = self.shares[:, number]
                kinds = (shares * len(own.values)).astype(int) * (not own.is_number)
                yield from (
                    int(shares.argmin()),
                    int(shares.argmax()),
                    *np.unique(kinds, return_index=True)[1].tolist(),
                )

    @property
    def problem(self) -> dict[str, Any]:
        """As SALib takes it. Every range is the unit one, so any distribution and any list serves."""
        names = [own.address for own in self.parameters]
        return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}

    def to_json(self) -> dict[str, Any]:
        parameters = [{**own._asdict(), "range": own.range and own.range._asdict()} for own in self.parameters]
        return {"method": self.method, "parameters": parameters, "shares": self.shares.tolist()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        parameters = tuple(
            Parameter(own["address"], tuple(own["values"]), own["range"] and Range(**own["range"]))
            for own in stored["parameters"]
        )
        return cls(stored["method"], parameters, np.array(stored["shares"], float).reshape(-1, len(parameters)))


def plan_of(sweep: Sweep, cases: Sequence[str], seed: int, notes: list[str]) -> Plan:
    method = {"sobol": SALTELLI}.get(sweep.sensitivity or "", sweep.sensitivity) or sweep.design
    if not 0 < len(sweep.vary) <= _MOST_PARAMETERS:
        raise InputError(
            f"A sweep varies from 1 to {_MOST_PARAMETERS} addresses. "
            "Add --vary ADDRESS=V1,V2, or a [sweep.vary] section to study.toml."
        )
    listed = {
        address: cases if address == CASE and isinstance(values, str) and values == "*" else values
        for address, values in sweep.vary.items()
    }
    parameters = [parameter_of(address, values, notes, method == GRID) for address, values in listed.items()]
    if method == TORNADO:
        parameters = [own._replace(values=(own.values[0], own.values[-1])) if own.range else own for own in parameters]
    plan = Plan(method, tuple(parameters), np.zeros((0, len(parameters))))
    samples = sweep.samples or _USUAL_SAMPLES.get(method, 0)
    size = plan.size or samples * {MORRIS: len(parameters) + 1, SALTELLI: len(parameters) + 2}.get(method, 1)
    if size > MOST_POINTS:
        raise InputError(
            f"The sweep has {size:,} points, and the limit is {MOST_POINTS:,}. Take fewer values or samples."
        )
    if not samples:
        return plan
    if not sweep.samples:
        notes.append(f"No number of samples is given: taken as {samples}, which makes {size:,} points.")
    if method in ("sobol", SALTELLI) and samples.bit_count() > 1:
        notes.append("Sobol's sequence is most even when the samples are a power of 2.")
    if samples < _USUAL_SAMPLES[method] / 4:
        notes.append(f"{samples} samples are too few to trust the analysis. Take {_USUAL_SAMPLES[method]} or so.")
    return plan._replace(shares=_sampled(plan, samples, seed % 2**31 + 1))


def _sampled(plan: Plan, samples: int, seed: int) -> Floats:
    from scipy.stats import qmc  # slow to import

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        if plan.method == MORRIS:
            shares = require("SALib.sample.morris").sample(plan.problem, samples, MORRIS_LEVELS, seed=seed)
        elif plan.method == SALTELLI:
            shares = require("SALib.sample.sobol").sample(plan.problem, samples, calc_second_order=False, seed=seed)
        else:
            engine = qmc.LatinHypercube if plan.method == "lhs" else qmc.Sobol
            shares = engine(len(plan.parameters), seed=seed).random(samples)
    return np.asarray(shares, float)
