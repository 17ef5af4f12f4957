"""A solution, read as the settings of the equipment in each period."""

from typing import NamedTuple

import numpy as np

from components.kernel import Complexes, Floats
from smc.plans.emergency import Emergency, Layout
from smc.plans.programme import Programme


class Setpoints(NamedTuple):
    layout: Layout
    voltage_pu: Floats
    """By bus. NaN where it is dead."""
    held_pu: Floats
    """The same, with a source's at its nearest tap."""
    current_pu: Floats
    """By line, as are the next."""
    whole_taps: Floats
    """The ratio of its nearest tap."""
    output_mva: Complexes
    """By generator."""
    capacitor_mvar: Floats
    """By bank, at nominal voltage."""
    battery_mw: Floats
    """What each gives, less what it takes."""
    stored_mwh: Floats
    """At the period's end."""


def setpoints_of(case: Emergency, whole: Programme, values: Floats) -> list[Setpoints]:
    grid, network, found = case.grid, case.grid.network, []
    steps = np.array([network.branches[own].tap_step_pct for own in grid.branch]) / 100
    for period, layout in enumerate(whole.read(values)):
        flow, is_live = whole.flows[period], layout.live[grid.zone]
        squared = np.where(is_live, flow.squared_voltages(values), np.nan)
        held_pu, taps = np.sqrt(squared), np.ones(len(grid.branch))
        for bus, source in network._layout.sources.items():
            if source.tap_range_pct:
                held_pu[bus] = _on_a_tap(held_pu[bus], source.tap_step_pct / 100)
        before = (grid.ratio**2 * squared[grid.ends[:, 0]])[flow.tapped]
        taps[flow.tapped] = _on_a_tap(
            np.nan_to_num(np.sqrt(1 + values[flow.boost] / before), nan=1.0), steps[flow.tapped]
        )
        shares = [
            values[flow.steps[own.name]].round().mean() if own.steps else is_live[grid.bus_of(own.bus)]
            for own in network.capacitors
        ]
        p, q = (values[own] for own in flow.generated)
        found.append(
            Setpoints(
                layout,
                np.sqrt(squared),
                held_pu,
                flow.currents(values),
                taps,
                p + 1j * q,
                np.array(shares, float) * [own.kvar / 1000 for own in network.capacitors],
                values[whole.discharge[period]] - values[whole.charge[period]],
                values[whole.energy[period]],
            )
        )
    return found


def _on_a_tap(ratio: Floats, step: float | Floats) -> Floats:
    return 1 + step * np.round((ratio - 1) / step)
