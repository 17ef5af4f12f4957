"""The page's pictures, as SVG whose text stays text."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import matplotlib.style
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from studies.plots.style import NothingToDrawError

CARD_IN, TALL_IN, WIDE_IN = (4.0, 3.0), (4.0, 4.8), (9.0, 5.4)
_LOOK = {"svg.fonttype": "none", "font.size": 9.5}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))


class Picture(NamedTuple):
    title: str
    svg: Markup


def drawn(pictures: Iterable[Picture]) -> list[Picture]:
    return [picture for picture in pictures if picture.svg]


def svg(label: str, size_in: tuple[float, float], draw: Callable[..., Any], *subject: Any, **options: Any) -> Markup:
    """Empty where there is nothing to draw. The label is for those who cannot see it, and must be the page's only."""
    with matplotlib.style.context(["default", _LOOK | {"svg.hashsalt": label}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # the browser has more fonts
        figure, text = Figure(size_in, layout="constrained"), io.StringIO()
        try:
            draw(*subject, **options, ax=figure.add_subplot())
        except NothingToDrawError:
            return Markup()
        figure.savefig(text, format="svg", metadata=_NO_METADATA)
    box, body = re.findall(r'(?s)<svg [^>]*viewBox="([^"]*)"[^>]*>(.*)', text.getvalue())[0]
    body = re.sub(r'(?<=<g) id="[^"]*"|(?s:<style.*?</style>)|(?m:^ +)', "", body)
    body = re.sub(r"<[^>]*>", lambda tag: re.sub(r"(\.\d\d)\d+", r"\1", tag[0]), body)
    body = re.sub(
        r"(?<=<text style=\")[^\"]*", lambda style: re.sub(r"'DejaVu Sans'[^;]*", "sans-serif", style[0]), body
    )
    return Markup(f'<svg viewBox="{box}" role="img" aria-label="{escape(label)}">{body}')
