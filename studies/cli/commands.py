"""What each command does."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import smc
from components import InputError
from components.errors import suggest
from smc.events import MOST_LOGGED_YEARS
from smc.exhibits import Exhibits
from smc.reporting import PER_CUSTOMER
from smc.results.result_file import read_result
from smc.simulation import settings_of
from studies.addresses import parse_setting
from studies.cli import run_output
from studies.draft import Change
from studies.files.new_study import start_study
from studies.files.study_file import read_settings
from studies.loading import BUNDLED, load_with, read_draft, read_source, running_section
from studies.sweep_settings import Cluster, displaced
from studies.views import run_json, run_text, terminal


def load(study: str, case: str | None, settings: Sequence[str] | None) -> smc.Study:
    return load_with(study, case, changes_of(settings or ()))


def changes_of(settings: Sequence[str]) -> list[Change]:
    """Each is ADDRESS=VALUE, or @FILE for a file of those."""
    listed = (read_settings(Path(own[1:]).expanduser()) if own[:1] == "@" else [parse_setting(own)] for own in settings)
    return list(chain.from_iterable(listed))


class Wishes(NamedTuple):
    """What `smc run` is to print and save, as it was typed."""

    splits: Sequence[str]
    limits: Sequence[str]
    log: str | None
    out: Path | None
    overwrite: bool


def run(
    study: smc.Study, flags: Mapping[str, str | None], wishes: Wishes, cluster: Cluster | None, as_json: bool
) -> bool:
    """Whether the run came to its end."""
    chosen = run_settings(flags)
    _refuse_splits(study, wishes.splits)
    names = [index.name for index in study._indices[0]]
    names += [*PER_CUSTOMER, *study.reporting._index_names] * ("SAIFI" in names)
    limits = [_limit(text, names, study.simulation.kept_years) for text in wishes.limits]
    if any(name in PER_CUSTOMER for name, _ in limits):
        study = study.model_copy(update={"reporting": study.reporting.model_copy(update={"per_customer": True})})
    logged = _years(wishes.log) if wishes.log else []
    if logged and not wishes.out:
        raise InputError("--log: the log is saved as events.csv. Say where with --out DIR.")
    if wishes.out:
        run_output.check_room(wishes.out, wishes.overwrite, bool(logged))

    finished = True
    try:
        with terminal.word_on_compiling(), terminal.progress_bar(hint="Ctrl-C: estimate") as progress:
            if cluster:
                from studies.sweeps.running import spread

                settings = settings_of(study, *map(chosen.get, ("years", "precision", "seed", "threads")))
                result = spread(study, cluster, settings, progress, terminal.say)
            else:
                result = smc.simulate(study, **chosen, progress=progress)
    except smc.Interrupted as interruption:
        result, finished = interruption.result, False
    _show(result, wishes.splits, limits, as_json)
    if wishes.out:
        result.dataset.attrs["limits"] = json.dumps(limits)
        with terminal.word_on_compiling():
            run_output.save_run(wishes.out, result, logged if finished else ())
    return finished


def report(saved: Path, out: Path | None, limits: Sequence[str], overwrite: bool, as_json: bool) -> None:
    usual = [run_output.RESULT, "sweep.nc", "comparison.nc"]
    file = (
        next((saved / name for name in usual if (saved / name).exists()), saved / usual[0]) if saved.is_dir() else saved
    )
    dataset, exhibits = read_result(file)
    subject, chosen = dataset if "kind" in dataset.attrs else smc.Result(dataset, Exhibits.from_dataset(exhibits)), []
    if isinstance(subject, smc.Result):
        names = [*subject.indices.index, *PER_CUSTOMER * ("per_customer" in dataset)]
        chosen = [_limit(text, names, dataset.sizes.get("year", 0)) for text in limits]
    elif limits:
        raise InputError(f"--limit: a {dataset.attrs['kind']} keeps no years. Leave it out.")
    path = out or (file.parent if file.name in usual else file.with_suffix(".html"))
    path = path / run_output.PAGE if path.is_dir() or not path.suffix else path
    run_output.rebuild_page(subject, path, chosen, overwrite)
    if as_json:
        terminal.show_json({"format": run_json.FORMAT, "study": dataset.attrs["study"], "page": str(path)})


def flag_changes(flags: Mapping[str, object]) -> list[Change]:
    """From flags that stand for addresses."""
    given = [Change(key, str(own), f"--{key.partition('.')[2]}") for key, own in flags.items() if own is not None]
    return [*(Change(address, None, "") for address in displaced(flags)), *given]


def cluster_of(study: str, case: str | None, settings: Sequence[str], flags: Mapping[str, object]) -> Cluster | None:
    """A run goes to the study's cluster only when a flag asks for one."""
    if not (changes := flag_changes(flags)):
        return None
    return running_section(Cluster, read_source(study)[0], case, [*changes_of(settings), *changes])


