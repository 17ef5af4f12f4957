"""The prices and times of new devices."""

from components.branches import RepairHours
from components.checked import Amount, Checked, Positive
from smc.restoration import USUAL_REMOTE_H


class Investment(Checked):
    """What the planning methods take a new device to cost, in the currency of `damage`, and how quick it is.

    `switch_cost` is for each switch and year. `remote_cost` is for automating one switch or tie, once.
    """

    switch_cost: Amount | None = None
    switching_h: RepairHours | None = None
    remote_cost: Positive | None = None
    remote_switch_h: RepairHours = USUAL_REMOTE_H
    remote_tie_h: RepairHours = USUAL_REMOTE_H
