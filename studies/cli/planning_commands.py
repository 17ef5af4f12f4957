"""What `smc place` and `smc rank` do."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import RenderableType

import smc
import studies
from components import InputError
from components.checked import Arguments
from studies.addresses import parse_setting
from studies.cli.commands import changes_of, weight_of
from studies.cli.run_output import PAGE, STUDY
from studies.draft import Change
from studies.files.settings_file import case_lines
from studies.loading import load_with
from studies.planning import output, views
from studies.planning.advice import CASE, Advice
from studies.planning.ahp import Priorities, weigh_criteria
from studies.views import terminal

_MOST_ROWS, _MOST_CASE_LINES = 12, 8
_FLAGS = {"generators_kw": "generator_kw", "kinds": "kind"}


def priced(
    study: str, case: str | None, settings: Sequence[str], prices: Mapping[str, str | None], cost_per_kwh: str | None
) -> smc.Study:
    changes = changes_of(settings)
    changes += [Change(f"investment.{key}", own, _flag(key)) for key, own in prices.items() if own is not None]
    loaded = load_with(study, case, changes)
    if cost_per_kwh is None:
        return loaded
    if loaded.damage:
        raise InputError("--cost-per-kwh: the study has a table of damage. Change that with --set, or leave this out.")
    row, problems = smc.Damage._salvage({"sector": "all", "duration_h": 1, "cost_per_kw": cost_per_kwh})
    if problems:
        raise InputError(*(replace(own, place="--cost-per-kwh", column="") for own in problems))
    return loaded.model_copy(update={"damage": [row]})


def objective_of(objective: str | None, weights: Sequence[str]) -> str | dict[str, float]:
    if weights and (objective or "blend").casefold() != "blend":
        raise InputError("--objective names one index, and --weight blends several. Keep one of them.")
    return dict(map(weight_of, weights)) or objective or "SAIFI"


def columns_of(texts: Sequence[str]) -> dict[str, Any]:
    return {own.address: own.value for own in (parse_setting(text, f"--with {text}") for text in texts)}


def priorities_of(
    weights: Sequence[str], experts: Sequence[str], file: Path | None, method: Any, consistent_only: bool
) -> dict[str, float] | Priorities | None:
    if sum(map(bool, (weights, experts, file))) > 1:
        raise InputError("--weight, --expert and --judgements each give the weights. Keep one of them.")
    if judgements := file or {f"expert {number}": text for number, text in enumerate(experts, 1)}:
        return weigh_criteria(judgements, method, consistent_only=consistent_only)
    return dict(map(weight_of, weights)) or None


def advise(
    method: str, study: smc.Study, given: Mapping[str, object], out: Path | None, overwrite: bool, as_json: bool
) -> None:
    """`method` names a function of `studies`."""
    if out := out and out.expanduser():
        output.check_room(out, overwrite)
    with under_flags(), terminal.word_on_compiling(), terminal.progress_bars() as progress:
        advice = getattr(studies, method)(study, **given, progress=progress)
    terminal.show_notes(advice.warnings)
    if as_json:
        terminal.show_json(views.as_json(advice))
    else:
        terminal.show(_text(advice, has_folder=bool(out)))
    if out:
        terminal.show_notes(output.save_advice(out, study, advice))
        terminal.say(f"Saved {out / PAGE}. Run the design with: smc run {shlex.quote(str(out / STUDY))} --case {CASE}")


@contextmanager
def under_flags() -> Iterator[None]:
    """What is wrong with a function's arguments is said of the flags that gave them."""
    try:
        yield
    except InputError as error:
        problems = (
            replace(own, place=_flag(own.column), column="") if isinstance(own.subject, Arguments) else own
            for own in error.problems
        )
        raise InputError(*problems) from None


def _flag(argument: str) -> str:
    return "--" + _FLAGS.get(argument, argument).replace("_", "-")


def _text(advice: Advice, has_folder: bool) -> Iterator[RenderableType]:
    yield terminal.plain(advice.study.name, "bold")
    further = (own for own in views.further_tables(advice, _MOST_ROWS) if "unit" not in own[1].headings)
    for title, table in (*views.main_tables(advice, _MOST_ROWS), *further):
        worded = [
            place
            for place, heading in enumerate(table.headings)
            if heading in ("", "switch", "tie", "on branches", "fails on")
        ]
        yield from ("", terminal.plain(title), terminal.table(*table, left=worded))
    yield ""
    yield from map(terminal.plain, advice.recommendation)
    if advice.changes and not has_folder:
        lines = case_lines(CASE, advice.changes)
        yield ""
        yield terminal.plain("--out DIR saves a report with a map, and this as a case for smc run.", "dim")
        yield from (terminal.plain(line, "dim") for line in lines * (len(lines) <= _MOST_CASE_LINES))
