"""The voltage across each customer's terminals during a fault, without that of every node.

Each is its value before the fault, plus a few rows of a table, each times one complex number. In a small circuit the
rows are those of the nodes that the fault draws its current from. In a large one they are those of the nodes that feed
a folded lateral, whose own buses are then never visited.
"""

from typing import NamedTuple

import numpy as np

from components.kernel import NONE, Complexes, Floats, Integers, Records, ShortFloats, kernel, records_from, zeros
from components.lanes import WIDTH, load, padded, store, vectors
from protection.short_circuit import ShortCircuits, Solution
from protection.tree import from_the_feeds, holds

_REAL, _IMAGINARY = 0, 1


class Probes(NamedTuple):
    """Pairs of terminals. In a large circuit they are sorted by block, so that those of a lateral are together."""

    pairs: Records
    before_pu: Floats
    """By real or imaginary part, and pair."""
    rows_pu: Floats
    """By row, part and pair."""
    runs: Records
    """The pairs of each folded lateral, and of each other `block` that has any. Empty in a small circuit."""
    first_run: Integers
    """By block, and one more."""
    place: Integers
    """Of each pair as it was given."""


def probe_arrays(circuits: ShortCircuits, node: Integers, other_node: Integers, per_volt: Floats) -> Probes:
    blocks, is_small = circuits.tree.blocks, len(circuits.whole_ohm) > 0
    tops = np.flatnonzero(blocks.is_folded)
    run_of_block = np.arange(len(blocks))
    for top in tops:
        run_of_block[top : blocks.end[top]] = top
    run = run_of_block.repeat(blocks.nodes)[node]
    order = np.arange(len(node)) if is_small else np.argsort(run, kind="stable")
    pairs = records_from(node=node[order], other_node=other_node[order], per_volt=per_volt[order])

    def parts(volts: Complexes) -> Floats:
        table = zeros((*volts.shape[:-1], 2, padded(len(pairs)) + WIDTH))
        other = np.where(pairs.other_node == NONE, 0, volts[..., pairs.other_node])
        per_unit = (volts[..., pairs.node] - other) * pairs.per_volt
        table[..., : len(pairs)] = np.stack([per_unit.real, per_unit.imag], axis=-2)
        return table

    block, first, count = np.unique(run[order][: 0 if is_small else None], return_index=True, return_counts=True)
    return Probes(
        pairs,
        parts(circuits.before_volts),
        parts(circuits.whole_ohm if is_small else from_the_feeds(circuits.tree, len(circuits.before_volts))),
        records_from(block=block, first=first, end=first + count),
        np.searchsorted(block, np.arange(len(blocks) + 1)),
        np.argsort(order),
    )


@kernel
def read_probes(
    probes: Probes, circuits: ShortCircuits, solution: Solution, first: int, end: int, squared_pu: ShortFloats
) -> None:
    """Of the pairs from `first` to `end`, which are on the fault's source or else come out as anything."""
    if len(circuits.whole_ohm):
        _add_rows(probes, solution.terms[: solution.status[0].terms], vectors(first, end), squared_pu)
        return
    for pair in range(first, end):
        squared_pu[pair] = solution.squared_pu[probes.place[pair]]


@kernel
def work_out_probes(probes: Probes, circuits: ShortCircuits, solution: Solution) -> None:
    """Those on the fault's source, in a large circuit. Each run may spill into the next, which comes after it."""
    blocks, status, change = circuits.tree.blocks, solution.status[0], solution.change_volts
    for run in probes.runs[probes.first_run[status.root] : probes.first_run[blocks[status.root].end]]:
        block = blocks[run.block]
        if block.is_folded and not holds(circuits.tree, run.block, status.far):
            for row in range(block.feed):
                solution.terms[row].row, solution.terms[row].amount = row, change[block.first_feed + row]
            _add_rows(probes, solution.terms[: block.feed], range(run.first, run.end, WIDTH), solution.squared_pu)
            continue
        for place in range(run.first, run.end):
            pair = probes.pairs[place]
            volts = change[pair.node] - (0j if pair.other_node == NONE else change[pair.other_node])
            real = probes.before_pu[_REAL, place] + volts.real * pair.per_volt
            imaginary = probes.before_pu[_IMAGINARY, place] + volts.imag * pair.per_volt
            solution.squared_pu[place] = real * real + imaginary * imaginary


@kernel
def _add_rows(probes: Probes, terms: Records, starts: range, squared_pu: ShortFloats) -> None:
    # In double precision: on an ungrounded section, the rows of two phases are huge and all but cancel.
    for at in starts:
        real, imaginary = load(probes.before_pu[_REAL], at), load(probes.before_pu[_IMAGINARY], at)
        for index in range(len(terms)):
            row, amount = terms[index].row, terms[index].amount
            own_real, own_imaginary = load(probes.rows_pu[row, _REAL], at), load(probes.rows_pu[row, _IMAGINARY], at)
            real = real + own_real * amount.real - own_imaginary * amount.imag
            imaginary = imaginary + own_real * amount.imag + own_imaginary * amount.real
        store(squared_pu, at, real * real + imaginary * imaginary)
