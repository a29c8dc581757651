"""Set up EDM Studio from a checkout, and run it. Needs only Python's standard library.

  python packaging/bootstrap.py run [ARGUMENTS]    start the window, or a command such as solve
  python packaging/bootstrap.py test [ARGUMENTS]   run the tests; the arguments go to pytest
  python packaging/bootstrap.py check              run ruff, mypy and import-linter
  python packaging/bootstrap.py bench [SECTIONS]   run the benchmarks against the peers
  python packaging/bootstrap.py bundle             build dist/edmstudio, which needs no Python
  python packaging/bootstrap.py install [EXTRAS]   only install, with extras such as dev or cluster

The environment is .venv in the checkout, or the folder that EDMSTUDIO_VENV names.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from qt_system import can_open_window, install_packages, provide_qt_libraries, say

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "packaging" / "pins.txt"
OLDEST_PYTHON = (3, 11)
WARM_UP = "from edmstudio.pipeline.warmup import warm_up\nfor _ in warm_up(): pass"
IS_COMMAND = (
    "import sys\nfrom edmstudio.cli.main import is_meant\nsys.exit(not is_meant(sys.argv[1:]))"
)


class SetupError(Exception):
    """Set-up cannot go on. The message says what to do."""


def first_writable(*folders: Path) -> Path:
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=folder):
                return folder
        except OSError:
            continue
    raise SetupError(f"{folders[0]} cannot be written. Set EDMSTUDIO_VENV to a folder that can.")


def own_folder(name: str) -> Path:
    """A folder in the checkout or, if that is read-only, in the user's cache."""
    checkout = hashlib.sha256(os.fsencode(ROOT)).hexdigest()[:8]
    return first_writable(ROOT / name, Path.home() / ".cache" / f"edmstudio-{checkout}" / name)


class Environment:
    """A virtual environment that remembers what it holds, so that a second start is quick."""

    def __init__(self) -> None:
        chosen = os.environ.get("EDMSTUDIO_VENV")
        self.folder = first_writable(Path(chosen).resolve()) if chosen else own_folder(".venv")
        self.scripts = self.folder / ("Scripts" if os.name == "nt" else "bin")
        self.python = str(self.scripts / ("python.exe" if os.name == "nt" else "python"))
        self.record = self.folder / "bootstrap.json"
        wanted = (ROOT / "pyproject.toml").read_bytes() + PINS.read_bytes() + os.fsencode(ROOT)
        self.state = {"wanted": hashlib.sha256(wanted).hexdigest(), "extras": None, "warm": False}
        try:
            recorded = json.loads(self.record.read_text(encoding="utf-8"))
            if recorded["wanted"] == self.state["wanted"] and Path(self.python).exists():
                self.state = recorded
        except (OSError, ValueError, KeyError):
            pass

    def call(self, *arguments: str, **settings) -> int:
        """Run the environment's Python, and return its exit status."""
        path = f"{self.scripts}{os.pathsep}{os.environ.get('PATH', '')}"
        with subprocess.Popen(
            [self.python, *arguments], env={**os.environ, "PATH": path}, **settings
        ) as process:
            while True:
                try:
                    status = process.wait()
                    return status if status >= 0 else 128 - status
                except KeyboardInterrupt:  # The child got it too, and ends in its own way.
                    continue

    def install(self, *extras: str) -> None:
        held = self.state["extras"]
        if held is not None and set(extras) <= set(held):
            return
        if not Path(self.python).exists() or self.call(
            "-c", "import pip", stderr=subprocess.DEVNULL
        ):
            self.create()
        wanted = sorted({*extras, *(held or ())})
        say(f"Installing into {self.folder}. This takes a few minutes, once.")
        pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        pip += ["--only-binary", ":all:"]  # Building LLVM's bindings would take long, and fail.
        pip += ["--no-compile", "--editable", f".[{','.join(wanted)}]" if wanted else "."]
        os.environ["EDMSTUDIO_BUILD_KERNELS"] = "0"  # A checkout compiles for its own processor.
        status = self.call(*pip, "--constraint", str(PINS), cwd=ROOT, stdout=sys.stderr)
        if status == 1:
            say("The pinned versions have no wheels for this system. Trying the newest that fit.")
            status = self.call(*pip, cwd=ROOT, stdout=sys.stderr)
        if status:
            raise SetupError("pip could not install the dependencies; its message is above.")
        self.remember(extras=wanted)

    def create(self) -> None:
        command = [sys.executable, "-m", "venv", "--upgrade", str(self.folder)]
        if not (self.folder / "pyvenv.cfg").exists():
            command.remove("--upgrade")
        if subprocess.call(command, stdout=subprocess.DEVNULL) == 0:
            return
        package = f"python{sys.version_info[0]}.{sys.version_info[1]}-venv"
        if not install_packages([package], "Python's venv module") or subprocess.call(command):
            raise SetupError(f"No environment could be made in {self.folder}.")

    def compile_kernels(self, again: bool = False) -> None:
        if self.state["warm"] and not again:
            return
        if not self.state["warm"]:
            say("Compiling the solver for this processor, once.")
        if self.call("-c", WARM_UP, stdout=sys.stderr) == 0:
            self.remember(warm=True)

    def remember(self, **facts) -> None:
        self.state.update(facts)
        draft = self.record.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(self.state), encoding="utf-8")
        draft.replace(self.record)


