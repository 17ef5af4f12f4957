"""The arguments and help of the commands on protection and voltage quality."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from studies.cli.options import AsJson, CaseName, Overwrite, Plot, Precision, Seed, Settings, StudyName, Threads, Years

SettingsFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the settings, for --set @FILE.")]
Everything = Annotated[bool, typer.Option("--all", help="Print every row, not only the worst.")]


class Rule(StrEnum):
    LOAD = "load"
    COORDINATION = "coordination"


def coordination(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    years: Years = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    everything: Everything = False,
    plot: Plot = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Check devices in series, and count their operations."""
    from studies.cli import commands, pictures, protection_commands

    picture = pictures.wanted(plot, overwrite)
    flags = {"years": years, "precision": precision, "seed": seed, "threads": threads}
    protection_commands.coordination(commands.load(study, case, settings), flags, everything, picture, as_json)


def size(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    rule: Annotated[Rule, typer.Option(help="1.5 times the load, or the smallest links that coordinate.")] = Rule.LOAD,
    out: SettingsFile = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Give the devices pickups and links."""
    from studies.cli import commands, protection_commands

    loaded = commands.load(study, case, ["defaults.ratings=true", *(settings or ())])
    protection_commands.size(loaded, rule.value, out and out.expanduser(), overwrite, as_json)


def tune(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    weights: Annotated[
        list[str] | None,
        typer.Option("--weight", metavar="INDEX=W", help="Repeatable. By default SAIFI=1, MAIFI=0.1 and SARFI90=0.1."),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="DEVICES", help="Set these alone: a name, a kind or a pattern. Repeatable."),
    ] = None,
    years: Annotated[
        str | None, typer.Option(metavar="N", help="Of each trial. By default, those of 20,000 faults.")
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="The most that are simulated.")] = 400,
    more_undetected_pct: Annotated[float, typer.Option(metavar="P", help="How far undetected faults may rise.")] = 10.0,
    seed: Seed = None,
    out: SettingsFile = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Search for better pickups, time multipliers and links."""
    from studies.cli import commands, protection_commands

    wishes = protection_commands.Search(weights or (), only or (), years, seed, trials, more_undetected_pct)
    protection_commands.tune(commands.load(study, case, settings), wishes, out and out.expanduser(), overwrite, as_json)


def sags(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    loads: Annotated[
        list[str] | None,
        typer.Option("--load", metavar="NAME", help="Add this load's table and area of vulnerability. Repeatable."),
    ] = None,
    years: Years = None,
    precision: Precision = None,
    seed: Seed = None,
    threads: Threads = None,
    everything: Everything = False,
    as_json: AsJson = False,
) -> None:
    """Show sags by depth and duration, and where they come from."""
    from studies.cli import commands, protection_commands

    flags = {"years": years, "precision": precision, "seed": seed, "threads": threads}
    protection_commands.sags(commands.load(study, case, settings), loads or (), flags, everything, as_json)
