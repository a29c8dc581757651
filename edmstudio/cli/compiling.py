"""Tells a newcomer why the first run takes so long. Importing this module imports numba."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core.event import Event, Listener, install_listener

_NOTICE = "Compiling the numerical code for this machine. Later runs will not wait for it."


class _Announcer(Listener):
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell, self._told = tell, False

    def on_start(self, event: Event) -> None:
        if not self._told:
            self._told = True
            self._tell(_NOTICE)

    def on_end(self, event: Event) -> None:
        """The progress bar moves on by itself."""


def announcing_compiler(tell: Callable[[str], None]) -> AbstractContextManager[object]:
    """Within this block, call `tell` once if a kernel is compiled, and not loaded from disk."""
    return install_listener("numba:compile", _Announcer(tell))
