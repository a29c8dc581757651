"""Where a table's bytes come from: a file, a compressed file, a pipe or the clipboard."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.formats import PLAIN_SUFFIXES, SUFFIXES
from edmstudio.network.errors import InputError

FilePath = str | os.PathLike[str]

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
_OTHER_FORMATS = {
    rb"MATLAB \d\.\d MAT-file": "a MATLAB data file",
    rb"\x93NUMPY": "a NumPy array",
    rb"%PDF-": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image",
    rb"\x89HDF": "an HDF5 file",
    rb"PAR1\x15": "a Parquet file",
    rb"SQLite format 3": "a database",
    rb"(?i)\s*<(\?xml|!doctype|html|table)": "HTML or XML",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
    rb"\{\\rtf": "rich text",
}


@dataclass(frozen=True)
class Source:
    """A named stream of bytes that can be read more than once."""

    name: str
    content: bytes | None = field(default=None, repr=False)
    """None for a file on disk, whose path is `name`."""

    @classmethod
    def from_text(cls, text: str) -> "Source":
        return cls("pasted table", text.encode(errors="replace"))

    @classmethod
    def from_path(cls, path: FilePath) -> "Source":
        source = cls(os.fspath(path))
        with source._explaining_failures():
            if Path(path).is_file():
                limits.check(Path(path).stat().st_size, limits.FILE_BYTES, "bytes", source.name)
                return source
            with Path(path).open("rb") as pipe:
                content = io.BytesIO()
                while chunk := pipe.read(2**20):
                    content.write(chunk)
                    limits.check(content.tell(), limits.PIPE_BYTES, "piped bytes", source.name)
        return cls(source.name, content.getvalue())

    @property
    def short_name(self) -> str:
        return Path(self.name).name

    @property
    def stem(self) -> str:
        return Path(self.short_name.removesuffix(".gz")).stem

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The bytes, unpacked if they are gzipped. A failure to read them is an InputError."""
        with (
            self._explaining_failures(),
            Path(self.name).open("rb") if self.content is None else io.BytesIO(self.content) as raw,
        ):
            packed = raw.read(3) == b"\x1f\x8b\x08"
            raw.seek(0)
            yield cast(BinaryIO, gzip.GzipFile(fileobj=raw) if packed else raw)

    def is_workbook(self) -> bool:
        """True for a workbook, False for what may be text. Other known formats are refused."""
        with self.open() as stream:
            start = stream.read(256)
        for pattern, kind in _OTHER_FORMATS.items():
            if re.match(pattern, start):
                raise self.not_a_table(kind)
        return start.startswith(_WORKBOOKS)

    def not_a_table(self, kind: str) -> InputError:
        remedy = "Save the table as CSV, or as an xlsx, xls or ods workbook."
        return InputError(f"the file is {kind}, not a table", remedy, self.name)

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise InputError("there is no such file", "Check the path.", self.name) from None
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError("the packed file is damaged", "Copy it again.", self.name) from None
        except OSError as error:
            cause = f"the file cannot be read ({error.strerror or error})"
            remedy = "Check that it is a file that you may read, and that no program locks it."
            raise InputError(cause, remedy, self.name) from None


def sources_at(paths: Iterable[FilePath]) -> list[Source]:
    """A source for each file, once. A folder stands for the tables in it."""
    files: dict[str, FilePath] = {}
    for path in paths:
        found: list[FilePath] = [path]
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
            found = [*_files_in(Path(path))]
            if not found:
                raise InputError("the folder holds no table", "Name the file itself.", path)
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    if not files:
        raise InputError("no file was named", "Name a file of measurements.")
    return [Source.from_path(file) for file in files.values()]


def _files_in(folder: Path) -> list[Path]:
    """Beside tables of measurements, a file like settings.json or result.mat holds none."""
    files = [
        path
        for path in sorted(folder.glob("*"))
        if path.suffix.lower() in SUFFIXES and path.is_file()
        if not path.name.lower().startswith((".", "~$", "readme"))
    ]
    tables = [path for path in files if path.suffix.lower() in PLAIN_SUFFIXES]
    return files if all("anchor" in path.stem.lower() for path in tables) else tables
