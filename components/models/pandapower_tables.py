"""The tables of a pandapower net as plain rows, from the object or from its JSON.

The JSON is read as data alone. pandapower's own reader builds whatever classes a file names.
"""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from components.errors import InputError, Problem
from components.formats.files import read_text

Row = dict[str, Any]


class NetTables:
    def __init__(self, net: Mapping[str, Any], name: str) -> None:
        self.net, self.name = net, name

    def all_rows(self, table: str) -> dict[Any, Row]:
        """By index, without the empty cells."""
        frame = self.net.get(table)
        if not isinstance(frame, pd.DataFrame):
            return {}
        return {
            index: {
                str(k): v
                for k, v in row.items()
                if not (v is None or v is pd.NA or (isinstance(v, float) and math.isnan(v)))
            }
            for index, row in zip(frame.index.tolist(), frame.to_dict("records"), strict=True)
        }

    def rows(self, table: str) -> Iterator[tuple[Any, Row, str]]:
        """Those in service, each with its index and its place."""
        for index, row in self.all_rows(table).items():
            if row.get("in_service", True):
                yield index, row, self.place(table, index)

    def place(self, table: str, index: Any) -> str:
        return f"{self.name}, {table} {index}"


def read_json(path: Path, warnings: list[str]) -> NetTables:
    try:
        document = json.loads(read_text(path, warnings))
        net = _plain(document)
    except json.JSONDecodeError as error:
        place = f"{path.name}, line {error.lineno}"
        raise InputError(
            Problem(f"this is not JSON ({error.msg}). Save the net with pandapower.to_json.", place)
        ) from None
    except (RecursionError, ValueError, TypeError, KeyError):
        net = None
    if not (isinstance(net, dict) and isinstance(net.get("bus"), pd.DataFrame)):
        raise InputError(Problem("this is not a pandapower net. Save one with pandapower.to_json.", path.name))
    return NetTables(net, path.name)


def _plain(value: Any) -> Any:
    """A table becomes a DataFrame, and any other object the dictionary of its attributes."""
    if isinstance(value, list):
        return [_plain(item) if isinstance(item, list | dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    if not {"_class", "_object"} <= value.keys():
        return {key: _plain(item) for key, item in value.items()}
    inner = value["_object"]
    inner = _plain(json.loads(inner) if isinstance(inner, str) and inner[:1] in ("{", "[") else inner)
    if value["_class"] in ("DataFrame", "GeoDataFrame") and isinstance(inner, dict) and "data" in inner:
        frame = pd.DataFrame(inner["data"], inner["index"], inner["columns"])
        numbers = [column for column, kind in dict(value.get("dtype") or {}).items() if kind == "float64"]
        return frame.astype({column: float for column in numbers if column in frame and frame[column].isna().all()})
    return inner
