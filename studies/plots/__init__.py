"""Pictures of results, sweeps, weather and outages. Each draws on `ax`, or on a new figure, and returns the axes."""

from studies.plots.advice import cost_front, gain_by_count, pair_scores
from studies.plots.devices import coordination, time_current_curves
from studies.plots.effects import differences, sensitivity_bars, tornado
from studies.plots.faults import fault_currents, sags
from studies.plots.maps import feeder_map
from studies.plots.restoration import restoration_map, schedule
from studies.plots.shares import contributions
from studies.plots.storm import worst_storm
from studies.plots.sweeps import heat_map, sweep_lines, uncertainty
from studies.plots.weather import history, wind_fit, wind_levels, wind_record
from studies.plots.years import convergence, yearly_distribution

__all__ = [
    "contributions",
    "convergence",
    "coordination",
    "cost_front",
    "differences",
    "fault_currents",
    "feeder_map",
    "gain_by_count",
    "heat_map",
    "history",
    "pair_scores",
    "restoration_map",
    "sags",
    "schedule",
    "sensitivity_bars",
    "sweep_lines",
    "time_current_curves",
    "tornado",
    "uncertainty",
    "wind_fit",
    "wind_levels",
    "wind_record",
    "worst_storm",
    "yearly_distribution",
]
