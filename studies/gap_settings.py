"""The sections of `study.toml` that act before a study is built: its model, and what fills the model's gaps."""

from pathlib import Path
from typing import Literal

from components.checked import Checked, Positive


class ModelFile(Checked):
    """An OpenDSS model, a pandapower net or a workbook, over which the study's own tables are laid.

    `length_unit` is for OpenDSS lines that state none. `circuit_file` holds the admittances of a model whose rows are
    the study's own tables, as `smc run --out` saves them.
    """

    file: Path | None = None
    circuit_file: Path | None = None
    length_unit: Literal["km", "m", "mi", "kft", "ft"] | None = None


class Defaults(Checked):
    """`rates` is `typical` for an imported model and `none` for tables, unless it is set.

    `protection` adds the usual devices. `ratings` sizes those that have none, as is always done for a model.
    """

    rates: Literal["typical", "opendss", "none"] | None = None
    kw_per_customer: Positive | None = None
    protection: bool = False
    ratings: bool = False
