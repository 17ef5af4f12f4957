"""The arguments and help of the commands that compare and sweep."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from studies.cli.options import (
    AsJson,
    CaseName,
    OverwriteFolder,
    Precision,
    Scheduler,
    Seed,
    Settings,
    StudyName,
    Threads,
    Workers,
    Years,
)


class Design(StrEnum):
    GRID = "grid"
    LHS = "lhs"
    SOBOL = "sobol"


class Sensitivity(StrEnum):
    TORNADO = "tornado"
    MORRIS = "morris"
    SOBOL = "sobol"


def compare(
    studies: Annotated[
        list[str], typer.Argument(metavar="STUDY...", help="One or more. The first design is the base.")
    ],
    cases: Annotated[
        list[str] | None, typer.Option("--case", metavar="NAME", help="A case of each study. Repeatable.")
    ] = None,
    versus: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS=VALUE", help="A design: the first with this change, or with @FILE. Repeatable."),
    ] = None,
    settings: Settings = None,
    years: Years = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    everything: Annotated[bool, typer.Option("--all", help="Print every index, not only the main ones.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save a report and tables.")] = None,
    overwrite: OverwriteFolder = False,
    as_json: AsJson = False,
) -> None:
    """Compare designs on the same storms and faults."""
    from studies.cli import sweep_commands

    flags = {"years": years, "precision": precision, "seed": seed, "threads": threads}
    designs = sweep_commands.designs(studies, cases or (), versus or (), settings or ())
    sweep_commands.compare(designs, flags, everything, out and out.expanduser(), overwrite, as_json)


def sweep(
    study: StudyName,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ADDRESS=VALUES",
            help="A list (1,2,5), a range (1..9), with steps (1..9:5), or factors ('*0.5..2'). "
            "The address case takes named cases. Repeatable.",
        ),
    ] = None,
    case: CaseName = None,
    settings: Settings = None,
    design: Annotated[Design | None, typer.Option(help="All combinations, or random values from the ranges.")] = None,
    sensitivity: Annotated[Sensitivity | None, typer.Option(help="Find which input matters most.")] = None,
    samples: Annotated[
        str | None, typer.Option(metavar="N", help="Of a random design or a sensitivity method.")
    ] = None,
    years: Years = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Run every Nth point from the Ith. Then: smc merge.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Store each point here, and resume from here.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Discard another sweep's points in DIR.")] = False,
    as_json: AsJson = False,
) -> None:
    """Run a study over many values, here or on a cluster."""
    from studies.cli import sweep_commands

    flags = {"years": years, "precision": precision, "seed": seed, "threads": threads}
    sections = {"sweep.design": design, "sweep.sensitivity": sensitivity, "sweep.samples": samples}
    sections |= {"cluster.workers": workers, "cluster.scheduler": scheduler}
    wishes = sweep_commands.Sweeping(vary or (), case, settings or (), sections, flags, shard)
    raise typer.Exit(sweep_commands.sweep(study, wishes, out and out.expanduser(), overwrite, as_json))


def merge(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Where the shards stored their points.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, the first.")] = None,
    overwrite: OverwriteFolder = False,
    as_json: AsJson = False,
) -> None:
    """Join the shards of a sweep."""
    from studies.cli import sweep_commands

    listed = [folder.expanduser() for folder in folders]
    raise typer.Exit(sweep_commands.merge(listed, out.expanduser() if out else listed[0], overwrite, as_json))
