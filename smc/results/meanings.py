"""What each index means, in words."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from components.errors import listing
from protection.voltage import CLASSES

VOLTAGE_INDEX = re.compile(rf"({'|'.join(CLASSES)})([\d.]+)")
_DURATIONS = dict(zip(CLASSES, ("", ", up to 0.5 s", ", 0.5 to 3 s", ", 3 to 60 s"), strict=True))
_MEANINGS = {
    "SAIFI": "interruptions per customer",
    "SAIDI": "hours out per customer",
    "CAIDI": "hours per interruption",
    "ASAI": "share of time with supply",
    "ENS": "energy not supplied",
    "MAIFI": "blinks per customer",
    "MAIFIe": "faults that blink a customer",
    "FEC": "SAIFI, as PRODIST names it",
    "DEC": "SAIDI, as PRODIST names it",
    "ECOST": "cost of interruptions",
    "CAIFI": "per customer interrupted",
    "CTAIDI": "per customer interrupted",
    "CEMI": "share out {} times or more",
    "CELIDs": "share out {} h at a stretch",
    "CELIDt": "share out {} h in all",
    "MED": "major event days",
    "sag_cost": "cost of sags",
    "blink_cost": "cost of blinks",
    "undetected": "faults that no device sees",
}
_PHRASES = {
    "SAIFI": "How often the average customer loses supply",
    "SAIDI": "How long the average customer is without it",
    "CAIDI": "How long an interruption lasts on average",
    "ENS": "The energy that is not delivered",
    "MAIFI": "How often the lights blink off and come back",
}


def meaning(name: str) -> str:
    """In a few words."""
    if name.startswith("SARFI_"):
        return f"events outside the {name.removeprefix('SARFI_')} curve"
    if found := VOLTAGE_INDEX.fullmatch(name):
        return beyond(found[2]) + _DURATIONS[found[1]]
    if name.endswith(("_planned", "_without_MED")):
        return "of planned work" if name.endswith("_planned") else "without those days"
    kind, number = re.findall(r"([^\d.]+)(.*)", name)[0]
    return _MEANINGS.get(kind, "").format(number)


def phrase(name: str) -> str:
    """For someone who has never met the index."""
    if (found := VOLTAGE_INDEX.fullmatch(name)) and found[1] == "SARFI":
        return f"How often the voltage {beyond(found[2])} of normal"
    return _PHRASES.get(name) or meaning(name)


def beyond(threshold_pct: str) -> str:
    return f"{'sags under' if float(threshold_pct) < 100 else 'swells over'} {threshold_pct} %"


def first_sarfi(names: Iterable[str]) -> str:
    return next((name for name in names if name.startswith("SARFI")), "")


def absences(absent: Mapping[str, str]) -> Iterator[str]:
    by_reason: dict[str, dict[str, None]] = defaultdict(dict)
    for name, reason in absent.items():
        by_reason[reason]["SARFI" if VOLTAGE_INDEX.fullmatch(name) or name.startswith("SARFI_") else name] = None
    for reason, names in by_reason.items():
        yield f"No {listing(names, most=10, last='or')}: {reason}."
