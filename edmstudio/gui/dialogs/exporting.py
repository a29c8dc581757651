"""The choices for an export: decimals and unit, or the sheet of a drawing to scale."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QBuffer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from edmstudio.checks.findings import Status
from edmstudio.formats.contents import FloorPlan
from edmstudio.formats.export_options import MOST_DECIMALS, ExportOptions
from edmstudio.formats.exporting import EXPORTERS, Exporter, with_unit_named, write_file
from edmstudio.formats.paper import PAPERS, scale_name, usual_scales
from edmstudio.formats.reading.values.units import UNITS, convert
from edmstudio.gui.advice import DRAWING, naming_controls
from edmstudio.gui.widgets import restyle, text_label
from edmstudio.network.errors import InputError
from edmstudio.pipeline.result import Result

_LARGEST = "The largest that fits"
_OFFERED_SCALES = (10, 5000)
_ASK_FOR_UNIT = "A scale needs a unit. Say above which one the distances are in."


@dataclass(frozen=True, eq=False)
class Export:
    result: Result
    exporter: Exporter
    options: ExportOptions

    @property
    def label(self) -> str:
        return "Drawing to scale" if self.options.is_drawing else self.exporter.label

    def write(self, path: Path) -> None:
        write_file(self.result, path, self.exporter, self.options)


class _ExportDialog(QDialog):
    """It says what will be written, or why nothing can be, as the user chooses."""

    def __init__(self, parent: QWidget, title: str, result: Result, kinds: dict[str, str]) -> None:
        """`kinds` holds a label for each format that is offered."""
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(440)
        self._result, self._rows = result, QFormLayout(self)
        self.kind = self._add_choice("&Format", kinds)
        self.own_unit = self._add_choice("The distances are &in", _units("Not stated"))
        self._rows.setRowVisible(self.own_unit, result.network.unit is None)
        self.unit = self._add_choice("&Export in", _units(_as_solved(result)))
        self.decimals = QSpinBox(minimum=-1, maximum=MOST_DECIMALS, value=-1)
        self.decimals.valueChanged.connect(self._review)
        self.outcome = text_label()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go_on = buttons.addButton("Export…", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._buttons, self._is_built = buttons, False

    def _add_choice(self, label: str, choices: dict[str, str]) -> QComboBox:
        box = QComboBox()
        for value, text in choices.items():
            box.addItem(text, value)
        box.currentTextChanged.connect(self._review)
        self._rows.addRow(label, box)
        return box

    def _finish(self) -> None:
        self.outcome.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self._rows.addRow(self.outcome)
        self._rows.addRow(self._buttons)
        self._is_built = True
        self._review()

    def _options(self) -> ExportOptions:
        decimals = self.decimals.value()
        unit = self.unit.currentData() if self.unit.isEnabled() else None
        return ExportOptions(None if decimals < 0 else decimals, unit or None)

    @abstractmethod
    def _describe(self, export: Export) -> str:
        """What will be written; an `InputError` if nothing can be."""

    def chosen(self) -> Export:
        result, exporter = self._result, EXPORTERS[self.kind.currentData()]
        if unit := self.own_unit.currentData():
            result = with_unit_named(result, unit)
        return Export(result, exporter, exporter.options_for(self._options()))

    def _review(self) -> None:
        if not self._is_built:
            return
        self.unit.setEnabled(bool(self._result.network.unit or self.own_unit.currentData()))
        try:
            words, is_sound = self._describe(self.chosen()), True
        except InputError as error:
            words, is_sound = naming_controls(str(error), DRAWING), False
        self.outcome.setText(words)
        restyle(self.outcome, "role", "muted" if is_sound else "problem")
        self.go_on.setEnabled(is_sound)

    def ask(self) -> Export | None:
        export = self.chosen() if self.exec() else None
        self.deleteLater()
        return export


class CoordinatesDialog(_ExportDialog):
    def __init__(self, parent: QWidget, result: Result) -> None:
        kinds = {
            name: exporter.label
            for name, exporter in EXPORTERS.items()
            if "out_decimals" in exporter.takes and "scale" not in exporter.takes
        }
        super().__init__(parent, "Export with Options", result, kinds)
        self.decimals.setSpecialValueText("Every digit")
        self._rows.addRow("&Decimals", self.decimals)
        self._finish()

    def _describe(self, export: Export) -> str:
        result, options = export.result, export.options
        if reason := export.exporter.obstacle(result.network):
            raise InputError(reason)
        if export.exporter.name == "html" and options.out_decimals is None:
            return "A report gives as many decimals as the precision warrants."
        placed = np.flatnonzero(np.isin(result.status, (Status.LOCATED, Status.ANCHOR)))
        if not len(placed):
            return ""
        node, spec = (
            placed[-1],
            "" if options.out_decimals is None else f"z.{options.out_decimals}f",
        )
        place = convert(result.layout[node], result.network.unit, options.out_unit).tolist()
        numbers = ", ".join(format(value, spec) for value in place)
        unit = options.out_unit or result.network.unit or ""
        return f"For example, {result.ids[node][:40]} is at {numbers} {unit}".rstrip()


class DrawingDialog(_ExportDialog):
    def __init__(self, parent: QWidget, result: Result, title: str, plan: FloorPlan | None) -> None:
        super().__init__(parent, "Export a Drawing to Scale", result, {"pdf": "PDF", "svg": "SVG"})
        self._plan = plan and _for_a_drawing(plan)
        self.paper = self._add_choice("&Paper", {name: name for name in PAPERS})
        least, most = _OFFERED_SCALES
        scales = [scale_name(scale) for scale in usual_scales() if least <= scale <= most]
        self.scale = self._add_choice("&Scale", {text: text for text in (_LARGEST, *scales)})
        self.scale.setEditable(True)
        self.scale.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.title = QLineEdit(title)
        self._rows.addRow("&Title", self.title)
        self.decimals.setSpecialValueText("To the centimetre")
        self._rows.addRow("&Decimals of z", self.decimals)
        self._rows.setRowVisible(self.decimals, result.dim == 3)
        self.with_plan = QCheckBox("With the f&loor plan")
        self.with_plan.setChecked(True)
        self.with_plan.toggled.connect(self._review)
        self._rows.addRow("", self.with_plan)
        self._rows.setRowVisible(self.with_plan, plan is not None)
        self._finish()

    def _options(self) -> ExportOptions:
        scale = self.scale.currentText()
        return replace(
            super()._options(),
            scale="auto" if scale == _LARGEST else scale,
            paper=self.paper.currentData(),
            title=self.title.text(),
            floor_plan=self._plan if self.with_plan.isChecked() else None,
        )

    def _describe(self, export: Export) -> str:
        from edmstudio.formats.writing.drawing import lay_out

        if not export.result.network.unit:
            raise InputError(_ASK_FOR_UNIT)
        page = lay_out(export.result, export.options).page
        way = "upright" if page.upright else "landscape"
        return f"{page}, {way}. Print it at 100%, and not fitted to the page."


def _units(first: str) -> dict[str, str]:
    return {"": first} | {name: unit.label for name, unit in UNITS.items()}


def _as_solved(result: Result) -> str:
    unit = result.network.unit
    return f"As solved, in {UNITS[unit].label}" if unit else "As solved"


def _for_a_drawing(plan: FloorPlan) -> FloorPlan:
    """As PNG, if its image is of a kind that only Qt reads."""
    from edmstudio.formats.writing.underlay import is_readable

    if is_readable(plan):
        return plan
    packed = QBuffer()
    QImage.fromData(plan.image).save(packed, "PNG")  # type: ignore[call-overload]
    return replace(plan, image=bytes(packed.data().data()))
