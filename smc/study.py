"""A study: a network, and all that is assumed about it."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from importlib.util import find_spec
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from components import InputError, Network, Problem
from components.checked import Checked, Name
from components.errors import suggest
from components.extras import missing
from components.kernel import Records
from components.network import FROZEN
from protection import FaultClass, Faults, Protection, Tolerance, Voltage
from protection.clearing import Coordination
from protection.fault_classes import class_of_branches, class_problems
from protection.guards import setting_problems
from protection.poles import Poles, follow_poles
from protection.services import service_problems
from protection.survey import Survey, survey
from protection.tolerance import tolerance_problems
from protection.voltage import MOST_CUSTOMERS
from smc.cautions import cautions
from smc.demand import Damage, ProfilePoint, demand_problems, demand_warnings
from smc.engine.ageing import mean_failures
from smc.engine.controls import control_arrays
from smc.engine.model import Model, build_model
from smc.engine.pandapower_voltages import MOST_BUSES
from smc.fleet import MobileGenerator, fleet_notes, fleet_problems, km_per_unit
from smc.indices import Index, available_indices
from smc.investment import Investment
from smc.outages.alone import lone_stages
from smc.outages.depots import place_depots
from smc.outages.switched_flow import SwitchedFlows
from smc.reporting import Reporting
from smc.restoration import Restoration
from smc.results import notebook
from weather import Cause, Wind
from weather.causes import OTHER, WIND, cause_problems
from weather.levels import UNEXPOSED
from weather.notes import weather_notes
from weather.processes import Origin, Process, failure_processes, origins
from weather.wind import MAIN

DEFAULT_YEARS = 100_000
MOST_YEARS = 10**12


class Simulation(Checked):
    """How long to run, and from which seed."""

    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] | None = None
    """By default 100,000. With a `precision`, the most years."""
    precision: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Stop once β, the standard error over the mean, is under this."""
    precision_indices: tuple[Name, ...] = ("SAIFI", "SAIDI", "ENS")
    """Whose β counts."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The same seed gives the same result."""
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    """By default one for each CPU."""
    kept_years: Annotated[int, Field(ge=0, le=10_000_000)] = 100_000
    """For how many years each year's indices are kept."""
    horizon_years: Annotated[int, Field(ge=1, le=100)] = 10
    """Components age for so long, and then start again from today."""
    variance_reduction: Literal["none", "strata", "control", "both"] = "none"
    """Draw the weather years in `strata`, take the analytic value as a `control`, or do `both`."""

    @property
    def _has_strata(self) -> bool:
        return self.variance_reduction in ("strata", "both")

    @property
    def _has_controls(self) -> bool:
        return self.variance_reduction in ("control", "both")


