"""From the devices that a fault leaves open to outages."""

import math

import numpy as np

from components.kernel import NONE, kernel, outlined_kernel, wide
from components.phases import ALL_PHASES
from protection.clearing import Arc, Clearing
from protection.faults import PERMANENT
from protection.timing import Sequence
from smc.engine.failures import mean_repair_h
from smc.engine.model import Model
from smc.engine.tally import Blame, Tally
from smc.outages.repairs import begin_outage
from smc.outages.state import Lockout, Outages
from smc.restoration import USUAL_SWITCHING_H


@kernel
def lockout_of(
    model: Model,
    blame: Blame,
    tripped: int,
    arc: Arc,
    sequence: Sequence,
    clearing: Clearing,
    draws: tuple[float, np.uint64],
) -> Lockout:
    """That of the fault itself. After a temporary one, a device with a `replace_h` is all that needs a crew."""
    repair_h, poles = mean_repair_h(model, blame), ALL_PHASES
    if clearing.locked_out != NONE:
        opening = sequence.openings[clearing.locked_out]
        poles = opening.poles
        if arc.openings != PERMANENT and not math.isnan(model.guards.habits[opening.guard].replace_h):
            repair_h = model.guards.habits[opening.guard].replace_h
    return Lockout(blame, tripped, poles, NONE, repair_h, draws[0], draws[1])


@outlined_kernel
def begin_needless_outages(
    model: Model,
    outages: Outages,
    tally: Tally,
    blame: Blame,
    sequence: Sequence,
    clearing: Clearing,
    draws: tuple[float, np.uint64],
) -> None:
    """Each other device that stays open has no fault of its own to wait for, only a crew."""
    for row in range(clearing.openings):
        opening = sequence.openings[row]
        if (
            opening.stays_open
            and row != clearing.locked_out
            and not outages.is_down[len(model.components) + opening.guard]
        ):
            zone, hours = model.guards.table[opening.guard].zone, model.guards.habits[opening.guard].replace_h
            hours = model.switching.heads[zone].switching_h if math.isnan(hours) else hours
            hours = USUAL_SWITCHING_H if hours == math.inf else hours
            begin_outage(model, outages, tally, Lockout(blame, wide(zone), opening.poles, opening.guard, hours, *draws))
