"""Sequential Monte Carlo simulation of a feeder: build or load a `Study`, `simulate` it, read the `Result`."""

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

from components import InputError
from smc.explanation import FaultExplanation, explain_fault
from smc.result import Result
from smc.simulation import Interrupted, Progress, simulate
from smc.study import Simulation, Study

__all__ = [
    "FaultExplanation",
    "InputError",
    "Interrupted",
    "Progress",
    "Result",
    "Simulation",
    "Study",
    "explain_fault",
    "simulate",
]
