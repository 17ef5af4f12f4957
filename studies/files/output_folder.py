"""A folder of output that is replaced as one: all is written beside it first, and only then moved into place."""

import json
import shutil
import signal
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from components import InputError, Problem

FORMAT = 1
RECORD = "run.json"
"""It lists the files, so that a later run removes those and no others."""
_DRAFTS = ".feeder-smc-draft-"
_ABANDONED_AFTER_S = 3600


def refuse_early(path: Path, overwrite: bool) -> None:
    """Find out before a long run, not after it, that its result has nowhere to go."""
    try:
        if path.exists() and not overwrite:
            raise InputError(Problem("it exists already. Choose another place, or add --overwrite.", str(path)))
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(
            Problem(f"it cannot be used as a folder: {error.strerror}. Choose another.", str(path.parent))
        ) from None
    if path.suffix and path.is_dir():
        raise InputError(Problem("this is a folder, and a file is to go there. Move it away.", str(path)))


@contextmanager
def replacing_folder(folder: Path, facts: Mapping[str, Any], owned: Iterable[str] = ()) -> Iterator[Path]:
    """An empty folder to fill. If that fails or is stopped, what was there stays as it was.

    `owned` files would pass for part of the new output, so they go even where no record lists them.
    """
    draft = None
    try:
        _clear_abandoned(folder)
        yield (draft := Path(tempfile.mkdtemp(prefix=_DRAFTS, dir=folder)))
        names = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
        record = {"format": FORMAT, **facts, "files": names}
        (draft / RECORD).write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", "utf-8")
        stale = {*_earlier_files(folder), *(folder / name for name in owned)} - {folder / name for name in names}
        for parent in {(folder / name).parent for name in names}:
            parent.mkdir(parents=True, exist_ok=True)
        with _undisturbed():
            for name in [*names, RECORD]:
                (draft / name).replace(folder / name)
            for path in stale:
                path.unlink(missing_ok=True)
    except OSError as error:
        text = f"it cannot be written: {error.strerror or error}. Make room, or choose another place."
        raise InputError(Problem(text, str(folder))) from None
    except InputError as error:
        raise InputError(
            *(replace(own, place=own.place.replace(str(draft), str(folder))) for own in error.problems)
        ) from None
    finally:
        if draft:
            shutil.rmtree(draft, ignore_errors=True)


def remove_output(folder: Path) -> None:
    """What its record lists, and the record."""
    if earlier := list(_earlier_files(folder)):
        for path in (*earlier, folder / RECORD):
            path.unlink(missing_ok=True)


def _earlier_files(folder: Path) -> Iterable[Path]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        paths = [folder / name for name in json.loads((folder / RECORD).read_bytes())["files"]]
        return [path for path in paths if path.is_file() and path.resolve().is_relative_to(folder.resolve())]
    return ()


def _clear_abandoned(folder: Path) -> None:
    """The drafts of runs that were killed."""
    for draft in folder.glob(f"{_DRAFTS}*"):
        if time.time() - draft.stat().st_mtime > _ABANDONED_AFTER_S:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ctrl-C, or a scheduler's request to stop, waits until this is over."""
    caught: list[int] = []
    handlers = {}
    with suppress(ValueError):  # only the main thread has signals
        for kind in (signal.SIGINT, signal.SIGTERM):
            handlers[kind] = signal.signal(kind, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        for kind, handler in handlers.items():
            signal.signal(kind, handler)
        for number in caught:
            signal.raise_signal(number)
