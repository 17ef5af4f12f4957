"""Counting the blinks of a fault, for the customers who have supply. Those whom it leaves without get none."""

from components.kernel import NONE, kernel
from protection.timing import Sequence
from smc.engine.model import Model
from smc.engine.tally import MOMENTARY, Blame, Tally, count_blink_event, count_range, log
from smc.indices import BLINKS
from smc.outages.state import Outages, is_below, next_border, next_edge, owner_on, tie_on


@kernel
def count_blinks(
    model: Model, outages: Outages, tally: Tally, blame: Blame, sequence: Sequence, rows: int, tie: int
) -> None:
    """From so many rows of the sequence. `tie` feeds the fault, if one does."""
    for row in range(rows):
        opening = sequence.openings[row]
        for group in range(0 if opening.stays_open else len(model.slots.poles)):
            if opening.poles & model.slots.poles[group]:
                is_blink, is_event = _adds_to_the_others(model, sequence, rows, row, model.slots.poles[group])
                if is_blink:
                    _count_supplied(model, outages, tally, blame, sequence, (rows, row, group), tie, is_event)


@kernel
def _adds_to_the_others(model: Model, sequence: Sequence, rows: int, row: int, poles: int) -> tuple[bool, bool]:
    """Whether an opening is a blink of its own for those below it, and whether it is their fault's first or widest."""
    own, is_event = sequence.openings[row], True
    zone = model.guards.table[own.guard].zone
    for index in range(rows):
        other = sequence.openings[index]
        if index != row and other.poles & poles and is_below(model, zone, model.guards.table[other.guard].zone):
            if other.stays_open or other.shot == own.shot:
                return False, False
            is_event &= other.guard == own.guard and index > row
    return True, is_event


@kernel
def _count_supplied(
    model: Model,
    outages: Outages,
    tally: Tally,
    blame: Blame,
    sequence: Sequence,
    which: tuple[int, int, int],
    faulted_tie: int,
    is_event: bool,
) -> None:
    """Count a blink for each customer of a group whose supply comes through a row's guard, and none that stays open."""
    rows, row, group = which
    status, poles, offset = outages.status[0], model.slots.poles[group], group * len(model.zones)
    top = model.guards.table[sequence.openings[row].guard].zone
    zone, last = (0, len(model.zones)) if status.transfers else (top, model.zones[top].end)
    while zone < last:
        border = min(next_border(model, outages, zone), next_edge(model, top, zone))
        fed_at, tie = NONE, tie_on(model, outages, zone, poles)
        if tie == faulted_tie and (tie != NONE or owner_on(model, outages, zone, poles) == NONE):
            fed_at = zone
        elif tie != NONE and faulted_tie == NONE:
            fed_at = model.switching.ties[tie].lender
        blinks = is_below(model, fed_at, top)
        for other in sequence.openings[:rows]:
            if other.stays_open and other.poles & poles:
                cut_off = model.guards.table[other.guard].zone
                border, blinks = (
                    min(border, next_edge(model, cut_off, zone)),
                    blinks and not is_below(model, fed_at, cut_off),
                )
        if blinks:
            count_range(model, tally, blame, offset + zone, offset + border, BLINKS, 1.0)
            log(tally, MOMENTARY, blame, offset + zone, offset + border, (status.now_h, status.now_h, status.now_h))
            if is_event:
                count_blink_event(model, tally, blame, offset + zone, offset + border)
        zone = border
