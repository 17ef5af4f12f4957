"""What each command does."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import smc
from components import InputError, Problem
from components.files import replacing
from studies import json_views, terminal, text_views
from studies.addresses import parse_setting
from studies.loading import BUNDLED, load_with, read_draft

_STARTER = Path(__file__).parent / "starter"


def load(study: str, case: str | None, settings: Sequence[str] | None) -> smc.Study:
    return load_with(study, case, [parse_setting(text) for text in settings or ()])


def run(
    study: smc.Study,
    flags: Mapping[str, str | None],
    splits: Sequence[str],
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> bool:
    """Whether the run came to its end."""
    chosen, problems = smc.Simulation._salvage(flags)
    if problems or chosen is None:
        raise InputError(*(replace(problem, place=f"--{problem.column}", column="") for problem in problems))
    if "wind_level" in splits and not study._wind:
        raise InputError("--by wind_level: this study has no wind. Set wind.file, or wind.enabled=true.")
    if out:
        _refuse_early(out / "result.nc", overwrite)

    finished = True
    try:
        with terminal.word_on_compiling(), terminal.progress_bar() as progress:
            result = smc.simulate(study, **chosen._given(), progress=progress)
    except smc.Interrupted as interruption:
        result, finished = interruption.result, False
    if as_json:
        terminal.show_json(json_views.of_result(result))
    else:
        terminal.show(text_views.of_result(result, splits))
    terminal.show_notes(result.warnings)
    if out:
        result.save(out / "result.nc", overwrite=overwrite)
        terminal.say(f"Saved {out / 'result.nc'}")
    return finished


def _refuse_early(path: Path, overwrite: bool) -> None:
    """Find out before a long run, not after it, that its result has nowhere to go."""
    try:
        if path.exists() and not overwrite:
            raise InputError(Problem("it exists already. Choose another folder, or add --overwrite.", str(path)))
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(
            Problem(f"it cannot be used as a folder: {error.strerror}. Choose another.", str(path.parent))
        ) from None


def fault(
    study: smc.Study,
    bus: str | None,
    branch: str | None,
    position: float,
    kind: str,
    ohms: float,
    clears_after: int | None,
    as_json: bool,
) -> None:
    with terminal.word_on_compiling():
        explanation = smc.explain_fault(
            study, bus=bus, branch=branch, position=position, type=kind, ohms=ohms, clears_after=clears_after
        )
    if as_json:
        terminal.show_json(json_views.of_fault(explanation))
    else:
        where = f"at bus {bus}" if branch is None else f"at {position:g} of {branch}"
        lasting = "permanent" if clears_after is None else "temporary"
        through = f" through {ohms:g} Ω" if explanation.type.endswith("g") and explanation.current_a else ""
        terminal.show(
            text_views.of_fault(explanation, f"{study.name}: {lasting} {explanation.type} fault {where}{through}")
        )
    terminal.show_notes(explanation.warnings)


def check(study: smc.Study, as_json: bool) -> None:
    facts = json_views.of_study(study)
    if as_json:
        terminal.show_json(facts)
    else:
        terminal.show(text_views.of_study(facts))
    terminal.show_notes(study.warnings)


def new(folder: Path, as_json: bool) -> None:
    files = sorted(_STARTER.iterdir())
    if taken := [folder / file.name for file in files if (folder / file.name).exists()]:
        raise InputError(*(Problem("it exists already. Choose another folder.", str(path)) for path in taken))
    for file in files:
        with replacing(folder / file.name) as draft:
            shutil.copyfile(file, draft)
    if as_json:
        terminal.show_json({"folder": str(folder), "files": [file.name for file in files]})
    else:
        terminal.show(text_views.of_new_study(folder, [file.name for file in files]))


def cases(study: str | None, as_json: bool) -> None:
    places: Mapping[str, str | Path] = BUNDLED if study is None else {study: study}
    catalogue = json_views.of_cases({name: read_draft(place) for name, place in places.items()})
    if as_json:
        terminal.show_json(catalogue)
    else:
        terminal.show(text_views.of_cases(catalogue))
