"""The ledger: one flat array for the details that only some runs count. A part that is not wanted is empty."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.kernel import NONE, Integers
from protection.guards import Guards
from smc.engine.quality import DEPTH_BANDS, DURATION_BANDS

if TYPE_CHECKING:
    from smc.study import Study

DUTIES = ("operations", "lockouts", "temporary_lockouts", "false_trips", "i2t_a2s", "faults", "temporary_faults")
OPERATIONS, LOCKOUTS, TEMPORARY_LOCKOUTS, FALSE_TRIPS, I2T, OWN_FAULTS, OWN_TEMPORARY_FAULTS = range(len(DUTIES))
OUTCOMES = ("saved", "wrong")
SAVED, WRONG = range(len(OUTCOMES))
DUTY_COUNT, OUTCOME_COUNT, TABLE_SIZE = len(DUTIES), len(OUTCOMES), DEPTH_BANDS * DURATION_BANDS


class Ledger(NamedTuple):
    """Where each part starts. The guards' duties are first."""

    pairs: int
    """By pair of a guard and one above it, and outcome."""
    tables: int
    """The system's table of depth by duration in sixths of customers, and then each sensitive load's."""
    areas: int
    """By sensitive load and component."""
    end: int
    first_pair: Integers
    """By guard."""


def ledger_of(study: "Study", guards: Guards) -> Ledger:
    depths: list[int] = []
    for above in guards.table.above.tolist() if study.reporting.per_device else ():
        depths.append(0 if above == NONE else depths[above] + 1)
    sensitive = len(study.voltage.sensitive_loads)
    tables = (1 + sensitive) * (study.network.has_impedances and (sensitive > 0 or study.voltage.depth_by_duration))
    sizes = DUTY_COUNT * len(depths), OUTCOME_COUNT * sum(depths), TABLE_SIZE * tables
    pairs, tables, areas, end = np.cumsum([*sizes, sensitive * len(study.network.branches)]).tolist()
    return Ledger(pairs, tables, areas, end, np.cumsum([0, *depths], dtype=np.int64))
