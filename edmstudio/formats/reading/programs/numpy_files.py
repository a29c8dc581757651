"""NumPy's .npy and .npz files, and SciPy's sparse matrices in the latter. Nothing is unpickled."""

import io
import math
import warnings
import zipfile
import zlib
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from edmstudio.formats.reading import limits
from edmstudio.formats.reading.journal import Journal
from edmstudio.formats.reading.made import whole_bytes
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.programs.arrays import Entries, Variable, array_tables, as_floats
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.reading.text.tables import Table
from edmstudio.network.errors import InputError

_DAMAGE = (
    *(ValueError, TypeError, LookupError, OverflowError, SyntaxError, TokenError),  # in a header
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError),  # in an archive
)


def open_numpy(
    source: Source, options: ReadOptions, journal: Journal, hints: ReadOptions | None
) -> list[Table]:
    stream = io.BytesIO(content := whole_bytes(source, limits.ARRAY_BYTES, journal))
    try:
        is_archive = content.startswith(b"PK")
        variables = _archive(stream, source) if is_archive else {"": _array(stream, source)}
    except InputError:
        raise
    except _DAMAGE:
        cause = "the file is not a whole NumPy array"
        remedy = "Copy it again, or save it again with numpy.save."
        raise InputError(cause, remedy, source.name) from None
    return array_tables(source, options, journal, variables)


def _array(stream: IO[bytes], source: Source) -> Variable:
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):  # that Python 2 wrote it
        shape, is_by_columns, dtype = read_header(stream)
    if dtype.hasobject:
        return "made of Python objects, which are not loaded since that could run code"
    if dtype.kind not in "iufUS" or not dtype.itemsize:
        return "not plain real numbers"
    size = math.prod(shape) * dtype.itemsize
    limits.check(size, limits.ARRAY_BYTES, "bytes in an array", source.name)
    array = np.frombuffer(stream.read(max(size, 0)), dtype)
    array = array.reshape(shape, order="F" if is_by_columns else "C")
    if dtype.kind not in "US":
        return array
    if array.size > limits.NODES:
        return "text"
    wide = "utf-32-be" if dtype.str[0] == ">" else "utf-32-le"
    texts, width = array.tobytes(), dtype.itemsize
    return [
        texts[at : at + width].decode(wide if dtype.kind == "U" else "utf-8").replace("\0", "")
        for at in range(0, len(texts), width)
    ]


def _archive(stream: IO[bytes], source: Source) -> dict[str, Variable]:
    variables = {}
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        limits.check(len(members), limits.VARIABLES, "arrays", source.name)
        size = sum(member.file_size for member in members)
        limits.check(size, limits.ARRAY_BYTES, "unpacked bytes", source.name)
        for member in members:
            # NumPy uses no other, and zipfile unpacks the others without regard to their size.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError
            with archive.open(member) as packed:
                variables[member.filename.removesuffix(".npy")] = _array(packed, source)
    return {"": _sparse(variables)} if {"format", "shape", "data"} <= set(variables) else variables


def _sparse(parts: dict[str, Any]) -> Variable:
    """What scipy.sparse.save_npz wrote."""
    (kind,), (height, width) = parts["format"], map(int, parts["shape"])
    if kind not in ("coo", "csr", "csc"):
        return "a sparse matrix in another form than CSR, CSC or COO"
    if not isinstance(parts["data"], np.ndarray):
        return "not plain real numbers"
    if kind == "coo":
        places = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        rows, columns = (np.asarray(each, dtype=np.int64) for each in places)
        return Entries((height, width), rows, columns, as_floats(parts["data"]))
    compressed = np.asarray(parts["indptr"]), np.asarray(parts["indices"]), parts["data"]
    if kind == "csr":
        return Entries.from_compressed((height, width), *compressed)
    return Entries.from_compressed((width, height), *compressed).transposed()
