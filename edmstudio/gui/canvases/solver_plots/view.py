"""The solver's plots: a page for each kind that the run has, and each as large as the panel."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDialog, QHBoxLayout, QLabel, QTabBar, QVBoxLayout, QWidget

from edmstudio.gui.canvases.solver_plots.cliques import CliquesPlot, PatchPlot, patch_of
from edmstudio.gui.canvases.solver_plots.course_plot import CoursePlot, small_button
from edmstudio.gui.canvases.solver_plots.frontier import FrontierPlot
from edmstudio.gui.canvases.solver_plots.history import GapPlot, RefinementPlot
from edmstudio.gui.canvases.solver_plots.iterates import IteratesTable
from edmstudio.gui.canvases.solver_plots.plot import small_font
from edmstudio.gui.canvases.solver_plots.spectrum import SpectrumPlot
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.network.model import Network
from edmstudio.runtime import events
from edmstudio.runtime.course import Course

REDRAW_MS = 80
_PLACEHOLDER = "The solver's cliques, Newton iterates and refinement are drawn here during a run."

SomePlot = TypeVar("SomePlot", bound=CoursePlot)


class Page(NamedTuple):
    parts: tuple[str, ...]
    """The attributes of `SolverPlots` that it shows, from the top."""
    has_data: Callable[[Course], object]


PAGES = {
    "Frontier": Page(
        ("frontier", "iterates"), lambda run: run.iterates or run.gaps or run.frontier
    ),
    "Cliques": Page(("cliques", "patch"), lambda run: run.clique_sizes),
    "Oracle": Page(("gap",), lambda run: run.gaps),
    "Eigenvalues": Page(("spectrum",), lambda run: run.spectrum),
    "Refinement": Page(("refinement",), lambda run: any(each.fits for each in run.refinements)),
}


class SolverPlots(QWidget):
    """Takes a solver's events at any rate, and draws them about twelve times a second.

    The page follows the solver until the user turns to one. Each plot is made when it is first
    shown, and drawn only while it is, which keeps the window's start and a full-speed run quick.
    """

    misfit_bound_dragged = Signal(float)
    clique_picked = Signal(object)
    """Its nodes, as `network` numbers them."""
    iterate_picked = Signal(object)
    """A `NewtonStep`, or None for the result."""
    save_wanted = Signal(object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setObjectName("solver_plots")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.course = Course()
        self.network: Network | None = None
        self._made: list[CoursePlot] = []
        self._shown: list[QWidget] = []
        self._enlarged: dict[CoursePlot, QDialog] = {}
        self._misfit_bound: float | None = None
        self._closing: events.OracleStep | None = None
        self._clique: int | None = None
        self._iterate: int | None = None
        self._turned_to = self._followed = ""

        self.placeholder = QLabel(_PLACEHOLDER, self, wordWrap=True, margin=16)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.tabs = QTabBar(drawBase=False, expanding=False)
        self.tabs.setFont(small_font(self))
        self.tabs.setAccessibleName("The solver's plots")
        for title in PAGES:
            self.tabs.addTab(title)
        self.tabs.currentChanged.connect(self._turn)
        self.tabs.tabBarClicked.connect(self._turn)
        self.back = small_button("Back to the result", "Show the result on the map again")
        self.back.clicked.connect(lambda: self._pick_iterate(None))
        row = QHBoxLayout()
        row.addWidget(self.tabs, 1)
        row.addWidget(self.back)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(2, 2, 2, 0)
        self._column.setSpacing(2)
        self._column.addLayout(row)
        self._timer = QTimer(self, singleShot=True, interval=REDRAW_MS)
        self._timer.timeout.connect(self._refresh)
        self.set_theme(LIGHT)

    @cached_property
    def cliques(self) -> CliquesPlot:
        plot = self._adopt(CliquesPlot())
        plot.picked.connect(self._pick_clique)
        return plot

    @cached_property
    def patch(self) -> PatchPlot:
        return self._adopt(PatchPlot())

    @cached_property
    def frontier(self) -> FrontierPlot:
        plot = self._adopt(FrontierPlot())
        plot.misfit_bound_dragged.connect(self.set_misfit_bound)
        plot.misfit_bound_dragged.connect(self.misfit_bound_dragged)
        plot.picked.connect(self._pick_iterate)
        return plot

    @cached_property
    def iterates(self) -> IteratesTable:
        table = IteratesTable()
        table.picked.connect(self._pick_iterate)
        return table

    @cached_property
    def spectrum(self) -> SpectrumPlot:
        return self._adopt(SpectrumPlot())

    @cached_property
    def gap(self) -> GapPlot:
        return self._adopt(GapPlot())

    @cached_property
    def refinement(self) -> RefinementPlot:
        return self._adopt(RefinementPlot())

    def _adopt(self, plot: SomePlot) -> SomePlot:
        self._made.append(plot)
        plot.setParent(self)
        plot.hide()
        plot.set_theme(self._theme)
        plot.enlarge.clicked.connect(partial(self._enlarge, plot))
        plot.save.clicked.connect(lambda: self.save_wanted.emit(plot))
        return plot

    def sizeHint(self) -> QSize:
        return QSize(320, 330)

    def show_course(self, course: Course, network: Network | None) -> None:
        """Show another run. The events that follow are added to `course`."""
        self.course, self.network, self._followed = course, network, ""
        self._closing = self._clique = self._iterate = None
        self._schedule()

    def follow(self) -> None:
        """Let go of the page that the user has turned to."""
        self._turned_to = ""

    def forget_iterate(self) -> None:
        """The map has gone on to something else."""
        if self._iterate is not None:
            self._iterate = None
            self._schedule()

    def show_event(self, event: events.Event) -> None:
        if not self.course.add(event):
            return
        match event:
            case events.Groups():
                self._followed = "Cliques"
            case events.OracleStep() | events.NewtonStep() | events.FrontierPoint():
                self._followed = "Frontier"
                self._closing = event if isinstance(event, events.OracleStep) else None
            case events.Spectrum("exposing" | "connection"):
                self._followed = "Eigenvalues"
            case events.RefinementStep():
                self._followed = "Refinement"
        self._schedule()

    def set_misfit_bound(self, value: float | None) -> None:
        """Show the σ that the next run will use; None if it will choose its own."""
        self._misfit_bound = value
        self._schedule()

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.setStyleSheet(f"#solver_plots {{ background: {theme.background} }}")
        self.placeholder.setStyleSheet(f"color: {theme.muted}; background: transparent")
        self.tabs.setStyleSheet(
            "QTabBar { background: transparent }"
            "QTabBar::tab { background: transparent; border: 1px solid transparent; margin: 1px;"
            f" border-radius: 4px; padding: 2px 8px; color: {theme.muted} }}"
            f"QTabBar::tab:selected {{ color: {theme.text}; border-color: {theme.accent} }}"
        )
        for plot in self._made:
            plot.set_theme(theme)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _turn(self, place: int) -> None:
        if place >= 0:
            self._turned_to = self.tabs.tabText(place)
            self._refresh()

    def _pick_clique(self, number: int) -> None:
        self._clique, self._turned_to = number, "Cliques"
        self._refresh()
        if patch := patch_of(self.course, number):
            self.clique_picked.emit(patch.members[: patch.clique_size])

    def _pick_iterate(self, number: int | None) -> None:
        self.iterate_picked.emit(None if number is None else self.course.iterates[number])
        self._iterate, self._turned_to = number, "Frontier"
        self._refresh()

    def _enlarge(self, plot: CoursePlot) -> None:
        """It stays live in a window of its own, and comes back when that is closed."""
        dialog = self._enlarged[plot] = QDialog(self)
        dialog.setObjectName("solver_plots")
        dialog.setWindowTitle(plot.name)
        dialog.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        dialog.resize(self.window().size() * 0.9)
        QVBoxLayout(dialog).addWidget(plot)
        dialog.finished.connect(lambda: self._take_back(plot))
        plot.enlarge.hide()
        dialog.show()
        self._refresh()

    def _take_back(self, plot: CoursePlot) -> None:
        plot.setParent(self)
        plot.enlarge.show()
        self._enlarged.pop(plot).deleteLater()
        self._refresh()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _refresh(self) -> None:
        if not (self.isVisible() or self._enlarged):
            return
        filled = [title for title, page in PAGES.items() if page.has_data(self.course)]
        title = next(
            (each for each in (self._turned_to, self._followed, *filled) if each in filled), ""
        )
        self.tabs.blockSignals(True)
        for place, each in enumerate(PAGES):
            self.tabs.setTabVisible(place, each in filled)
        if title:
            self.tabs.setCurrentIndex(list(PAGES).index(title))
        self.tabs.blockSignals(False)
        self.tabs.setVisible(bool(filled))
        if self._clique is not None and self._clique >= len(self.course.clique_sizes):
            self._clique = None
        if self._iterate is not None and self._iterate >= len(self.course.iterates):
            self._iterate = None
        self.back.setVisible(self._iterate is not None)
        names = PAGES[title].parts if title else ()
        parts = [
            getattr(self, name) for name in names if name != "patch" or self._clique is not None
        ]
        parts = [part for part in parts if part not in self._enlarged]
        self._arrange(parts or [self.placeholder])
        self.placeholder.setText("This plot is in its own window." if title else _PLACEHOLDER)
        for part in (*parts, *self._enlarged):
            self._draw(part)

    def _draw(self, part: QWidget) -> None:
        if isinstance(part, IteratesTable):
            part.show_iterates(self.course.iterates, self._iterate)
            part.setVisible(bool(self.course.iterates or self.course.gaps))
        if isinstance(part, CliquesPlot):
            part.chosen = self._clique
        if isinstance(part, PatchPlot):
            part.chosen = self._clique or 0
        if isinstance(part, FrontierPlot):
            part.chosen, part.closing = self._iterate, self._closing
            part.next_bound = self._misfit_bound
        if isinstance(part, CoursePlot):
            part.show_course(self.course, self.network)

    def _arrange(self, parts: list[QWidget]) -> None:
        if parts == self._shown:
            return
        for part in self._shown:
            self._column.removeWidget(part)
            part.setVisible(part in parts or part in self._enlarged)
        self._shown = parts
        for part in parts:
            self._column.addWidget(part, 4 if isinstance(part, PatchPlot) else 3)
            part.show()
