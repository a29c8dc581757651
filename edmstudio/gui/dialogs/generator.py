"""The dialog that makes a recipe for a simulated network, and previews it."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFormLayout,
    QGridLayout,
    QSpinBox,
    QWidget,
)

from edmstudio.gui.canvases.map_view import MapView
from edmstudio.gui.dialogs.files import FileChooser
from edmstudio.gui.dialogs.generator_preview import Preview, preview
from edmstudio.gui.dialogs.messages import reporting
from edmstudio.gui.panels.fields import Choice
from edmstudio.gui.preferences import Preferences
from edmstudio.gui.running.tasks import run_task
from edmstudio.gui.theme import Theme
from edmstudio.gui.widgets import push_button, text_label
from edmstudio.network.errors import InputError
from edmstudio.network.generators import MOST_NODES, SHAPES, Recipe
from edmstudio.network.model import Points

_LINKS = {"neighbours": "Mean neighbours", "radio_range": "Radio range", "nearest": "Nearest"}
_HEADINGS = {"Shape": "Points", "Link by": "Links", "Noise factor": "Errors", "Anchors": "Also"}
_SHARES = ("dropped", "outliers")
# Label, tip, first value, least, most, decimals.
_NUMBERS: dict[str, tuple[str, str, float, float, float, int]] = {
    "nodes": ("Nodes", "n", 300, 2, MOST_NODES, 0),
    "neighbours": ("Neighbours", "The radio range is chosen to give this many", 20, 1, 5000, 0),
    "radio_range": ("Range", "R. The shapes are about 1 across", 0.2, 1e-4, 1e7, 4),
    "nearest": ("Nearest", "Each node measures this many of its nearest", 12, 1, 5000, 0),
    "dropped": ("Links lost", "The share of links that is dropped at random", 0, 0, 99, 0),
    "noise": ("Noise factor", "A reading's deviation, as a share of its length", 0.05, 0, 10, 3),
    "noise_abs": ("Absolute noise", "A deviation that is the same at any length", 0, 0, 1e6, 4),
    "outliers": ("Outliers", "The share of readings made 1.5 to 3 times too long", 0, 0, 99, 1),
    "anchors": ("Anchors", "Nodes whose positions are given to the solver", 0, 0, MOST_NODES, 0),
    "seed": ("Seed", "One seed always gives one network", 0, 0, 10**9, 0),
}


class GeneratorDialog(QDialog):
    def __init__(self, parent: QWidget, preferences: Preferences, theme: Theme) -> None:
        super().__init__(parent)
        self.setWindowTitle("Generate a Simulated Network")
        self._preferences = preferences
        self._positions: Points | None = None
        self._pool = ThreadPoolExecutor(1, "preview")
        self._pending: tuple[Recipe, Future[Preview]] | None = None
        self._timer = QTimer(self, interval=60)
        self._timer.timeout.connect(self._keep_up)
        self.choices = {
            "shape": Choice({name: shape.label for name, shape in SHAPES.items()}),
            "dim": Choice({2: "2-D", 3: "3-D"}),
            "links": Choice(_LINKS),
        }
        self.numbers = {name: _spin_box(name) for name in _NUMBERS}
        self.from_file = push_button("Take positions from a file…", self._toggle_file)
        self.from_file.setAutoDefault(False)
        settings = QWidget()
        self._form = self._make_form(settings)
        self.map = MapView()
        self.map.controls.hide()
        self.map.set_theme(theme)
        self.facts, self.warning = text_label(), text_label(role="caution")
        self.warning.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.ok = buttons.addButton("Generate", QDialogButtonBox.ButtonRole.AcceptRole)
        self.ok.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        grid = QGridLayout(self)
        grid.setHorizontalSpacing(14)
        grid.addWidget(settings, 0, 0, 3, 1)
        for row, widget in enumerate((self.map, self.facts, self.warning)):
            grid.addWidget(widget, row, 1)
        grid.addWidget(buttons, 3, 0, 1, 2)
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(0, 1)
        self.resize(880, 560)
        self._restore(preferences.get("generator", {}))
        self._changed()

    def recipe(self) -> Recipe:
        unused = _LINKS.keys() - {self.choices["links"].value()}
        values: dict[str, Any] = {
            name: box.value() / 100 if name in _SHARES else box.value()
            for name, box in self.numbers.items()
            if name not in unused
        }
        if self._positions is not None:
            return replace(Recipe(**values), nodes=None, positions=self._positions)
        shape, dim = self.choices["shape"].value(), self.choices["dim"].value()
        return Recipe(**values, shape=shape, dim=dim)

    def done(self, result: int) -> None:
        self._timer.stop()
        self._pool.shutdown(cancel_futures=True)
        if result:
            fields = self.choices | self.numbers
            self._preferences.set("generator", {name: f.value() for name, f in fields.items()})
        super().done(result)

    def _make_form(self, page: QWidget) -> QFormLayout:
        form = QFormLayout(page)
        form.setContentsMargins(0, 0, 0, 0)
        rows = [(_NUMBERS[name][0], box) for name, box in self.numbers.items()]
        shape, dim, links = self.choices.values()
        for label, field in [
            ("Shape", shape),
            ("Dimension", dim),
            rows[0],
            ("Link by", links),
            *rows[1:],
        ]:
            if heading := _HEADINGS.get(label):
                form.addRow(title := text_label(heading, "heading"))
                title.setContentsMargins(0, 8 if form.rowCount() > 1 else 0, 0, 0)
            form.addRow(label, field)
            field.setAccessibleName(label)
            field.setMinimumWidth(23 * self.fontMetrics().averageCharWidth())
            changed = field.edited if isinstance(field, Choice) else field.valueChanged
            changed.connect(self._changed)
        form.insertRow(4, self.from_file)
        return form

    def _restore(self, values: dict[str, Any]) -> None:
        for name, choice in self.choices.items():
            choice.show_value(values.get(name))
        for name, box in self.numbers.items():
            if type(value := values.get(name)) is type(box.value()):
                box.setValue(value)

    def _toggle_file(self) -> None:
        from edmstudio.formats.reading.api import read_points
        from edmstudio.gui.dialogs.importing.flow import FILE_FILTER

        if self._positions is not None:
            self._positions = None
        elif paths := FileChooser(self, self._preferences).to_open("Open Positions", FILE_FILTER):
            with reporting(self, "The positions could not be read."):
                self._positions = run_task(self, "Reading…", lambda: read_points(paths[0]))
        self._changed()

    def _changed(self) -> None:
        shaped, dims = self._positions is None, SHAPES[self.choices["shape"].value()].dims
        if self.choices["dim"].value() not in dims:
            self.choices["dim"].show_value(dims[0])
        self.choices["dim"].setEnabled(shaped and len(dims) > 1)
        self.choices["shape"].setEnabled(shaped)
        self.numbers["nodes"].setEnabled(shaped)
        self.from_file.setText("Take positions from a file…" if shaped else "Use a shape again")
        for name in _LINKS:
            self._form.setRowVisible(self.numbers[name], name == self.choices["links"].value())
        self._timer.start()

    def _keep_up(self) -> None:
        """Have one preview under way at a time, until the latest recipe is on show."""
        recipe = self.recipe()
        if self._pending is not None and not self._pending[1].done():
            return
        if self._pending is None or self._pending[0] != recipe:
            self._pending = recipe, self._pool.submit(preview, recipe)
            return
        self._timer.stop()
        try:
            shown = self._pending[1].result()
            self.ok.setEnabled(True)
        except InputError as error:
            shown = Preview(None, "", str(error))
            self.ok.setEnabled(False)
        self.map.set_network(None)
        if shown.simulation is not None:
            self.map.set_truth(shown.simulation.truth)
            self.map.set_network(shown.simulation.network)
        self.facts.setText(shown.facts)
        self.warning.setText(shown.warning)
        self.warning.setVisible(bool(shown.warning))


def _spin_box(name: str) -> Any:
    _, tip, value, least, most, decimals = _NUMBERS[name]
    box: Any = QDoubleSpinBox(decimals=decimals) if decimals else QSpinBox()
    box.setRange(least, most)
    box.setValue(value)
    box.setSingleStep(0.01 if decimals > 1 else 1)
    box.setGroupSeparatorShown(name == "nodes")
    box.setSuffix(" %" if name in _SHARES else "")
    box.setToolTip(tip)
    return box


def choose_recipe(parent: QWidget, preferences: Preferences, theme: Theme) -> Recipe | None:
    dialog = GeneratorDialog(parent, preferences, theme)
    recipe = dialog.recipe() if dialog.exec() else None
    dialog.deleteLater()
    return recipe
