"""Sequential Monte Carlo simulation of a feeder: build or load a `Study`, `simulate` it, read the `Result`."""

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

from components import InputError
from smc.comparison import Comparison, compare
from smc.coordination import Coordination, check_coordination
from smc.demand import Damage, ProfilePoint
from smc.events import event_log
from smc.explanation import FaultExplanation, explain_fault
from smc.first_order import analytic
from smc.fleet import MobileGenerator
from smc.investment import Investment
from smc.plans.api import restore
from smc.plans.plan import RestorationPlan
from smc.reporting import Reporting
from smc.restoration import Restoration
from smc.result import Result
from smc.simulation import Interrupted, Progress, simulate
from smc.study import Simulation, Study
from smc.trips import generator_trips

__all__ = [
    "Comparison",
    "Coordination",
    "Damage",
    "FaultExplanation",
    "InputError",
    "Interrupted",
    "Investment",
    "MobileGenerator",
    "ProfilePoint",
    "Progress",
    "Reporting",
    "Restoration",
    "RestorationPlan",
    "Result",
    "Simulation",
    "Study",
    "analytic",
    "check_coordination",
    "compare",
    "event_log",
    "explain_fault",
    "generator_trips",
    "restore",
    "simulate",
]
