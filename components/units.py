"""Units that a column's name can carry: `length_ft` stands for `length_km`."""

HOURS_PER_YEAR = 8760.0

METRES = {"km": 1000.0, "m": 1.0, "mi": 1609.344, "kft": 304.8, "ft": 0.3048, "in": 0.0254, "mm": 0.001}
_UNIT_WORDS = {
    "_h": "hours",
    "_s": "seconds",
    "_km": "kilometres",
    "_m": "metres",
    "_kw": "kW",
    "_kv": "kV",
    "_ohm": "ohms",
    "_rate": "faults a year",
}


def spellings(field: str) -> dict[str, float]:
    """Every name that a field answers to, with the factor that brings its value to the field's own unit."""
    stem, _, unit = field.rpartition("_")
    if unit not in ("km", "m") or stem.endswith("_ohm"):
        return {field: 1.0}
    power = -1 if stem.endswith("_per") else 1
    return {f"{stem}_{other}": (metres / METRES[unit]) ** power for other, metres in METRES.items()}


def unit_phrase(field: str) -> str:
    """ " of hours" for a field in hours; nothing where the name says no plain unit."""
    if "_per_" in field or field.endswith(("_m_s", "_ohm_m")):
        return ""
    return next((f" of {word}" for suffix, word in _UNIT_WORDS.items() if field.endswith(suffix)), "")
