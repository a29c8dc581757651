"""The Speed slider: whether a run is paced for watching, and how slowly."""

from PySide6.QtCore import Signal

from edmstudio.gui.preferences import Preferences
from edmstudio.gui.running.pace import RUN_SECONDS
from edmstudio.gui.running.runner import Runner, State
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import Slider
from edmstudio.search.methods import METHODS

_STRETCHES = (8.0, 4.0, 2.0, 1.0, 1 / 3, 0.0)
"""Factors on the times of a watched run, from the slider's left end to its right."""
WATCHING, FULL = _STRETCHES.index(1.0), _STRETCHES.index(0.0)


class SpeedSlider(Slider):
    """It remembers two speeds. One is for runs that are there to be seen: of an example, of a
    generated network, or by one of the paper's methods. The other is for all the rest.
    """

    remarked = Signal(str)

    def __init__(self, document: Document, runner: Runner, preferences: Preferences) -> None:
        super().__init__("Speed of the run")
        self._document, self._runner, self._preferences = document, runner, preferences
        self._is_lent = self._is_following = False
        self.setMaximum(FULL)
        self.setPageStep(1)
        self.valueChanged.connect(self._take_value)
        document.options_changed.connect(self._follow)
        runner.state_changed.connect(self._follow)
        self._follow()

    def lend(self, place: int) -> None:
        """Set the speed of the runs that start next, and remember nothing of it."""
        self._is_lent = True
        self._show(place)

    def _choice(self) -> tuple[str, int]:
        """The preference that applies, and its default."""
        document = self._document
        is_simulated = document.spare_runs > 0 or document.radio_range is not None
        if is_simulated or METHODS[document.options.method].watched:
            return "speed_watched", WATCHING
        return "speed", FULL

    def _follow(self) -> None:
        if self._runner.state is State.IDLE:
            self._is_lent = False
            self._show(self._preferences.get(*self._choice()))

    def _show(self, place: int) -> None:
        self._is_following = True
        self.setValue(min(max(place, 0), FULL))
        self._take_value()
        self._is_following = False

    def _take_value(self) -> None:
        stretch = _STRETCHES[self.value()]
        self._runner.set_stretch(stretch)
        pace = f"take about {stretch * RUN_SECONDS:.0f} s" if stretch else "go at full speed"
        self.setToolTip(f"Runs like this one {pace}. Drag to the left to slow them down.")
        if not (self._is_following or self._is_lent):
            self._preferences.set(self._choice()[0], self.value())
            advice = "" if stretch else " To watch them, lower Speed."
            self.remarked.emit(f"From now on, runs like this one {pace}.{advice}")
