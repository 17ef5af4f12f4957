"""Which column of an outage log holds what."""

import re
from collections.abc import Mapping

from components.errors import InputError, Problem, listing, suggest
from components.formats.delimited import column_key
from weather.readers.table import CLOCK, DATE, Table, mostly
from weather.readers.times import has_clocks

Roles = dict[str, tuple[int, ...]]
"""A role can take several columns, such as a date and a time of day."""

# In the order in which they claim a column.
_NAMES = {
    "start": r"start|begin|began|in[ií]cio|(^|_)(off|from|out)(_|$)|occur|reported",
    "end": r"^(?!.*(estim|expect|previs|etr))"
    r"(.*((^|_)(end|ended|fim|fin|until|to)(_|$)|restor|finish|t[eé]rmino|restab)|((date|time|power|back)_)*on(_|$))",
    "served": r"^(?!.*(affect|interrupt|_out|min))"
    r".*(served|total_(customers|consumers)|(customers|consumers|clientes)_total|customer_base|atendid)",
    "customer_minutes": r"^cmi$|cust\w*_min",
    "customers": r"^(?!.*(min|hour|hora|_id$|name|kva|kw|mw|load))(.*(cust|consum|client|affected|afetad|afectad)|ci$)",
    "duration": r"^(?!.*cust)(.*(dura[tcç]|dur(_|$))|(outage_)?(minutes|hours|seconds)$)",
    "id": r"(outage|event|incident|ticket|order|ordem|evento)_?(id|no|num|number|ref)$|^(id|event|incident|ticket)$",
    "count": r"^((total|num|number|number_of|n)_)?(outages|interruptions|faults|failures|count)(_(count|total))?$",
    "planned": r"planned|scheduled|programad|^forced$|^(outage_|interruption_)?(type|tipo)$",
    "cause": r"caus|reason|motivo",
    "utility": r"utility|company|agente|empresa|distribuidora",
    "area": r"area|área|district|region|região|conjunto|feeder|circuit|alimentador|substation|zone",
}
ROLES = tuple(_NAMES)
_DATE_OR_DAYS = re.compile(rf"{DATE.pattern}|[34]\d{{4}}([.,]\d+)?$")
"""A spreadsheet counts days from 1900."""
_ANEEL = {
    "start": "DatInicioInterrupcao",
    "end": "DatFimInterrupcao",
    "customers": "NumUnidadeConsumidora",
    "served": "NumConsumidorConjunto",
    "cause": "DscFatoGeradorInterrupcao",
    "area": "DscConjuntoUnidadeConsumidora+IdeConjuntoUnidadeConsumidora",
    "utility": "SigAgente",
    "planned": "DscTipoInterrupcao",
    "id": "NumOrdemInterrupcao",
}


def is_log_column(key: str) -> bool:
    return any(re.search(pattern, key) for pattern in _NAMES.values())


def find_roles(table: Table, given: Mapping[str, str]) -> Roles:
    """`given` maps roles to titles. `+` joins two titles, and an empty one leaves the role out."""
    keys = [column_key(title) for title in table.titles]
    is_aneel = {"DatInicioInterrupcao", "NumUnidadeConsumidora"} <= set(table.titles)
    known = {role: own for role, own in _ANEEL.items() if is_aneel and set(own.split("+")) <= set(table.titles)}
    roles: Roles = {}
    for role, titles in (known | dict(given)).items():
        if role not in ROLES:
            raise InputError(f'A log\'s column has no role "{role}". {suggest(role, ROLES)}')
        parts = [titles] if column_key(titles) in keys else titles.split("+")
        if lacking := [title for title in parts if title and column_key(title) not in keys]:
            raise InputError(
                Problem(f'there is no column "{lacking[0]}". {suggest(lacking[0], table.titles)}', table.name)
            )
        roles[role] = tuple(keys.index(column_key(title)) for title in parts if title)
    for role, pattern in () if is_aneel else _NAMES.items():
        taken = {index for own in roles.values() for index in own}
        fitting = [index for index, key in enumerate(keys) if re.search(pattern, key) and index not in taken]
        if role not in roles:
            # The customers served are those of one kind of area, so it matters which.
            is_vital = role != "area" or bool(roles.get("served"))
            roles[role] = _pick(table, role, fitting if is_vital else fitting[:1])
    return {role: own for role, own in roles.items() if own}


def _pick(table: Table, role: str, fitting: list[int]) -> tuple[int, ...]:
    if role in ("start", "end"):
        dates, clocks = ([i for i in fitting if mostly(own, table.samples[i])] for own in (_DATE_OR_DAYS, CLOCK))
        dates = [index for index in dates if role in column_key(table.titles[index])] or dates
        dates = [index for index in dates if has_clocks(table.samples[index])] or dates
        _refuse_several(table, role, dates)
        return (*dates, *([] if dates and has_clocks(table.samples[dates[0]]) else clocks[:1]))
    if role in ("served", "customers", "customer_minutes", "duration", "count"):
        fitting = [index for index in fitting if any(cell[:1].isdigit() for cell in table.samples[index])]
    if role not in ("id", "planned", "cause", "utility"):
        _refuse_several(table, role, fitting)
    return tuple(fitting[:1])


def _refuse_several(table: Table, role: str, fitting: list[int]) -> None:
    if len(fitting) > 1:
        options = listing((f'"{table.titles[index]}"' for index in fitting), last="or")
        text = f"it is not clear which column holds the {role}. Name it: {role}={options}."
        raise InputError(Problem(text, table.name))
