"""The words of an OpenDSS statement."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_WORD = r""""[^"]*"?|'[^']*'?|\([^)]*\)?|\[[^\]]*\]?|\{[^}]*\}?|(?:[^\s,=!/]|/(?!/))+"""
_PARAMETER = re.compile(rf"[\s,]*+(?:((?>{_WORD}))\s*+=\s*({_WORD})?|({_WORD}))")
_CLOSERS = {'"': '"', "'": "'", "(": ")", "[": "]", "{": "}"}


class Parameter(NamedTuple):
    name: str
    """In lower case; empty for one that goes by its position."""
    value: str
    """As written, with its quotes."""
    rest: str


def first_parameter(text: str) -> Parameter | None:
    """None at the end of the text, or at a comment."""
    found = _PARAMETER.match(text)
    return found and Parameter(unquoted(found[1] or "").lower(), found[2] or found[3] or "", text[found.end() :])


def parameters(text: str) -> Iterator[Parameter]:
    while parameter := first_parameter(text):
        yield parameter
        text = parameter.rest


def unquoted(word: str) -> str:
    return word[1:].removesuffix(_CLOSERS[word[0]]) if word[:1] in _CLOSERS else word


def spelt_out(word: str, names: Sequence[str]) -> str | None:
    """OpenDSS takes any start of a name for the first name that starts so."""
    return word if word in names else next((name for name in names if word and name.startswith(word)), None)
