"""Reading and writing files: any common encoding in, and all or nothing out."""

import codecs
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from cckcbs_ros.errors import InvalidInput

PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, unless it is over `limit` bytes."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read(size + 1 if size else limit + 1)
    except (OSError, ValueError) as error:
        raise InvalidInput(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if max(size, len(data)) > limit:
        raise InvalidInput(f"is larger than the limit of {limit // 2**20} MiB")
    return data


def read_text(path: Path, limit: int) -> str:
    """A file in UTF-8, UTF-16 or UTF-32, with any line endings turned into newlines.

    Bytes of another code page become U+FFFD: harmless in a comment, and refused by `check_decoded` elsewhere.
    """
    data = read_bytes(path, limit)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    text = data.decode(encoding or "utf-8", errors="replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_decoded(text: str, line: int) -> None:
    """Refuse a value whose encoding could only be guessed."""
    if "\ufffd" in text:
        raise InvalidInput(f"line {line}: {text!r} is not UTF-8; save the file as UTF-8")


def beside(folder: Path, name: object) -> Path:
    """The file that another one in `folder` refers to, forgiving backslashes and an unambiguous letter case."""
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InvalidInput(f"expected a file name, got {name!r}")
    try:
        if (folder / name).exists():
            return folder / name
        path = folder
        for part in Path(name.strip().replace("\\", "/")).parts:
            alike = [each for each in path.iterdir() if each.name.lower() == part.lower()] if path.is_dir() else []
            path = alike[0] if len(alike) == 1 else path / part
    except OSError:
        return folder / name
    return path


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file to write, which replaces `path` only if the block succeeds."""
    given = Path(path)
    try:
        if given.is_char_device() or given.is_fifo():  # such as /dev/stdout, which cannot be replaced
            yield given
            return
        target = given.resolve()
        temporary = target.with_name(f".{secrets.token_hex(8)}{target.suffix}")
        try:
            yield temporary
            with temporary.open("rb") as file:
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InvalidInput(f"{given}: cannot be written: {error.strerror or error}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write a whole UTF-8 file, or leave the old one as it was."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def check_writable(path: Path, inputs: Sequence[Path] = ()) -> None:
    """Refuse an output before the work is done, rather than after."""
    if os.path.isdir(path) or not os.path.isdir(path.parent):  # noqa: PTH112 (never raises)
        reason = "it is a folder" if os.path.isdir(path) else f"there is no folder {path.parent}"  # noqa: PTH112
        raise InvalidInput(f"{path}: cannot be written: {reason}")
    if any(os.path.realpath(path) == os.path.realpath(each) for each in inputs):
        raise InvalidInput(f"{path}: is also an input, and would be overwritten")


def make_folder(path: Path) -> None:
    """Create a folder for output, if it is not there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InvalidInput(f"{path}: cannot be made a folder: {error.strerror}") from None
