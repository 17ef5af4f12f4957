"""The prices and times of new devices."""

from components.branches import RepairHours
from components.checked import Amount, Checked, Positive
from smc.restoration import USUAL_REMOTE_H


class Investment(Checked):
    """What the planning methods take a new device to cost, in the currency of `damage`, and how quick it is."""

    switch_cost: Amount | None = None
    """Of one switch for a year."""
    switching_h: RepairHours | None = None
    """Of a new switch. By default the commonest of those that stand, or 1."""
    remote_cost: Positive | None = None
    """Of automating one switch or tie, once."""
    remote_switch_h: RepairHours = USUAL_REMOTE_H
    remote_tie_h: RepairHours = USUAL_REMOTE_H
    """Their times once automated, usually one minute."""
