"""The system's indices by groups of years, from which two runs on one seed get the interval of their difference."""

from collections.abc import Sequence

import numpy as np

from components.kernel import Floats
from components.units import HOURS_PER_YEAR
from smc.indices import ASAI, CAIDI, HOURS, INTERRUPTIONS
from smc.results.estimates import Totals
from smc.study import Study


class Groups:
    """Runs of the same length have the same groups, whatever their blocks. Memory does not grow with the years."""

    def __init__(self, study: Study, years: int, most: int) -> None:
        self._study, self._years, self._count = study, years, min(years, most)
        self._sums: dict[str, Floats] = {}

    def add(self, first_year: int, block: Totals) -> None:
        """The block must have kept every year."""
        kept, customers = block.kept[0], self._study.network.customers
        each_year, parts = np.ones(len(kept)), dict[str, tuple[Floats, Floats]]()
        for index in self._study._indices[0]:
            values = kept[:, index.column] / (customers if index.per_customer and index != CAIDI else 1)
            values = 1 - values / HOURS_PER_YEAR if index == ASAI else values
            parts[index.name] = values, kept[:, INTERRUPTIONS] if index == CAIDI else each_year
        for row, (name, _) in enumerate(block.ratio_names):
            assert block.ratios
            parts[name] = block.ratios.kept[0][:, row, HOURS], block.ratios.kept[0][:, row, INTERRUPTIONS]
        group = (first_year + np.arange(len(kept))) * self._count // self._years
        for name, own in parts.items():
            sums = np.stack([np.bincount(group, part, self._count) for part in own])
            self._sums[name] = np.add(self._sums.get(name, 0.0), sums)

    @property
    def pulls(self) -> dict[str, Floats]:
        """By index, how far each group pulls the mean. Every index is a ratio of sums, so this is the delta method."""
        return {
            name: (above - above.sum() / below.sum() * below) / below.sum()
            for name, (above, below) in self._sums.items()
            if below.any()
        }


def standard_error(pulls: Floats | Sequence[float]) -> float:
    """Of a mean from its pulls, or of a difference from the differences of theirs."""
    count = len(pulls)
    return float(np.sqrt(np.square(pulls).sum() * count / (count - 1))) if count > 1 else np.nan