class Study(Checked):
    """Everything that a simulation needs. It is checked as it is built, and cannot be changed afterwards."""

    network: Network = Field(description="the network")
    wind: Wind | None = None
    causes: Annotated[Sequence[Cause], FROZEN] = ()
    faults: Faults = Faults()
    fault_classes: Annotated[Sequence[FaultClass], FROZEN] = ()
    protection: Protection = Protection()
    voltage: Voltage = Voltage()
    tolerances: Annotated[Sequence[Tolerance], FROZEN] = ()
    restoration: Restoration = Restoration()
    reporting: Reporting = Reporting()
    profiles: Annotated[Sequence[ProfilePoint], FROZEN] = ()
    damage: Annotated[Sequence[Damage], FROZEN] = ()
    mobile_generators: Annotated[Sequence[MobileGenerator], FROZEN] = ()
    investment: Investment = Investment()
    simulation: Simulation = Simulation()
    name: Name = "study"
    remarks: tuple[str, ...] = ()
    """What the author or the reader of the study's files wants every result to say."""

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return [("name", self.name), ("network", self.network)]

    def _repr_html_(self) -> str:
        return notebook.of_study(self)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Every default that was taken, and everything that looks doubtful."""
        return (
            *self.remarks,
            *self.network._warnings(),
            *weather_notes(self.wind, self.causes, self.network.branches, self._processes),
            *demand_warnings(self.network, self.profiles, self.damage),
            *cautions(self),
            *fleet_notes(self),
        )

    @property
    def _wind(self) -> Wind | None:
        return self.wind if self.wind and self.wind.enabled else None

    @cached_property
    def _level_names(self) -> list[str]:
        return [*(level.name for level in (self._wind.levels if self._wind else ())), UNEXPOSED]

    @cached_property
    def _cause_names(self) -> list[str]:
        return [OTHER, *[WIND] * bool(self._wind), *(cause.name for cause in self.causes)]

    @cached_property
    def _origins(self) -> list[Origin]:
        return origins(self._wind, self.causes)

    @cached_property
    def _processes(self) -> list[Process]:
        all_mind_wind = self.restoration.max_wind_m_s or any(own._wind_limit_m_s for own in self.network.devices)
        return failure_processes(self.network.branches, self._wind, self.causes, bool(all_mind_wind))

    @property
    def _faults(self) -> list[Faults]:
        """By class."""
        return [self.faults, *(own._over(self.faults) for own in self.fault_classes)]

    @cached_property
    def _poles(self) -> Poles:
        return follow_poles(self.network)

    @cached_property
    def _mean_failures(self) -> Records:
        return mean_failures(self._processes, self.network.branches, self.simulation.horizon_years)

    @property
    def _coordination(self) -> Coordination:
        return self.protection.coordination or ("curves" if self.network.has_impedances else "fuse-blowing")

    @property
    def _thresholds_pct(self) -> tuple[float, ...]:
        return self.voltage.thresholds_pct if self.network.has_impedances else ()

    @cached_property
    def _indices(self) -> tuple[list[Index], dict[str, str]]:
        """Those that the data can give, and the reason for each that it cannot."""
        return available_indices(self)

    @cached_property
    def _model(self) -> Model:
        model = build_model(self)
        if any(row._finds_its_depot for row in self.mobile_generators):
            place_depots(model, self.mobile_generators, self._mean_failures)
        return model

    @property
    def _depots(self) -> pd.DataFrame:
        """By mobile generator, in the map's own unit. NaN for one that needs none."""
        units, names = self._model.fleet.units, pd.Index([row.name for row in self.mobile_generators], name="name")
        places = np.stack([units.x_km, units.y_km], axis=1)
        return pd.DataFrame(places / km_per_unit(self) if len(units) else places, names, ["x", "y"])

    @cached_property
    def _quick_model(self) -> Model:
        """With what only a simulation repays: the shortcut for lone faults, and the control variates."""
        model = self._model
        if self.simulation._has_controls and not len(model.hazard.thinning.of_spell):
            model = model._replace(controls=control_arrays(model))
        if self.restoration.optimised:
            from smc.plans.lone_plans import planned_stages

            return model._replace(lone=planned_stages(self))
        return model if self.restoration.load_flow else model._replace(lone=lone_stages(self._model))

    @cached_property
    def _survey(self) -> Survey:
        return survey(self._model.guards, self._model.circuits, self._model.components, self._model.odds)

    @cached_property
    def _flows(self) -> SwitchedFlows:
        return SwitchedFlows(self.network, self.restoration, self._model)

    @property
    def _sustained_after_min(self) -> float:
        given = self.restoration.sustained_after_min
        return {"ieee": 5.0, "prodist": 3.0}[self.reporting.preset] if given is None else given

    @property
    def _reports(self) -> tuple[bool, bool]:
        """Whether figures per customer, and by major event day, are asked for and can be had."""
        possible = any(index.name == "SAIFI" for index in self._indices[0])
        return self.reporting.per_customer and possible, self.reporting.major_event_days and possible

    def _problems(self) -> Iterator[Problem]:
        network = self.network
        yield from setting_problems(network)
        if self._coordination == "curves" and not network.has_impedances:
            yield self.protection._problem(
                "coordination",
                "curves need currents, and the network has no impedances. Write fuse-saving or fuse-blowing.",
            )
        yield from demand_problems(self.profiles, self.damage)
        if self.restoration.load_flow and not network.has_impedances:
            yield self.restoration._problem("load_flow", "the network has no impedances. Give those, or a capacity_kw.")
        if self.restoration.optimised and not (network.has_impedances and self.restoration.switching):
            yield self.restoration._problem("optimised", "a plan needs impedances and switching. Give those.")
        yield from fleet_problems(self)
        yield from self._weather_problems()
        yield from self._fault_problems()
        yield from self._voltage_problems()
        for section, key, is_used in (
            (self.restoration, "load_flow", self.restoration.load_flow),
            (self.voltage, "engine", self.voltage.engine == "pandapower"),
        ):
            if is_used and not find_spec("pandapower"):
                yield section._problem(key, missing("pandapower").replace("This", "this"))
        if self.restoration.optimised and not find_spec("highspy"):
            yield self.restoration._problem("optimised", missing("highspy").replace("This", "this"))
        if "precision_indices" in self.simulation.model_fields_set:
            names = [index.name for index in self._indices[0]]
            for name in self.simulation.precision_indices:
                if name not in names:
                    cure = suggest(name, names)
                    yield self.simulation._problem("precision_indices", f'this study gives no "{name}". {cure}')

    def _fault_problems(self) -> Iterator[Problem]:
        network, layout = self.network, self.network._layout
        if problems := list(class_problems(self.faults, self.fault_classes, network.branches)):
            yield from problems
        elif network.has_impedances or any(device._is_single_pole for device in network.devices):
            classes, faults = enumerate(class_of_branches(network.branches, self.fault_classes)), self._faults
            present = {
                (own, phases) for i, own in classes for phases in (layout.branch_phases[i], layout.lower_phases(i))
            }
            for own in sorted(
                {own for own, phases in present if phases and not faults[own]._type_shares(phases).any()}
            ):
                yield [self.faults, *self.fault_classes][own]._problem(
                    "phase_ground_pct", "some branches have too few phases for any of these faults. Write more than 0."
                )

    def _voltage_problems(self) -> Iterator[Problem]:
        network, voltage = self.network, self.voltage
        yield from service_problems(network)
        if network.has_impedances and network.customers > MOST_CUSTOMERS:
            largest = max(network.loads, key=lambda load: load.total_customers)
            yield largest._problem(
                "customers", f"with impedances, the limit is {MOST_CUSTOMERS:,} in all. Check these."
            )
        yield from tolerance_problems(self.tolerances, network.loads)
        names = dict.fromkeys(load.name for load in network.loads) if voltage.sensitive_loads else {}
        for name in (name for name in voltage.sensitive_loads if name not in names):
            yield voltage._problem("sensitive_loads", f'there is no load "{name}". {suggest(name, names)}')
        for key in ("sensitive_loads", "depth_by_duration", "engine"):
            if getattr(voltage, key) not in ((), False, "own") and not network.has_impedances:
                yield voltage._problem(key, "the network has no impedances, and so no sags. Give those.")
        if voltage.engine == "pandapower" and len(network.buses) > MOST_BUSES:
            yield voltage._problem("engine", f"pandapower is limited to {MOST_BUSES} buses here. Write own.")

    def _weather_problems(self) -> Iterator[Problem]:
        yield from cause_problems(self.causes)
        wind, limit = self._wind, self.restoration.max_wind_m_s
        if not wind:
            if limit:
                yield self.restoration._problem("max_wind_m_s", "the study has no wind. Set wind.file or wind.enabled.")
            for device in (device for device in self.network.devices if device._wind_limit_m_s):
                column = "fast_shots_above_m_s" if device.fast_shots_above_m_s else "fast_shots_below_m_s"
                yield device._problem(column, "the study has no wind. Set wind.file or wind.enabled.")
            return
        used = {branch.wind_region or MAIN: branch for branch in self.network.branches}
        for region, branch in used.items():
            if region not in wind._sources:
                cure = f"{suggest(region, wind._sources)} Regions are the rows of wind_regions."
                yield branch._problem("wind_region", f'there is no region "{region}". {cure}')
        if limit and not list(wind._problems()):
            climates = [wind._climate(region) for region in used if region in wind._sources]
            if any(np.average(own.speed_m_s > limit, weights=own.record._played_h) > 0.5 for own in climates):
                yield self.restoration._problem("max_wind_m_s", "the wind is above that most of the time. Raise it.")


def require_type(study: Study) -> None:
    if not isinstance(study, Study):
        raise InputError("This takes a Study. Get one from studies.load(name) or smc.Study(network=...).")


def require_study(study: Study) -> None:
    """Refuse what cannot be evaluated."""
    require_type(study)
    if all(b.permanent_per_year is None and b.temporary_per_year is None for b in study.network.branches):
        raise InputError(
            "No branch has a failure_rate, so there is nothing to evaluate. Add that column, or set defaults.rates."
        )


def require_guards(study: Study) -> None:
    require_type(study)
    if not len(study._model.guards.table):
        raise InputError("This study has no breaker, recloser or fuse. Add some, or set defaults.protection = true.")
