"""Which of others' code goes into the bundle, and the licences that must go with it."""

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from importlib.metadata import Distribution, distribution, packages_distributions
from pathlib import Path

from packaging.requirements import Requirement

HERE = Path(__file__).resolve().parent
LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
PREFACE = """EDM Studio is under the MIT licence (../LICENSE). It comes with the software below,
whose licences are in the folders of the same names.

Qt, PySide6 and Shiboken6 are used under the GNU Lesser General Public License, version 3, and are
unchanged. They are separate shared libraries in _internal, which you may replace with your own
builds. Their sources are at https://download.qt.io/official_releases/.

"""


def dependencies() -> dict[str, Distribution]:
    """All that the program needs at run time, directly or not, by name."""
    found: dict[str, Distribution] = {}
    waiting = [distribution("edmstudio")]
    while waiting:
        for requirement in map(Requirement, waiting.pop().requires or ()):
            if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
                needed = distribution(requirement.name)
                if needed.name not in found:
                    found[needed.name] = needed
                    waiting.append(needed)
    return found


def unwanted_modules() -> list[str]:
    """Whatever else is installed, which a dependency might import if it is there."""
    wanted = {*dependencies(), "edmstudio", "pyinstaller"}
    owners = packages_distributions()
    return [module for module, names in owners.items() if wanted.isdisjoint(names)]


def write_licences(folder: Path, binaries: Iterable[str]) -> None:
    """`binaries` are the paths from which the bundle's libraries were taken."""
    listed = []

    def add(name: str, note: str, files: Iterable[Path]) -> None:
        (folder / name).mkdir(parents=True, exist_ok=True)
        for number, file in enumerate(files):
            taken = (folder / name / file.name).exists()
            shutil.copyfile(file, folder / name / (f"{number}-{file.name}" if taken else file.name))
        if not any((folder / name).iterdir()):
            raise SystemExit(f"No licence text was found for {name}.")
        listed.append(f"{name} {note}".strip())

    for name, package in {**dependencies(), "pyinstaller": distribution("pyinstaller")}.items():
        files = [
            Path(file.locate())
            for file in package.files or ()
            if LICENCE_FILE.search(str(file)) and file.suffix not in (".py", ".pyc")
        ]
        if name.lower().startswith(("pyside6", "shiboken6")):
            files += sorted((HERE / "licences").iterdir())
        add(name, package.version, files)
    homes = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
    add("Python", platform.python_version(), [f for home in homes for f in home.glob("LICENSE*")])
    for package in _debian_packages(binaries):
        if (notice := Path("/usr/share/doc", package, "copyright")).exists():
            add(package, "", [notice])
    (folder / "README.txt").write_text(PREFACE + "\n".join(listed) + "\n", encoding="utf-8")


def _debian_packages(binaries: Iterable[str]) -> list[str]:
    system = [path for path in binaries if path.startswith(("/lib", "/usr/lib"))]
    if not system or not shutil.which("dpkg-query"):
        return []
    patterns = [f"*/{Path(path).name}" for path in system]
    owners = subprocess.run(["dpkg-query", "--search", *patterns], capture_output=True, text=True)
    return sorted({line.split(":")[0] for line in owners.stdout.splitlines()})
