"""Running pandapower's load flow on a feeder with switches and regulators of tiny impedance."""

from collections import defaultdict
from typing import Any

import numpy as np

from components.extras import require
from components.kernel import Floats


def is_solved(net: Any, **options: Any) -> bool:
    """It starts from no load, since any mismatch across a tiny impedance throws Newton's method off."""
    pandapower = require("pandapower")
    angles = "dc" if options.get("calculate_voltage_angles", True) else "flat"
    try:
        pandapower.runpp(
            net, numba=False, init_vm_pu=_with_no_load(net), init_va_degree=angles, max_iteration=30, **options
        )
    except pandapower.LoadflowNotConverged:
        return False
    return True


def _with_no_load(net: Any) -> Floats:
    """For a net whose buses are numbered from 0."""
    switches, kv = net.switch, net.bus.vn_kv.to_numpy()
    lines, transformers = (
        table[table.in_service & ~table.index.isin(switches.element[(switches.et == letter) & ~switches.closed])]
        for table, letter in ((net.line, "l"), (net.trafo, "t"))
    )
    couplers = switches[(switches.et == "b") & switches.closed]
    joins = [
        (a, b, 1.0)
        for a, b in (*zip(lines.from_bus, lines.to_bus, strict=True), *zip(couplers.bus, couplers.element, strict=True))
    ]
    joins += [
        (t.hv_bus, t.lv_bus, t.vn_lv_kv / kv[t.lv_bus] * kv[t.hv_bus] / t.vn_hv_kv) for t in transformers.itertuples()
    ]
    beside = defaultdict(list)
    for first, second, ratio in joins:
        beside[first].append((second, ratio))
        beside[second].append((first, 1 / ratio))
    per_unit = dict(zip(net.ext_grid.bus, net.ext_grid.vm_pu, strict=True))
    reached = list(per_unit)
    for bus in reached:
        for other, ratio in beside[bus]:
            if other not in per_unit:
                per_unit[other] = per_unit[bus] * ratio
                reached.append(other)
    return np.array([per_unit.get(bus, 1.0) for bus in range(len(kv))])
