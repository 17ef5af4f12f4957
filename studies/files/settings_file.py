"""Writing addresses and their values, for `--set @FILE`."""

import json
import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from components.formats.files import replacing
from studies.files.study_file import FORMAT
from studies.views import terminal


def toml(value: Any, folder: Path = Path()) -> str:
    """A path is written as seen from the folder of the file."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {toml(own, folder)}' for key, own in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(toml(own, folder) for own in value)}]"
    if isinstance(value, Path):
        whole, folder = value.expanduser().resolve(), folder.resolve()
        is_near = whole.is_relative_to(folder.parent) and folder.parent.name
        value = Path(os.path.relpath(whole, folder) if is_near else whole).as_posix()
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def address_lines(settings: Mapping[str, Any], folder: Path = Path()) -> list[str]:
    return [f"{toml(address)} = {toml(value, folder)}" for address, value in settings.items()]


def case_lines(name: str, settings: Mapping[str, Any]) -> list[str]:
    return [f"[cases.{name}]", *address_lines(settings)]


def settings_text(settings: Mapping[str, Any], origin: str, folder: Path) -> str:
    head = f"# {origin}. Use these with --set @FILE, or put them under a [cases.NAME] of a study."
    return "\n".join([head, f"format = {FORMAT}", *address_lines(settings, folder)]) + "\n"


def write_settings(path: Path, settings: Mapping[str, Any], origin: str) -> None:
    with replacing(path) as draft:
        draft.write_text(settings_text(settings, origin, path.parent), "utf-8")
    terminal.say(f"Saved {path}. Use it with: smc run STUDY --set {shlex.quote(f'@{path}')}")
