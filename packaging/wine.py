"""Run the Windows build of EDM Studio under Wine. The first call sets everything up.

  python packaging/wine.py -m pytest -n 2        any arguments for Windows' python.exe
  python packaging/wine.py -m edmstudio          the window
  python packaging/wine.py -m PyInstaller --noconfirm packaging/edmstudio.spec

It needs micromamba, and Debian's wine, wine64, fonts-wine and gcc-mingw-w64-x86-64. All that it
makes goes into ~/.cache/edmstudio-wine, or the folder that EDMSTUDIO_WINE names.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = Path(os.environ.get("EDMSTUDIO_WINE") or Path.home() / ".cache" / "edmstudio-wine").resolve()
PYTHON, VERSION = HOME / "python", "3.12"
COMPILER = "x86_64-w64-mingw32-gcc"
ONLY_ON_WINDOWS = ["colorama", "pefile", "pywin32-ctypes"]
"""pip judges a dependency's markers by the system that it runs on."""
MISSING_IN_WINE_8 = {
    "bcryptprimitives": "ProcessPrng=advapi32.SystemFunction036",
    "mscms": "OpenColorProfileW CloseColorProfile GetColorProfileFromHandle WcsCreateIccProfile",
    "icuuc": """ucnv_open ucnv_close ucnv_reset ucnv_getName ucnv_getStandardName
        ucnv_getMaxCharSize ucnv_countAvailable ucnv_getAvailableName ucnv_fromUnicode
        ucnv_toUnicode ucnv_fromUCountPending ucnv_toUCountPending ucnv_getToUCallBack
        ucnv_setToUCallBack ucnv_getFromUCallBack ucnv_setFromUCallBack ucnv_cbToUWriteUChars
        ucnv_cbFromUWriteUChars UCNV_TO_U_CALLBACK_SUBSTITUTE UCNV_FROM_U_CALLBACK_SUBSTITUTE""",
}
"""A function with no "=" just fails. Qt does without colour profiles and old code pages."""
WITHOUT_COPYFILE2 = "import _winapi; vars(_winapi).pop('CopyFile2', None)"


def on_windows(path: Path | str) -> str:
    return "Z:" + str(path).replace("/", "\\")


def environment() -> dict[str, str]:
    settings = {
        "WINEPREFIX": str(HOME / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase,mscms=n,b;mscoree,mshtml,winedbg.exe=",
        "WINEPATH": on_windows(PYTHON / "Library" / "bin"),
    }
    if data := os.environ.get("EDMSTUDIO_FIELD_DATA"):
        settings["EDMSTUDIO_FIELD_DATA"] = on_windows(Path(data).resolve())
    return {**os.environ, **settings}


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, env=environment(), stdout=sys.stderr)


def set_up() -> None:
    shutil.rmtree(PYTHON, ignore_errors=True)
    HOME.mkdir(parents=True, exist_ok=True)
    run("winecfg", "-v", "win10")
    source = ["--platform", "win-64", "--channel", "conda-forge", f"python={VERSION}"]
    run("micromamba", "create", "--yes", "--quiet", "--prefix", PYTHON, *source)
    shutil.rmtree(PYTHON / "lib", ignore_errors=True)  # Windows would take it for Lib.
    (PYTHON / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)  # Wine cannot answer its queries.
    system = HOME / "prefix" / "drive_c" / "windows" / "system32"
    (system / "ucrtbase.dll").unlink(missing_ok=True)  # Wine's lacks functions that numpy calls.
    shutil.copy(PYTHON / "ucrtbase.dll", system)
    (source_file := HOME / "fail.c").write_text("void *fail(void) { return 0; }\n")
    for name, functions in MISSING_IN_WINE_8.items():
        exports = [each if "=" in each else f"{each}=fail" for each in functions.split()]
        (listing := HOME / f"{name}.def").write_text("\n".join(["EXPORTS", *exports, ""]))
        (library := system / f"{name}.dll").unlink(missing_ok=True)
        run(COMPILER, "-shared", "-o", library, source_file, listing)
    install()


def install() -> None:
    """The pinned wheels for Windows, and the checkout as an editable package."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = (project["optional-dependencies"][name] for name in ("dev", "cluster", "bundle"))
    wanted = [*project["dependencies"], *(name for extra in extras for name in extra)]
    packages = PYTHON / "Lib" / "site-packages"
    run(
        sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--target", packages,
        "--platform", "win_amd64", "--python-version", VERSION, "--only-binary", ":all:",
        "--constraint", ROOT / "packaging" / "pins.txt", *ONLY_ON_WINDOWS,
        *(name for name in wanted if not name.startswith("edmstudio")),
    )  # fmt: skip
    (packages / "edmstudio.pth").write_text(f"{on_windows(ROOT)}\n{WITHOUT_COPYFILE2}\n")
    (record := packages / "edmstudio-0.dist-info").mkdir()
    needs = [f"Requires-Dist: {name}" for name in project["dependencies"]]
    (record / "METADATA").write_text("\n".join(["Name: edmstudio", "Version: 0", *needs, ""]))


def main(arguments: list[str]) -> int:
    if not arguments:
        print(__doc__, file=sys.stderr)
        return 2
    if lacking := [name for name in ("wine", "micromamba", COMPILER) if not shutil.which(name)]:
        print(f"Install {' and '.join(lacking)} first.\n\n{__doc__}", file=sys.stderr)
        return 2
    if not (PYTHON / "Lib/site-packages/edmstudio-0.dist-info/METADATA").exists():
        set_up()
    return subprocess.call(["wine", str(PYTHON / "python.exe"), *arguments], env=environment())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
