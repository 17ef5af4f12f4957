"""Who is dark since when. No customer is interrupted twice at once, and no hour counts twice."""

from typing import NamedTuple

from components.kernel import NONE, Record, kernel
from smc.demand import cost_per_kw, energy_by, load_factor
from smc.engine.model import Model
from smc.engine.tally import (
    CONTINUED,
    MOMENTARY,
    PLANNED,
    SUSTAINED,
    Blame,
    Tally,
    count,
    count_blink_event,
    count_by_kw,
    count_range,
    log,
)
from smc.indices import BLINKS, COST, HOURS, INTERRUPTIONS, KWH, PLANNED_HOURS, PLANNED_INTERRUPTIONS, PLANNED_KWH
from smc.outages.state import Outages, generator_border, is_on_generator, next_border, owner_of, owner_on, tie_on


class Spell(NamedTuple):
    """A time without supply that began at `since_h`, and is counted up to `from_h`."""

    blame: Blame
    since_h: float
    from_h: float
    is_new: bool
    """Not yet counted as an interruption."""
    is_planned: bool


@kernel
def spell_of(cell: Record) -> Spell:
    return Spell(Blame(cell.component, cell.origin), cell.since_h, cell.from_h, cell.is_new, cell.is_planned)


@kernel
def book(model: Model, tally: Tally, spell: Spell, first: int, end: int, until_h: float, by_remote: bool) -> None:
    """Count a spell of the slots from `first` to `end` up to this hour."""
    blame, demand, hours = spell.blame, model.demand, until_h - spell.from_h
    kind = (PLANNED if spell.is_planned else SUSTAINED) + (0 if spell.is_new else CONTINUED - SUSTAINED)
    if by_remote and kind == SUSTAINED and until_h <= spell.from_h + model.switching.sustained_after_h:
        kind, hours = MOMENTARY, 0.0
        count_range(model, tally, blame, first, end, BLINKS, 1.0)
        count_blink_event(model, tally, blame, first, end)
    else:
        column = PLANNED_INTERRUPTIONS if spell.is_planned else INTERRUPTIONS
        count_range(model, tally, blame, first, end, column, 1.0 * spell.is_new)
        count_range(model, tally, blame, first, end, PLANNED_HOURS if spell.is_planned else HOURS, hours)
    log(tally, kind, blame, first, end, (spell.since_h, spell.from_h, until_h))

    column = PLANNED_KWH if spell.is_planned else KWH
    if len(demand.energy_by) == 0:
        count(
            tally,
            blame,
            column,
            tally.status[0].weight * hours * (model.slots.before[end].kw - model.slots.before[first].kw),
        )
    for sector in range(len(demand.energy_by)):
        energy = energy_by(demand, sector, spell.from_h + hours) - energy_by(demand, sector, spell.from_h)
        count_by_kw(model, tally, blame, first, end, sector, column, energy)
        if not spell.is_planned:
            cost = cost_per_kw(demand, sector, until_h - spell.since_h) - cost_per_kw(
                demand, sector, spell.from_h - spell.since_h
            )
            count_by_kw(
                model, tally, blame, first, end, sector, COST, cost * load_factor(demand, sector, spell.since_h)
            )


@kernel
def redraw_cells(model: Model, outages: Outages, tally: Tally, by_remote: bool) -> None:
    """Sweep the slots as they are now beside the cells as they were, and book what has ended or changed hands."""
    status = outages.status[0]
    slot = offset = group = passed = drawn = 0
    while slot < len(model.slots.before) - 1:
        if slot == offset + len(model.zones):
            offset, group = slot, group + 1
        zone, poles = slot - offset, model.slots.poles[group]
        end = offset + generator_border(outages, zone, next_border(model, outages, zone))
        old = outages.cells[min(passed, len(outages.cells) - 1)]
        was_cut = passed < status.cells and old.first <= slot
        if passed < status.cells:
            end = min(end, old.end if was_cut else old.first)
        was_dark = was_cut and old.is_dark
        owner = owner_on(model, outages, zone, poles)
        tie = tie_on(model, outages, zone, poles)
        is_dark = owner != NONE and tie == NONE and not is_on_generator(outages, zone)
        goes_on = was_dark and is_dark and old.owner == outages.table[owner].name
        if was_dark and not goes_on:
            book(model, tally, spell_of(old), slot, end, status.now_h, by_remote and not is_dark)
        if goes_on:
            outages.next_cells[drawn] = old
        elif owner != NONE:
            # Those who lose a borrowed supply with its lender do so through the lender's outage.
            had_tie = was_cut and old.tie != NONE
            cause = owner_of(model, outages, model.switching.ties[old.tie].lender) if had_tie else NONE
            new, blamed = outages.next_cells[drawn], outages.table[owner if cause == NONE else cause]
            new.owner, new.tie, new.is_dark, new.is_new = outages.table[owner].name, tie, is_dark, not was_dark
            new.component, new.origin, new.is_planned = blamed.component, blamed.origin, blamed.is_planned
            new.since_h = old.since_h if was_dark and old.is_planned == new.is_planned else status.now_h
            new.from_h = status.now_h
        if owner != NONE:
            outages.next_cells[drawn].first, outages.next_cells[drawn].end = slot, end
            drawn += 1
        passed += was_cut and end == old.end
        slot = end
    status.cells = drawn
    for index in range(drawn):
        outages.cells[index] = outages.next_cells[index]
