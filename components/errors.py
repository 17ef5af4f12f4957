"""The one exception for bad input, and the phrases that its messages share."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice

_MOST_SHOWN = 50
_MOST_COMPARED = 5_000


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong: where it is, and what to do about it."""

    text: str
    place: str = ""
    column: str = ""
    subject: object = field(default=None, compare=False, repr=False)
    """The object at fault, by which a reader finds the file and line that it came from."""

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.place, self.column) if part)
        return f"{where}: {self.text}" if where else self.text


class InputError(Exception):
    """Input that cannot be used. `problems` holds everything that was found."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        lines = [str(problem).replace("\n", " ") for problem in self.problems[:_MOST_SHOWN]]
        if len(self.problems) > _MOST_SHOWN:
            lines.append(f"... and {len(self.problems) - _MOST_SHOWN} more.")
        return "\n".join(lines)


def closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `word` most likely misspells."""
    by_folded = {name.casefold(): name for name in islice(known, _MOST_COMPARED)}
    matches = get_close_matches(word.casefold()[:100], by_folded, n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest name, or else some of those there are."""
    names = list(islice(known, _MOST_COMPARED))
    if match := closest(word, names):
        return f'Did you mean "{match}"?'
    return f"Choose from {listing(names, most=12, last='or')}." if names else "There are none: add it."


def listing(names: Iterable[str], most: int = 6, last: str = "and") -> str:
    """Names as a phrase: "a, b and c", cut short when there are many."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def printable(text: object) -> str:
    """With a mark in place of each control character, which could move a cursor or break a file."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "\ufffd", str(text))


def counted(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'' if count == 1 else 's'}"
