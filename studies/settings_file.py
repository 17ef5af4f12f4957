"""Writing addresses and their values, for `--set @FILE`."""

import json
import os
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from components.files import replacing
from studies import terminal
from studies.study_file import FORMAT


def write_settings(path: Path, settings: Mapping[str, Any], origin: str) -> None:
    def toml(value: Any) -> str:
        if isinstance(value, Mapping):
            return f"{{ {', '.join(f'{key} = {toml(own)}' for key, own in value.items())} }}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(toml, value))}]"
        if isinstance(value, Path):
            # A path in such a file starts at the file.
            whole, folder = value.expanduser().resolve(), path.resolve().parent
            is_near = whole.is_relative_to(folder.parent) and folder.parent.name
            value = Path(os.path.relpath(whole, folder) if is_near else whole).as_posix()
        return json.dumps(value, ensure_ascii=False)

    lines = [f"# {origin}. Use these with --set @FILE, or put them under a [cases.NAME] of a study."]
    lines += [f"format = {FORMAT}", *(f"{toml(address)} = {toml(value)}" for address, value in settings.items())]
    with replacing(path) as draft:
        draft.write_text("\n".join(lines) + "\n", "utf-8")
    terminal.say(f"Saved {path}. Use it with: smc run STUDY --set {shlex.quote(f'@{path}')}")
