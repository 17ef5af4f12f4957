"""The arguments and help of the commands that plan: where to invest, and how to restore."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from studies.cli.options import AsJson, CaseName, OverwriteFolder, Seed, Settings, StudyName

place = typer.Typer(help="Find where reclosers or switches should go.", no_args_is_help=True, rich_markup_mode=None)

Weights = Annotated[list[str] | None, typer.Option("--weight", metavar="INDEX=W", help="As in SAIDI=2. Repeatable.")]
Only = Annotated[
    list[str] | None, typer.Option(metavar="BRANCHES", help="Allow these alone: a name or a pattern. Repeatable.")
]
Forbid = Annotated[list[str] | None, typer.Option(metavar="BRANCHES", help="Leave these as they are. Repeatable.")]
Years = Annotated[str | None, typer.Option(metavar="N", help="Of the simulation that confirms the gain; 0 for none.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Save a report, tables, and the study with the new case.")
]


class RecloserMethod(StrEnum):
    PROGRAMME = "programme"
    EXHAUSTIVE = "exhaustive"
    ANNEALING = "annealing"


class SwitchMethod(StrEnum):
    EXACT = "exact"
    GENETIC = "genetic"


class Aim(StrEnum):
    ENS = "ENS"
    CUSTOMER_HOURS = "customer-hours"


class Ahp(StrEnum):
    EIGENVECTOR = "eigenvector"
    ROW_SUM = "row-sum"


@place.command()
def reclosers(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    count: Annotated[str, typer.Option(metavar="N", help="How many to place.")] = "1",
    objective: Annotated[
        str | None, typer.Option(metavar="INDEX", help="SAIFI (the default), SAIDI, MAIFI, ENS, or blend.")
    ] = None,
    weights: Weights = None,
    method: Annotated[
        RecloserMethod, typer.Option(help="The programme is exact, and quickest.")
    ] = RecloserMethod.PROGRAMME,
    move: Annotated[
        bool, typer.Option("--move/--keep", help="The reclosers below the heads of feeders. By default they stay.")
    ] = False,
    only: Only = None,
    forbid: Forbid = None,
    most_in_series: Annotated[str | None, typer.Option(metavar="N", help="On any path, old ones included.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="COLUMN=VALUE", help="Of each new recloser, as in switching_h=0.5. Repeatable."),
    ] = None,
    years: Years = None,
    seed: Seed = None,
    out: Out = None,
    overwrite: OverwriteFolder = False,
    as_json: AsJson = False,
) -> None:
    """Find the best sites for reclosers."""
    from studies.cli import planning_commands as commands

    given: dict[str, object] = {
        "count": count,
        "objective": commands.objective_of(objective, weights or ()),
        "method": method.value,
    }
    given |= {"move": move, "only": only or (), "forbid": forbid or (), "most_in_series": most_in_series}
    given |= {"settings": commands.columns_of(columns or ()), "years": years, "seed": seed}
    commands.advise(
        "place_reclosers", commands.priced(study, case, settings or (), {}, None), given, out, overwrite, as_json
    )


@place.command()
def switches(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    switch_cost: Annotated[str | None, typer.Option(metavar="C", help="Of one switch for a year.")] = None,
    cost_per_kwh: Annotated[str | None, typer.Option(metavar="C", help="For a study with no table of damage.")] = None,
    count: Annotated[
        str | None, typer.Option(metavar="N", help="Place exactly so many, besides any that must stay.")
    ] = None,
    max_saidi_h: Annotated[str | None, typer.Option(metavar="H", help="A ceiling, in hours a year.")] = None,
    generators: Annotated[
        list[str] | None, typer.Option("--generator-kw", metavar="KW", help="Add a mobile generator. Repeatable.")
    ] = None,
    method: Annotated[SwitchMethod | None, typer.Option(help="By default exact, or genetic with a generator.")] = None,
    keep: Annotated[
        bool, typer.Option("--keep/--move", help="The manual switches that stand. By default they may move.")
    ] = False,
    starts_only: Annotated[bool, typer.Option("--starts-only", help="None at the far end of a branch.")] = False,
    only: Only = None,
    forbid: Forbid = None,
    population: Annotated[str | None, typer.Option(metavar="N", help="Of the genetic search; 100 by default.")] = None,
    generations: Annotated[str | None, typer.Option(metavar="N", help="By default, until it stalls.")] = None,
    front: Annotated[
        str | None, typer.Option(metavar="N", help="Lower values of SAIDI to aim at; 6 by default.")
    ] = None,
    time_limit_s: Annotated[str | None, typer.Option(metavar="S", help="Of the programme; 60 by default.")] = None,
    years: Years = None,
    seed: Seed = None,
    out: Out = None,
    overwrite: OverwriteFolder = False,
    as_json: AsJson = False,
) -> None:
    """Find the cheapest layout of switches.

    Mobile generators get their depots too.
    """
    from studies.cli import planning_commands as commands

    given: dict[str, object] = {
        "count": count,
        "max_saidi_h": max_saidi_h,
        "generators_kw": generators or (),
        "method": method and method.value,
    }
    given |= {"keep": keep, "starts_only": starts_only, "only": only or (), "forbid": forbid or (), "front": front}
    given |= {"population": population, "generations": generations, "time_limit_s": time_limit_s}
    loaded = commands.priced(study, case, settings or (), {"switch_cost": switch_cost}, cost_per_kwh)
    commands.advise("place_switches", loaded, given | {"years": years, "seed": seed}, out, overwrite, as_json)


def rank(
    study: StudyName,
    case: CaseName = None,
    settings: Settings = None,
    weights: Weights = None,
    experts: Annotated[
        list[str] | None,
        typer.Option("--expert", metavar="PAIRS", help="As in SAIDI/SAIFI=3,SAIDI/ENS=7,SAIFI/ENS=3. Repeatable."),
    ] = None,
    judgements: Annotated[Path | None, typer.Option(metavar="FILE", help="Or a table of those.")] = None,
    ahp: Annotated[Ahp, typer.Option(help="How judgements become weights.")] = Ahp.EIGENVECTOR,
    consistent_only: Annotated[bool, typer.Option("--consistent-only", help="Leave out the other experts.")] = False,
    count: Annotated[str | None, typer.Option(metavar="N", help="Pairs to install; 1 with no budget.")] = None,
    budget: Annotated[str | None, typer.Option(metavar="C", help="The most to spend.")] = None,
    remote_cost: Annotated[str | None, typer.Option(metavar="C", help="Of automating one switch or tie.")] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option("--kind", metavar="KIND", help="Of the closed device; switch by default. Repeatable."),
    ] = None,
    load_flow: Annotated[bool, typer.Option(help="Screen each pair for voltage and loading.")] = True,
    years: Years = None,
    seed: Seed = None,
    out: Out = None,
    overwrite: OverwriteFolder = False,
    as_json: AsJson = False,
) -> None:
    """Rank pairs of a switch and a tie for remote control."""
    from studies.cli import planning_commands as commands

    chosen = commands.priorities_of(weights or (), experts or (), judgements, ahp.value, consistent_only)
    given: dict[str, object] = {
        "weights": chosen,
        "count": count,
        "budget": budget,
        "kinds": kinds or ("switch",),
        "load_flow": load_flow,
    }
    loaded = commands.priced(study, case, settings or (), {"remote_cost": remote_cost}, None)
    commands.advise("rank_switches", loaded, given | {"years": years, "seed": seed}, out, overwrite, as_json)


def restore(
    study: StudyName,
    faults: Annotated[list[str], typer.Option("--fault", metavar="NAME", help="A bus or branch. More may follow it.")],
    start: Annotated[str, typer.Option(metavar="HOUR", help="Of the year, from 0. With daily profiles, of the day.")],
    hours: Annotated[str, typer.Option(metavar="N", help="Until the repair.")],
    more_faults: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="NAME")] = None,
    case: CaseName = None,
    settings: Settings = None,
    storage: Annotated[bool, typer.Option(help="Use the batteries.")] = True,
    ac_check: Annotated[bool, typer.Option(help="Hold each hour to an AC load flow.")] = True,
    one_topology: Annotated[bool, typer.Option("--one-topology", help="Switch once, for all hours.")] = False,
    objective: Annotated[
        Aim | None, typer.Option(case_sensitive=False, help="What to make least; ENS by default.")
    ] = None,
    customer_weight: Annotated[str | None, typer.Option(metavar="W", help="Or a blend, from 0 (ENS) to 1.")] = None,
    front: Annotated[int, typer.Option(metavar="N", min=0, max=20, help="Also plan for so many blends.")] = 0,
    most_changes: Annotated[str | None, typer.Option(metavar="N", help="Of a bus between live and dead.")] = None,
    time_limit_s: Annotated[str, typer.Option(metavar="S", help="Of the search for each plan.")] = "60",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save a report with maps, and tables.")] = None,
    overwrite: OverwriteFolder = False,
    as_json: AsJson = False,
) -> None:
    """Plan the hours after a fault.

    It sets the switches, batteries and generators for each hour until the repair.
    """
    from studies.cli import commands, restoration_commands

    given: dict[str, object] = {"start": start, "hours": hours, "storage": storage, "ac_check": ac_check}
    given |= {"one_topology": one_topology, "most_changes": most_changes, "time_limit_s": time_limit_s}
    given["customer_weight"] = restoration_commands.weight_of(objective and objective.value, customer_weight)
    loaded, names = commands.load(study, case, settings), [*faults, *(more_faults or ())]
    restoration_commands.restore(loaded, names, given, front, out and out.expanduser(), overwrite, as_json)
