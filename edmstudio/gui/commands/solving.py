"""The Solve menu: run, pause, step and stop; compare; trace the frontier."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QApplication, QLineEdit

from edmstudio.formats.examples import Example
from edmstudio.gui.commands.group import CommandGroup
from edmstudio.gui.commands.services import Services
from edmstudio.gui.panels.speed import FULL, WATCHING, SpeedSlider
from edmstudio.gui.running.runner import Job, State
from edmstudio.gui.state.kept_run import KeptRun
from edmstudio.network.control import control_of
from edmstudio.pipeline.result import Result
from edmstudio.search.methods import METHODS, alike

_AFRESH_KEYS = ("Ctrl+F5", "Ctrl+Shift+F5")
"""macOS keeps the first for itself."""


class SolveCommands(CommandGroup):
    def __init__(self, services: Services) -> None:
        super().__init__(services)
        runner = self.runner
        self.speed = SpeedSlider(self.document, runner, self.preferences)
        self.speed.remarked.connect(self.status.say)
        self.run = self.add(
            "&Run",
            self.start,
            "F5",
            "Ctrl+R",
            when=lambda: self._is_solvable() and runner.state is not State.RUNNING,
            glyph="run",
            tip="Find the coordinates, or go on after a pause",
        )
        afresh = partial(self.start, afresh=True)
        self.run_afresh = self.add("Run from S&cratch", afresh, *_AFRESH_KEYS, when=self._may_start)
        self.pause = self.add(
            "&Pause",
            runner.pause,
            "F6",
            when=lambda: runner.state is State.RUNNING,
            glyph="pause",
            tip="Pause the solver",
        )
        tip = "Take one step, then pause"
        self.step = self.add(
            "S&tep", self._step, "F7", when=self._is_solvable, glyph="step", tip=tip
        )
        self.skip = self.add(
            "S&kip to the End",
            self._skip,
            "F8",
            when=lambda: not self.is_idle() and runner.is_watched,
            glyph="skip",
            tip="Go on at full speed, in this run and in others like it",
        )
        self.skip.setIconText("Skip to the end")
        self.speed.valueChanged.connect(self.refresh)
        self.stop = self.add(
            "&Stop",
            self._stop,
            "Shift+F5",
            "Ctrl+.",
            when=lambda: not self.is_idle(),
            glyph="stop",
            tip="Stop the solver",
        )
        self.run_all = self.add(
            "Run &All Methods", self._run_all, "Ctrl+Shift+R", when=self._may_start
        )
        self.run_all.setIconText("Run all methods")
        self.compare = self.add(
            "C&ompare Runs",
            self._compare,
            "Ctrl+D",
            when=lambda: len(self.document.runs) > 1,
            tip="Show the two selected runs side by side, or this one beside the one before",
        )
        self.compare.setIconText("Compare")
        self.delete_runs = self.add(
            "&Delete the Selected Runs",
            lambda: self.document.remove_runs(self.document.picked),
            when=lambda: self.document.picked,
        )
        self.trace = self.add("Trace &Frontier", self._trace, "Ctrl+T", when=self._may_start)
        self.study = self.add("Stud&y…", self.workspace.show_study, "Ctrl+Shift+Y")
        self._batch: list[KeptRun] = []
        self._comparing = self._began_unseen = False
        runner.job_ended.connect(self._after_job)

    def start(self, *, afresh: bool = False, stepping: bool = False) -> None:
        """Solve. After an edit or a decision, the same method goes on from its last layout."""
        if self.runner.state is State.PAUSED:
            self.runner.resume()
            return
        job, document = self._job(), self.document
        if document.shown is not None and not afresh and self._goes_on(document.shown.result, job):
            job = replace(job, after=document.shown.result)
        self._queue([job], stepping=stepping, speed=FULL if job.after else None)

    def run_example(self, example: Example) -> None:
        """The runs that it is there to show, and then their comparison or their frontier."""
        job = self._job()
        jobs = [replace(job, options=options) for options in example.runs(job.options)]
        if example.varies_range:
            titles = "With the radio range", "Without it"
            jobs = [replace(each, title=title) for each, title in zip(jobs, titles, strict=True)]
        if example.traces:
            self._queue([replace(job, frontier=True), *jobs], speed=FULL)
        else:
            self._queue(jobs)
        self._comparing = not example.traces

    def watch(self) -> None:
        """Run once, slowly enough to follow."""
        self._queue([self._job()], speed=WATCHING if self.speed.value() == FULL else None)

    def run_with(self, changes: dict[str, Any]) -> None:
        self.document.set_options(**changes)
        self._queue([self._job()], speed=FULL)

    def _goes_on(self, last: Result, job: Job) -> bool:
        options = job.options
        if last.method != options.method or last.dim != self.document.dim or not options.refine:
            return False
        if options.frame and options.frame != last.options.frame:
            # A frame in space takes its up from the last layout, in which that meant nothing.
            return control_of(job.network, options).free_axes == 2
        return self.document.stale or options.sides not in (None, last.options.sides)

    def _is_solvable(self) -> bool:
        return self.document.network is not None and len(self.document.network.distances) > 0

    def _may_start(self) -> bool:
        return self._is_solvable() and self.is_idle()

    def _job(self) -> Job:
        if isinstance(field := QApplication.focusWidget(), QLineEdit):
            field.editingFinished.emit()
        network, options = self.document.network, self.document.options
        assert network is not None
        return Job(network, options)

    def _queue(self, jobs: list[Job], *, stepping: bool = False, speed: int | None = None) -> None:
        """A `speed` holds for these jobs alone: those that are wanted for their result hurry."""
        self.docks.show_solver_plots()
        self.runner.stop()
        if speed is not None:
            self.speed.lend(speed)
        self.runner.start(jobs, stepping=stepping)
        self._began_unseen = not self.runner.is_watched

    def _step(self) -> None:
        self.start(stepping=True) if self.is_idle() else self.runner.step()

    def _skip(self) -> None:
        self.speed.setValue(FULL)
        self.runner.resume()

    def _stop(self) -> None:
        self.runner.stop()
        self.status.say("Stopped.")

    def _run_all(self) -> None:
        job = self._job()
        self._queue(
            [replace(job, options=each) for each in alike(job.options, METHODS)], speed=FULL
        )
        self.docks.show_table(self.docks.runs)

    def _trace(self) -> None:
        self._queue([replace(self._job(), frontier=True)], speed=FULL)
        self.docks.plots_dock.show()

    def _compare(self) -> None:
        runs, picked = self.document.runs, self.document.picked
        if len(picked) < 2:
            place = max(runs.index(self.document.shown or runs[-1]), 1)
            picked = runs[place - 1 : place + 1]
        self.workspace.show_comparison(picked[0], picked[-1])

    def _after_job(self, job: Job, completed: bool) -> None:
        """After several runs the first is shown, since the baselines come last."""
        if completed and not job.frontier:
            self._batch.append(self.document.runs[-1])
            runs = self.document.runs
            if len(runs) == 1 and runs[0].seconds < 1 and self._began_unseen:
                self.status.say("To see the steps, replay the run or lower Speed.")
        elif not self.document.holds(job.network):
            self.status.say("The run was stopped, since the network has changed.")
        if self.runner.waiting:
            return
        batch = [run for run in self._batch if run in self.document.runs]
        if len(batch) > 1:
            self.document.pick_runs(batch[:1])
            if self._comparing:
                self.document.pick_runs(batch)
                self._compare()
        self._batch, self._comparing = [], False
