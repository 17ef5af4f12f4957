"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyName = Annotated[
    str, typer.Argument(metavar="STUDY", help="A bundled name, a folder, a study.toml, or a .dss, .json or .xlsx file.")
]
CaseName = Annotated[str | None, typer.Option("--case", metavar="NAME", help="A named case of the study.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="ADDRESS=VALUE",
        help="Change the study, as in devices.fuse.link=25T, or by a file: @fitted.toml. Repeatable.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object; all else goes to standard error.")]
Years = Annotated[str | None, typer.Option(metavar="N", help="Years to simulate, as in 5000 or 1e6.")]
Seed = Annotated[str | None, typer.Option(metavar="S", help="The same seed gives the same result.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier FILE.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also save a picture, as .png, .svg or .pdf.")]
Limits = Annotated[
    list[str] | None,
    typer.Option("--limit", metavar="INDEX=VALUE", help="The chance of a year above this, as in DIC=12. Repeatable."),
]
Precision = Annotated[
    str | None, typer.Option(metavar="BETA", help="Stop when standard error over mean is under this, as in 0.01.")
]
Threads = Annotated[str | None, typer.Option(metavar="T", help="By default, one for each CPU that the job was given.")]
Workers = Annotated[str | None, typer.Option(metavar="N", help="Processes on this machine, or jobs on Slurm or PBS.")]
Scheduler = Annotated[str | None, typer.Option(metavar="WHERE", help="A Dask scheduler's address, slurm or pbs.")]
OverwriteFolder = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result in DIR.")]
