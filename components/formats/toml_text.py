"""TOML, without what is valid but could not be shown or walked."""

import re
import tomllib
from typing import Any

_MOST_DIGITS, _MOST_LEVELS = 100, 50
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MOST_LEVELS}}}")
_TOO_DEEP = f"it is nested over {_MOST_LEVELS} deep. Write it with fewer dots and brackets."


class OutsizedError(ValueError):
    """Says why, with the cure. `keys` lead to the value, as far as they are known."""

    def __init__(self, text: str, keys: tuple[str, ...] = (), line: int | None = None) -> None:
        super().__init__(text)
        self.keys, self.line = keys, line


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError for text that cannot be used."""
    if found := _LONG_KEY.search(text):  # tomllib's time and memory grow with the square of its parts
        raise OutsizedError(_TOO_DEEP, line=text.count("\n", 0, found.start()) + 1)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise OutsizedError(_TOO_DEEP) from None
    _refuse_outsized(document, ())
    return document


def _refuse_outsized(value: Any, keys: tuple[str, ...]) -> None:
    if len(keys) > _MOST_LEVELS:
        raise OutsizedError(_TOO_DEEP, keys)
    if isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS:
        raise OutsizedError(f"a number has over {_MOST_DIGITS} digits. Write a smaller one.", keys)
    if isinstance(value, dict | list):
        for key, own in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_outsized(own, (*keys, str(key)))
