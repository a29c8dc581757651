"""The Study view: describe a sweep, start it, and watch its tables and plots fill in."""

from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from PySide6.QtCore import Qt, QThread, QTimer, Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QProgressBar,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from edmstudio.gui.advice import naming_controls
from edmstudio.gui.dialogs.messages import reporting, show_problem
from edmstudio.gui.running.tasks import run_task
from edmstudio.gui.study.form import StudyForm
from edmstudio.gui.study.plots import StudyPlot
from edmstudio.gui.study.tables import RowsTable
from edmstudio.gui.theme import LIGHT, Theme
from edmstudio.gui.widgets import Line, ScrollPanel, push_button
from edmstudio.network.errors import InputError
from edmstudio.studies.cases import Run, Study
from edmstudio.studies.charts import charts
from edmstudio.studies.engine import News, conduct
from edmstudio.studies.ledger import resumed
from edmstudio.studies.summary import shown_columns, summarize, summarize_case
from edmstudio.studies.trial import Row

_RUN_COLUMNS = (
    *("file", "nodes", "noise", "radio_range", "shape", "method", "seed", "rmsd_initial"),
    *("rmsd_refined", "rmsd_floor", "rms_residual", "seconds", "settings", "warnings", "failure"),
)
_REDRAW_MILLISECONDS = 250


class _Conductor(QThread):
    heard = Signal(object)

    def __init__(self, course: Generator[News, None, None]) -> None:
        super().__init__()
        self._course = course
        self.problem = ""

    def run(self) -> None:
        try:
            with closing(self._course):
                for news in self._course:
                    self.heard.emit(news)
                    if self.isInterruptionRequested():
                        break
        except Exception as error:
            is_told = isinstance(error, InputError)
            self.problem = naming_controls(str(error)) if is_told else repr(error)


