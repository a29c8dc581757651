"""The choices that make a study: which one, where it runs, and where its results go."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QStandardPaths, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from edmstudio.gui.panels.fields import Choice
from edmstudio.gui.widgets import push_button, text_label
from edmstudio.gui.wording import parse_number
from edmstudio.network.errors import InputError
from edmstudio.network.generators import SHAPES
from edmstudio.runtime.workers import core_count
from edmstudio.search.methods import METHODS
from edmstudio.studies.cases import Study
from edmstudio.studies.executors import Pool, open_pool
from edmstudio.studies.plan import BUILT_IN, load_study, plan_study

_KINDS = {
    "sweep": "A sweep of your own",
    **{name: f"The paper's table {name[-1]}" for name in BUILT_IN if name.startswith("table")},
    "noise": "The paper's error against noise",
    "file": "From a TOML file",
}


class Ticks(QWidget):
    """Any number of a few named things."""

    def __init__(self, labels: dict[str, str], ticked: str, columns: int) -> None:
        super().__init__()
        self.boxes = {name: QCheckBox(label) for name, label in labels.items()}
        self.boxes[ticked].setChecked(True)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        for place, box in enumerate(self.boxes.values()):
            grid.addWidget(box, *divmod(place, columns))

    def ticked(self, what: str) -> list[str]:
        names = [name for name, box in self.boxes.items() if box.isChecked()]
        if not names:
            raise InputError(f"no {what} is ticked", "Tick at least one.")
        return names


class StudyForm(QWidget):
    changed = Signal()
    """Another study or folder is now described."""

    def __init__(self) -> None:
        super().__init__()
        self.kind = Choice(_KINDS)
        self.file = QLineEdit(placeholderText="study.toml")
        self.numbers = {
            "nodes": QLineEdit("300"),
            "noise": QLineEdit("0.01 0.05 0.1 0.2"),
            "radio_range": QLineEdit("0.2"),
        }
        self.shapes = Ticks({name: shape.label for name, shape in SHAPES.items()}, "square", 2)
        self.methods = Ticks({name: each.label for name, each in METHODS.items()}, "auto", 1)
        self.seeds = QSpinBox(minimum=0, maximum=1000)
        self.seeds.setSpecialValueText("Default")
        self.seeds.setToolTip("Networks for each case. By default 3, or as many as the study asks.")
        self.workers = QSpinBox(minimum=1, maximum=max(core_count(), 2), value=core_count())
        self.scheduler = QLineEdit(placeholderText="none: this computer")
        self.scheduler.setToolTip("The address of a Dask scheduler, such as tcp://127.0.0.1:8786")
        self.folder = QLineEdit()
        self.folder.setToolTip("Runs that this folder holds already are not made again.")

        self._rows = rows = QFormLayout()
        rows.setRowWrapPolicy(QFormLayout.RowWrapPolicy.DontWrapRows)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._file_row = self._browsing(self.file, self._choose_file, "Choose a study file")
        hint = text_label("Put a space between the values to sweep.", "muted")
        self._sweep_rows = [*self.numbers.values(), hint, self.shapes, self.methods]
        for label, field in (
            ("Study", self.kind),
            ("File", self._file_row),
            *zip(
                ("Nodes", "Noise", "Range", "", "Shapes", "Methods"), self._sweep_rows, strict=True
            ),
            ("Seeds", self.seeds),
            ("Workers", self.workers),
            ("Scheduler", self.scheduler),
            ("Folder", self._browsing(self.folder, self._choose_folder, "Choose a folder")),
        ):
            field.setAccessibleName(label)
            rows.addRow(label, field) if label else rows.addRow(field)
        self.file.setAccessibleName("Study file")
        self.folder.setAccessibleName("Folder")
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(rows)

        self.kind.edited.connect(self._follow)
        self.file.editingFinished.connect(self._follow)
        self.scheduler.textChanged.connect(
            lambda text: self.workers.setDisabled(bool(text.strip()))
        )
        self._follow()

    def study(self) -> Study:
        kind, seeds = self.kind.value(), self.seeds.value() or None
        if kind == "file" and not self.file.text().strip():
            raise InputError("no study file is chosen", "Choose a TOML file.")
        if kind != "sweep":
            return load_study(self.file.text().strip() if kind == "file" else kind, seeds)
        description: dict[str, Any] = {name: self._swept(name) for name in self.numbers}
        description |= {
            "shape": self.shapes.ticked("shape"),
            "method": self.methods.ticked("method"),
        }
        return plan_study("sweep", {"title": "Sweep", **description}, seeds=seeds or 3)

    def results_folder(self) -> Path:
        return Path(self.folder.text().strip() or self._usual_folder()).expanduser().absolute()

    def pool(self) -> Callable[[], Pool]:
        return partial(open_pool, self.workers.value(), self.scheduler.text().strip() or None)

    def _swept(self, name: str) -> list[float]:
        what = name.replace("_", " ")
        words = re.split(r"[,;]?\s+|;", self.numbers[name].text().strip(" ,;"))
        values = [parse_number(word, what) for word in words]
        return [int(v) if name == "nodes" and v.is_integer() else v for v in values]

    def _usual_folder(self) -> Path:
        kind = self.kind.value()
        name = (Path(self.file.text()).stem or "study") if kind == "file" else kind
        documents = QStandardPaths.StandardLocation.DocumentsLocation
        return Path(QStandardPaths.writableLocation(documents), "EDM Studio studies", name)

    def _follow(self) -> None:
        self._rows.setRowVisible(self._file_row, self.kind.value() == "file")
        for field in self._sweep_rows:
            self._rows.setRowVisible(field, self.kind.value() == "sweep")
        self.folder.setPlaceholderText(str(self._usual_folder()))
        self.changed.emit()

    def _browsing(self, field: QLineEdit, choose: Callable[[], None], name: str) -> QWidget:
        row = QWidget()
        layout = QHBoxLayout(row)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(field, 1)
        button = push_button("…", choose, name)
        button.setFixedWidth(2 * button.sizeHint().height())
        layout.addWidget(button)
        return row

    def _choose_file(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a study", "", "Studies (*.toml)")[0]:
            self.file.setText(path)
            self._follow()

    def _choose_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Folder for the results"):
            self.folder.setText(path)
