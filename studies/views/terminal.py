"""Standard output and standard error. Users' text is printed as text, never as markup or escape codes."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import timedelta
from typing import Any

from numba.core import event
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Column, Table
from rich.text import Text

import smc
from components.errors import printable

_QUIET_S = 1.0
"""A run shorter than this shows no progress."""
_LOG_EVERY_S = 10.0
_PIPED_WIDTH = 1000


def plain(text: object, style: str = "") -> Text:
    return Text(printable(text), style)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: Sequence[int] = (0,)) -> Table:
    """`left` are the columns that are set flush left."""
    columns = (
        Column(
            Text("\n").join(map(plain, heading.split("\n"))),
            justify="left" if index in left else "right",
            overflow="fold",
        )
        for index, heading in enumerate(headings)
    )
    built = Table(*columns, box=None, pad_edge=False, header_style="dim")
    for row in rows:
        built.add_row(*map(plain, row))
    return built


def facts_table(rows: Iterable[tuple[str, str]]) -> Table:
    built = table(("", ""), rows, left=(0, 1))
    built.show_header = False
    return built


def show(parts: Iterable[RenderableType]) -> None:
    console = Console(highlight=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    sys.stdout.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    sys.stdout.flush()


def show_json(value: Mapping[str, Any]) -> None:
    sys.stdout.write(json.dumps(value, indent=2, allow_nan=False) + "\n")
    sys.stdout.flush()


def say(text: str, style: str = "") -> None:
    Console(stderr=True, highlight=False).print(plain(text, style), soft_wrap=not sys.stderr.isatty())


def show_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(f"Note: {note}", "dim")


def show_error(error: smc.InputError) -> None:
    if len(error.problems) > 1:
        say(f"{len(error.problems)} problems:", "bold red")
    for line in str(error).split("\n"):
        say(line, "red")


class _Compiling(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            say(
                "Compiling for this machine. This happens once for each kind of work, and takes about half a minute.",
                "dim",
            )

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def word_on_compiling() -> Iterator[None]:
    with event.install_listener("numba:compile", _Compiling()):
        yield


@contextmanager
def progress_bar(unit: str = "years", hint: str = "") -> Iterator[Callable[[smc.Progress], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    console = Console(stderr=True)
    bar = Progress(
        BarColumn(bar_width=16),
        TextColumn("{task.completed:,.0f} of {task.total:,.0f} " + unit),
        TimeRemainingColumn(),
        TextColumn(hint, style="dim"),
        console=console,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=3600,
    )
    task = bar.add_task("")
    due: float | None = None

    def update(progress: smc.Progress) -> None:
        nonlocal due
        due = due or time.monotonic() + _QUIET_S
        bar.update(task, completed=progress.years, total=progress.expected_years)
        if time.monotonic() < due:
            return
        due = time.monotonic() + _LOG_EVERY_S
        if console.is_terminal:
            bar.start()
        else:
            left_s = bar.tasks[0].time_remaining
            say(
                f"{progress.years:,} of {progress.expected_years:,} {unit}"
                + (f", {timedelta(seconds=left_s)} left" if left_s else "")
            )

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """One for each unit in turn. It takes the unit, how many are done, and of how many."""
    with ExitStack() as stack:
        bars: dict[str, Callable[[smc.Progress], None]] = {}

        def update(unit: str, done: int, total: int) -> None:
            if unit not in bars:
                stack.close()
                bars.clear()
                bars[unit] = stack.enter_context(progress_bar(unit))
            bars[unit](smc.Progress(done, total))

        yield update


@contextmanager
def waiting(text: str) -> Iterator[None]:
    """For work that cannot say how far it has come."""
    with Console(stderr=True).status(plain(text, "dim")) if sys.stderr.isatty() else nullcontext():
        yield
