"""Reading text however it was saved, and writing files so that nothing is lost."""

import codecs
import errno
import gzip
import io
import re
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from components.errors import InputError, Problem, closest, printable

LARGEST_FILE_MB = 500
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


def read_text(path: Path, warnings: list[str]) -> str:
    """A file's text with plain newlines. It may be gzipped, and in UTF-8, UTF-16 or a Windows code page."""
    limit = LARGEST_FILE_MB * 2**20
    refuse_impossible(path)
    try:
        with path.open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"
            too_large = path.stat().st_size > limit
            data = b"" if too_large else (gzip.GzipFile(fileobj=file) if zipped else file).read(limit + 1)
    except FileNotFoundError:
        raise InputError(Problem(f"there is no such file. {other_name(path)}", str(path))) from None
    except (OSError, EOFError, zlib.error) as error:
        reason = getattr(error, "strerror", None) or "it is damaged or cut off"
        raise InputError(Problem(f"it cannot be read: {reason}. Check the file.", str(path))) from None
    if too_large or len(data) > limit:
        raise InputError(Problem(f"it holds more than {LARGEST_FILE_MB} MB, the limit. Cut it down.", str(path)))
    text = _decode(data, path.name, warnings)
    if "\0" in text:
        text = re.sub(r"(?<!\0)\0+(?=[\r\n]|$)", "", text)  # some editors pad a line or the file
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(Problem("this is not a text file. Unpack it, or save it as CSV or plain text.", path.name))
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytes, name: str, warnings: list[str]) -> str:
    start = data[:400]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        encoding = _likeliest_encoding(data)
        warnings.append(f"{name} is not clean UTF-8: read as {encoding}. If names look wrong, save it as UTF-8.")
        return data.decode(encoding, errors="replace")


def _likeliest_encoding(data: bytes) -> str:
    unusual = b"\n".join(islice((line for line in io.BytesIO(data) if not line.isascii()), 1000))
    as_utf8 = unusual.decode("utf-8", errors="replace")
    if as_utf8.count("\ufffd") < len(re.findall("[^\0-\x7f\ufffd]", as_utf8)):
        return "utf-8"
    # A detector cannot tell Latin code pages apart on a few names, but whole words of high bytes are not Latin.
    if not re.search(rb"[\x80-\xff]{4}", unusual):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(unusual, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def from_home(path: Path) -> Path:
    """With `~` for the home folder. A name such as `~old.csv`, which is no user's, stays as it is."""
    try:
        return path.expanduser()
    except (RuntimeError, ValueError):
        return path


def impossible_path(path: str | Path) -> str | None:
    """Why no file can be called so, with the cure."""
    try:
        Path(path).stat()
    except ValueError:
        return "the path holds a character that no file's name can. Write it again, with / between folders."
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            return "the path is too long for a file's. Check it."
    return None


def refuse_impossible(path: Path) -> None:
    if text := impossible_path(path):
        raise InputError(Problem(text, printable(path)[:100]))


def other_name(path: Path) -> str:
    names = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    twin = closest(path.name, names, cutoff=0.8)
    return f'Did you mean "{twin}"?' if twin else "Check the path."


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(Problem("it exists already. Choose another name, or ask to overwrite.", str(path)))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` in one step once it is whole."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = error.strerror or str(error)
        raise InputError(Problem(f"it cannot be written: {reason}. Choose another place.", str(path))) from None
