"""Writing a file all or not at all: a full disk or a kill leaves the old one whole."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from edmstudio.network.errors import InputError

StrPath = str | os.PathLike[str]

_REMEDIES = {
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.EDQUOT: "Free some space, or choose another disk.",
    errno.EACCES: "Close it in other programs, or choose another place.",
    errno.ENOENT: "Create the folder, or choose another.",
    errno.EISDIR: "Give the name of a file.",
}


@contextmanager
def replacing(path: StrPath) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` if the block ends without an error.

    Any `OSError` on the way becomes an `InputError` that names `path`.
    """
    with explained(path):
        if _is_device(Path(path)):
            yield Path(path)
            return
        with _draft(path) as (draft, target):
            yield draft
            with draft.open("r+b") as written:
                os.fsync(written.fileno())
            with suppress(OSError):  # There is no old file, or its disk keeps no permissions.
                shutil.copymode(target, draft)
            draft.replace(target)


@contextmanager
def write_bytes(path: StrPath) -> Iterator[BinaryIO]:
    """`replacing`, as an open binary file."""
    with replacing(path) as draft, draft.open("wb") as stream:
        yield stream


@contextmanager
def write_text(path: StrPath, encoding: str = "utf-8") -> Iterator[TextIO]:
    """`replacing`, as an open text file that keeps line ends as they are written."""
    with (
        replacing(path) as draft,
        draft.open("w", encoding=encoding, errors="backslashreplace", newline="") as stream,
    ):
        yield stream


def check_writable(path: StrPath) -> None:
    """Raise now the `InputError` that writing `path` would raise after a long wait."""
    with explained(path):
        if not _is_device(Path(path)):
            with _draft(path):
                pass


@contextmanager
def explained(path: StrPath) -> Iterator[None]:
    """Turn a failure to write `path` into an `InputError` with a remedy."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = error.strerror or str(error)
        if error.errno == errno.ENOENT:
            reason = "its folder does not exist"
        remedy = _REMEDIES.get(error.errno or 0, "Choose another place.")
        cause = f"cannot be written: {reason[:1].lower()}{reason[1:]}"
        raise InputError(cause, remedy, path) from error


def _is_device(path: Path) -> bool:
    """A pipe or a terminal has no old content to keep, and must not be replaced by a file."""
    return path.exists() and not (path.is_file() or path.is_dir())


@contextmanager
def _draft(path: StrPath) -> Iterator[tuple[Path, Path]]:
    """A new empty file beside the one that `path` leads to, and that one."""
    target = Path(os.path.realpath(path))
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, "it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EPERM, "it is read-only")
    draft = target.with_name(f".{target.stem[:40]}-{secrets.token_hex(4)}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft, target
    finally:
        with suppress(OSError):
            draft.unlink()