def run(environment: Environment, arguments: list[str]) -> int:
    environment.install()
    environment.compile_kernels()
    program = ["-m", "edmstudio"]
    if arguments and environment.call("-c", IS_COMMAND, *arguments) == 0:
        return environment.call(*program, *arguments)
    provide_qt_libraries()
    if can_open_window(environment.python):
        return environment.call(*program, *arguments)
    if arguments:
        say("No window can open here, so the file is solved on the command line.")
        return environment.call(*program, "solve", *arguments)
    say("No window can open here, so a simulated example is solved on the command line.")
    example = ROOT / "resources" / "examples" / "warehouse"
    out = own_folder("build") / "warehouse-coordinates.csv"
    files = [example / "measurements.csv", "--anchors", example / "anchors.csv", "--out", out]
    status = environment.call(*program, "solve", *map(str, files))
    if status == 0:
        print(f"The coordinates are in {out}")
        print("For your own file: python packaging/bootstrap.py run solve MEASUREMENTS.csv")
    return status


def test(environment: Environment, arguments: list[str]) -> int:
    environment.install("dev")
    left_out = []
    if not provide_qt_libraries(window=False):
        say("Until they are installed, the window's tests are left out.")
        left_out = ["-p", "no:pytest-qt", "--ignore", "tests/gui"]
    environment.compile_kernels(again=True)  # Or each of the test processes would.
    parallel = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
    return environment.call("-m", "pytest", *left_out, *parallel, *arguments, cwd=ROOT)


def check(environment: Environment, arguments: list[str]) -> int:
    environment.install("dev")
    checks = [
        ["-m", "ruff", "check", "."],
        ["-m", "ruff", "format", "--check", "."],
        ["-m", "mypy"],
        ["-c", "from importlinter.cli import lint_imports_command as lint; lint()"],
    ]
    return max([environment.call(*command, cwd=ROOT) for command in checks])


def bench(environment: Environment, arguments: list[str]) -> int:
    environment.install("dev", "bench")
    provide_qt_libraries(window=False)
    environment.compile_kernels(again=True)
    return environment.call("-m", "benchmarks", *arguments, cwd=ROOT)


def bundle(environment: Environment, arguments: list[str]) -> int:
    environment.install("bundle")
    provide_qt_libraries()
    recipe = ["--noconfirm", "--log-level", "WARN", "packaging/edmstudio.spec"]
    status = environment.call("-m", "PyInstaller", *arguments, *recipe, cwd=ROOT)
    if status == 0:
        say(f"The program is in {ROOT / 'dist' / 'edmstudio'}")
    return status


def install(environment: Environment, arguments: list[str]) -> int:
    environment.install(*arguments)
    say(f"The program is in {environment.scripts}")
    return 0


COMMANDS = {command.__name__: command for command in (run, test, check, bench, bundle, install)}


def newer_python() -> str:
    probe = f"import sys; sys.exit(sys.version_info < {OLDEST_PYTHON})"
    for minor in range(OLDEST_PYTHON[1], 20):
        found = shutil.which(f"python3.{minor}")
        if found and subprocess.call([found, "-c", probe], stderr=subprocess.DEVNULL) == 0:
            return found
    raise SetupError("EDM Studio needs Python {}.{} or newer.".format(*OLDEST_PYTHON))


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in COMMANDS:
        say(__doc__)
        return 0 if arguments[:1] in (["-h"], ["--help"]) else 2
    try:
        if sys.version_info < OLDEST_PYTHON:
            return subprocess.call([newer_python(), __file__, *arguments])
        return COMMANDS[arguments[0]](Environment(), arguments[1:])
    except SetupError as error:
        say(str(error))
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
