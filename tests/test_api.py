import doctest
import re
import subprocess
import sys
from pathlib import Path

import pytest

import edmstudio

MANUAL = Path(__file__).parents[1] / "docs" / "python.md"


def test_the_manuals_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(session, {}, MANUAL.name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert outcome.attempted > 20 and not outcome.failed


def test_each_public_name_exists_and_is_in_the_manual():
    for name in edmstudio.__all__:
        assert getattr(edmstudio, name).__name__ == name
        assert f"`{name}" in MANUAL.read_text("utf-8")
    with pytest.raises(AttributeError):
        _ = edmstudio.solve


def test_importing_loads_no_heavy_library():
    code = """
import sys, edmstudio
assert "numpy" not in sys.modules
import edmstudio.__main__, edmstudio.cli.solve, edmstudio.cli.generate, edmstudio.formats.project
assert not {"numba", "scipy", "matplotlib", "pyproj", "ezdxf", "PySide6"} & sys.modules.keys()
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
