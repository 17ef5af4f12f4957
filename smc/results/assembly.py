"""From the totals of a run to its labelled result."""

import json
from collections.abc import Sequence
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from components.errors import listing
from components.kernel import Floats
from components.units import HOURS_PER_YEAR
from smc.engine.model import feeder_of_loads
from smc.engine.tally import SUM, SYSTEM, tally_rows
from smc.exhibits import Exhibits, Run
from smc.indices import ASAI, CAIDI, FAULT_COUNT, FAULTS, FIRST_SAG, HOURS, INTERRUPTIONS, UNDETECTED, Index
from smc.reporting import PER_CUSTOMER
from smc.result import Result
from smc.results.details import with_details
from smc.results.estimates import STATISTICS, Totals
from smc.results.regression import FEWEST_EVEN_FAILURES
from smc.results.result_file import FORMAT
from smc.results.weather_interval import weather_half_widths
from smc.study import Simulation, Study
from weather.processes import ANY_YEAR

_FEWEST_FAULTS = 100


class Outcome(NamedTuple):
    """A simulation that has ended."""

    study: Study
    settings: Simulation
    totals: Totals
    seconds: float
    stopped_by: str
    major_event_saidi_h: float
    is_paired: bool

    @property
    def faults(self) -> int:
        return int(self.totals.moments[SUM, SYSTEM, FAULTS])

    def system(self) -> dict[str, tuple[str, Floats]]:
        """Each index's unit and statistics, with none of the labelling that a small run would mostly consist of."""
        totals, everyone = self.totals, np.full(1, float(self.study.network.customers))
        figures = {
            index.name: (index.unit, totals.statistics(index, slice(SYSTEM, SYSTEM + 1), everyone)[0])
            for index in _with_figures(self.study, totals)[0]
        }
        ratios = totals.ratios.statistics(CAIDI, slice(None), np.ones(1)) if totals.ratios else np.zeros(0)
        named = zip(totals.ratio_names, ratios, strict=True)
        return figures | {name: (unit, own) for (name, unit), own in named if not np.isnan(own[0])}

    def shortfalls(self) -> list[str]:
        warnings, settings, years = [], self.settings, self.totals.years
        if self.stopped_by == "interrupt":
            warnings.append(f"The run was interrupted: this is the estimate from {years:,} years.")
        elif settings.precision:
            betas = {name: own[-1] for name, (_, own) in self.system().items()}
            short = [n for n in settings.precision_indices if n in betas and not betas[n] <= settings.precision]
            if short:
                warnings.append(f"β = {settings.precision:g} was not reached for {listing(short)} in {years:,} years.")
        if self.faults < _FEWEST_FAULTS:
            warnings.append(f"Only {self.faults} faults happened, too few to trust the intervals. Run more years.")
        elif self.study.simulation._has_controls and not self.totals.is_controlled:
            warnings.append(f"Control variates were not used: {self._why_plain()}.")
        return warnings

    def _why_plain(self) -> str:
        if self.is_paired:
            return "a paired run has its common faults instead"
        needed = FEWEST_EVEN_FAILURES * self.totals.years / max(self.totals.even_failures, 1e-9)
        if needed <= self.totals.years:
            return "the run has too few batches of years to fit them"
        return f"they need some {float(f'{needed:.2g}'):,.0f} years here, to meet enough of the largest outages"

    def result(self) -> Result:
        study, settings, totals = self[:3]
        dataset = _with_reports(_dataset(study, totals, *_with_figures(study, totals)), totals)
        dataset = with_details(_with_weather(dataset, study, totals), study, totals)
        if study._reports[1]:
            dataset.attrs["major_event_saidi_h"] = self.major_event_saidi_h
        dataset.attrs |= {"years": totals.years, "seed": settings.seed, "seconds": self.seconds, "faults": self.faults}
        dataset.attrs["stopped_by"] = self.stopped_by
        dataset.attrs["warnings"] = json.dumps([*study.warnings, *self.shortfalls()])
        return Result(dataset, Exhibits(run=Run(study, settings, dataset)))


