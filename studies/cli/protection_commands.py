"""What the commands on protection and voltage quality do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import smc
from components import InputError
from studies import tuning
from studies.cli.commands import run_settings, weight_of
from studies.cli.pictures import Picture
from studies.files.output_folder import refuse_early
from studies.files.settings_file import write_settings
from studies.sizing import Rule, Settings, size_devices
from studies.views import protection_text, run_json, terminal
from studies.views.run_json import FORMAT, rows_of


class Search(NamedTuple):
    """As it was typed."""

    weights: Sequence[str]
    only: Sequence[str]
    years: str | None
    seed: str | None
    trials: int
    more_undetected_pct: float


def coordination(
    study: smc.Study, flags: Mapping[str, str | None], everything: bool, picture: Picture | None, as_json: bool
) -> None:
    chosen = run_settings(flags)
    with terminal.word_on_compiling(), terminal.progress_bar() as progress:
        found = smc.check_coordination(study, **chosen, progress=progress)
    result = found.result
    if as_json:
        facts = {"pairs": list(rows_of(found.pairs.reset_index()).values()), "undetected": rows_of(found.undetected)}
        terminal.show_json(_of_run(result) | facts | {"devices": run_json.of_devices(result)})
    else:
        terminal.show(protection_text.of_coordination(found, everything))
    is_forced = study.network.has_impedances and study._coordination != "curves"
    terminal.show_notes(
        [*result.warnings, *["Coordination is forced: the shares follow that, and the margins the curves."] * is_forced]
    )
    if picture:
        from studies.plots import devices  # matplotlib is slow to import

        panels: list[Callable[..., Any]] = []
        worst = devices.troubled_first(found.pairs).index.tolist() if len(found.pairs) else []
        if len(worst) or not study.network.has_impedances:
            panels.append(partial(devices.coordination, found))
        if study.network.has_impedances:
            panels.append(partial(devices.time_current_curves, result, worst[0][0] if len(worst) else None))
        picture.save(
            study.name,
            panels,
            (6.0 * len(panels), 5.5 if study.network.has_impedances else min(2 + 0.4 * len(worst), 5.5)),
            beside=True,
        )


def sags(
    study: smc.Study, loads: Sequence[str], flags: Mapping[str, str | None], everything: bool, as_json: bool
) -> None:
    chosen, sensitive = run_settings(flags), [*study.voltage.sensitive_loads, *loads]
    if absent := study._indices[1].get("SARFI_ITIC"):
        raise InputError(f"There are no sags to show: {absent}. They need impedances, customers and a device.")
    try:
        voltage = study.voltage.model_copy(
            update={"depth_by_duration": True, "sensitive_loads": list(dict.fromkeys(sensitive))}
        )
        study = study.model_copy(update={"voltage": voltage})
    except InputError as error:
        raise InputError(*(replace(problem, place="--load", column="") for problem in error.problems)) from None
    with terminal.word_on_compiling(), terminal.progress_bar() as progress:
        result = smc.simulate(study, **chosen, progress=progress)
    if as_json:
        terminal.show_json(run_json.of_result(result, ()))
    else:
        terminal.show(protection_text.of_sags(study, result, everything))
    terminal.show_notes(result.warnings)


def size(study: smc.Study, rule: Rule, out: Path | None, overwrite: bool, as_json: bool) -> None:
    if out:
        refuse_early(out, overwrite)
    with terminal.word_on_compiling():
        found = size_devices(study, rule)
    # The study was read so, and may not open otherwise.
    found = replace(found, changes={"defaults.ratings": True} | found.changes)
    if as_json:
        terminal.show_json(_of_settings(study, found) | {"rule": rule})
    else:
        terminal.show(protection_text.of_sizing(study.name, rule, found))
    _finish(found, out, "Sized by smc size")


def tune(study: smc.Study, wishes: Search, out: Path | None, overwrite: bool, as_json: bool) -> None:
    chosen, weights = run_settings({"years": wishes.years, "seed": wishes.seed}), dict(map(weight_of, wishes.weights))
    if out:
        refuse_early(out, overwrite)
    with terminal.word_on_compiling(), terminal.progress_bar("trials") as progress:
        found = tuning.tune(
            study,
            weights,
            only=wishes.only,
            trials=wishes.trials,
            more_undetected_pct=wishes.more_undetected_pct,
            progress=lambda done: progress(smc.Progress(done, wishes.trials)),
            **chosen,
        )
    if as_json:
        facts = {name: getattr(found, name) for name in ("weights", "trials", "years", "seed", "is_confirmed")}
        terminal.show_json(_of_settings(study, found) | facts | {"indices": rows_of(found.indices)})
    else:
        terminal.show(protection_text.of_tuning(study.name, found))
    _finish(found, out, "Found by smc tune")


def _of_run(result: smc.Result) -> dict[str, Any]:
    facts = {name: result.dataset.attrs[name] for name in ("study", "years", "seed", "faults")}
    return {"format": FORMAT, **facts, "warnings": list(result.warnings)}


def _of_settings(study: smc.Study, found: Settings) -> dict[str, Any]:
    facts = {"settings": list(rows_of(found.table.reset_index()).values()), "changes": found.changes}
    return {"format": FORMAT, "study": study.name, **facts, "warnings": list(found.warnings)}


def _finish(found: Settings, out: Path | None, origin: str) -> None:
    terminal.show_notes(found.warnings)
    if out:
        write_settings(out, found.changes, origin)
