"""A comparison and a sweep, for people."""

from collections.abc import Iterator

import xarray as xr
from rich.console import RenderableType

import smc
from components.errors import counted
from studies.sweeps import wording
from studies.sweeps.views import listed, main_indices
from studies.views.terminal import plain, table

_MOST_POINTS = 40


def of_comparison(found: smc.Comparison, everything: bool) -> Iterator[RenderableType]:
    dataset, (base, *others) = found.dataset, found.results
    indices = dataset["index"].to_numpy().tolist()
    yield plain(f"{counted(dataset.attrs['years'], 'year')} of each design, seed {dataset.attrs['seed']}", "bold")
    for design in others:
        yield ""
        yield plain(f"{design} against {base}", "bold")
        yield table(
            *wording.compared(dataset, design, indices if everything else main_indices(indices, 5)), left=(0, 5, 6)
        )


def of_sweep(dataset: xr.Dataset) -> Iterator[RenderableType]:
    count, method = int((dataset["years"] > 0).sum()), wording.METHODS[dataset.attrs["method"]]
    seed = f", seed {dataset.attrs['seed']}" if "seed" in dataset.attrs else ""
    of_all = f" of {dataset['years'].size:,}" * (count < dataset["years"].size)
    yield plain(f"{dataset.attrs['study']}: {count:,}{of_all} points, by {method}{seed}", "bold")
    indices = listed(dataset, "indices")
    if "sensitivity" in dataset:
        for index in main_indices(dataset["index"].to_numpy().tolist(), 3):
            yield ""
            yield table(*wording.sensitivities(dataset, index))
        return
    yield ""
    if "uncertainty" in dataset:
        yield table(*wording.uncertainties(dataset, main_indices(indices, 5)))
        return
    yield table(
        *wording.points(dataset, main_indices(indices, 3), _MOST_POINTS), left=range(len(listed(dataset, "parameters")))
    )
    if count > _MOST_POINTS:
        yield plain(f"... and {count - _MOST_POINTS:,} more, in --json and --out.", "dim")
