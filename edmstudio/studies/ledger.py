"""runs.csv, which is both a study's result and its memory of which runs are done."""

import csv
import io
import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from edmstudio.formats.atomic import explained, write_bytes
from edmstudio.formats.escaping import escape_formula, unescape_formula
from edmstudio.network.errors import InputError
from edmstudio.studies.cases import Study
from edmstudio.studies.trial import Row

_PAST_THE_END = 2**31 - 2
COLUMNS: dict[str, type] = {
    "nodes": int,
    "noise": float,
    "radio_range": float,
    "method": str,
    "seed": int,
    "seconds": float,
    "rmsd_initial": float,
    "rmsd_refined": float,
    "rmsd_floor": float,
    "failure": str,
    "shape": str,
    "file": str,
    "settings": str,
    "measurements": int,
    "compared": int,
    "ambiguous": int,
    "unlocated": int,
    "rejected": int,
    "rms_residual": float,
    "rms_error": float,
    "oracle_steps": int,
    "seconds_quality": float,
    "warnings": str,
    "coordinates": str,
    "run": str,
}


def csv_line(values: Iterable[Any]) -> bytes:
    """Always one line, so that a line end marks a whole row."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return escape_formula(" ".join(value.splitlines()))
        return None if isinstance(value, float) and math.isnan(value) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(cell, values))
    return text.getvalue().encode(errors="backslashreplace")


def read_rows(path: Path) -> dict[str, Row]:
    """The whole rows of a runs.csv, by key. A last line that was cut short is not one."""
    content = path.read_bytes()
    lines = content[: content.rfind(b"\n") + 1].decode("utf-8-sig", "replace").split("\n")
    remedy = "Choose another folder, or move this file away."
    if not csv_line(COLUMNS).startswith(content) and lines[0].strip() != ",".join(COLUMNS):
        raise InputError("is not the runs.csv of a study", remedy, path)
    rows = {}
    for number, line in enumerate(lines[1:], 2):
        if not line.strip():
            continue
        try:
            row = _parse(line)
        except (ValueError, csv.Error) as error:
            raise InputError("this row is damaged", "Delete it.", path, number) from error
        rows[row["run"]] = row
    return rows


def resumed(study: Study, folder: Path) -> Study:
    """A folder that was begun with uneven repair goes on so, and its summary says it."""
    if study.uneven is None:
        return study
    try:
        done = read_rows(folder / "runs.csv").keys()
    except OSError:
        return study
    uneven, even = study.uneven.runs.keys(), study.runs.keys()
    return study.uneven if done & (uneven - even) and not done & (even - uneven) else study


def _parse(line: str) -> Row:
    cells = zip(COLUMNS.items(), next(csv.reader([line])), strict=True)
    return {name: kind(unescape_formula(cell)) if cell else None for (name, kind), cell in cells}


class Ledger:
    """Holds a folder's runs.csv for one study at a time. A row is on the disk once it is added."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "runs.csv"
        with explained(self.path):
            folder.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b", buffering=0)
        try:
            self._lock()
            self.rows = read_rows(self.path)
            with explained(self.path):
                whole = self.path.read_bytes().rfind(b"\n") + 1
                self._file.truncate(whole)
            if not whole:
                self._append(csv_line(COLUMNS))
        except BaseException:
            self._file.close()
            raise

    def _lock(self) -> None:
        try:
            if sys.platform == "win32":
                import msvcrt

                self._file.seek(_PAST_THE_END)  # A locked byte cannot be read by others.
                msvcrt.locking(self._file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError) as error:
            remedy = "Wait for it to end, or choose another folder."
            raise InputError("another study is writing here", remedy, self.path) from error
        except OSError:  # Some network disks have no locks.
            pass

    def add(self, row: Row) -> Row:
        """Returns the row as it will be read back."""
        line = csv_line(map(row.get, COLUMNS))
        self._append(line)
        self.rows[row["run"]] = _parse(line.decode())
        return self.rows[row["run"]]

    def _append(self, line: bytes) -> None:
        with explained(self.path):
            while line:
                line = line[self._file.write(line) :]
            os.fsync(self._file.fileno())

    def close_in_order(self, keys: Iterable[str]) -> None:
        """Put these runs first, so that the file does not depend on which ended sooner."""
        ordered = {key: self.rows[key] for key in keys} | self.rows
        self._file.close()
        with write_bytes(self.path) as file:
            file.write(csv_line(COLUMNS))
            file.writelines(csv_line(map(row.get, COLUMNS)) for row in ordered.values())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
