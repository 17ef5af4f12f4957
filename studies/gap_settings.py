"""The sections of `study.toml` that act before a study is built: its model, and what fills the model's gaps."""

from pathlib import Path
from typing import Literal

from components.checked import Checked, Positive


class ModelFile(Checked):
    """An OpenDSS model, a pandapower net or a workbook, over which the study's own tables are laid."""

    file: Path | None = None
    """A `.dss`, `.json` or `.xlsx` file."""
    circuit_file: Path | None = None
    """The admittances that a saved run keeps in place of its model."""
    length_unit: Literal["km", "m", "mi", "kft", "ft"] | None = None
    """For OpenDSS lines that state none. By default such lines have no length, and never fail."""


class Defaults(Checked):
    """What fills the gaps that the model and the tables leave."""

    rates: Literal["typical", "opendss", "none"] | None = None
    """By default `typical` for an imported model, and `none` for tables."""
    kw_per_customer: Positive | None = None
    """Gives customers to loads that have none. By default each load of a model is one."""
    protection: bool = False
    """Add a recloser at each feeder's head, and a fuse on each lateral and service transformer."""
    ratings: bool = False
    """Size the devices of tables that have no link or pickup, as is always done for a model."""
