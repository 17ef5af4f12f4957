"""From a name or a path to a checked study."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from components import InputError, Problem
from components.errors import closest, listing
from components.tables import Reading
from smc import Study
from studies.addresses import apply
from studies.draft import Change, Draft
from studies.study_file import read_study

BUNDLED = {path.parent.name: path.parent for path in sorted((Path(__file__).parent / "bundled").glob("*/study.toml"))}


def load(study: str | Path, *, case: str | None = None, changes: Mapping[str, Any] | None = None) -> Study:
    """A bundled study by name, or one from a folder or a `study.toml`.

    The named `case` is applied first, then `changes`, which maps addresses to values.
    """
    return load_with(study, case, _as_changes(changes or {}))


def change(study: Study, changes: Mapping[str, Any]) -> Study:
    """A new study with these changes, such as `{"branches.line.failure_rate": "*2"}`."""
    return _build(Draft.of(study), _as_changes(changes), Reading())


def cases(study: str | Path) -> dict[str, str]:
    """The names of a study's cases, with their descriptions."""
    return {name: case.description for name, case in read_draft(study).cases.items()}


def read_draft(study: str | Path) -> Draft:
    reading = Reading()
    draft = read_study(_locate(study, reading), reading)
    reading.raise_problems()
    return draft


def load_with(study: str | Path, case: str | None, changes: Iterable[Change]) -> Study:
    reading = Reading()
    draft = read_study(_locate(study, reading), reading)
    of_case = _case_changes(draft, case, reading)
    if case:
        draft.name += f", case {case}"
    return _build(draft, [*of_case, *changes], reading)


def _as_changes(changes: Mapping[str, Any]) -> list[Change]:
    return [Change(address, value, address) for address, value in changes.items()]


def _build(draft: Draft, changes: Iterable[Change], reading: Reading) -> Study:
    for one in changes:
        try:
            apply(draft, one)
        except InputError as error:
            reading.problems += error.problems
    return draft.build(reading)


def _locate(study: str | Path, reading: Reading) -> Path:
    path, name = Path(study).expanduser(), str(study)
    try:
        is_study = path.is_file() or any((path / file).exists() for file in ("study.toml", "branches.csv"))
        exists = path.exists()
    except (OSError, ValueError) as error:
        raise InputError(Problem(f"it cannot be read: {error}. Check the path.", name[:100])) from None
    if name in BUNDLED:
        if not (is_study and path.is_dir()):
            return BUNDLED[name]
        reading.warnings.append(f"The folder {name} here is used, not the bundled study of that name.")
    if not (exists and name):
        twin = closest(name, BUNDLED)
        cure = f'Did you mean "{twin}"?' if twin else f"Give a folder, a study.toml, or {listing(BUNDLED, last='or')}."
        raise InputError(f'There is no study "{name}". {cure}')
    if path.is_file() and path.suffix.casefold() != ".toml":
        raise InputError(Problem("a study is a folder of tables or a study.toml. Give one of those.", name))
    return path


def _case_changes(draft: Draft, name: str | None, reading: Reading) -> list[Change]:
    """Those of the case's bases first."""
    chain: list[str] = []
    place = draft.name
    while name is not None:
        if name not in draft.cases:
            options = listing(draft.cases, most=20, last="or")
            cure = f"Choose {options}." if options else "This study has none: add [cases.NAME] to its study.toml."
            reading.problems.append(Problem(f'there is no case "{name}". {cure}', place))
            return []
        if name in chain:
            reading.problems.append(Problem(f'case "{name}" is based on itself. Remove one base.', place))
            return []
        chain.append(name)
        case = draft.cases[name]
        name, place = case.base, case.place
    return [change for link in reversed(chain) for change in draft.cases[link].changes]
