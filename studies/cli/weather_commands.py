"""What `smc wind` and `smc history` do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import smc
from components import InputError, Problem
from components.formats.tables import Reading
from studies.addresses import apply
from studies.calibration import match_saifi
from studies.cli.commands import changes_of
from studies.cli.pictures import Picture
from studies.draft import Change, Draft
from studies.files.output_folder import refuse_early
from studies.files.settings_file import write_settings
from studies.history import History
from studies.loading import change, load_with
from studies.views import terminal, weather_json, weather_text
from weather import Wind
from weather.curves import Curve
from weather.wind import MAIN


class Fitting(NamedTuple):
    """What `smc history` is to fit, as it was typed."""

    wind: Sequence[Path]
    levels: str | None
    curve: Curve
    shift_h: float
    study: str | None
    case: str | None
    settings: Sequence[str]
    saifi: float | None


def wind(
    files: Sequence[Path],
    flags: Mapping[str, Any],
    levels: str | None,
    settings: Sequence[str],
    picture: Picture | None,
    as_json: bool,
) -> None:
    """`flags` maps each of the wind's keys to its flag and value."""
    changes = [Change(f"wind.{key}", value, flag) for key, (flag, value) in flags.items() if value is not None]
    # Turned off, it is not fitted, so even a record that is too short for that is shown.
    unfitted = Change("wind.enabled", False, "")
    read = _wind_alone([*_wind_changes(files, levels), *changes, *changes_of(settings), unfitted])
    facts = weather_json.of_wind(read._climate(MAIN))
    if as_json:
        terminal.show_json(facts)
    else:
        terminal.show(weather_text.of_wind(facts))
    terminal.show_notes(facts["warnings"])
    if picture:
        from studies import plots  # matplotlib is slow to import

        picture.save(facts["name"], [partial(plots.wind_record, read), partial(plots.wind_levels, read)], (8.0, 6.0))


def history(
    flags: Mapping[str, Any],
    splits: Sequence[str],
    fitting: Fitting,
    out: Path | None,
    overwrite: bool,
    picture: Picture | None,
    as_json: bool,
) -> None:
    if not (flags["file"] or (fitting.study and fitting.saifi is not None)):
        raise InputError("Give a LOG, or else a --study and the --saifi to which it is scaled.")
    if fitting.saifi is not None and not fitting.study:
        raise InputError("--saifi: it is the SAIFI to which a study is scaled. Add --study STUDY.")
    if out:
        refuse_early(out, overwrite)
    if picture and not flags["file"]:
        raise InputError("--plot: the picture is of a log. Give a LOG.")
    log = _history(flags) if flags["file"] else None
    changes = [*_wind_changes(fitting.wind, fitting.levels), *changes_of(fitting.settings)]
    study = load_with(fitting.study, fitting.case, changes) if fitting.study else None
    blowing = study._wind if study else _wind_alone(changes) if changes else None
    can_fit = log and blowing and (blowing.file or log._log.is_simulated or not study)
    fit = log.fit(blowing, fitting.curve, shift_h=fitting.shift_h) if log and blowing and can_fit else None
    if not fit and (fitting.curve != "levels" or fitting.levels or fitting.shift_h):
        raise InputError("There is no wind to fit. Give its record with --wind FILE.")

    settings, notes = dict(fit.changes) if fit else {}, [*(log.warnings if log else ()), *(fit.warnings if fit else ())]
    scaling = _scaling(change(study, settings), log, fitting.saifi, notes) if study else None
    settings |= scaling["changes"] if scaling else {}
    if out and not settings:
        raise InputError("--out: there are no settings to write. Give --wind FILE to fit, or --study STUDY to scale.")
    facts = weather_json.of_history(log, fit, scaling, settings, notes)
    if as_json:
        terminal.show_json(facts)
    else:
        terminal.show(weather_text.of_history(facts, splits))
    terminal.show_notes(notes)
    if out:
        write_settings(out, settings, "Fitted by smc history")
    if picture and log:
        from studies import plots

        panels = [partial(plots.history, log), *([partial(plots.wind_fit, fit)] if fit else [])]
        picture.save(facts["name"], panels, (8.0, 1 + 2.8 * len(panels)))


def _history(flags: Mapping[str, Any]) -> History:
    values = dict(flags)
    values["columns"] = {
        role: titles[-1] for role, titles in _pairs(flags["columns"], "--column", "start=Began").items()
    }
    values |= {key: _pairs(flags[key], f"--{key}", "cause=*tree*") for key in ("only", "without")}
    log, problems = History._salvage(values)
    if problems or log is None:
        named = [
            replace(own, place=f"--{own.column.replace('_', '-')}", column="") if own.subject else own
            for own in problems
        ]
        raise InputError(*named)
    return log


def _pairs(texts: Sequence[str] | None, flag: str, example: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(Problem(f'"{text}" has no =. Write it like {example}.', flag))
        pairs.setdefault(key, []).append(value)
    return pairs


def _scaling(study: smc.Study, log: History | None, saifi: float | None, notes: list[str]) -> dict[str, Any] | None:
    if saifi is None and log and "SAIFI" in log.indices:
        saifi = log._unplanned_saifi
        if not log.is_yearly:
            notes.append(f"The SAIFI of {log.days} days is stretched to a year, as if all seasons were alike.")
    if saifi is None:
        notes.append("The log gives no SAIFI, so the study's rates are not scaled. Give one with --saifi.")
        return None
    with terminal.word_on_compiling():
        changes = match_saifi(study, saifi)
    return {"study": study.name, "SAIFI": saifi, "factor": float(next(iter(changes.values()))[1:]), "changes": changes}


def _wind_changes(files: Sequence[Path], levels: str | None) -> list[Change]:
    changes = [Change("wind.file", files[0] if len(files) == 1 else list(files), "wind.file")] if files else []
    if levels is None:
        return changes
    try:
        bounds = sorted({0.0, *map(float, levels.replace(",", " ").split())})
    except ValueError:
        raise InputError(f'--levels: "{levels}" is not a list of speeds in m/s. Write one such as 10,15,20.') from None
    names = [f"{low:g} to {high:g}" for low, high in pairwise(bounds)] + [f"{bounds[-1]:g} and over"]
    rows = ({"from_m_s": low, "failure_share_pct": 100 / len(bounds)} for low in bounds)
    added = (Change(f"wind_levels.{name}.add", row, "--levels") for name, row in zip(names, rows, strict=True))
    return [*changes, Change("wind_levels.*.remove", True, "--levels"), *added]


def _wind_alone(changes: Sequence[Change]) -> Wind:
    draft, reading = Draft("wind"), Reading()
    for one in changes:
        if not one.address.startswith("wind"):
            raise InputError(Problem("with no study, only the wind can be set. Leave this out.", one.place))
        apply(draft, one)
    built = draft.wind(reading)
    reading.raise_problems()
    return built or Wind()
