"""How a study judges voltage, as arrays."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from components.kernel import NONE, Floats, Records, ShortFloats, records_from
from protection.poles import Poles
from protection.short_circuit import ShortCircuits
from protection.tolerance import Tolerances, curve_names, tolerance_arrays
from protection.voltage import Customers, customer_arrays
from smc.engine.pandapower_voltages import three_phase_table

if TYPE_CHECKING:
    from smc.study import Study

DEPTH_BANDS = 9
"""Of a tenth of nominal each, from 90 % down."""
DURATION_BOUNDS_S = (0.1, 0.2, 0.5, 1.0, 3.0, 10.0, 60.0)
DURATION_BANDS = len(DURATION_BOUNDS_S) + 1


class Quality(NamedTuple):
    customers: Customers
    squared_limits: ShortFloats
    tolerances: Tolerances
    is_per_event: bool
    sensitive: Records
    """The taps with a cost or with tables of their own, each with its curve."""
    three_phase_pu: Floats
    """By branch, point along it and tap. Empty unless another engine gives them."""


def quality_arrays(study: "Study", poles: Poles, circuits: ShortCircuits) -> Quality:
    network, voltage = study.network, study.voltage
    customers, names = customer_arrays(network, poles, circuits), curve_names(study.tolerances)
    watched = {name: number for number, name in enumerate(voltage.sensitive_loads)}
    of_taps = [network.loads[index] for index in customers.taps.load.tolist()]
    taps = [tap for tap, load in enumerate(of_taps) if load.sag_cost or load.name in watched]
    loads, share = [of_taps[tap] for tap in taps], customers.taps.share[taps]
    sensitive = records_from(
        tap=np.array(taps, np.int64),
        curve=np.array([names.index(load.tolerance) for load in loads], np.int64),
        watched=np.array([watched.get(load.name, NONE) for load in loads], np.int64),
        cost=share * [(load.sag_cost or 0.0) * load.total_customers for load in loads],
    )
    table = np.zeros((0, 0, 0))
    if voltage.engine == "pandapower":
        buses = [network._layout.graph.bus_index[load.bus] for load in of_taps]
        table = np.ascontiguousarray(three_phase_table(network)[..., buses])
    return Quality(
        customers,
        ((np.array(study._thresholds_pct, float) / 100) ** 2).astype(np.float32),
        tolerance_arrays(study.tolerances, network.has_impedances),
        voltage.counting == "event",
        sensitive,
        table,
    )
