# The PyInstaller recipe for dist/edmstudio. `python packaging/bootstrap.py bundle` follows it.
import shutil
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.config import CONF

HERE = Path(CONF["specpath"]).resolve()
ROOT = HERE.parent
ICONS = ROOT / "resources" / "icons"
sys.path.insert(0, str(HERE))
from third_party import unwanted_modules, write_licences  # noqa: E402

# Commands, methods and exporters are imported by name, which PyInstaller cannot see.
modules = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "edmstudio").rglob("*.py")
]
analysis = Analysis(
    [str(ROOT / "edmstudio" / "__main__.py")],
    pathex=[str(ROOT)],
    datas=[
        (str(ROOT / "resources"), "edmstudio/resources"),
        (str(ROOT / "docs"), "edmstudio/resources/manual"),
    ],
    hiddenimports=modules,
    hooksconfig={"matplotlib": {"backends": ["agg", "pdf", "svg"]}},
    excludes=[*unwanted_modules(), "tkinter", "readline", "pyqtgraph.examples", "pyqtgraph.opengl"],
    # numba files its compiled kernels under the source's path, which must exist to be steady.
    module_collection_mode={"edmstudio": "py"},
)
archive = PYZ(analysis.pure)


def program(name, console):
    icon = None if sys.platform == "linux" else str(ICONS / "edmstudio.png")
    return EXE(
        archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon
    )


programs = [program("edmstudio", console=True)]
if sys.platform == "win32":
    programs.append(program("edmstudio-gui", console=False))
folder = Path(COLLECT(*programs, analysis.binaries, analysis.datas, name="edmstudio").name)

shutil.copy(ROOT / "LICENSE", folder)
write_licences(folder / "third-party-licences", [source for _, source, _ in analysis.binaries])
if sys.platform == "linux":
    shutil.copytree(HERE / "linux", folder / "desktop")
    shutil.copy(ICONS / "edmstudio.svg", folder / "desktop")
    shutil.move(folder / "desktop" / "add-to-desktop.sh", folder)
