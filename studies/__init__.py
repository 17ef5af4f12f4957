"""Studies as files and as commands: load one, change it, fit it to an outage log, set its devices, and show it."""

from importlib import import_module
from typing import TYPE_CHECKING

import _feeder_smc

_feeder_smc.refuse_hidden_packages()

if TYPE_CHECKING:
    from studies import plots
    from studies.calibration import match_saifi
    from studies.history import History
    from studies.loading import cases, change, load
    from studies.planning.ahp import weigh_criteria
    from studies.planning.automation import rank_switches
    from studies.planning.reclosers import place_reclosers
    from studies.planning.scores import rank_gains
    from studies.planning.switches import place_switches
    from studies.report.page import write_report
    from studies.sizing import size_devices
    from studies.sweep_settings import Cluster
    from studies.sweeps.api import merge_shards, simulate_on, sweep
    from studies.tuning import tune

__all__ = [
    "Cluster",
    "History",
    "cases",
    "change",
    "load",
    "match_saifi",
    "merge_shards",
    "place_reclosers",
    "place_switches",
    "plots",
    "rank_gains",
    "rank_switches",
    "simulate_on",
    "size_devices",
    "sweep",
    "tune",
    "weigh_criteria",
    "write_report",
]
_MODULES = {"History": "history", "match_saifi": "calibration", "size_devices": "sizing", "tune": "tuning"}
_MODULES |= {"write_report": "report.page", "Cluster": "sweep_settings"}
_MODULES |= dict.fromkeys(("merge_shards", "simulate_on", "sweep"), "sweeps.api")
_MODULES |= {"place_reclosers": "planning.reclosers", "place_switches": "planning.switches"}
_MODULES |= {"weigh_criteria": "planning.ahp"}
_MODULES |= {"rank_switches": "planning.automation", "rank_gains": "planning.scores"}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `smc --help` need not wait for Numba.
    if name == "plots":
        return import_module("studies.plots")
    if name in __all__:
        return getattr(import_module(f"studies.{_MODULES.get(name, 'loading')}"), name)
    raise AttributeError(f"module 'studies' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
