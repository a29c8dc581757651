# The PyInstaller recipe for dist/edmstudio. `python packaging/bootstrap.py bundle` follows it.
import shutil
import subprocess
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.config import CONF
from PyInstaller.utils.hooks import collect_data_files

HERE = Path(CONF["specpath"]).resolve()
ROOT = HERE.parent
ICONS = ROOT / "resources" / "icons"
sys.path.insert(0, str(HERE))
from kernels import IN_THE_PACKAGE  # noqa: E402
from third_party import unwanted_modules, write_licences  # noqa: E402

KERNELS = Path(CONF["workpath"], "kernels")
subprocess.run([sys.executable, HERE / "kernels.py", KERNELS], check=True)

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
        (str(KERNELS), IN_THE_PACKAGE),
        *collect_data_files("pyproj"),  # Its hook misses those of a wheel in a conda environment.
    ],
    hiddenimports=modules,
    hooksconfig={"matplotlib": {"backends": ["agg", "pdf", "svg"]}},
    excludes=[*unwanted_modules(), "tkinter", "readline", "pyqtgraph.examples", "pyqtgraph.opengl"],
    # The compiled kernels are filed under a hash of their sources.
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
if sys.platform == "darwin":
    kind = {"CFBundleTypeName": "EDM Studio project", "CFBundleTypeRole": "Editor"}
    notices = [folder / "LICENSE", *(folder / "third-party-licences").rglob("*")]
    BUNDLE(
        program("EDM Studio", console=False),
        analysis.binaries,
        analysis.datas,
        [(str(path.relative_to(folder)), str(path), "DATA") for path in notices if path.is_file()],
        name="EDM Studio.app",
        icon=str(ICONS / "edmstudio.png"),
        bundle_identifier="edmstudio",
        info_plist={"CFBundleDocumentTypes": [kind | {"CFBundleTypeExtensions": ["edmproj"]}]},
    )
