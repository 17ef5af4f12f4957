"""The indices: their names and units, their columns in the tally, and which a study can give."""

from typing import TYPE_CHECKING, NamedTuple

from protection.tolerance import curve_names
from protection.voltage import CLASSES

if TYPE_CHECKING:
    from smc.study import Study

INTERRUPTIONS, HOURS, PLANNED_INTERRUPTIONS, PLANNED_HOURS, BLINKS, BLINK_EVENTS = range(6)
KWH, COST, PLANNED_KWH, UNDETECTED, FAULTS, FIRST_SAG = range(6, 12)
"""From UNDETECTED on, only a simulation fills a column; and until FIRST_SAG, for no load."""


class Columns(NamedTuple):
    """Where those of the tally start that follow the thresholds'. The costs' exist only where a load has one."""

    curves: int
    sag_cost: int
    blink_cost: int
    end: int


class Index(NamedTuple):
    name: str
    unit: str
    column: int
    per_customer: bool = True


CAIDI = Index("CAIDI", "h", HOURS)
ASAI = Index("ASAI", "pu", HOURS)
FAULT_COUNT = Index("faults", "1/yr", FAULTS, per_customer=False)


def columns_of(study: "Study") -> Columns:
    curves = FIRST_SAG + len(CLASSES) * len(study._thresholds_pct)
    costs = curves + len(curve_names(study.tolerances)) * study.network.has_impedances
    return Columns(curves, costs, costs + 1, costs + 2 * _has_costs(study))


def sarfi_columns(study: "Study") -> dict[str, int]:
    """Of all events beyond each threshold, and outside each curve."""
    names = [f"SARFI{threshold:g}" for threshold in study._thresholds_pct]
    curves = enumerate(curve_names(study.tolerances), columns_of(study).curves)
    by_threshold = {name: FIRST_SAG + place * len(CLASSES) for place, name in enumerate(names)}
    return by_threshold | {f"SARFI_{name}": column for column, name in curves}


def _has_costs(study: "Study") -> bool:
    return any(load.sag_cost or load.blink_cost for load in study.network.loads)


def available_indices(study: "Study") -> tuple[list[Index], dict[str, str]]:
    network = study.network
    can_blink = any(device.remote for device in network.devices) or any(c.temporary_pct for c in study.causes)
    can_blink |= any(branch.temporary_per_year is not None for branch in network.branches) or (
        study._coordination != "fuse-blowing" and any(sum(device.shots) > 1 for device in network.devices)
    )
    can_blink |= any(device.kind in ("sectionalizer", "cutout-recloser") for device in network.devices)
    no_customers = "" if network.customers else "no load has customers"
    no_power = "" if any(load._gives("average_kw") for load in network.loads) else "no load has an average_kw"
    no_failures = (
        "" if any(b.permanent_per_year is not None for b in network.branches) else "no branch has a failure_rate"
    )
    no_blinks = "" if can_blink else "no branch has a temporary_rate"
    no_currents = "" if network.has_impedances else "the network has no impedances"
    if all(device.kind == "switch" for device in network.devices):
        unguarded = "there is no breaker, recloser or fuse to clear a fault"
        no_currents = no_currents or unguarded
        no_blinks = no_blinks or ("" if any(device.remote for device in network.devices) else unguarded)
    forced = "" if study._coordination == "curves" else "coordination is forced, so every fault is cleared"

    candidates = [
        (Index("SAIFI", "1/yr", INTERRUPTIONS), no_customers or no_failures),
        (Index("SAIDI", "h/yr", HOURS), no_customers or no_failures),
        (CAIDI, no_customers or no_failures),
        (ASAI, no_customers or no_failures),
        (Index("ENS", "kWh/yr", KWH, per_customer=False), no_power or no_failures),
        (Index("MAIFI", "1/yr", BLINKS), no_customers or no_blinks),
        (Index("MAIFIe", "1/yr", BLINK_EVENTS), no_customers or no_blinks),
    ]
    if study.reporting.preset == "prodist":
        candidates += [
            (Index("FEC", "1/yr", INTERRUPTIONS), candidates[0][1]),
            (Index("DEC", "h/yr", HOURS), candidates[0][1]),
        ]
    if study.damage:
        candidates.append((Index("ECOST", "cost/yr", COST, per_customer=False), no_power or no_failures))
    if any(branch.planned_rate is not None for branch in network.branches):
        candidates += [
            (Index("SAIFI_planned", "1/yr", PLANNED_INTERRUPTIONS), no_customers),
            (Index("SAIDI_planned", "h/yr", PLANNED_HOURS), no_customers),
            (Index("ENS_planned", "kWh/yr", PLANNED_KWH, per_customer=False), no_power),
        ]
    for place, threshold in enumerate(study.voltage.thresholds_pct):
        candidates += [
            (Index(f"{name}{threshold:g}", "1/yr", FIRST_SAG + place * len(CLASSES) + own), no_currents or no_customers)
            for own, name in enumerate(CLASSES)
        ]
    columns, by_curve = columns_of(study), (own for own in sarfi_columns(study).items() if "_" in own[0])
    candidates += [(Index(name, "1/yr", column), no_currents or no_customers) for name, column in by_curve]
    if _has_costs(study):
        no_cost = "" if any(load.sag_cost for load in network.loads) else "no load has a sag_cost"
        candidates += [
            (
                Index("sag_cost", "cost/yr", columns.sag_cost, per_customer=False),
                no_currents or no_customers or no_cost,
            ),
            (Index("blink_cost", "cost/yr", columns.blink_cost, per_customer=False), no_customers or no_blinks),
        ]
    candidates.append((Index("undetected", "1/yr", UNDETECTED, per_customer=False), no_currents or forced))
    return [index for index, reason in candidates if not reason], {i.name: r for i, r in candidates if r}
