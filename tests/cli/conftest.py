import csv
import io
import json
from dataclasses import dataclass

import pytest

from edmstudio.__main__ import main

SITE = "from,to,distance\nA,P,3.606\nB,P,5.385\nC,P,6.403\nD,P,5.000\n"
CORNERS = "id,x,y\nA,0,0\nB,8,0\nC,8,6\nD,0,6\n"


@dataclass
class Outcome:
    status: int
    out: str
    err: str
    summary: dict | None

    @property
    def points(self):
        return {row["id"]: row for row in csv.DictReader(io.StringIO(self.out))}

    @property
    def codes(self):
        return {warning["code"] for warning in self.summary["warnings"]}

    def position(self, name):
        return [float(self.points[name][axis]) for axis in "xyz" if axis in self.points[name]]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with site.csv and corners.csv: four anchors around P at (3, 2)."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.csv").write_text(SITE)
    (tmp_path / "corners.csv").write_text(CORNERS)
    return tmp_path


@pytest.fixture
def edmstudio(folder, capsys, monkeypatch):
    """Run a command line in this process: words in one string, then any that hold a space."""
    monkeypatch.setenv("EDMSTUDIO_TRACEBACK", "1")

    def run(words, *more):
        path = folder / "summary.json"
        path.unlink(missing_ok=True)
        status = main([*words.split(), *map(str, more)])
        written = path.exists() and json.loads(path.read_bytes(), parse_constant=pytest.fail)
        return Outcome(status, *capsys.readouterr(), written or None)

    return run


@pytest.fixture
def solve(edmstudio):
    return lambda words, *more: edmstudio(f"solve --summary summary.json {words}", *more)
