"""Pictures of results, weather and outage logs. Each draws on `ax`, or on a new figure, and returns the axes."""

from studies.plots.devices import coordination, time_current_curves
from studies.plots.faults import fault_currents, sags
from studies.plots.maps import feeder_map
from studies.plots.shares import contributions
from studies.plots.storm import worst_storm
from studies.plots.weather import history, wind_fit, wind_levels, wind_record
from studies.plots.years import convergence, yearly_distribution

__all__ = [
    "contributions",
    "convergence",
    "coordination",
    "fault_currents",
    "feeder_map",
    "history",
    "sags",
    "time_current_curves",
    "wind_fit",
    "wind_levels",
    "wind_record",
    "worst_storm",
    "yearly_distribution",
]
