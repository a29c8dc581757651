import importlib
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lacks Qt's libraries")


@pytest.fixture
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return importlib.import_module


def test_every_dependency_has_a_plain_pin_within_its_bounds():
    lines = (ROOT / "packaging" / "pins.txt").read_text().splitlines()[1:]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert all(">=" in dependency for dependency in project["dependencies"])
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for needed in map(Requirement, group):
            if needed.name != "edmstudio":
                assert pins[canonicalize_name(needed.name)] in needed.specifier


def test_a_second_start_installs_only_what_is_new(scripts, tmp_path, monkeypatch):
    bootstrap, installs = scripts("bootstrap"), []

    def call(self, *arguments, **_):
        if "--editable" in arguments:
            installs.append(arguments[arguments.index("--editable") + 1])
        return 0

    monkeypatch.setenv("EDMSTUDIO_VENV", str(tmp_path))
    monkeypatch.setattr(bootstrap.Environment, "call", call)
    python = Path(bootstrap.Environment().python)
    python.parent.mkdir()
    python.touch()
    for extras in ([], [], ["dev"], [], ["bench"], ["dev"]):
        assert bootstrap.main(["install", *extras]) == 0
    assert installs == [".", ".[dev]", ".[bench,dev]"]


@on_linux
@pytest.mark.parametrize("root", [True, False])
def test_a_missing_library_is_installed_by_root_and_named_to_others(
    scripts, monkeypatch, capsys, root
):
    system, commands = scripts("qt_system"), []
    monkeypatch.setattr(system, "loads", lambda library: "cursor" not in library)
    monkeypatch.setattr(system, "has_font", lambda: False)
    monkeypatch.setattr("shutil.which", lambda name: name)
    monkeypatch.setattr("os.geteuid", lambda: 0 if root else 1000)
    monkeypatch.setattr("subprocess.call", lambda words, **_: commands.append(" ".join(words)) or 0)
    assert system.provide_qt_libraries()
    install = "apt-get install -y --no-install-recommends libxcb-cursor0 fonts-dejavu-core"
    assert commands == (["apt-get update", install] if root else [])
    assert (f"sudo {install}" in capsys.readouterr().err) != root


@on_linux
def test_the_desktop_entry_points_at_the_folder_and_can_be_removed(tmp_path):
    folder, data = tmp_path / "EDM 100%", tmp_path / "data"
    shutil.copytree(ROOT / "packaging" / "linux", folder / "desktop")
    shutil.copy(ROOT / "resources" / "icons" / "edmstudio.svg", folder / "desktop")
    script = ["sh", shutil.move(folder / "desktop" / "add-to-desktop.sh", folder)]
    settings = {"PATH": "/usr/bin:/bin", "XDG_DATA_HOME": str(data)}
    subprocess.run(script, env=settings, check=True)
    entry = data / "applications" / "edmstudio.desktop"
    assert f'Exec="{tmp_path}/EDM 100%%/edmstudio" %F' in entry.read_text().splitlines()
    subprocess.run([*script, "--remove"], env=settings, check=True)
    assert not entry.exists()