class Means(Result):
    """The result of the analytic method. A search asks for thousands, so it is labelled only when that is wanted."""

    _study: Study
    _totals: Totals
    _omissions: Sequence[str]

    def __init__(self, study: Study, totals: Totals, omissions: Sequence[str]) -> None:
        self.__dict__.update(_study=study, _totals=totals, _omissions=omissions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self.dataset, self._exhibits)

    @cached_property
    def _exhibits(self) -> Exhibits:
        return Exhibits(run=Run(self._study, None, self.dataset))

    @cached_property
    def dataset(self) -> xr.Dataset:
        dataset = _dataset(self._study, self._totals, *self._given_and_absent())
        dataset.attrs |= {"years": 0, "seed": 0, "seconds": 0.0, "faults": 0, "stopped_by": "analytic"}
        dataset.attrs["warnings"] = json.dumps([*self._study.warnings, *self._omissions])
        return dataset.drop_dims("year")

    @property
    def indices(self) -> pd.DataFrame:
        indices, everyone = self._given_and_absent()[0], self._study._model.slots.before.customers[-1:]
        means = [self._totals.mean(index, slice(SYSTEM, SYSTEM + 1), everyone)[0] for index in indices]
        columns = dict.fromkeys(STATISTICS, np.nan) | {"mean": means, "unit": [index.unit for index in indices]}
        return pd.DataFrame(columns, pd.Index([index.name for index in indices], name="index"))

    def _given_and_absent(self) -> tuple[list[Index], dict[str, str]]:
        indices, absent = _with_figures(self._study, self._totals)
        sampled = [index.name for index in indices if index.column >= UNDETECTED]
        sampled = [name for name in sampled if name != "blink_cost"]
        absent = absent | dict.fromkeys(sampled, "only a simulation gives that")
        return [index for index in indices if index.name not in absent], absent


def _with_figures(study: Study, totals: Totals) -> tuple[list[Index], dict[str, str]]:
    indices, absent = study._indices
    if CAIDI in indices and totals.moments[SUM, SYSTEM, INTERRUPTIONS] == 0:
        return [index for index in indices if index != CAIDI], absent | {"CAIDI": "nobody was interrupted"}
    return indices, absent


def _dataset(study: Study, totals: Totals, indices: list[Index], absent: dict[str, str]) -> xr.Dataset:
    network, model, wind = study.network, study._model, study._wind
    rows, feeders = tally_rows(model), feeder_of_loads(network)

    def figures(first: int, customers: Floats, applies: Sequence[bool]) -> Floats:
        table = np.full((len(customers), len(indices), len(STATISTICS)), np.nan)
        for place in np.flatnonzero(applies):
            table[:, place] = totals.statistics(indices[place], slice(first, first + len(customers)), customers)
        return table

    everyone = np.full(1, float(network.customers))
    variables: dict[str, Any] = {
        "system": (("index", "statistic"), figures(SYSTEM, everyone, [True] * len(indices))[0])
    }
    labels: dict[str, Any] = {"load": [load.name for load in network.loads], "feeder": list(dict.fromkeys(feeders))}

    served: dict[str, Any] = {
        "load": np.ones(len(model.loads)),
        "feeder": np.bincount(model.loads.feeder, model.loads.customers),
    }
    for scope, customers in served.items():
        table = figures(getattr(rows, scope), customers, [not UNDETECTED <= own.column < FIRST_SAG for own in indices])
        variables[f"by_{scope}"] = ((scope, "index", "statistic"), table)

    origins = {"component": [branch.name for branch in network.branches], "cause": study._cause_names}
    if wind:
        origins["wind_level"] = study._level_names
    for scope, names in origins.items():
        first, customers = getattr(rows, scope), everyone.repeat(len(names))
        table = figures(first, customers, [index != ASAI for index in indices])
        variables[f"by_{scope}"] = ((scope, "index", "statistic"), table)
        faults = totals.statistics(FAULT_COUNT, slice(first, first + len(names)), customers)
        variables[f"faults_by_{scope}"] = ((scope, "statistic"), faults)

    yearly = _yearly(totals, indices, network.customers)
    variables["by_year"] = (("year", "index"), yearly)
    labels |= origins | {"index": [index.name for index in indices], "statistic": list(STATISTICS)}
    coordinates = {name: np.array(values, object) for name, values in labels.items()} | {
        "year": np.arange(1, len(yearly) + 1),
        "unit": ("index", np.array([index.unit for index in indices], object)),
        "customers": ("load", model.loads.customers.astype(np.int64)),
        "average_kw": ("load", np.array(model.loads.kw)),
        "load_bus": ("load", np.array([load.bus for load in network.loads], object)),
        "load_feeder": ("load", np.array(feeders, object)),
    }
    attributes = {"format": FORMAT, "program": program(), "study": study.name, "absent": json.dumps(absent)}
    if study.restoration.load_flow:
        coordinates["bus"] = np.array(network.buses, object)
        variables["lowest_voltage_pu"] = ("bus", totals.lowest_pu)
    return xr.Dataset(variables, coordinates, attributes)


