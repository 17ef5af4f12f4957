"""What every planning method ends with: changes to the study, their gain, and a simulation that checks it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import pandas as pd
from pydantic import Field

import smc
from components import Device, InputError
from components.checked import Arguments
from components.errors import counted, listing, suggest
from smc.results.digits import signed, significant

BEFORE, CASE = "as it is", "recommended"
_CONFIRMING_FAULTS, _FEWEST_YEARS, _MOST_YEARS = 200_000, 200, 100_000
_OTHER_NAMES = {"DEC": "SAIDI", "FEC": "SAIFI", "EENS": "ENS"}

Report = Callable[[str, int, int], object]
"""Takes what is being counted, how many are done, and of how many."""


class Effort(Arguments):
    """`years` are of the simulation that confirms a gain; 0 leaves it out. The `seed` serves it and any search."""

    years: Annotated[int, Field(ge=0, le=10**9)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    recommendation: tuple[str, ...]
    """In sentences."""
    changes: dict[str, Any]
    """For `studies.change`, or as a named case."""
    study: smc.Study
    """With those changes."""
    indices: pd.DataFrame
    """By the analytic method: the `mean` with them, what it was `before`, and its `unit`."""
    comparison: smc.Comparison | None
    """The paired simulation, unless none was asked for or nothing changes."""
    is_confirmed: bool | None
    """Whether that finds a gain beyond its interval."""
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join([*self.recommendation, str(self.indices)])


class Aim(NamedTuple):
    """What a method made least: a weighted sum of indices, and what its changes add to that."""

    name: str
    weights: Mapping[str, float]
    added: float = 0.0


class Changed(NamedTuple):
    changes: dict[str, Any]
    study: smc.Study


def advised(
    study: smc.Study,
    outcome: Changed,
    aim: Aim,
    words: Callable[[pd.DataFrame], Sequence[str]],
    notes: Sequence[str],
    effort: Effort,
    report: Report | None,
) -> dict[str, Any]:
    """The fields of an `Advice`. `words` gives its sentences from its indices."""
    changes, changed = outcome
    before, after = smc.analytic(study), smc.analytic(changed)
    indices = after.indices[["mean", "unit"]].assign(before=before.indices["mean"])[["before", "mean", "unit"]]
    indices["before"] = indices["before"].fillna(dict.fromkeys(("MAIFI", "MAIFIe"), 0.0))  # nothing could blink
    sentences, comparison, is_confirmed = list(words(indices)), None, None
    if changes and effort.years != 0:
        comparison = smc.compare(
            {BEFORE: study, CASE: changed},
            years=effort.years or _usual_years(study),
            seed=effort.seed,
            progress=lambda own: report and report("years", *own),
        )
        is_confirmed, verdict = _verdict(study, comparison, indices, aim)
        sentences.append(verdict)
    return {
        "recommendation": tuple(sentences),
        "changes": changes,
        "study": changed,
        "indices": indices,
        "comparison": comparison,
        "is_confirmed": is_confirmed,
        "warnings": tuple(dict.fromkeys([*after.warnings, *notes])),
    }


def _usual_years(study: smc.Study) -> int:
    faults = float(study._mean_failures.rate.sum()) or 1.0
    return int(min(max(float(f"{_CONFIRMING_FAULTS / faults:.1g}"), _FEWEST_YEARS), _MOST_YEARS))


def _verdict(study: smc.Study, comparison: smc.Comparison, indices: pd.DataFrame, aim: Aim) -> tuple[bool, str]:
    """The half-widths of a sum's parts are added up, which errs on the safe side."""
    weights, differences = pd.Series(aim.weights, dtype=float), comparison.differences.droplevel("design")
    differences = differences.combine_first(comparison.results[CASE].indices.rename(columns={"mean": "difference"}))
    value, low, high = (
        float((differences[key].reindex(weights.index) * weights).sum(skipna=False)) + aim.added
        for key in ("difference", "low", "high")
    )
    expected = float(((indices["mean"] - indices["before"])[weights.index] * weights).sum()) + aim.added
    parts = {"wind": study._wind, "curves": study._coordination == "curves", "crews": study.restoration.crews}
    having = listing(name for name, is_there in parts.items() if is_there)
    outcome = (
        ("confirms the gain" if low < 0.8 * expected else "confirms only a smaller gain")
        if high < 0
        else "does not confirm the gain"
        if expected < 0
        else "finds no saving"
    )
    run = (
        f"A paired simulation of {counted(comparison.dataset.attrs['years'], 'year')}{f' with {having}' * bool(having)}"
    )
    figures = (
        f"{signed(value, low, high)}, against {'+' * (expected > 0)}{significant(expected)} by the analytic method"
    )
    return high < 0, f"{run} {outcome}: {aim.name} changes by {figures}."


def effort_of(study: smc.Study, years: int | None, seed: int | None) -> Effort:
    return Effort._of(years=years, seed=study.simulation.seed if seed is None else seed)


def index_name(name: str) -> str:
    """As the results have it."""
    text = str(name).strip()
    return {"MAIFIE": "MAIFIe", "COST": "cost"}.get(text.upper()) or _OTHER_NAMES.get(text.upper(), text.upper())


def checked_weights(given: Mapping[str, float], known: Sequence[str], absent: Mapping[str, str]) -> dict[str, float]:
    """Those over 0, scaled to add up to 1."""
    weights: dict[str, float] = {}
    if not isinstance(given, Mapping):
        raise InputError('Weights are by index. Write them like {"SAIDI": 2, "ENS": 1}.')
    for written, weight in given.items():
        if (name := index_name(written)) not in known:
            cure = f"{absent[name][0].upper()}{absent[name][1:]}. " if name in absent else ""
            raise InputError(f'There is no "{written}" to weigh here. {cure}{suggest(name, known)}')
        if isinstance(weight, bool) or not (isinstance(weight, int | float) and 0 <= weight < math.inf):
            raise InputError(f"{written} cannot weigh {weight}. Give 0 or more.")
        weights[name] = weights.get(name, 0.0) + weight
    if not any(weights.values()):
        raise InputError("No index has a weight. Give one, such as SAIFI=1.")
    return {name: weight / sum(weights.values()) for name, weight in weights.items() if weight}


def moved(indices: pd.DataFrame, names: Sequence[str]) -> str:
    """What becomes of these indices, as a sentence."""
    parts = []
    for name, before, after, unit in indices.loc[
        [own for own in dict.fromkeys(names) if own in indices.index]
    ].itertuples():
        if math.isclose(before, after, rel_tol=1e-9):
            parts.append(f"{name} stays at {significant(after)} {unit}")
        else:
            share = f" ({100 * (after / before - 1):+.1f} %)" if before else ""
            verb = "falls" if after < before else "rises"
            parts.append(f"{name} {verb} from {significant(before)} to {significant(after)} {unit}{share}")
    return f"By the analytic method, {'; '.join(parts)}."


def device_changes(gone: Sequence[Device], new: Sequence[Device]) -> dict[str, Any]:
    removed = {f"devices.{device.name}.remove": True for device in gone}
    return removed | {
        f"devices.{device.name}.add": {key: own for key, own in device._given().items() if key != "name"}
        for device in new
    }


def with_devices(study: smc.Study, gone: Sequence[Device], new: Sequence[Device]) -> smc.Study:
    """As `device_changes` would make it, but sooner."""
    names = {device.name for device in gone}
    devices = [*(device for device in study.network.devices if device.name not in names), *new]
    network = study.network.model_copy(update={"devices": devices})
    network._share_steady_state(study.network)
    return study.model_copy(update={"network": network})
