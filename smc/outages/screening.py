"""The answers of a load flow, by switching state, as the event loop looks them up.

A state is the set of transfers from one lending feeder, with the switches held open at their edges. The loop cannot
call a load flow, so it notes the states that it has no answer for; its caller works them out and
plays the block again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from components.kernel import NONE, Flags, Integers, kernel, zeros
from smc.engine.streams import subkey

MOST_OPEN_SWITCHES = 256
"""A state must have fewer."""
_MOST_QUESTIONS = 256


class Screening(NamedTuple):
    is_on: bool
    keys: NDArray[np.uint64]
    """Sorted."""
    passes: Flags
    has_stood: Flags
    questions: Integers
    """By question: each open switch as its zone + zones × (1 + the tie that feeds it, if one does), then none."""
    asked: Integers


def new_screening(is_on: bool, answers: dict[int, bool]) -> Screening:
    keys = sorted(answers)
    return Screening(
        is_on,
        np.array(keys, np.uint64),
        np.array([answers[key] for key in keys], np.bool_),
        zeros(len(keys), np.bool_),
        np.full((_MOST_QUESTIONS + 1 if is_on else 0, MOST_OPEN_SWITCHES + 1), NONE, np.int64),
        zeros(1, np.int64),
    )


@kernel
def state_key(transfers: Integers) -> np.uint64:
    """The same for any order."""
    key = np.uint64(0)
    for transfer in transfers:
        if transfer == NONE:
            break
        key ^= subkey(np.uint64(0), transfer)
    return key


@kernel
def look_up(screening: Screening) -> int:
    """The answer to the state in the next row of questions. One that has none stays there."""
    asked = screening.asked[0]
    key = state_key(screening.questions[asked])
    low, high = 0, len(screening.keys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if screening.keys[middle] < key else (low, middle)
    if low < len(screening.keys) and screening.keys[low] == key:
        return low
    for earlier in range(asked):
        if state_key(screening.questions[earlier]) == key:
            return NONE
    screening.asked[0] = min(asked + 1, _MOST_QUESTIONS)
    return NONE
