"""A sweep from its start to its dataset: plan it, check every point, run what is not stored yet, and gather."""

import re
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import smc
from components import InputError, Problem
from components.errors import listing
from components.extras import missing, require
from components.formats.tables import Reading
from smc.cpus import usable_cpus
from smc.results.assembly import program
from smc.simulation import run
from smc.study import require_study
from studies.draft import Draft
from studies.loading import running_section
from studies.sweep_settings import Cluster, Sweep
from studies.sweeps import fingerprint, store
from studies.sweeps.clusters import connected, is_client
from studies.sweeps.gathering import Gathered
from studies.sweeps.parameters import CASE, text_of
from studies.sweeps.plan import TORNADO, Plan, plan_of
from studies.sweeps.queues import job_notes
from studies.sweeps.recipe import Recipe, Stopping
from studies.sweeps.tasks import Point
from studies.sweeps.threads import on_threads

_MOST_BAD_POINTS, _MOST_NOTED_POINTS, _MOST_NOTES = 20, 30, 40


class Step(NamedTuple):
    """How far a sweep has come."""

    stage: str
    """`checked` or `run`."""
    done: int
    total: int


class Order(NamedTuple):
    """How a sweep is to be run. None of it changes a figure."""

    folder: Path | None = None
    overwrite: bool = False
    shard: tuple[int, int] = (1, 1)
    threads: int | None = None
    cluster: Any = None
    progress: Callable[[Step], object] | None = None
    say: Callable[[str], object] = lambda _: None


def swept(recipe: Recipe, order: Order) -> tuple[Plan, xr.Dataset]:
    sections = recipe.draft, recipe.case, recipe.changes
    sweep, cluster = running_section(Sweep, *sections), order.cluster or running_section(Cluster, *sections)
    _refuse_clashes(recipe, sweep)
    notes: list[str] = []
    seed = recipe.stopping.seed if recipe.stopping.seed is not None else _own_seed(recipe)
    plan = plan_of(sweep, list(recipe.draft.cases), seed, notes)
    mine = range(order.shard[0] - 1, plan.size, order.shard[1])
    notes += _check(recipe, plan, mine, order.progress)
    name = recipe.draft.name + f", case {recipe.case}" * bool(recipe.case)
    digests = fingerprint.digest(plan.to_json()), fingerprint.of_study(recipe), fingerprint.of_inputs(recipe)
    origin, gathered = store.Origin(name, program(), *digests, notes), Gathered(plan)
    for path in store.resumable(order.folder, origin, order.overwrite) if order.folder else ():
        _gather(path, gathered)
    waiting = np.array(mine)[gathered.years[mine.start :: mine.step] == 0] if mine else np.zeros(0, int)
    if done := len(mine) - len(waiting):
        order.say(f"{done:,} of the {len(mine):,} points are stored already.")
    with ExitStack() as stack:
        keep = (
            order.folder
            and (len(waiting) or not mine)
            and stack.enter_context(store.appending(order.folder, plan, origin))
        )
        finished = stack.enter_context(closing(_finished(recipe, plan, waiting, cluster, order)))
        for count, point in enumerate(finished, done + 1):
            if callable(keep):
                keep(point)
            gathered.add(point)
            if order.progress:
                order.progress(Step("run", count, len(mine)))
    return plan, gathered.dataset(origin)


def merged(folders: Sequence[Path]) -> tuple[Plan, xr.Dataset]:
    plan, files = store.stored_plan(folders[0]), [own for folder in folders for own in store.stored_files(folder)]
    for folder in folders:
        if not any(path.is_relative_to(folder) for path, _ in files):
            raise InputError(Problem("it holds no points. Give a folder that smc sweep --out wrote.", str(folder)))
    origin, gathered = store.joined_origin(files), Gathered(plan)
    if origin.plan != fingerprint.digest(plan.to_json()):
        raise InputError(
            Problem("it is not the plan of these points. Run a shard again.", str(folders[0] / store.PLAN))
        )
    for path, _ in files:
        _gather(path, gathered)
    if lacking := [point for point in np.flatnonzero(gathered.years == 0).tolist() if point not in gathered.errors]:
        raise InputError(
            f"{len(lacking):,} of the {plan.size:,} points have not run: {listing(str(own + 1) for own in lacking)}. "
            "Shard I of N runs the points I, I + N and so on. Run those shards, or give their folders too."
        )
    return plan, gathered.dataset(origin)


