"""What Qt needs from a Linux system and pip cannot bring: libraries, a font and a display."""

from __future__ import annotations

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

# Each library with the Debian and Ubuntu package that holds it.
ALWAYS = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
}
FOR_A_WINDOW = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
}
FONT_PACKAGE = "fonts-dejavu-core"
FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")
OPEN_WINDOW = "from PySide6.QtWidgets import QApplication; QApplication([])"


def say(message: str) -> None:
    """Standard output is kept for the program's own."""
    print(message, file=sys.stderr, flush=True)


def has_display() -> bool:
    if os.environ.get("QT_QPA_PLATFORM", "").startswith(("offscreen", "minimal")):
        return False
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def can_open_window(python: str) -> bool:
    """Tried in a process of its own, since Qt aborts the one in which it fails."""
    if not has_display():
        return False
    probe = subprocess.run([python, "-c", OPEN_WINDOW], capture_output=True)
    if probe.returncode:
        say("Qt could not reach the display. Check that it runs, and that you may use it.")
    return probe.returncode == 0


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def has_font() -> bool:
    folders = (Path(folder).expanduser() for folder in FONT_FOLDERS)
    return any(any(folder.rglob("*.[ot]t[fc]")) for folder in folders)


def provide_qt_libraries(window: bool = True) -> bool:
    """Install what is missing, or print how to. Returns whether Qt can be loaded at all."""
    if sys.platform != "linux":
        return True
    needed = {**ALWAYS, **(FOR_A_WINDOW if window else {})}
    missing = {library: package for library, package in needed.items() if not loads(library)}
    if not has_font():
        missing["a font"] = FONT_PACKAGE
    if missing:
        install_packages(list(missing.values()), ", ".join(missing))
    return all(map(loads, ALWAYS))


def install_packages(packages: list[str], what: str) -> bool:
    """As root on Debian or Ubuntu, install them. Otherwise say how."""
    if not shutil.which("apt-get"):
        say(f"Missing: {what}. Install them with your system's package manager.")
        return False
    install = ["apt-get", "install", "-y", "--no-install-recommends", *packages]
    if os.geteuid() == 0:
        say(f"Installing system packages: {' '.join(packages)}")
        quiet = {
            "env": {**os.environ, "DEBIAN_FRONTEND": "noninteractive"},
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.DEVNULL,
        }
        subprocess.call(["apt-get", "update"], **quiet)
        if subprocess.call(install, **quiet) == 0:
            return True
    say(f"Missing: {what}. To install:\n  sudo apt-get update && sudo {' '.join(install)}")
    return False


if __name__ == "__main__":
    sys.exit(not provide_qt_libraries())