def _with_reports(dataset: xr.Dataset, totals: Totals) -> xr.Dataset:
    """Add the indices that come from the log. They are the system's alone."""
    if totals.ratios is None:
        return dataset
    figures = totals.ratios.statistics(CAIDI, slice(None), np.ones(1))
    known = ~np.isnan(figures[:, 0])
    names, units = np.array(totals.ratio_names, object).T
    absent = json.loads(dataset.attrs["absent"]) | dict.fromkeys(names[~known], "nobody was interrupted")
    count, all_units = dataset.sizes["index"], np.append(dataset["unit"], units[known])
    dataset = dataset.reindex(index=np.append(dataset["index"], names[known])).assign_coords(unit=("index", all_units))
    dataset["system"][count:] = figures[known]
    kept = np.concatenate([*totals.ratios.kept, np.empty((0, len(names), 2))])[:, known]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(kept[..., INTERRUPTIONS] > 0, kept[..., HOURS] / kept[..., INTERRUPTIONS], np.nan)
    dataset["by_year"] = ("year", "index"), np.hstack([dataset["by_year"].to_numpy()[:, :count], ratios])
    if totals.kept_by_load:
        dimensions = ("customer_year", "load", "measure")
        dataset["per_customer"] = xr.DataArray(np.concatenate(totals.kept_by_load), dims=dimensions)
        dataset = dataset.assign_coords(measure=np.array(PER_CUSTOMER, object))
    return dataset.assign_attrs(absent=json.dumps(absent))


def _with_weather(dataset: xr.Dataset, study: Study, totals: Totals) -> xr.Dataset:
    """Add the calendar year that each record drew, and the interval from resampling those."""
    dated = [number for number, process in enumerate(study._processes) if process.years[0].year != ANY_YEAR]
    if not (dated and totals.kept_weather):
        return dataset
    drawn = study._model.hazard.years.year[np.concatenate(totals.kept_weather)[:, dated]]
    names = np.array([study._processes[number].name for number in dated], object)
    dataset = dataset.assign(weather_year=(("year", "record"), drawn.astype(np.int16))).assign_coords(record=names)

    mean, low, high, _ = dataset["system"].to_numpy().T
    place, yearly = (
        {name: n for n, name in enumerate(dataset["index"].to_numpy())},
        dataset["by_year"].to_numpy().copy(),
    )
    ratios = {"CAIDI": totals.kept}
    for row, (name, _) in enumerate(totals.ratio_names):
        ratios[name] = tuple(block[:, row] for block in totals.ratios.kept) if totals.ratios else ()
    for name in place.keys() & ratios:
        # A ratio moves with what its numerator has over its share, by the delta method.
        hours, count = (np.concatenate([block[:, own] for block in ratios[name]]) for own in (HOURS, INTERRUPTIONS))
        yearly[:, place[name]] = (hours - mean[place[name]] * count) / (count.mean() or 1.0)
    if (of_weather := weather_half_widths(yearly, drawn)) is None:
        return dataset
    half = np.hypot(np.maximum(mean - low, high - mean), of_weather)
    bounds = np.clip([mean - half, mean + half], 0, np.where(dataset["unit"] == "pu", 1, np.inf)).T
    return dataset.assign(weather_interval=(("index", "bound"), bounds)).assign_coords(
        bound=np.array(["low", "high"], object)
    )


def _yearly(totals: Totals, indices: Sequence[Index], customers: int) -> Floats:
    kept = np.concatenate([*totals.kept, np.empty((0, totals.moments.shape[-1]))])
    table = kept.take([index.column for index in indices], axis=1)
    table /= [customers if index.per_customer and index != CAIDI else 1 for index in indices]
    if CAIDI in indices:
        count = kept[:, INTERRUPTIONS]
        table[:, indices.index(CAIDI)] /= np.where(count > 0, count, np.nan)
    if ASAI in indices:
        table[:, indices.index(ASAI)] = 1 - table[:, indices.index(ASAI)] / HOURS_PER_YEAR
    return table


@cache
def program() -> str:
    return f"feeder-smc {version('feeder-smc')}"
