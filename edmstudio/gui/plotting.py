"""Keeps the solver's plots in step with the run that is live, replayed or on show."""

from dataclasses import replace

from PySide6.QtCore import QObject

from edmstudio.gui.canvases.solver_plots.view import SolverPlots
from edmstudio.gui.panels.timeline import Timeline
from edmstudio.gui.running.runner import Job, Runner
from edmstudio.gui.state.document import Document
from edmstudio.network.model import Network
from edmstudio.runtime.course import Course
from edmstudio.runtime.events import Event, FrontierPoint


class Plotting(QObject):
    """A traced frontier belongs to the network, so every run on that is given it to keep."""

    def __init__(
        self, document: Document, runner: Runner, timeline: Timeline, plots: SolverPlots
    ) -> None:
        super().__init__(plots)
        self._document, self._runner, self._plots = document, runner, plots
        self._frontier: list[FrontierPoint] = []
        """Of the document's network."""
        self._plotted: object = None
        document.opened.connect(plots.follow)
        document.network_changed.connect(self._take_network)
        document.result_changed.connect(self._follow_shown)
        document.options_changed.connect(
            lambda: plots.set_misfit_bound(document.options.misfit_bound)
        )
        plots.misfit_bound_dragged.connect(lambda bound: document.set_options(misfit_bound=bound))
        runner.job_started.connect(self._begin)
        runner.followed.connect(self._begin_run)
        runner.events_arrived.connect(self._show_events)
        runner.job_ended.connect(self._end)
        timeline.rewound.connect(self._rewind)
        timeline.events_replayed.connect(self._show_events)
        timeline.result_reached.connect(self._show_shown)

    def _take_network(self) -> None:
        document = self._document
        held = (run.course for run in document.runs if document.holds(run.result.network))
        self._frontier = next((each.frontier for each in held if each and each.frontier), [])
        self._show_shown()

    def _follow_shown(self) -> None:
        if self._runner.job is None and self._document.shown is not self._plotted:
            self._show_shown()

    def _show_shown(self) -> None:
        run = self._plotted = self._document.shown
        if run is None or run.course is None:
            self._begin_run(self._document.network)
        else:
            self._plots.show_course(run.course, run.result.network)

    def _begin(self, job: Job) -> None:
        """A tracing is drawn under the iterates of the run on show."""
        self._plots.follow()
        run = self._document.shown
        if not job.frontier:
            self._begin_run(job.network)
        elif run and run.course and not self._document.stale:
            self._plots.show_course(replace(run.course, frontier=[]), job.network)
        else:
            self._plots.show_course(Course(), job.network)

    def _rewind(self) -> None:
        self._plotted = None
        self._begin_run(self._document.network)

    def _begin_run(self, network: Network | None) -> None:
        self._plots.show_course(Course(frontier=self._frontier), network)

    def _show_events(self, events: list[Event]) -> None:
        self._plots.forget_iterate()
        for event in events:
            self._plots.show_event(event)

    def _end(self, job: Job, completed: bool) -> None:
        """What a stopped run or a tracing has plotted stays, until another run is shown."""
        document = self._document
        self._plotted = document.shown
        if job.frontier and document.holds(job.network):
            self._frontier = self._plots.course.frontier or self._frontier
            if document.path is not None:
                document.mark_unsaved()
        for run in document.runs:
            lacks_it = run.course and self._frontier and run.course.frontier is not self._frontier
            if run.course and lacks_it and document.holds(run.result.network):
                run.course = replace(run.course, frontier=self._frontier)
        if completed and not job.frontier:
            self._show_shown()