class StudyView(QWidget):
    run_opened = Signal(object, object)
    """A run's `Subject` and `Options`, to be solved again in the window."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._conductor: _Conductor | None = None
        self._study: Study | None = None
        self._folder = Path()
        self._rows: dict[str, Row] = {}
        self._lines: list[Row] = []
        self._lines_of: dict[str, list[int]] = {}
        self._changed: set[int] = set()
        self._redraw = QTimer(self, singleShot=True, interval=_REDRAW_MILLISECONDS)
        self._redraw.timeout.connect(self._draw)

        self.form = StudyForm()
        self.start_button = push_button("Start", self.start)
        self.stop_button = push_button("Stop", self.stop)
        self.progress = QProgressBar(format="%v of %m runs")
        self.progress.setAccessibleName("Finished runs")
        self.status = Line("Choose a study, and press Start.", "muted")
        self.summary, self.runs = RowsTable("Summary"), RowsTable("Runs")
        self.tabs = QTabWidget()
        self.tabs.addTab(self.summary, "Summary")
        self.tabs.addTab(self.runs, "Runs")
        self.plots = (StudyPlot(), StudyPlot())
        self._lay_out()

        self.form.changed.connect(self._preview)
        self.summary.opened.connect(self._open_case)
        self.runs.opened.connect(self._open_run)
        self.set_theme(LIGHT)
        self._enable()
        self._preview()

    def _lay_out(self) -> None:
        panel = ScrollPanel("Study")
        panel.column.addWidget(self.form)
        panel.column.addStretch()
        panel.setFixedWidth(self.form.minimumSizeHint().width() + 40)
        plots = QSplitter(childrenCollapsible=False)
        for plot in self.plots:
            plots.addWidget(plot)
        results = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        results.addWidget(self.tabs)
        results.addWidget(plots)
        results.setSizes([1000, 900])
        top, bottom = QHBoxLayout(), QHBoxLayout()
        top.addWidget(panel)
        top.addWidget(results, 1)
        for widget in (self.start_button, self.stop_button, self.progress):
            bottom.addWidget(widget)
        self.progress.setFixedWidth(24 * self.fontMetrics().averageCharWidth())
        bottom.addWidget(self.status, 1)
        column = QVBoxLayout(self)
        column.addLayout(top, 1)
        column.addLayout(bottom)

    @property
    def running(self) -> bool:
        return self._conductor is not None

    def set_theme(self, theme: Theme) -> None:
        for plot in self.plots:
            plot.set_theme(theme)
            plot.refresh()

    def start(self) -> None:
        with reporting(self, "The study cannot start"):
            self._folder = self.form.results_folder()
            study = resumed(self.form.study(), self._folder)
            self._show(study)
            self._conductor = _Conductor(conduct(study, self._folder, self.form.pool()))
            self._conductor.heard.connect(self._hear)
            self._conductor.finished.connect(self._end)
            self._conductor.start()
            self._enable()
            self.status.setText("Starting the workers…")

    def stop(self) -> None:
        if self._conductor is not None:
            self._conductor.requestInterruption()
            self.stop_button.setEnabled(False)
            self.status.setText("Stopping…")

    def shut_down(self) -> None:
        """Stop the workers, and wait until they have gone. Start resumes the study."""
        self.stop()
        if self._conductor is not None:
            self._conductor.wait()

    def _enable(self) -> None:
        self.form.setEnabled(not self.running)
        self.start_button.setEnabled(not self.running)
        self.stop_button.setEnabled(self.running)

    def _preview(self) -> None:
        """Show the cases of the study that was picked, before it starts."""
        if self.running:
            return
        try:
            self._show(self.form.study())
            self.status.setText("Press Start. Runs that the folder holds are not made again.")
        except InputError as error:
            self.status.setText(naming_controls(str(error)))

    def _show(self, study: Study) -> None:
        self._lines_of = run_task(self, "Planning the study…", lambda: _lines_of_runs(study))
        self._study, self._rows, self._changed = study, {}, set()
        self._lines = summarize(study, {})
        self.progress.setRange(0, len(self._lines_of))
        self._draw()

    def _hear(self, news: News) -> None:
        if self.stop_button.isEnabled():
            busy = "Running. Click a row to open its run."
            self.status.setText(busy if news.running else "Waiting for a worker…")
        for row in news.rows:
            self._rows[row["run"]] = row
            self._changed.update(self._lines_of.get(row["run"], ()))
        if news.rows and not self._redraw.isActive():
            self._redraw.start()

    def _end(self) -> None:
        assert self._conductor is not None
        self._conductor.wait()
        problem, self._conductor = self._conductor.problem, None
        self._enable()
        self._draw()
        failed = sum(bool(row["failure"]) for row in self._rows.values())
        whole = len(self._rows) == len(self._lines_of)
        ending = "Done. Click a row to open its run." if whole else "Stopped. Start resumes it."
        failures = f" Runs that failed: {failed:,}." if failed else ""
        self.status.setText(f"{ending}{failures} The results are in {self._folder}")
        if problem:
            self.status.setText(problem)
            show_problem(self, "The study stopped", problem)

    def _draw(self) -> None:
        if (study := self._study) is None:
            return
        for place in self._changed:
            self._lines[place] = summarize_case(study.cases[place], self._rows)
        self._changed.clear()
        rows = list(self._rows.values())
        self.progress.setValue(len(rows))
        self.summary.show_rows(shown_columns(study, self._lines), self._lines)
        filled = [name for name in _RUN_COLUMNS if any(row[name] is not None for row in rows)]
        self.runs.show_rows(filled, rows)
        for plot, chart in zip(self.plots, charts(study, self._lines), strict=True):
            plot.show_chart(chart)

    def _open_case(self, place: int) -> None:
        assert self._study is not None
        self._open(self._study.cases[place].runs()[0])

    def _open_run(self, place: int) -> None:
        assert self._study is not None
        self._open(self._study.runs[self.runs.rows.rows[place]["run"]])

    def _open(self, run: Run) -> None:
        with reporting(self, "The run cannot be opened"):
            self.run_opened.emit(run_task(self, "Opening the run…", run.subject), run.options)


def _lines_of_runs(study: Study) -> dict[str, list[int]]:
    """For each run's key, the summary's lines that count it. Keys of files read those files."""
    lines: dict[str, list[int]] = {}
    for place, case in enumerate(study.cases):
        for run in case.runs():
            lines.setdefault(run.key, []).append(place)
    return lines
