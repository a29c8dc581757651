"""Find out whether a window can open. Where it cannot, Qt aborts the process rather than raise."""

import os
import sys
from collections.abc import Callable
from typing import Any

_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libxkbcommon0 libdbus-1-3 libfontconfig1 fonts-dejavu-core "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
_WITHOUT_A_WINDOW = "Without a window, `edmstudio solve MEASUREMENTS` prints the coordinates."
_ERROR_ICON = 0x10
CANNOT_OPEN = 2
"""The exit status."""


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return True
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))


def explain(cause: str, *, libraries: bool = False) -> int:
    """Tell the user why no window opens, and return the exit status."""
    lines = [f"EDM Studio cannot open its window: {cause.rstrip('.')}."]
    if libraries and sys.platform == "linux":
        lines.append(f"On Debian and Ubuntu, Qt needs: sudo apt-get install {_PACKAGES}")
    text = "\n".join([*lines, _WITHOUT_A_WINDOW])
    if sys.platform == "win32" and sys.stderr is None:  # edmstudio-gui has no console.
        import ctypes

        ctypes.windll.user32.MessageBoxW(None, text, "EDM Studio", _ERROR_ICON)
    else:
        print(text, file=sys.stderr, flush=True)
    return CANNOT_OPEN


def without_abort(create: Callable[[], Any]) -> Any:
    """Create the application. If Qt gives up on that, leave with a message before it aborts."""
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler

    said: list[str] = []

    def listen(kind: QtMsgType, _: object, message: str) -> None:
        if kind != QtMsgType.QtFatalMsg:
            said.append(message)
            return
        # Qt blames a library even when the display is at fault.
        if refusals := [line for line in said if "could not connect to display" in line]:
            os._exit(explain(f"Qt {refusals[0].strip()}"))
        os._exit(explain((said or [message])[-1].strip(), libraries=True))

    earlier = qInstallMessageHandler(listen)
    try:
        return create()
    finally:
        qInstallMessageHandler(earlier)
