import io
import os
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from edmstudio import __version__
from edmstudio.cli import progress
from edmstudio.cli.main import COMMANDS, is_meant
from edmstudio.formats.reading.options import READ_OPTIONS
from edmstudio.pipeline import run as pipeline
from edmstudio.runtime.events import Progress, RefinementStep, Stage


def wrapped(cause):
    error = SystemError("returned a result with an exception set")
    error.__cause__ = cause
    return error


def test_version_and_every_help(edmstudio):
    assert edmstudio("--version").out == f"EDM Studio {__version__}\n"
    for command in ("", *COMMANDS):
        outcome = edmstudio(f"{command} --help")
        assert outcome.status == 0 and outcome.out.startswith(f"usage: edmstudio {command}")


@pytest.mark.parametrize("command", ["solve", "generate"])
def test_the_manual_has_every_flag(edmstudio, command):
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
    flags = set(re.findall(r"^  (?:-\w, )?(--[a-z-]+)", edmstudio(f"{command} --help").out, re.M))
    flags -= {option.flag for option in READ_OPTIONS}  # They have a page of their own.
    assert len(flags) > 10
    assert {flag for flag in flags if not re.search(f"`{flag}[ `]", manual)} == set()


def test_files_go_to_the_window_and_a_misspelt_command_does_not(edmstudio, folder):
    (folder / "solved").touch()
    assert not any(map(is_meant, ([], ["site.csv"], ["solve.csv"], ["solved"])))
    outcome = edmstudio("slove site.csv")
    assert outcome.status == 2 and "solve" in outcome.err


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (KeyboardInterrupt(), 130, "Stopped."),
        (wrapped(KeyboardInterrupt()), 130, "Stopped."),
        (MemoryError(), 1, "not enough memory"),
        (ZeroDivisionError("by zero"), 70, "ZeroDivisionError: by zero"),
    ],
)
def test_nothing_ends_in_a_traceback(edmstudio, folder, monkeypatch, error, status, words):
    def stream(*_, **__):
        yield Progress()
        raise error

    monkeypatch.delenv("EDMSTUDIO_TRACEBACK")
    monkeypatch.setattr(pipeline, "stream", stream)
    outcome = edmstudio("solve site.csv --out new.csv")
    assert outcome.status == status and words in outcome.err and "Traceback" not in outcome.err
    assert not (folder / "new.csv").exists()


def test_a_terminal_gets_a_bar_that_is_wiped_at_the_end(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def steps():
        yield from (
            Stage("Finding cliques"),
            Progress(0.5),
            Stage("Refining"),
            RefinementStep(0, 1),
        )
        numba.njit(lambda: 0)()
        yield Stage("Refining")
        return "done"

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert progress.follow(steps(), quiet=True) == "done" and not terminal.getvalue()
    assert progress.follow(steps()) == "done"
    *drawn, last, _ = terminal.getvalue().split("\r")
    assert "Finding cliques" in "".join(drawn) and "Refining" in drawn[-1] and not last.strip()
    assert terminal.getvalue().count("Compiling") == 1


def test_an_ascii_console_gets_utf_8_data_and_qt_is_never_loaded(folder):
    (folder / "names.csv").write_text(
        "from,to,distance\n東京,Köln,3\nKöln,c,4\nc,東京,5\nc,北,1\n", "utf-8"
    )
    code = (
        "import sys, edmstudio.__main__ as m; sys.exit(m.main() + 9 * ('PySide6' in sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "solve", "names.csv", "--out", "-", "--out", "map.svg"],
        env=os.environ | {"PYTHONIOENCODING": "ascii", "LC_ALL": "C"},
        capture_output=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert "\n東京,".encode() in done.stdout
    assert b"\\u5317" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_reader_that_has_left_is_no_error_and_the_files_are_still_written(folder):
    reader, writer = os.pipe()
    os.close(reader)
    words = "-m edmstudio solve site.csv --anchors corners.csv -q --summary summary.json"
    done = subprocess.run(
        [sys.executable, *words.split()], stdout=writer, stderr=subprocess.PIPE, timeout=300
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (folder / "summary.json").exists()
