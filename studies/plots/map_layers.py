"""What a map can be coloured by, in classes. The page and the Python map share these."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

import smc
from components import InputError
from components.kernel import NONE, Floats, Integers
from studies.plots import style

CONTRIBUTION = "contribution"
_SHARES_PCT = np.array([0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100])
_CLASSES = 6


class Layer(NamedTuple):
    title: str
    is_on_branches: bool
    """Or else on loads."""
    figures: pd.DataFrame
    """The `mean`, `low` and `high` of each."""
    bounds: Floats

    @property
    def colours(self) -> list[str]:
        """From light to dark, which needs no sight of colour."""
        return [to_hex(colormaps["viridis"](own)) for own in np.linspace(0.92, 0, max(len(self.bounds) - 1, 2))][
            : len(self.bounds) - 1
        ]

    @property
    def classes(self) -> Integers:
        mean = self.figures["mean"].to_numpy()
        is_blank = np.isnan(mean) | (self.is_on_branches & (mean == 0))
        return np.where(is_blank, NONE, np.searchsorted(self.bounds[1:-1], mean, side="right"))


def layer_of(result: smc.Result, colour_by: str | None) -> Layer:
    index = style.index_of(result, None if colour_by == CONTRIBUTION else colour_by)
    scope = "component" if colour_by == CONTRIBUTION else "load"
    figures = style.figures_by(result, scope, index)
    mean = figures["mean"].dropna()
    if mean.empty:
        raise InputError(f"{index} is the system's alone. Choose an index that loads have, such as SAIDI.")
    if colour_by == CONTRIBUTION:
        figures = 100 * figures / (mean.sum() or 1)
        end = max(int(np.searchsorted(_SHARES_PCT[:-1], figures["mean"].max())) + 1, _CLASSES + 1)
        return Layer(f"Share of {index} (%)", True, figures, np.append(0, _SHARES_PCT[end - _CLASSES : end]))
    low, high = mean.min(), mean.max()
    if high - low <= 1e-9 * high:
        low, high = 0, 1.01 * high or 1
    bounds = np.asarray(MaxNLocator(_CLASSES + 1, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)).round(12)
    return Layer(style.with_unit(result, index), False, figures, bounds + 0.0)
