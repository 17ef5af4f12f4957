"""Sets of phases: text for people ("ac"), bit masks for the code (0b101)."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator

LETTERS = "abc"
ALL_PHASES = 0b111


def mask_of(letters: str) -> int:
    return sum(1 << LETTERS.index(letter) for letter in letters)


def members(mask: int) -> list[int]:
    return [phase for phase in range(3) if mask >> phase & 1]


def letters_of(mask: int) -> str:
    return "".join(LETTERS[phase] for phase in members(mask))


def _tidy(text: str) -> str:
    letters = "".join(text.lower().split())
    if not set(letters) <= set(LETTERS) or len(set(letters)) != len(letters):
        raise ValueError(f'"{text}" is not a set of phases. Write letters such as a, bc or abc.')
    return letters


Phases = Annotated[str, AfterValidator(_tidy)]


PHASE_COUNT = np.array([mask.bit_count() for mask in range(ALL_PHASES + 1)])
PHASE_LIST = np.array([[*members(mask), 0, 0, 0][:3] for mask in range(ALL_PHASES + 1)])
"""By mask, for kernels. The list is filled up with zeros."""