def run_settings(flags: Mapping[str, str | None]) -> dict[str, Any]:
    """Those that were given, as numbers."""
    chosen, problems = smc.Simulation._salvage(flags)
    if problems or chosen is None:
        raise InputError(*(replace(problem, place=f"--{problem.column}", column="") for problem in problems))
    return chosen._given()


def weight_of(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(f'--weight: "{text}" is not an index and a number. Write one such as MAIFI=0.2.') from None


def analytic(study: smc.Study, splits: Sequence[str], as_json: bool) -> None:
    _refuse_splits(study, splits)
    with terminal.word_on_compiling():
        result = smc.analytic(study)
    _show(result, splits, (), as_json)


def _show(result: smc.Result, splits: Sequence[str], limits: Sequence[tuple[str, float]], as_json: bool) -> None:
    terminal.show_notes(result.warnings)  # first, so that the answer is what stays on the screen
    if as_json:
        terminal.show_json(run_json.of_result(result, limits))
    else:
        terminal.show(run_text.of_result(result, splits, limits))


def _refuse_splits(study: smc.Study, splits: Sequence[str]) -> None:
    if "wind_level" in splits and not study._wind:
        raise InputError("--by wind_level: this study has no wind. Set wind.file, or wind.enabled=true.")


def _limit(text: str, names: Sequence[str], kept_years: int) -> tuple[str, float]:
    found = re.fullmatch(r"\s*([\w.]+)\s*=\s*(\d{1,15}(\.\d*)?)\s*", text)
    if not found:
        raise InputError(f'--limit: "{text}" is not an index and a number. Write one such as SAIDI=10.')
    if found[1] in {"DEC", "FEC"} - {*names} and "SAIFI" in names:
        raise InputError(f"--limit: {found[1]} is a name of PRODIST's. Run with --set reporting.preset=prodist.")
    if found[1] in set(PER_CUSTOMER) - {*names} and "SAIFI" in names:
        raise InputError(f"--limit: {found[1]} was not kept. Run again with this limit, or reporting.per_customer.")
    if found[1] not in names:
        raise InputError(f'--limit: this study gives no "{found[1]}". {suggest(found[1], names)}')
    if not kept_years:
        raise InputError("--limit: no year is kept. Set simulation.kept_years above 0.")
    return found[1], float(found[2])


def _years(text: str) -> list[int]:
    spans = [re.fullmatch(r"\s*([1-9]\d{0,8})(?:-([1-9]\d{0,8}))?\s*", part) for part in text.split(",")]
    ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) for span in spans if span]
    if not (all(spans) and all(ranges) and sum(map(len, ranges)) <= MOST_LOGGED_YEARS):
        raise InputError(
            f'--log: "{text}" is not a list of up to {MOST_LOGGED_YEARS:,} years. Write one such as 1-10,250.'
        )
    return [year for span in ranges for year in span]


def fault(study: smc.Study, flags: Mapping[str, Any], as_json: bool) -> None:
    with terminal.word_on_compiling():
        explanation = smc.explain_fault(study, **flags)
    bus, branch, position, ohms, clears_after = (
        flags[key] for key in ("bus", "branch", "position", "ohms", "clears_after")
    )
    if as_json:
        terminal.show_json(run_json.of_fault(explanation))
    else:
        where = f"at bus {bus}" if branch is None else f"at {position:g} of {branch}"
        lasting = "permanent" if clears_after is None else "temporary"
        through = f" through {ohms:g} Ω" if explanation.type.endswith("g") and explanation.current_a else ""
        terminal.show(
            run_text.of_fault(explanation, f"{study.name}: {lasting} {explanation.type} fault {where}{through}")
        )
    terminal.show_notes(explanation.warnings)


def check(study: smc.Study, as_json: bool) -> None:
    facts = run_json.of_study(study)
    if as_json:
        terminal.show_json(facts)
    else:
        terminal.show(run_text.of_study(facts))
    terminal.show_notes(study.warnings)


def new(folder: Path, model: Path | None, as_workbook: bool, as_json: bool) -> None:
    files = start_study(folder, model, as_workbook)
    if as_json:
        terminal.show_json({"format": run_json.FORMAT, "folder": str(folder), "files": files})
    else:
        terminal.show(run_text.of_new_study(folder, files))


def cases(study: str | None, as_json: bool) -> None:
    places: Mapping[str, str | Path] = BUNDLED if study is None else {study: study}
    catalogue = run_json.of_cases({name: read_draft(place) for name, place in places.items()})
    if as_json:
        terminal.show_json(catalogue)
    else:
        terminal.show(run_text.of_cases(catalogue))
