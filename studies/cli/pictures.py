"""The pictures that commands save with `--plot`."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from components import InputError, Problem
from components.errors import printable
from components.formats.files import replacing
from studies.files.output_folder import refuse_early
from studies.views import terminal

_SUFFIXES = (".png", ".svg", ".pdf")


class Picture(NamedTuple):
    path: Path

    def save(
        self, title: str, panels: Sequence[Callable[..., Any]], size_in: tuple[float, float], *, beside: bool = False
    ) -> None:
        """The panels stand below each other, or `beside`."""
        from matplotlib import style  # slow to import
        from matplotlib.figure import Figure

        with style.context(["default", {"svg.fonttype": "none"}]), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure = Figure(size_in, dpi=150, layout="constrained")
            figure.suptitle(printable(title)[:100], x=0.01, ha="left", weight="bold", parse_math=False)
            shape = (1, len(panels)) if beside else (len(panels), 1)
            for part, draw in zip(figure.subfigures(*shape, squeeze=False).flat, panels, strict=True):
                draw(ax=part.add_subplot())
            with replacing(self.path) as draft:
                figure.savefig(draft, format=self.path.suffix[1:].casefold())
        if self.path.suffix.casefold() != ".svg" and any("Glyph" in str(own.message) for own in caught):
            terminal.show_notes(["The picture's font lacks some letters of the names. An .svg file shows them."])
        terminal.say(f"Saved {self.path}")


def wanted(path: Path | None, overwrite: bool) -> Picture | None:
    if path is None:
        return None
    if path.suffix.casefold() not in _SUFFIXES:
        raise InputError(Problem("a picture is a .png, .svg or .pdf file. End its name so.", f"--plot {path}"))
    refuse_early(path.expanduser(), overwrite)
    return Picture(path.expanduser())
