"""Designs side by side on the same storms and faults, with the interval of each difference."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from components import InputError
from components.kernel import Floats
from smc.pairing import with_common_faults
from smc.result import Result
from smc.results.assembly import program
from smc.results.estimates import student_975
from smc.results.groups import Groups, standard_error
from smc.results.result_file import FORMAT
from smc.simulation import Progress, run, settings_of
from smc.study import DEFAULT_YEARS, Study, require_study

MOST_DESIGNS = 50
_GROUPS = 1000
_ROUNDING = 1e-9
_FIGURES = ("difference", "low", "high", "unpaired_half_width")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """`dataset` holds what the tables show. `results` has each design's own result, by its name."""

    dataset: xr.Dataset
    results: Mapping[str, Result]

    def __repr__(self) -> str:
        return f"Comparison with {self.dataset['design'].item(0)}\n{self.differences}"

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.differences.to_html()}</div>'

    @property
    def indices(self) -> pd.DataFrame:
        """By design and index: `mean`, `low` and `high`."""
        return (
            self.dataset[["mean", "mean_low", "mean_high"]]
            .to_dataframe(["design", "index"])
            .dropna(subset="mean")
            .set_axis(["mean", "low", "high", "unit"], axis="columns")
        )

    @property
    def differences(self) -> pd.DataFrame:
        """By design and index: the `difference` from the first, and its paired 95 % interval from `low` to `high`.

        `unpaired_half_width` is what separate runs would give. The `verdict` is better or worse where the interval
        leaves out 0, same where no year differs, and else unclear.
        """
        table = self.dataset[[*_FIGURES, "verdict"]].to_dataframe(["design", "index"])
        return table[table["verdict"] != ""]

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(json.loads(self.dataset.attrs["warnings"]))


def compare(
    designs: Mapping[str, Study] | Sequence[Study],
    *,
    years: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Comparison:
    """Simulate each design for the same years on one seed, which are the first's unless they are given.

    Branches are matched by name. Where rates differ, the design with the lower rate meets a part of the other's faults.
    With a `precision`, all run for as long as the first needs.
    """
    named = _named(designs)
    first = next(iter(named.values()))
    settings = settings_of(first, years, precision, seed, threads)
    if settings.precision:
        # The paired runs take no controls, so neither may the one that counts their years.
        plain = first.simulation.model_copy(update={"variance_reduction": "none"})
        pilot = first.model_copy(update={"simulation": plain}) if first.simulation._has_controls else first
        years = run(pilot, settings).totals.years
    years = years or settings.years or DEFAULT_YEARS
    results, pulls, paired = {}, {}, with_common_faults(list(named.values()))

    def report(done: int, own: Progress) -> None:
        if progress:
            progress(Progress(done + own.years, years * len(named)))

    for number, (name, study) in enumerate(zip(named, paired, strict=True)):
        groups, own = Groups(study, years, _GROUPS), settings_of(study, years, None, settings.seed, threads)
        results[name] = run(study, own, progress=partial(report, number * years), groups=groups).result()
        pulls[name] = groups.pulls
    dataset = _dataset(results, pulls)
    dataset.attrs = {"format": FORMAT, "kind": "comparison", "years": years, "seed": settings.seed}
    dataset.attrs |= {"study": first.name, "program": program()}
    dataset.attrs["warnings"] = json.dumps(list(_notes(results, is_thinned=paired[0] is not first)))
    return Comparison(dataset, results)


def _named(designs: Mapping[str, Study] | Sequence[Study]) -> dict[str, Study]:
    listed = list(designs.values()) if isinstance(designs, Mapping) else designs
    if not (isinstance(listed, Sequence) and 2 <= len(listed) <= MOST_DESIGNS):
        raise InputError(
            f"A comparison takes from 2 to {MOST_DESIGNS} studies. Give a list of them, or a dict by name."
        )
    for study in listed:
        require_study(study)
    names = [str(name) for name in designs] if isinstance(designs, Mapping) else [study.name for study in listed]
    names = [name if names.count(name) == 1 else f"{name} ({place})" for place, name in enumerate(names, 1)]
    return dict(zip(names, listed, strict=True))


def _dataset(results: Mapping[str, Result], pulls: Mapping[str, Mapping[str, Floats]]) -> xr.Dataset:
    tables = {name: result.indices for name, result in results.items()}
    units = {index: unit for table in tables.values() for index, unit in table["unit"].items()}
    base, *others = results
    figures = np.full((len(results), len(units), len(_FIGURES)), np.nan)
    verdicts = np.full(figures.shape[:2], "", object)
    for row, name in enumerate(others, 1):
        for column, index in enumerate(map(str, units)):
            if index in pulls[name] and index in pulls[base]:
                means = tables[base]["mean"][index], tables[name]["mean"][index]
                figures[row, column], verdicts[row, column] = _difference(
                    index, means, pulls[base][index], pulls[name][index]
                )
    variables = {name: figures[..., place] for place, name in enumerate(_FIGURES)} | {"verdict": verdicts}
    for name, statistic in (("mean", "mean"), ("mean_low", "low"), ("mean_high", "high")):
        variables[name] = np.array([table[statistic].reindex(list(units)) for table in tables.values()])
    labels = {"design": np.array(list(results), object), "index": np.array(list(units), object)}
    return xr.Dataset(
        {name: (("design", "index"), values) for name, values in variables.items()},
        labels | {"unit": ("index", np.array(list(units.values()), object))},
    )


def _difference(index: str, means: tuple[float, float], before: Floats, after: Floats) -> tuple[Sequence[float], str]:
    difference, factor = means[1] - means[0], student_975(len(before) - 1)
    half, unpaired = factor * standard_error(after - before), factor * math.hypot(*map(standard_error, (before, after)))
    noise = _ROUNDING * abs(1 - means[0] if index == "ASAI" else means[0]) + 1e-15
    if abs(difference) <= noise and not half > noise:
        return (0.0, 0.0, 0.0, unpaired), "same"
    verdict = (
        "unclear" if not abs(difference) > half else "better" if (difference < 0) != (index == "ASAI") else "worse"
    )
    return (difference, difference - half, difference + half, unpaired), verdict


def _notes(results: Mapping[str, Result], is_thinned: bool) -> Iterator[str]:
    for note in dict.fromkeys(note for result in results.values() for note in result.warnings):
        having = [name for name, result in results.items() if note in result.warnings]
        yield note if len(having) == len(results) else f"{', '.join(having)}: {note}"
    if is_thinned:
        yield (
            "The designs' rates differ, so each meets its share of one common set of faults. "
            "Its figures equal those of a run alone within their intervals, not to the digit."
        )
