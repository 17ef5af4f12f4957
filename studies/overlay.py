"""Laying a study's own tables over the rows of its model."""

from collections.abc import Iterable, Mapping

from components import Problem
from components.errors import suggest
from components.formats.tables import Entry, key_column
from studies.addresses import set_cell
from studies.draft import TABLES, Change, Draft

_MOST_SUGGESTIONS = 50


_CLASSES = {"cable": "line", "regulator": "transformer autotrans", "transformer": "transformer autotrans"}
_CLASSES |= {"reactor": "reactor capacitor", "breaker": "relay", "switch": "line swtcontrol"}
"""OpenDSS's, by our kind, where they differ."""


class _Names:
    """As a model has them, or as its author wrote them: in another case, or after their class."""

    def __init__(self, kinds: Mapping[str, str]) -> None:
        self.own = kinds
        self._folded = {name.casefold(): name for name in kinds}

    @classmethod
    def of(cls, rows: Iterable[Entry], key: str, table: str) -> "_Names":
        return cls({str(row.cells.get(key)): str(row.cells.get("kind") or table.removesuffix("s")) for row in rows})

    def find(self, written: object) -> str | None:
        name = str(written).strip()
        if found := name if name in self.own else self._folded.get(name.casefold()):
            return found
        prefix, _, rest = name.casefold().partition(".")
        found = self._folded.get(rest)
        return found if found and prefix in _CLASSES.get(self.own[found], self.own[found]).split() else None


def lay_over(draft: Draft, model: Mapping[str, list[Entry] | None], problems: list[Problem]) -> None:
    """A row that names one of the model's sets the cells that it fills. Any other row is added."""
    branches = model.get("branches") or []
    buses = _Names({str(row.cells.get(end)): "" for row in branches for end in ("from_bus", "to_bus")})
    references = {"branch": _Names.of(branches, "name", "lines")}
    references |= dict.fromkeys(("bus", "from_bus", "to_bus"), buses)
    for table, kind in TABLES.items():
        own, base, key = draft.tables.get(table, []), model.get(table, []), key_column(kind)
        if own is None or base is None or not (own or base):
            draft.tables |= {table: None} if base is None else {}
            continue
        for row in own:
            for column in row.cells.keys() & references:
                row.cells[column] = references[column].find(row.cells[column]) or row.cells[column]
        if key not in ("name", "bus"):
            replaced = {str(row.cells.get(key)) for row in own}
            draft.tables[table] = [row for row in base if str(row.cells.get(key)) not in replaced] + own
        else:
            draft.tables[table] = _merged(table, key, base, own, problems)


def _merged(table: str, key: str, base: list[Entry], own: list[Entry], problems: list[Problem]) -> list[Entry]:
    kind, rows, seen = TABLES[table], list(base), set()
    by_name = {str(row.cells.get(key)): row for row in base}
    names, required = (
        _Names.of(base if own else (), key, table),
        {n for n, info in kind.model_fields.items() if info.is_required()},
    )
    for row in own:
        written = str(row.cells.get(key, ""))
        name = names.find(written)
        if name is None and required <= {kind._columns()[c].field for c in row.cells if c in kind._columns()}:
            rows.append(row)
        elif name is None:
            cure = suggest(written, names.own) if len(problems) < _MOST_SUGGESTIONS else "Correct the name."
            adding = f"To add it, give {', '.join(sorted(required - {key}))}."
            problems.append(Problem(f'the model has no "{written}" among its {table}. {cure} {adding}', row.place, key))
        elif name in seen:
            problems.append(Problem(f'"{written}" is in an earlier row too. Remove one.', row.place, key))
        else:
            seen.add(name)
            for column, value in row.cells.items():
                if column not in kind._columns():
                    problems.append(
                        Problem(f"there is no such key. {suggest(column, kind.model_fields)}", row.place, column)
                    )
                elif column != key and value is not None:
                    set_cell(by_name[name], kind, column, Change(column, value, row.place))
    return rows
