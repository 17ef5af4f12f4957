"""The `smc` command: its arguments and help. The work is imported late, so that help comes at once."""

import sys
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from studies.cli import planning_flags, protection_flags, start_up, sweep_flags
from studies.cli.options import (
    AsJson,
    CaseName,
    Limits,
    Overwrite,
    OverwriteFolder,
    Plot,
    Precision,
    Scheduler,
    Seed,
    Settings,
    StudyName,
    Threads,
    Workers,
    Years,
)

app = typer.Typer(
    help="What will the customers of a feeder live through? Start with: smc run ieee34",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Split(StrEnum):
    LOAD = "load"
    FEEDER = "feeder"
    COMPONENT = "component"
    CAUSE = "cause"
    WIND_LEVEL = "wind_level"


class LogSplit(StrEnum):
    YEAR = "year"
    UTILITY = "utility"
    AREA = "area"
    CAUSE = "cause"


class Engine(StrEnum):
    OWN = "own"
    PANDAPOWER = "pandapower"


class Curve(StrEnum):
    LEVELS = "levels"
    POWER = "power"
    LOGNORMAL = "lognormal"


Levels = Annotated[str | None, typer.Option(metavar="M/S,...", help="Where the wind levels start, as in 10,15,20.")]
TimeFormat = Annotated[
    str | None, typer.Option(metavar="F", help="day-first, month-first, or a pattern such as '%d/%m/%Y %H:%M'.")
]
Splits = Annotated[list[Split] | None, typer.Option(metavar="SPLIT", help=f"Also print by {', '.join(Split)}.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"feeder-smc {version('feeder-smc')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


def run(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    years: Years = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    by: Splits = None,
    limits: Limits = None,
    log: Annotated[
        str | None, typer.Option(metavar="YEARS", help="Save events.csv in DIR for these years, as in 1-10,250.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save a report, the result, tables and the study.")
    ] = None,
    overwrite: OverwriteFolder = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a study and print its indices.

    Ctrl-C stops early, and gives the estimate so far.
    """
    start_up.import_libraries_lightly()
    from studies.cli import commands

    flags = {"years": years, "precision": precision, "seed": seed, "threads": threads}
    wishes = commands.Wishes(by or (), limits or (), log, out and out.expanduser(), overwrite)
    cluster = commands.cluster_of(
        study, case, settings or (), {"cluster.workers": workers, "cluster.scheduler": scheduler}
    )
    if not commands.run(commands.load(study, case, settings), flags, wishes, cluster, as_json):
        raise typer.Exit(130)


def report(
    saved: Annotated[Path, typer.Argument(metavar="RESULT", help="A folder that --out wrote, or its .nc file.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, beside the result.")] = None,
    limits: Limits = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Build the page of a saved result again."""
    from studies.cli import commands

    commands.report(saved.expanduser(), out and out.expanduser(), limits or (), overwrite, as_json)


def analytic(
    study: StudyName, case: CaseName = None, settings: Settings = None, by: Splits = None, as_json: AsJson = False
) -> None:
    """Work out the mean indices with no sampling."""
    from studies.cli import commands

    commands.analytic(commands.load(study, case, settings), by or (), as_json)


def fault(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    bus: Annotated[str | None, typer.Option(metavar="B", help="The faulted bus.")] = None,
    branch: Annotated[str | None, typer.Option(metavar="NAME", help="Or the faulted branch.")] = None,
    position: Annotated[float, typer.Option(metavar="X", help="On the branch, from 0 (its from end) to 1.")] = 0.5,
    kind: Annotated[str, typer.Option("--type", metavar="TYPE", help="As in a-g, ab, bc-g or abc.")] = "a-g",
    ohms: Annotated[float, typer.Option(metavar="R", help="From the faulted phases to ground.")] = 0.0,
    clears_after: Annotated[
        int | None, typer.Option(metavar="N", help="Make it temporary: gone after N openings.")
    ] = None,
    wind_m_s: Annotated[float, typer.Option(metavar="V", help="For devices whose fast shots depend on it.")] = 0.0,
    engine: Annotated[Engine | None, typer.Option(help="Of the voltages. pandapower gives three-phase faults.")] = None,
    as_json: AsJson = False,
) -> None:
    """Explain one fault: who opens, blinks and sags."""
    from studies.cli import commands

    flags = {"bus": bus, "branch": branch, "position": position, "type": kind, "ohms": ohms}
    flags |= {"clears_after": clears_after, "wind_m_s": wind_m_s, "engine": engine and engine.value}
    commands.fault(commands.load(study, case, settings), flags, as_json)


def check(study: StudyName, case: CaseName = None, settings: Settings = None, as_json: AsJson = False) -> None:
    """Check a study, and say what it holds and assumes."""
    from studies.cli import commands

    commands.check(commands.load(study, case, settings), as_json)


def wind(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Files or folders, read as one record.")],
    column: Annotated[str | None, typer.Option(metavar="C", help="A column's title, or mean or gust.")] = None,
    unit: Annotated[str | None, typer.Option(metavar="U", help="m/s, km/h, kt, mph, or '0.1 m/s' for tenths.")] = None,
    height: Annotated[str | None, typer.Option(metavar="M", help="Of the anemometer, in metres.")] = None,
    lat: Annotated[str | None, typer.Option(metavar="Y", help="The latitude of a point in a grid.")] = None,
    lon: Annotated[str | None, typer.Option(metavar="X", help="Its longitude.")] = None,
    time_format: TimeFormat = None,
    levels: Levels = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="ADDRESS=VALUE", help="Any other, as in wind.shear_exponent=0.11. Repeatable."),
    ] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Show what is read from a weather file."""
    from studies.cli import pictures, weather_commands

    flags = {"column": ("--column", column), "unit": ("--unit", unit), "height_m": ("--height", height)}
    flags |= {"lat": ("--lat", lat), "lon": ("--lon", lon), "time_format": ("--time-format", time_format)}
    weather_commands.wind(files, flags, levels, settings or (), pictures.wanted(plot, overwrite), as_json)


def history(
    log: Annotated[Path | None, typer.Argument(metavar="LOG", help="Interruptions, or a count for each day.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="ROLE=TITLE", help="Say which column is which, as in start=Began. Repeatable."
        ),
    ] = None,
    time_format: TimeFormat = None,
    duration_unit: Annotated[str | None, typer.Option(metavar="U", help="h, min or s.")] = None,
    customers: Annotated[str | None, typer.Option(metavar="N", help="Served, where the log does not say.")] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=PATTERN", help="Keep these rows, as in 'cause=*tree*'. Repeatable."),
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=PATTERN", help="Drop these rows, as in planned=true. Repeatable.")
    ] = None,
    first_day: Annotated[str | None, typer.Option(metavar="DATE", help="Of the log, as in 2020-01-01.")] = None,
    last_day: Annotated[str | None, typer.Option(metavar="DATE", help="Of the log.")] = None,
    sustained_after_min: Annotated[str | None, typer.Option(metavar="MIN", help="By default 5; in Brazil, 3.")] = None,
    by: Annotated[
        list[LogSplit] | None, typer.Option(metavar="SPLIT", help=f"Print every row by {', '.join(LogSplit)}.")
    ] = None,
    wind_files: Annotated[
        list[Path] | None, typer.Option("--wind", metavar="FILE", help="Fit the outages to this record. Repeatable.")
    ] = None,
    levels: Levels = None,
    curve: Annotated[Curve, typer.Option(help="What to fit.")] = Curve.LEVELS,
    shift_h: Annotated[float, typer.Option(metavar="H", help="Added to the wind's clock to give the log's.")] = 0.0,
    study: Annotated[
        str | None, typer.Option("--study", metavar="STUDY", help="Scale this study's rates to the log's SAIFI.")
    ] = None,
    saifi: Annotated[float | None, typer.Option(metavar="X", help="Or to this SAIFI, with no LOG needed.")] = None,
    case: CaseName = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="ADDRESS=VALUE", help="Change the wind or study, as in wind.column=gust."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the fit as settings, for --set @FILE.")
    ] = None,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Give an outage log's indices, and fit the model to it."""
    from studies.cli import pictures, weather_commands

    flags = {"file": log, "columns": columns, "time_format": time_format, "duration_unit": duration_unit}
    flags |= {"customers": customers, "only": only, "without": without, "first_day": first_day, "last_day": last_day}
    flags["sustained_after_min"] = sustained_after_min
    fitting = weather_commands.Fitting(
        wind_files or (), levels, curve.value, shift_h, study, case, settings or (), saifi
    )
    picture = pictures.wanted(plot, overwrite)
    weather_commands.history(flags, by or (), fitting, out and out.expanduser(), overwrite, picture, as_json)


def new(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="A folder for the study. With --from, one named after the model."),
    ] = None,
    model: Annotated[
        Path | None, typer.Option("--from", metavar="MODEL", help="Point at this .dss, .json or .xlsx file.")
    ] = None,
    workbook: Annotated[bool, typer.Option("--workbook", help="Write the model's tables as one workbook.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a study to start from.

    It is a small one or, with --from, the tables to fill in for a model.
    """
    from studies.cli import commands

    if not (folder or model):
        raise typer.BadParameter("give a folder, or a model with --from.", param_hint="DIR")
    folder = folder or Path(f"{(model or Path()).stem}-study")
    commands.new(folder.expanduser(), model and model.expanduser(), workbook, as_json)


def cases(
    study: Annotated[str | None, typer.Argument(metavar="[STUDY]", help="List this study's cases only.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the bundled studies and their cases."""
    from studies.cli import commands

    commands.cases(study, as_json)


_IN_THE_ORDER_OF_HELP: list[Callable[..., None]] = [
    *(run, cases, new, check, analytic, fault, report, wind, history),
    *(protection_flags.sags, protection_flags.coordination, protection_flags.size, protection_flags.tune),
    *(sweep_flags.compare, sweep_flags.sweep, sweep_flags.merge, planning_flags.restore, planning_flags.rank),
]
for _command in _IN_THE_ORDER_OF_HELP:
    app.command()(_command)
app.add_typer(planning_flags.place, name="place")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        reconfigure: Callable[..., None] | None = getattr(stream, "reconfigure", None)
        if reconfigure:
            reconfigure(errors="replace")  # a terminal that lacks a letter must not end the run
    start_up.prepare_process()
    try:
        app(prog_name="smc")
    except Exception as error:
        from components import InputError
        from studies.views.terminal import show_error

        if not isinstance(error, InputError):
            raise
        show_error(error)
        sys.exit(2)
