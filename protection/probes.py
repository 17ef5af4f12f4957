"""The voltage across each customer's terminals during a fault, without that of every node.

Each is its value before the fault, plus a few rows of a table, each times one complex number. In a small circuit the
rows are those of the nodes that the fault draws its current from. In a large one they are those of the nodes that feed
a folded lateral, whose own buses are then never visited.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.compiler.lanes import WIDTH, Lanes, load, padded, store, vectors
from components.kernel import NONE, Complexes, Floats, Integers, Records, ShortFloats, kernel, records_from, zeros
from protection.short_circuit import ShortCircuits, Solution
from protection.tree import from_the_feeds, holds

_REAL, _IMAGINARY = 0, 1
_TERMS_OF_ONE_PHASE = 2


class Probes(NamedTuple):
    """Pairs of terminals. In a large circuit they are sorted by block, so that those of a lateral are together."""

    pairs: Records
    before_pu: Floats
    """By real or imaginary part, and pair."""
    rows_pu: Floats
    """By row, part and pair."""
    short_before_pu: ShortFloats
    short_rows_pu: ShortFloats
    """The same in single precision, which serves a fault on one phase. With more, the rows of an ungrounded section are
    huge and all but cancel."""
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

    def parts(volts: Complexes, dtype: type) -> NDArray[Any]:
        table = zeros((*volts.shape[:-1], 2, padded(len(pairs)) + WIDTH), dtype)
        other = np.where(pairs.other_node == NONE, 0, volts[..., pairs.other_node])
        per_unit = (volts[..., pairs.node] - other) * pairs.per_volt
        table[..., : len(pairs)] = np.stack([per_unit.real, per_unit.imag], axis=-2)
        return table

    block, first, count = np.unique(run[order][: 0 if is_small else None], return_index=True, return_counts=True)
    rows = circuits.whole_ohm if is_small else from_the_feeds(circuits.tree, len(circuits.before_volts))
    return Probes(
        pairs,
        parts(circuits.before_volts, np.float64),
        parts(rows, np.float64),
        parts(circuits.before_volts, np.float32),
        parts(rows, np.float32),
        records_from(block=block, first=first, end=first + count),
        np.searchsorted(block, np.arange(len(blocks) + 1)),
        np.argsort(order),
    )


@kernel
def read_probes(
    probes: Probes, circuits: ShortCircuits, solution: Solution, first: int, end: int, squared_pu: ShortFloats
) -> None:
    """Of the pairs from `first` to `end`, which are on the fault's source or else come out as anything."""
    terms, count, starts = solution.terms, solution.status[0].terms, vectors(first, end)
    if not len(circuits.whole_ohm):
        for pair in range(first, end):
            squared_pu[pair] = solution.squared_pu[probes.place[pair]]
    elif count == _TERMS_OF_ONE_PHASE:
        _add_rows(probes.short_before_pu, probes.short_rows_pu, terms, _TERMS_OF_ONE_PHASE, starts, squared_pu)
    else:
        _add_rows(probes.before_pu, probes.rows_pu, terms, count, starts, squared_pu)


@kernel
def work_out_probes(probes: Probes, circuits: ShortCircuits, solution: Solution) -> None:
    """Those on the fault's source, in a large circuit. Each run may spill into the next, which comes after it."""
    blocks, status, change = circuits.tree.blocks, solution.status[0], solution.change_volts
    for run in probes.runs[probes.first_run[status.root] : probes.first_run[blocks[status.root].end]]:
        block = blocks[run.block]
        if block.is_folded and not holds(circuits.tree, run.block, status.far):
            for row in range(block.feed):
                solution.terms[row].row, solution.terms[row].amount = row, change[block.first_feed + row]
            starts = range(run.first, run.end, WIDTH)
            _add_rows(probes.before_pu, probes.rows_pu, solution.terms, block.feed, starts, solution.squared_pu)
            continue
        for place in range(run.first, run.end):
            pair = probes.pairs[place]
            volts = change[pair.node] - (0j if pair.other_node == NONE else change[pair.other_node])
            real = probes.before_pu[_REAL, place] + volts.real * pair.per_volt
            imaginary = probes.before_pu[_IMAGINARY, place] + volts.imag * pair.per_volt
            solution.squared_pu[place] = real * real + imaginary * imaginary


@kernel
def _add_rows(
    before_pu: NDArray[Any], rows_pu: NDArray[Any], terms: Records, count: int, starts: range, squared_pu: ShortFloats
) -> None:
    # Every sum has at least one term and most have two, so the first and the last are kept at hand.
    first, last = terms[0], terms[count - 1]
    first_row, last_row = rows_pu[first.row], rows_pu[last.row]
    first_amount, last_amount = first.amount, last.amount if count > 1 else 0j
    for at in starts:
        sums = _plus((load(before_pu[_REAL], at), load(before_pu[_IMAGINARY], at)), first_row, at, first_amount)
        for index in range(1, count - 1):
            sums = _plus(sums, rows_pu[terms[index].row], at, terms[index].amount)
        real, imaginary = _plus(sums, last_row, at, last_amount)
        store(squared_pu, at, real * real + imaginary * imaginary)


@kernel
def _plus(sums: tuple[Lanes, Lanes], row: NDArray[Any], at: int, amount: complex) -> tuple[Lanes, Lanes]:
    real, imaginary = load(row[_REAL], at), load(row[_IMAGINARY], at)
    return (
        sums[_REAL] + real * amount.real - imaginary * amount.imag,
        sums[_IMAGINARY] + real * amount.imag + imaginary * amount.real,
    )
