"""Counting what a fault asks of each device, and whether the right one acted."""

from components.kernel import NONE, kernel, outlined_kernel
from protection.clearing import Arc, Clearing
from protection.faults import PERMANENT
from protection.timing import Sequence, saves_fuses
from smc.engine import ledger
from smc.engine.ledger import DUTY_COUNT, OUTCOME_COUNT
from smc.engine.model import Model
from smc.engine.tally import Tally


@outlined_kernel
def count_duty(model: Model, tally: Tally, arc: Arc, sequence: Sequence, clearing: Clearing, is_live: bool) -> None:
    """A fault that is not live on its own source has no known current, and says nothing of coordination."""
    flowing_s, entries = 0.0, tally.ledger
    for opening in sequence.openings[: clearing.openings]:
        if opening.shot != NONE:
            first = DUTY_COUNT * opening.guard
            entries[first + ledger.OPERATIONS] += 1
            entries[first + ledger.LOCKOUTS] += opening.stays_open
            entries[first + ledger.TEMPORARY_LOCKOUTS] += opening.stays_open and arc.openings != PERMANENT
            entries[first + ledger.FALSE_TRIPS] += opening.is_backfed
            flowing_s += opening.seconds * opening.ends_shot
    if not is_live:
        return
    guard = arc.nearest
    while guard != NONE:
        entries[DUTY_COUNT * guard + ledger.I2T] += sequence.seen[guard].current_a ** 2 * flowing_s
        guard = model.guards.table[guard].above


@outlined_kernel
def count_pairs(model: Model, tally: Tally, arc: Arc, sequence: Sequence, clearing: Clearing) -> None:
    """Between the guard whose own fault it is and each one above."""
    lower, entries = arc.nearest, tally.ledger
    entries[DUTY_COUNT * lower + ledger.OWN_FAULTS] += 1
    entries[DUTY_COUNT * lower + ledger.OWN_TEMPORARY_FAULTS] += arc.openings != PERMANENT
    upper, first = model.guards.table[lower].above, model.ledger.pairs + OUTCOME_COUNT * model.ledger.first_pair[lower]
    while upper != NONE:
        has_opened, is_wrong = _part_played(model, lower, upper, sequence, clearing)
        entries[first + ledger.SAVED] += has_opened and clearing.locked_out == NONE
        entries[first + ledger.WRONG] += is_wrong
        upper, first = model.guards.table[upper].above, first + OUTCOME_COUNT


@kernel
def _part_played(model: Model, lower: int, upper: int, sequence: Sequence, clearing: Clearing) -> tuple[bool, bool]:
    """Whether the upper opened; and whether it did so other than to save a fuse or to let a sectionalizer count."""
    habits, has_opened, is_wrong = model.guards.habits[lower], False, False
    for opening in sequence.openings[: clearing.openings]:
        if opening.guard == upper:
            is_meant = habits.counts > 0 or (
                habits.is_fuse and saves_fuses(model.guards, upper, opening.own_shot, opening.is_fast)
            )
            has_opened, is_wrong = True, is_wrong or opening.stays_open or not is_meant
    return has_opened, is_wrong
