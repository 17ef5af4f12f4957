"""A sweep's folder: its plan, and a line for each point as it finishes.

Each process appends to a file of its own, so shards need no lock. A line that a kill cut short is passed over.
"""

import json
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from components import InputError, Problem
from components.formats.files import replacing
from studies.files.output_folder import remove_output
from studies.sweeps.plan import Plan
from studies.sweeps.tasks import Point

FORMAT = 1
PLAN, POINTS = "plan.json", "points"


class Origin(NamedTuple):
    """What points were run on. It heads each file of them."""

    name: str
    program: str
    plan: str
    study: str
    inputs: dict[str, list[str]]
    notes: list[str]

    def change_from(self, earlier: Self) -> str:
        """Empty if their points belong together."""
        changed = [own[0] for key, own in self.inputs.items() if earlier.inputs.get(key, own) != own]
        for differs, text in (
            (self.program != earlier.program, f"{earlier.program}, not {self.program}"),
            (self.plan != earlier.plan, "other values, or another design"),
            (changed, f"another version of {', '.join(changed)}"),
            (self.study != earlier.study, "another version of the study, or other settings, years or seed"),
        ):
            if differs:
                return text
        return ""


def stored_files(folder: Path) -> Iterator[tuple[Path, Origin]]:
    for path in sorted((folder / POINTS).glob("*.jsonl")):
        with _reading(path), path.open("rb") as file:
            # One that was killed before its head was whole holds nothing.
            origin = (head := file.readline()).endswith(b"\n") and Origin(**_versioned(path, head))
        if origin:
            yield path, origin


def stored_points(path: Path) -> Iterator[Point]:
    with _reading(path), path.open("rb") as file:
        file.readline()
        for line in file:
            try:
                point = json.loads(line)
            except ValueError:
                continue
            if isinstance(point, dict) and "point" in point:
                yield point


def stored_plan(folder: Path) -> Plan:
    if not (path := folder / PLAN).is_file():
        raise InputError(Problem(f"there is no {PLAN} here. Give a folder that smc sweep --out wrote.", str(folder)))
    with _reading(path):
        return Plan.from_json(_versioned(path, path.read_bytes()))


def resumable(folder: Path, origin: Origin, overwrite: bool) -> list[Path]:
    """The files whose points belong to this sweep. Others are refused or, if that was asked for, removed."""
    changes = {path: origin.change_from(earlier) for path, earlier in stored_files(folder)}
    for path, change in changes.items():
        if change and not overwrite:
            cure = "Choose another folder, or add --overwrite to discard them."
            raise InputError(Problem(f"its points were run with {change}. {cure}", str(folder)))
        if change:
            remove_output(folder)
            path.unlink(missing_ok=True)
    return [path for path, change in changes.items() if not change]


@contextmanager
def appending(folder: Path, plan: Plan, origin: Origin) -> Iterator[Callable[[Point], None]]:
    with replacing(folder / PLAN) as draft:
        draft.write_text(json.dumps({"format": FORMAT, **plan.to_json()}) + "\n", "utf-8")
    with replacing(path := folder / POINTS / f"{uuid.uuid4().hex[:16]}.jsonl") as draft:
        draft.write_text(json.dumps({"format": FORMAT, **origin._asdict()}) + "\n", "utf-8")

    with path.open("ab", buffering=0) as file:

        def append(point: Point) -> None:
            line = json.dumps(point, separators=(",", ":")).encode() + b"\n"
            try:
                while line:
                    line = line[file.write(line) :]
            except OSError as error:
                cure = "Make room, and run the same command again."
                raise InputError(Problem(f"it cannot be written: {error.strerror}. {cure}", str(path))) from None

        yield append


def joined_origin(files: Sequence[tuple[Path, Origin]]) -> Origin:
    whole = files[0][1]
    for path, own in files:
        if change := whole.change_from(own):
            raise InputError(Problem(f"its points were run with {change}. Run that shard again.", str(path)))
        whole = whole._replace(inputs=whole.inputs | own.inputs)
    return whole


def _versioned(path: Path, text: bytes) -> dict[str, Any]:
    stored: dict[str, Any] = json.loads(text)
    if (version := stored.pop("format")) != FORMAT:
        raise InputError(
            Problem(f"it has format {version}, and this version reads {FORMAT}. Upgrade feeder-smc.", str(path))
        )
    return stored


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except OSError as error:
        raise InputError(Problem(f"it cannot be read: {error.strerror}. Check the file.", str(path))) from None
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(Problem("it is damaged, or no part of a sweep. Remove it.", str(path))) from None
