"""Keeps the canvases, which know only plain data, in step with the document and the solver."""

import numpy as np
from PySide6.QtCore import QObject, Signal

from edmstudio.formats.contents import FloorPlan
from edmstudio.formats.pinning import on_map
from edmstudio.gui.docks import Docks
from edmstudio.gui.plotting import Plotting
from edmstudio.gui.running.runner import Job, Runner
from edmstudio.gui.state.document import Document
from edmstudio.gui.state.moving import nodes_in
from edmstudio.gui.workspace import Workspace
from edmstudio.network.model import Network, Points
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Event, NewtonStep, Positions, Stage


class Drawing(QObject):
    """During a run the map has the run's own network, whose moving points may be taken apart in
    another way than the document's. So nodes pass between the two by name."""

    point_activated = Signal(int)
    remarked = Signal(str)

    def __init__(
        self, document: Document, runner: Runner, workspace: Workspace, docks: Docks
    ) -> None:
        super().__init__(workspace)
        self._document, self._runner = document, runner
        self._map, self._plots = workspace.map, docks.solver_plots
        self._plotting = Plotting(document, runner, workspace.timeline, self._plots)
        self._residuals = docks.residual_plots
        self._truth: Points | None = None
        self._plan: FloorPlan | None = None
        self._fresh = True
        """Whether the network is new to the map, which should then show all of it."""
        self._sketch: Array | None = None
        """Of the document's network."""
        document.opened.connect(self._forget)
        document.network_changed.connect(self._show_network)
        document.regrouped.connect(lambda: self._show_sketch(None))
        document.result_changed.connect(self._show_result)
        document.selection_changed.connect(self._show_selection)
        document.reveal_requested.connect(self._reveal)
        document.floor_plan_changed.connect(self._show_plan)
        runner.sketched.connect(self._show_sketch)
        runner.followed.connect(self._number_as)
        runner.job_started.connect(self._begin)
        runner.job_ended.connect(self._show_result)
        runner.events_arrived.connect(self._show_events)
        workspace.timeline.rewound.connect(self._map.reset_live)
        workspace.timeline.events_replayed.connect(self._show_events)
        workspace.timeline.result_reached.connect(self._show_result)
        self._map.selection_changed.connect(self._take_selection)
        self._map.point_activated.connect(self._activate)
        self._residuals.selection_changed.connect(document.select)
        self._plots.clique_picked.connect(self._select_clique)
        self._plots.iterate_picked.connect(self._show_iterate)

    def _forget(self) -> None:
        self._fresh = True

    def _show_network(self) -> None:
        document = self._document
        if self._fresh:
            self._map.set_network(None)
            self._show_truth()
        self._map.set_network(document.network, keep_view=not self._fresh and bool(document.result))
        self._fresh, self._sketch = False, None

    def _show_sketch(self, positions: Array | None) -> None:
        self._sketch = positions
        if self._map.network is self._document.network:
            self._map.set_sketch(positions)

    def _number_as(self, network: Network | None) -> None:
        if self._map.network is not network:
            self._map.set_network(network, keep_view=True)
            if network is self._document.network:
                self._map.set_sketch(self._sketch)
            self._show_selection()

    def _show_truth(self) -> None:
        if self._truth is not self._document.truth:
            self._truth = self._document.truth
            self._map.set_truth(self._truth)

    def _show_plan(self) -> None:
        document = self._document
        plan = document.floor_plan and on_map(document.floor_plan, document.result)
        if plan != self._plan:
            self._plan = plan
            self._map.set_floor_plan(plan)

    def _show_result(self) -> None:
        document = self._document
        self._show_truth()
        self._show_plan()
        if self._runner.job is not None:
            return
        if document.result is None:
            self._number_as(document.network)
        self._map.set_result(document.result, document.stale)
        self._plots.forget_iterate()
        self._residuals.set_result(document.result)
        self._show_selection()

    def _show_selection(self) -> None:
        selection = self._document.selection
        self._map.set_selection(self._selected_on_map(), selection.readings)
        self._residuals.set_selection(selection.nodes, selection.readings)

    def _reveal(self) -> None:
        self._map.reveal(self._selected_on_map(), self._document.selection.readings)

    def _selected_on_map(self) -> Indices:
        drawn, held = self._map.network, self._document.network
        nodes = self._document.selection.nodes
        return nodes_in(drawn, nodes, held) if drawn and held else nodes

    def _in_document(self, nodes: Indices) -> Indices:
        drawn, held = self._map.network, self._document.network
        return nodes_in(held, nodes, drawn) if drawn and held else nodes

    def _take_selection(self, nodes: Indices, readings: Indices) -> None:
        self._document.select(self._in_document(nodes), readings)

    def _activate(self, node: int) -> None:
        for held in self._in_document(np.array([node])).tolist():
            self.point_activated.emit(held)

    def _begin(self, job: Job) -> None:
        self._number_as(job.network)
        self._map.reset_live()
        self._plots.forget_iterate()

    def _show_events(self, events: list[Event]) -> None:
        job, self._map.is_watched = self._runner.job, self._runner.is_watched
        if job is None or not job.frontier:
            for event in events:
                self._map.show_event(event)

    def _select_clique(self, nodes: Indices) -> None:
        held, plotted = self._document.network, self._plots.network
        if held and plotted:
            self._document.select(nodes_in(held, nodes, plotted))

    def _show_iterate(self, iterate: NewtonStep | None) -> None:
        """On the map, as it was during the run."""
        if iterate is None:
            self._show_result()
        elif self._plots.network is not self._map.network:
            self.remarked.emit("The network has changed since this iterate.")
        elif iterate.positions is None:
            self._show_result()
            gone = "This iterate's layout was not kept, since the network is so large."
            self.remarked.emit(gone if iterate.trace else "At τ = 0 all points lie in one place.")
        else:
            if self._runner.job is None:
                self._map.reset_live()
                self._map.show_event(Stage(f"Newton iterate {iterate.iteration}"))
            self._map.show_event(Positions("projection", iterate.positions))
