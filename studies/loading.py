"""From a name or a path to a checked study."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from components import InputError, Problem
from components.checked import Checked
from components.errors import closest, listing
from components.formats.electrics_file import read_electrics
from components.formats.files import other_name
from components.formats.shelf import shelved
from components.formats.tables import Reading
from components.formats.workbook import SUFFIXES
from components.garbage import without_collecting
from components.models.imported import Imported
from smc import Study
from smc.study import require_type
from studies.addresses import apply
from studies.defaults import fill_gaps, fill_protection
from studies.draft import SECTIONS, TABLES, Change, Draft
from studies.files.study_file import MODEL_SUFFIXES, read_settings, read_study, read_workbook_study
from studies.gap_settings import Defaults, ModelFile
from studies.overlay import lay_over

_Section = TypeVar("_Section", bound=Checked)
_MODEL_PRECISION, _MOST_MODEL_YEARS = 0.01, 1_000_000
_REFUSED = dict.fromkeys(
    (".p", ".pkl", ".pickle"), "a pickle can run any code, and is never read. Save the net with pandapower.to_json."
) | dict.fromkeys((".xls", ".xlsb", ".ods"), "this kind of workbook is not read. Save it as .xlsx.")
BUNDLED = {path.parent.name: path.parent for path in sorted((Path(__file__).parent / "bundled").glob("*/study.toml"))}


def load(
    study: str | Path | Mapping[str, Any],
    *,
    case: str | None = None,
    changes: Mapping[str, Any] | str | Path | None = None,
) -> Study:
    """A bundled study by name; or one from a folder, a `study.toml`, a workbook, an OpenDSS file, or a pandapower
    net or its JSON.

    The named `case` is applied first, then `changes`, which maps addresses to values, or is a file of those.
    """
    return load_with(study, case, as_changes(changes or {}))


def change(study: Study, changes: Mapping[str, Any] | str | Path) -> Study:
    """A new study with these changes, such as `{"branches.line.failure_rate": "*2"}`."""
    require_type(study)
    listed = as_changes(changes)
    if any(one.address.startswith("model.") for one in listed):
        raise InputError("A model is read as its study is loaded. Give that change to studies.load.")
    return _build(Draft.of(study), listed, Reading())


def cases(study: str | Path) -> dict[str, str]:
    """The names of a study's cases, with their descriptions."""
    return {name: case.description for name, case in read_draft(study).cases.items()}


def read_draft(study: str | Path) -> Draft:
    reading = Reading()
    draft = _read(study, reading)
    reading.raise_problems()
    return draft


def load_with(study: str | Path | Mapping[str, Any], case: str | None, changes: Iterable[Change]) -> Study:
    draft, reading = read_source(study)
    return _build(draft, [*case_changes(draft, case, reading), *changes], reading)


def read_source(study: str | Path | Mapping[str, Any] | Study) -> tuple[Draft, Reading]:
    reading = Reading()
    return Draft.of(study) if isinstance(study, Study) else _read(study, reading), reading


def running_section(kind: type[_Section], draft: Draft, case: str | None, changes: Iterable[Change]) -> _Section:
    """One section alone, with no study built."""
    name, reading = next(name for name, own in SECTIONS.items() if own is kind), Reading()
    alone = replace(draft, tables={}).copy()
    _apply(
        alone,
        [own for own in (*case_changes(alone, case, reading), *changes) if own.address.startswith(f"{name}.")],
        reading,
    )
    built = reading.build(kind, alone.section(name))
    reading.raise_problems()
    assert built
    return built


def locate_model(path: Path) -> Path:
    """Refuse what is not the file of a model."""
    suffix, place = path.suffix.casefold(), str(path)
    if not path.is_file():
        raise InputError(Problem(f"there is no such file. {other_name(path)}", place))
    if suffix not in MODEL_SUFFIXES:
        kinds = "a study is a folder, a study.toml, a workbook, an OpenDSS .dss file or a pandapower .json file."
        raise InputError(Problem(_REFUSED.get(suffix, f"{kinds} Give one of those."), place))
    return path


def _read(study: str | Path | Mapping[str, Any], reading: Reading) -> Draft:
    if isinstance(study, Mapping) and isinstance(study.get("bus"), pd.DataFrame):
        return Draft(str(study.get("name") or "").strip() or "net", net=study)
    if not isinstance(study, str | Path):
        raise InputError("This takes the name or path of a study, or a pandapower net. Give one of those.")
    path = _locate(study, reading)
    if path.is_dir() or path.suffix.casefold() == ".toml":
        return read_study(path, reading)
    if locate_model(path).suffix.casefold() in SUFFIXES:
        return read_workbook_study(path, reading)
    draft = Draft(path.stem)
    draft.section("model").cells["file"] = path
    return draft


def as_changes(changes: Mapping[str, Any] | str | Path) -> list[Change]:
    if isinstance(changes, str | Path):
        return read_settings(Path(changes).expanduser())
    return [Change(address, value, address) for address, value in changes.items()]


