"""The project file: a zip archive of `project.json` and the arrays that it refers to."""

import json
import zipfile
import zlib
from dataclasses import replace

import numpy as np

from edmstudio.formats.atomic import StrPath, write_bytes
from edmstudio.formats.consistency import (
    check_course,
    check_floor_plan,
    check_network,
    check_options,
    check_plan,
    check_points,
    check_result,
)
from edmstudio.formats.contents import FloorPlan, Project, Run
from edmstudio.formats.pinning import landmarks_of
from edmstudio.formats.records import Blob, Decoder, Encoder, UnknownKeyError, check_keys
from edmstudio.formats.schema import SCHEMA
from edmstudio.network.errors import InputError
from edmstudio.network.model import Delays, Heights, Network, Points, Tracks
from edmstudio.network.sides import Sides

__all__ = ["SUFFIX", "FloorPlan", "Project", "Run", "load_project", "save_project"]

SUFFIX = ".edmproj"
VERSION = 2
MOST_BYTES = 4 << 30
"""The unpacked size of a whole project."""
MOST_INDEX_BYTES = 256 << 20
"""The unpacked size of `project.json`, which takes several times that to read."""

_FORMAT = "EDM Studio project"
_INDEX = "project.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, MemoryError, SyntaxError),
    *(ValueError, TypeError, LookupError, AttributeError, OverflowError, OSError),
)


def save_project(project: Project, path: StrPath) -> None:
    """Write the project atomically. Raises `InputError` if it cannot be written."""
    encoder = Encoder(SCHEMA, shared=(Network, Points, Heights, Delays, Tracks, Sides))
    record = encoder.encode(project)
    content = {"format": _FORMAT, "version": VERSION, "project": record, "objects": encoder.objects}
    index = json.dumps(content, allow_nan=False, separators=(",", ":"))
    with write_bytes(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(_INDEX, index, zipfile.ZIP_DEFLATED)
        for number, blob in enumerate(encoder.blobs):
            _write_blob(archive, number, blob)
        _check_size(archive, path, "Delete some runs, then save again.")


def load_project(path: StrPath) -> Project:
    """Read a project. Runs that shared a network when they were saved share it again."""
    try:
        stream = open(path, "rb")  # noqa: SIM115, PTH123
    except OSError as error:
        cause = f"cannot be opened: {str(error.strerror).lower()}"
        raise InputError(cause, "Check its name and its permissions.", path) from error
    try:
        with stream, zipfile.ZipFile(stream) as archive:
            _check_size(archive, path, "EDM Studio does not write such a file.")
            return _read(archive, path)
    except InputError:
        raise
    except UnknownKeyError as error:
        cause = f"holds {error}, which this EDM Studio does not know and would lose"
        raise InputError(cause, "Update EDM Studio to open it, or open a backup.", path) from error
    except _DAMAGE as error:
        cause = f"is damaged, or is not an {_FORMAT} ({error})"
        raise InputError(cause, "Open a backup, or the measurement files.", path) from error


def _check_size(archive: zipfile.ZipFile, path: StrPath, remedy: str) -> None:
    total = sum(member.file_size for member in archive.infolist())
    for what, size, limit in (
        ("the project", total, MOST_BYTES),
        ("its ids and settings", archive.getinfo(_INDEX).file_size, MOST_INDEX_BYTES),
    ):
        if size > limit:
            cause = f"{what} would unpack to {size >> 20:,} MiB; the limit is {limit >> 20:,} MiB"
            raise InputError(cause, remedy, path)


def _read(archive: zipfile.ZipFile, path: StrPath) -> Project:
    with archive.open(_INDEX) as index:
        content = json.loads(index.read(MOST_INDEX_BYTES))
    if content["format"] != _FORMAT:
        raise ValueError("another program's file")
    if content["version"] > VERSION:
        raise InputError(
            f"was saved by a newer EDM Studio, in format {content['version']}; "
            f"this one reads up to format {VERSION}",
            "Update EDM Studio to open it.",
            path,
        )
    check_keys(content, ("format", "version", "project", "objects"), "index")
    decoder = Decoder(SCHEMA, content["objects"], lambda number: _read_blob(archive, number))
    project: Project = decoder.decode(Project, content["project"])
    for network in {project.network, *(run.result.network for run in project.runs)}:
        check_network(network)
    for run in project.runs:
        check_result(run.result)
        check_course(run.course, run.result)
    check_options(project.options)
    check_points(project.truth)
    check_floor_plan(project.floor_plan)
    check_plan(project.plan)
    if content["version"] == 1:
        return _with_decisions(replace(project, runs=tuple(map(_as_uncalibrated, project.runs))))
    return project


def _with_decisions(project: Project) -> Project:
    """Version 1 had a picked side only as a remark of a run, and a floor plan only on that map."""
    from edmstudio.pipeline.decisions import sides_of
    from edmstudio.pipeline.revisions import PICKED

    if (shown := project.shown) is None:
        return project
    result = shown.result
    if plan := project.floor_plan:
        project = replace(project, floor_plan=replace(plan, landmarks=landmarks_of(result)))
    if not any(finding.message == PICKED for finding in result.findings):
        return project
    sides = sides_of(result, whole=not any(each.code == "mirror" for each in result.findings))
    picked = replace(shown, result=replace(result, options=replace(result.options, sides=sides)))
    runs = tuple(picked if run is shown else run for run in project.runs)
    return replace(project, options=replace(project.options, sides=sides), runs=runs)


def _as_uncalibrated(run: Run) -> Run:
    """Version 1 knew no calibration but an offset on request, which today's default would claim."""
    options = run.result.options
    if options.offset == "auto":
        return run
    return replace(run, result=replace(run.result, options=replace(options, calibrate="none")))


def _write_blob(archive: zipfile.ZipFile, number: int, blob: Blob) -> None:
    if isinstance(blob, bytes):
        archive.writestr(f"data/{number}.bin", blob)
        return
    member = zipfile.ZipInfo(f"data/{number}.npy")
    if blob.dtype.kind in "bSU":  # Numbers shrink too little to be worth the wait.
        member.compress_type = zipfile.ZIP_DEFLATED
    with archive.open(member, "w", force_zip64=blob.nbytes > 1 << 30) as stream:
        np.lib.format.write_array(stream, blob, allow_pickle=False)


def _read_blob(archive: zipfile.ZipFile, number: int) -> Blob:
    if (name := f"data/{number}.bin") in archive.namelist():
        with archive.open(name) as stream:
            return stream.read(archive.getinfo(name).file_size)
    with archive.open(f"data/{number}.npy") as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        if stream.read(1):  # Only at a member's end is its checksum tested.
            raise ValueError("an array is longer than its header says")
    return array
