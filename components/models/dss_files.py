"""Finding and reading the files of an OpenDSS model, as they would be found on the machine that it was written on."""

from pathlib import Path, PureWindowsPath

from components.errors import InputError, Problem, closest
from components.formats.files import read_text
from components.models.dss_syntax import first_parameter, unquoted


class ModelFiles:
    def __init__(self, warnings: list[str]) -> None:
        self.misspelt: dict[Path, Problem] = {}
        """Files that were found in another letter case."""
        self._warnings = warnings
        self._lines: dict[Path, list[tuple[int, str]]] = {}

    def lines(self, path: Path) -> list[tuple[int, str]]:
        """Those that are neither empty nor comments, with their numbers."""
        if path not in self._lines:
            self._lines[path], in_comment = [], False
            encodings: list[str] = []
            text = read_text(path, encodings)
            for number, line in enumerate(map(str.strip, text.split("\n")), 1):
                in_comment |= line.startswith("/*")
                if line and not in_comment and not line.startswith(("!", "//")):
                    self._lines[path].append((number, line))
                in_comment &= "*/" not in line
            if encodings and not all(line.partition("!")[0].isascii() for _, line in self._lines[path]):
                self._warnings += encodings
        return self._lines[path]

    def find(self, argument: str, folder: Path, place: str) -> Path:
        """The file that a statement names. A name with spaces may lack its quotes."""
        first = first_parameter(argument)
        if first is None:
            raise InputError(Problem("no file is named. Name one, or remove the line.", place))
        names = dict.fromkeys(name.strip() for name in (unquoted(first.value), argument.partition("!")[0]))
        for name in (name + suffix for suffix in ("", ".dss") for name in names):
            if path := self._existing(name, folder, place):
                return path
        written = next(iter(names))
        twin = closest(PureWindowsPath(written).name, [file.name for file in folder.iterdir()], cutoff=0.8)
        cure = f'Did you mean "{twin}"?' if twin else "Put it there, or remove the line."
        raise InputError(Problem(f'there is no file "{written}" in {folder}. {cure}', place))

    def _existing(self, name: str, folder: Path, place: str) -> Path | None:
        written = PureWindowsPath(name)
        parts = written.parts[bool(written.anchor) :]
        starts = [(Path(written.anchor.replace("\\", "/")), parts)] if written.anchor else []
        # A path from another machine may end in the model's own folders.
        starts += [(folder, parts[skipped:]) for skipped in range(len(parts) if written.anchor else 1)]
        for start, own in starts:
            path = in_any_case(start, own)
            if path and path.is_file():
                if path != start.joinpath(*own):
                    text = f'"{name}" is read as {path.name}. Mend its letter case: OpenDSS needs that on Linux.'
                    self.misspelt.setdefault(path, Problem(text, place))
                return path.resolve()
        return None


def in_any_case(path: Path, parts: tuple[str, ...]) -> Path | None:
    try:
        for part in parts:
            if (path / part).exists():
                path /= part
            else:
                path = min(other for other in path.iterdir() if other.name.casefold() == part.casefold())
    except (OSError, ValueError):
        return None
    return path