def spread(
    study: smc.Study, cluster: Any, settings: smc.Simulation, progress: Any, say: Callable[[str], object]
) -> smc.Result:
    """One run, with its blocks of years on a cluster's workers."""
    require_study(study)
    if not _is_remote(cluster, say):
        threads = settings.threads or cluster.workers
        return run(study, settings.model_copy(update={"threads": threads}), progress=progress).result()
    from studies.sweeps.remote import holding

    recipe = Recipe(Draft.of(study), Reading(), None, (), Stopping())
    recipe.build({})
    with connected(cluster) as client, holding(client, recipe) as remote:
        return run(study, settings, progress=progress, spread=remote.blocks).result()


def described(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{address}={text_of(value)}" for address, value in values.items()) or "the study as it is"


def _refuse_clashes(recipe: Recipe, sweep: Sweep) -> None:
    stopping = recipe.stopping
    for address in sweep.vary:
        is_length = address in ("simulation.years", "simulation.precision") and (stopping.years or stopping.precision)
        if (
            is_length
            or (address == "simulation.seed" and stopping.seed is not None)
            or (address == CASE and recipe.case)
        ):
            raise InputError(Problem("it is both varied and fixed for the whole sweep. Keep one.", f"--vary {address}"))
        if address.startswith(("sweep.", "cluster.")):
            raise InputError(Problem("this is no part of a study's model. Give it with --set.", f"--vary {address}"))


def _own_seed(recipe: Recipe) -> int:
    return running_section(smc.Simulation, recipe.draft, recipe.case, recipe.changes).seed


def _check(recipe: Recipe, plan: Plan, mine: range, progress: Callable[[Step], object] | None) -> list[str]:
    """Build each point, and return their notes. A shard takes its own, and those that tell most of the others."""
    telling = list(dict.fromkeys(plan.telling_points()))
    problems, notes, bad = dict[Problem, int](), dict[int, tuple[str, ...]](), 0
    noted, total = set(telling[:_MOST_NOTED_POINTS]), len(mine) + sum(own not in mine for own in telling)
    for count, point in enumerate(_joined(telling, mine), 1):
        try:
            study = recipe.build(plan.values(point))
            notes |= {point: study.warnings} if point in noted else {}
        except InputError as error:
            problems, bad = (
                dict.fromkeys((replace(own, subject=None) for own in error.problems), point) | problems,
                bad + 1,
            )
            if bad == _MOST_BAD_POINTS:
                break
        if progress:
            progress(Step("checked", count, total))
    if problems:
        raise InputError(*(_located(own, plan, point, bad == count) for own, point in reversed(problems.items())))
    return _told_once(plan, notes)


def _told_once(plan: Plan, by_point: Mapping[int, Sequence[str]]) -> list[str]:
    """A note that only some points have is given for the first of them, and not again with other figures."""
    notes: dict[str, str] = {}
    for point, note in ((point, note) for point, own in by_point.items() for note in own):
        is_common = all(note in own for own in by_point.values())
        key = note if is_common else re.sub(r"[\d.]+", "", note)
        notes.setdefault(key, note if is_common else f"With {described(plan.values(point))}: {note}")
    return list(notes.values())[:_MOST_NOTES]


def _joined(telling: Sequence[int], mine: range) -> Iterator[int]:
    yield from telling
    known = set(telling)
    yield from (point for point in mine if point not in known)


def _located(problem: Problem, plan: Plan, point: int, is_everywhere: bool) -> Problem:
    if is_everywhere or problem.place.startswith("--vary"):
        return problem
    return replace(problem, text=f"{problem.text} (With {described(plan.values(point))}.)")


def _gather(path: Path, gathered: Gathered) -> None:
    for point in store.stored_points(path):
        try:
            gathered.add(point)
        except (KeyError, TypeError, ValueError, IndexError, AttributeError):
            raise InputError(Problem("it is damaged. Remove it, and its points will run again.", str(path))) from None


def _is_remote(cluster: Any, say: Callable[[str], object]) -> bool:
    if is_client(cluster):
        return True
    if cluster.workers and not cluster.scheduler and not find_spec("distributed"):
        say(f"The workers are threads. {missing('distributed').replace('This needs', 'Processes need')}")
        return False
    for note in job_notes(cluster):
        say(note)
    return bool(cluster.workers or cluster.scheduler) and bool(require("distributed"))


def _finished(recipe: Recipe, plan: Plan, waiting: Any, cluster: Any, order: Order) -> Generator[Point]:
    points, is_paired = ((point, plan.values(point)) for point in map(int, waiting)), plan.method == TORNADO
    if not len(waiting):
        return
    if not _is_remote(cluster, order.say):
        threads = (
            order.threads
            or cluster.workers
            or running_section(smc.Simulation, recipe.draft, recipe.case, recipe.changes).threads
        )
        yield from on_threads(recipe, points, len(waiting), is_paired, threads or usable_cpus())
        return
    from studies.sweeps.remote import holding

    with connected(cluster) as client, holding(client, recipe) as remote:
        yield from remote.points(points, is_paired)
