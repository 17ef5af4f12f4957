"""What a worker does, be it a thread or a process on another machine."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import smc
from smc.engine.loop import Block
from smc.engine.playing import Job, play
from smc.results.estimates import Totals
from smc.results.groups import Groups
from smc.simulation import run
from smc.study import DEFAULT_YEARS
from studies.sweeps.recipe import Recipe

Point: TypeAlias = dict[str, Any]
"""As it is stored: its number as `point`, and either its figures or its `error`."""
_GROUPS = 64


def run_point(
    recipe: Recipe,
    point: int,
    values: Mapping[str, Any],
    is_paired: bool,
    threads: int = 1,
    progress: Callable[[smc.Progress], object] | None = None,
) -> Point:
    try:
        study = recipe.build(values)
        settings = recipe.settings(study, threads).model_copy(update={"kept_years": 0})
        is_paired &= not settings.precision
        groups = Groups(study, settings.years or DEFAULT_YEARS, _GROUPS) if is_paired else None
        outcome = run(study, settings, progress=progress, groups=groups)
    except Exception as error:
        return failed(point, error)
    indices = {
        name: [unit, *(None if math.isnan(own) else own for own in figures.tolist())]
        for name, (unit, figures) in outcome.system().items()
    }
    facts = {"years": outcome.totals.years, "seed": settings.seed, "faults": outcome.faults, "seconds": outcome.seconds}
    more = {"pulls": {name: own.tolist() for name, own in groups.pulls.items()}} if groups else {}
    return {"point": point, **facts, "indices": indices, "notes": outcome.shortfalls(), **more}


def failed(point: int, error: BaseException | str) -> Point:
    is_plain = isinstance(error, smc.InputError | str)
    return {"point": point, "error": str(error) if is_plain else f"{type(error).__name__}: {error}"}


def play_blocks(recipe: Recipe, job: Job, blocks: Sequence[Block]) -> list[Totals]:
    return [play(_study_of(recipe), job, block) for block in blocks]


@lru_cache(maxsize=1)
def _study_of(recipe: Recipe) -> smc.Study:
    return recipe.build({})
