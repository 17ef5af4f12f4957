"""What `smc compare`, `smc sweep` and `smc merge` do."""

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

import smc
from components import InputError, Problem
from studies.cli.commands import changes_of, flag_changes, load, run_settings
from studies.cli.run_output import PAGE
from studies.draft import Change
from studies.loading import read_source
from studies.sweeps import output
from studies.sweeps.plan import Plan
from studies.sweeps.recipe import Recipe, Stopping
from studies.sweeps.running import Order, merged, swept
from studies.sweeps.views import failures, listed
from studies.views import sweep_json, sweep_text, terminal

_SOME_FAILED, _STOPPED = 1, 130
_MOST_FAILURES = 10


class Sweeping(NamedTuple):
    """As it was typed."""

    vary: Sequence[str]
    case: str | None
    settings: Sequence[str]
    sections: Mapping[str, Any]
    flags: Mapping[str, str | None]
    shard: str | None


def designs(
    studies: Sequence[str], cases: Sequence[str], versus: Sequence[str], settings: Sequence[str]
) -> dict[str, smc.Study]:
    """Each study in each case. One study and one case stand for the study as it is, against that case."""
    chosen: list[str | None] = [None, *cases] if len(studies) == len(cases) == 1 and not versus else [*cases] or [None]
    if len(studies) * len(chosen) + len(versus) < 2:
        raise InputError("There is one design, and nothing to compare. Add a STUDY, a --case or a --versus.")
    for change in versus:
        if re.match(r"\s*(simulation\.(?!horizon)|sweep\.|cluster\.)", change):
            raise InputError(Problem("all designs run alike. Give this with --set.", f"--versus {change}"))
    named = [
        (", ".join(filter(None, (study * (len(studies) > 1 or not case), case))), load(study, case, settings))
        for study in studies
        for case in chosen
    ]
    named += [(change, load(studies[0], chosen[0], [*settings, change])) for change in versus]
    names = [name for name, _ in named]
    return {name + f" ({place})" * (names.count(name) > 1): own for place, (name, own) in enumerate(named, 1)}


def compare(
    named: Mapping[str, smc.Study],
    flags: Mapping[str, str | None],
    everything: bool,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    chosen = run_settings(flags)
    if out:
        output.check_room_for_comparison(out, overwrite)
    with terminal.word_on_compiling(), terminal.progress_bar() as progress:
        found = smc.compare(named, **chosen, progress=progress)
    terminal.show_notes(found.warnings)
    if as_json:
        terminal.show_json(sweep_json.of_comparison(found))
    else:
        terminal.show(sweep_text.of_comparison(found, everything))
    if out:
        output.save_comparison(out, found)
        terminal.say(f"Saved {out / PAGE}, with {output.COMPARISON} and a table.")


def sweep(study: str, wishes: Sweeping, out: Path | None, overwrite: bool, as_json: bool) -> int:
    """Returns the exit status."""
    chosen, shard = run_settings(wishes.flags), _shard(wishes.shard, out)
    changes = [*changes_of(wishes.settings), *flag_changes(wishes.sections)]
    changes += [Change("sweep.vary", _varied(wishes.vary), "--vary")] if wishes.vary else []
    recipe = Recipe(*read_source(study), wishes.case, changes, Stopping(*map(chosen.get, Stopping._fields)))
    if out:
        output.check_room(out, overwrite)
    try:
        with terminal.word_on_compiling(), terminal.progress_bars() as progress:
            plan, dataset = swept(
                recipe,
                Order(
                    out,
                    overwrite,
                    shard,
                    chosen.get("threads"),
                    None,
                    lambda step: progress(f"points {step.stage}", *step[1:]),
                    terminal.say,
                ),
            )
    except KeyboardInterrupt:
        terminal.say(
            "Stopped. The finished points are stored, and the same command goes on from there." if out else "Stopped."
        )
        return _STOPPED
    status = _show(plan, dataset, as_json)
    if out and wishes.shard and shard != (1, 1):
        terminal.say(f"Shard {shard[0]} of {shard[1]} is stored. When all are: smc merge {shlex.quote(str(out))}")
    elif out:
        _save(out, dataset)
    return status


def merge(folders: Sequence[Path], out: Path, overwrite: bool, as_json: bool) -> int:
    plan, dataset = merged(folders)
    output.check_room(out, overwrite or out in folders)
    status = _show(plan, dataset, as_json)
    _save(out, dataset)
    return status


def _show(plan: Plan, dataset: xr.Dataset, as_json: bool) -> int:
    terminal.show_notes(listed(dataset, "warnings"))
    if as_json:
        terminal.show_json(sweep_json.of_sweep(plan, dataset))
    else:
        terminal.show(sweep_text.of_sweep(dataset))
    failed = failures(dataset)
    for point, cause in failed[:_MOST_FAILURES]:
        terminal.say(f"Failed with {point}: {cause}", "red")
    if failed:
        terminal.say(f"{len(failed):,} of the points failed. The same smc sweep tries those again.", "red")
    return _SOME_FAILED if failed else 0


def _save(out: Path, dataset: xr.Dataset) -> None:
    output.save_sweep(out, dataset)
    terminal.say(f"Saved {out / PAGE}, with {output.SWEEP} and sweep.csv.")


def _varied(texts: Sequence[str]) -> dict[str, str]:
    varied: dict[str, str] = {}
    for text in texts:
        address, equals, values = (part.strip() for part in text.partition("="))
        if not equals or address in varied:
            finding = (
                "it is varied twice. Give all its values at once."
                if equals
                else "there are no values. Write ADDRESS=V1,V2."
            )
            raise InputError(Problem(finding, f"--vary {address}"))
        varied[address] = values
    return varied


def _shard(text: str | None, out: Path | None) -> tuple[int, int]:
    if text is None:
        return 1, 1
    if not ((found := re.fullmatch(r"\s*(\d{1,7})\s*/\s*(\d{1,7})\s*", text)) and 1 <= int(found[1]) <= int(found[2])):
        raise InputError(f'--shard: "{text}" is no shard. Write I/N with I from 1 to N, as in 3/20.')
    if not out:
        raise InputError("--shard: its points must be stored to be merged. Add --out DIR.")
    return int(found[1]), int(found[2])