def _build(draft: Draft, changes: Iterable[Change], reading: Reading) -> Study:
    return finish(draft, (), reading, prepare(draft, changes, reading))


@without_collecting()
def prepare(draft: Draft, changes: Iterable[Change], reading: Reading) -> bool:
    """Read the model and fill its gaps. Changes to rows come after that, so that they reach all of those rows.

    Returns whether the usual devices are yet to be added.
    """
    changes = list(changes)
    _apply(draft, [one for one in changes if one.address.partition(".")[0] not in TABLES], reading)
    model = reading.build(ModelFile, draft.section("model")) or ModelFile()
    defaults = reading.build(Defaults, draft.section("defaults")) or Defaults()
    imported = _read_model(draft, model, defaults, reading)
    fill_gaps(draft, defaults, imported, reading)
    is_protected = defaults.protection and fill_protection(draft, adds_devices=True)
    _apply(draft, [one for one in changes if one.address.partition(".")[0] in TABLES], reading)
    draft.read_curve_files(reading)
    return defaults.protection and not is_protected


@without_collecting()
def finish(draft: Draft, changes: Iterable[Change], reading: Reading, adds_devices: bool) -> Study:
    """Make the last changes, which may not bear on the model or its gaps, and build the study."""
    _apply(draft, changes, reading)
    defaults = Reading().build(Defaults, draft.section("defaults")) or Defaults()
    # Once more: a change may have added a device, or mended what kept the network from being solved.
    is_sized = defaults.protection or defaults.ratings or draft.section("network").cells.get("electrics")
    if is_sized and not fill_protection(draft, adds_devices):
        reading.network(draft.tables, draft.section("network"))
        reading.raise_problems()
    return draft.build(reading)


def _apply(draft: Draft, changes: Iterable[Change], reading: Reading) -> None:
    for one in changes:
        try:
            apply(draft, one)
        except InputError as error:
            reading.problems += error.problems


def _read_model(draft: Draft, model: ModelFile, defaults: Defaults, reading: Reading) -> Imported | None:
    """Put the model's rows under the draft's own. None where they needed no importing."""
    if model.circuit_file:
        circuit = shelved(("circuit", model.circuit_file), partial(read_electrics, model.circuit_file))
        draft.section("network").cells["electrics"] = circuit
    if not model.file and draft.net is None:
        return None
    with_own_rates = defaults.rates == "opendss"
    read = partial(_import, draft, model, with_own_rates)
    imported, warnings = shelved(
        ("model", model.file, model.length_unit, with_own_rates), read, lambda own: (own[0].copy(), own[1])
    )
    reading.warnings += warnings
    if model.file and model.file.suffix.casefold() in SUFFIXES:
        lay_over(draft, imported.tables, reading.problems)
        return None
    lay_over(draft, imported.tables, reading.problems)
    draft.remarks += imported.notes
    draft.section("network").cells |= {"frequency_hz": imported.frequency_hz, "electrics": imported.electrics}
    if not draft.section("simulation").cells.keys() & {"years", "precision"}:
        # A real feeder has far more faults a year than a test system, and needs far fewer years.
        draft.section("simulation").cells |= {"precision": _MODEL_PRECISION, "years": _MOST_MODEL_YEARS}
    return imported


def _import(draft: Draft, model: ModelFile, with_own_rates: bool) -> tuple[Imported, list[str]]:
    """With what its reader has to say."""
    from components.models.from_opendss import from_opendss  # a study of tables need not wait for these
    from components.models.from_pandapower import from_pandapower
    from components.models.pandapower_tables import NetTables, read_json

    if not model.file:
        return from_pandapower(NetTables(draft.net or {}, draft.name)), []
    suffix, reading = locate_model(model.file).suffix.casefold(), Reading()
    if suffix == ".dss":
        return from_opendss(model.file, model.length_unit, with_own_rates=with_own_rates), []
    if suffix not in SUFFIXES:
        return from_pandapower(read_json(model.file, reading.warnings)), reading.warnings
    book = read_workbook_study(model.file, reading)
    reading.raise_problems()
    if book.changes:
        reading.warnings.append(f"Only the tables of {model.file.name} are read here, not its settings.")
    return Imported(tables={name: rows or [] for name, rows in book.tables.items()}), reading.warnings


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
        cure = (
            f'Did you mean "{twin}"?' if twin else f"Give a folder, a model's file, or {listing(BUNDLED, last='or')}."
        )
        cure = other_name(path) if path.suffix and not twin else cure
        raise InputError(f'There is no study "{name}". {cure}')
    return path


def case_changes(draft: Draft, name: str | None, reading: Reading) -> list[Change]:
    """A workbook's own, then those of the case's bases, then the case's. The draft takes the case's name."""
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
    draft.name += f", case {chain[0]}" if chain else ""
    return [*draft.changes, *(change for link in reversed(chain) for change in draft.cases[link].changes)]
