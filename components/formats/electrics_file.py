"""An imported circuit as a file, so that its study can be run again without the model or its engine."""

import gzip
import json
from pathlib import Path
from typing import Any

import numpy as np

from components.electrics import Electrics, Part, SolvedLeg
from components.errors import InputError, Problem
from components.formats.files import read_text, replacing
from components.network import TABLES

FORMAT = 1
_TABLE_OF = {kind: name for name, kind in TABLES.items()}


def write_electrics(path: Path, electrics: Electrics) -> None:
    document = {
        "format": FORMAT,
        "kv": electrics.kv,
        "parts": [[_TABLE_OF[kind], name, part] for (kind, name), part in electrics.parts.items()],
        "legs": electrics.legs,
        "shunts": electrics.shunts,
        "cells": [[_TABLE_OF[kind], name, cells] for (kind, name), cells in electrics.cells.items()],
    }
    with replacing(path) as draft:
        draft.write_bytes(gzip.compress(json.dumps(document, default=_plain).encode(), compresslevel=4, mtime=0))


def read_electrics(path: Path) -> Electrics:
    text, electrics = read_text(path, []), Electrics()
    try:
        document = json.loads(text)
        version = int(document["format"])
        if version == FORMAT:
            electrics.kv = {bus: float(kv) for bus, kv in document["kv"].items()}
            electrics.parts = {(TABLES[table], name): _part(*part) for table, name, part in document["parts"]}
            electrics.legs = {load: [_leg(*leg) for leg in legs] for load, legs in document["legs"].items()}
            electrics.shunts = [_part(*part) for part in document["shunts"]]
            electrics.cells = {(TABLES[table], name): dict(cells) for table, name, cells in document["cells"]}
            return electrics
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(Problem("this is not a circuit as smc run saves it. Save it again.", str(path))) from None
    raise InputError(
        Problem(f"it has format {version}, and this version reads {FORMAT}. Upgrade feeder-smc.", str(path))
    )


def _plain(value: Any) -> Any:
    """A complex number becomes its real and imaginary parts."""
    array = np.asarray(value)
    return (np.stack([array.real, array.imag], axis=-1) if np.iscomplexobj(array) else array).tolist()


def _part(buses: list[str], conductors: list[int], siemens: Any, amperes: Any) -> Part:
    rows = len(buses)
    matrix = np.array(siemens, float).view(complex).reshape(rows, rows)
    injected = None if amperes is None else np.array(amperes, float).view(complex).reshape(rows)
    return Part(tuple(buses), tuple(conductors), matrix, injected)


def _leg(conductor: int, other: int, va: list[float], *rest: Any) -> SolvedLeg:
    return SolvedLeg(conductor, other, complex(*va), *rest)
