"""A control for each read option. Each starts as automatic, and shows what was detected."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLabel,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from edmstudio.formats.reading.formats import FORMAT_NAMED, SHAPING_OPTIONS, TEXT_OPTIONS
from edmstudio.formats.reading.journal import Preview
from edmstudio.formats.reading.options import OPTION_NAMED, ReadOption, ReadOptions
from edmstudio.formats.reading.text.encodings import COMMON

_LAYOUT_OPTIONS = ("layout", "row_labels", "columns", "names", "column_anchors", "good_status")
_POINT_OPTIONS = (
    "anchor_sheet",
    *TEXT_OPTIONS,
    "anchor_columns",
    "anchor_axes",
    "anchor_unit",
    "crs",
)
OPTIONS_OF = {
    "measurements": (
        "input_format",
        "sheet",
        *TEXT_OPTIONS,
        *_LAYOUT_OPTIONS,
        "unit",
        "squared",
        "crs",
    ),
    "anchors": (*_POINT_OPTIONS, "column_anchors", "unit", "skip_unknown_anchors"),
    "positions": _POINT_OPTIONS,
    "heights": ("height_sheet", *TEXT_OPTIONS, "unit", "skip_unknown_anchors"),
    "delays": ("delay_sheet", *TEXT_OPTIONS, "unit"),
}
_SHEETS = ("sheet", "anchor_sheet", "height_sheet", "delay_sheet")
_ROLES = {"columns": ("from", "to", "distance", "sigma"), "anchor_columns": ("id", "x", "y", "z")}
_MAY_BE_ABSENT = ("from", "sigma", "id", "z")
_TYPED = {
    "crs": "none, or a code like EPSG:25832",
    "column_anchors": "as headed, or ids like A,B,C",
    "good_status": "as detected, a code like 0, or any",
}
_BROWSE = "browse"


class Choice(QComboBox):
    """Its first entry leaves the choice to the reader."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(26)
        self.setMaxVisibleItems(20)

    def offer(self, choices: Mapping[Any, str], chosen: object, automatic: str | None) -> None:
        """`automatic` is the first entry's text; None for no such entry."""
        with QSignalBlocker(self):
            self.clear()
            if automatic is not None:
                self.addItem(automatic, None)
            for value, label in choices.items():
                self.addItem(label, value)
            self.setCurrentIndex(max(self.findData(chosen), 0) if chosen is not None else 0)


class OptionsForm(QWidget):
    changed = Signal()

    def __init__(self, kind: str, asks_unit: bool) -> None:
        super().__init__()
        self._asks_unit = asks_unit
        self._values: dict[str, Any] = {}
        self._names = OPTIONS_OF[kind]
        self.controls: dict[str, QWidget] = {}
        """By the option's name, or by the role of a column."""
        self._layout = QFormLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        for name in self._names:
            option = OPTION_NAMED[name]
            for role in _ROLES.get(name, ()):
                self._add(role, role.capitalize(), f"the column of {role}", self._column_box(name))
            if name not in _ROLES:
                is_of_distances = name == "unit" and kind != "measurements"
                label = "Distances' unit" if is_of_distances else option.label
                if name == "anchor_unit" and kind == "anchors":
                    label = "Anchors' unit"
                if name == "skip_unknown_anchors" and kind == "heights":
                    option = replace(option, label=(label := "Leave out unmeasured points"))
                self._add(name, label, option.help, self._control(option))

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**self._values)

    def _add(self, name: str, label: str, help_text: str, control: QWidget) -> None:
        control.setAccessibleName(label)
        control.setToolTip(help_text[0].upper() + help_text[1:])
        self._layout.addRow("" if isinstance(control, QCheckBox) else label, control)
        self.controls[name] = control

    def _set(self, name: str, value: object) -> None:
        if self._values.get(name) != value:
            if name == "input_format":
                self._forget()
            self._values[name] = value
            if name in ("layout", "separator", *_SHEETS):  # The columns are others now.
                self._values.update(columns=None, anchor_columns=None)
            self.changed.emit()

    def _forget(self) -> None:
        """What was chosen for one format does not hold for another."""
        self._values.clear()
        for control in self.controls.values():
            with QSignalBlocker(control):
                if isinstance(control, QCheckBox):
                    control.setChecked(False)
                elif isinstance(control, QSpinBox):
                    control.setValue(0)
                elif isinstance(control, QLineEdit):
                    control.clear()

    def _control(self, option: ReadOption) -> QWidget:
        name = option.name
        if option.kind == "switch":
            switch = QCheckBox(option.label)
            switch.toggled.connect(lambda on: self._set(name, on))
            return switch
        if option.kind == "number":
            number = QSpinBox(minimum=0, maximum=10**8)
            number.setSpecialValueText("Automatic")
            number.valueChanged.connect(lambda line: self._set(name, line or None))
            return number
        if name in _TYPED:
            field = QLineEdit(placeholderText=_TYPED[name])
            field.textChanged.connect(lambda text: self._set(name, text.strip() or None))
            return field
        box = Choice()
        if option.kind == "file":
            box.activated.connect(lambda: self._choose_file(name, box))
        else:
            box.currentIndexChanged.connect(lambda: self._set(name, box.currentData()))
        return box

    def _choose_file(self, name: str, box: Choice) -> None:
        path = box.currentData()
        if path == _BROWSE:
            path = QFileDialog.getOpenFileName(self, "Open Names")[0] or self._values.get(name)
        self._set(name, path)
        self._offer_file(name, box)

    def _offer_file(self, name: str, box: Choice) -> None:
        path = self._values.get(name)
        choices = {path: path.rpartition("/")[2]} if path else {}
        box.offer({**choices, _BROWSE: "From a file…"}, path, "As in the table")

    def _column_box(self, name: str) -> Choice:
        def choose() -> None:
            boxes = [self.controls[role] for role in _ROLES[name]]
            columns = [each.currentData() for each in boxes if isinstance(each, Choice)]
            self._set(name, ",".join("" if at is None else str(at + 1) for at in columns))

        box = Choice()
        box.currentIndexChanged.connect(choose)
        return box

    def show_preview(self, preview: Preview, asked: Sequence[str], guessed: Sequence[str]) -> None:
        """Show what was detected, hide what does not apply, and stress the options in question."""
        applies = self._applies(preview)
        part = FORMAT_NAMED[preview.detected.get("input_format", "table")].part
        for name in self._names:
            label = self._layout.labelForField(self.controls[name]) if name in _SHEETS else None
            if isinstance(label, QLabel):
                label.setText(part.capitalize())
            if name in _ROLES:
                self._offer_columns(name, preview)
            elif isinstance(box := self.controls[name], Choice):
                self._offer(name, box, preview, name in asked)
            for key in _ROLES.get(name, (name,)):
                self._layout.setRowVisible(
                    self.controls[key], applies.get(name, True) or name in asked
                )
                self._stress(self.controls[key], name in (*asked, *guessed))

    def _applies(self, preview: Preview) -> dict[str, bool]:
        """For the options that do something only in some formats and layouts, whether they do."""
        detected = preview.detected
        form = FORMAT_NAMED[
            self._values.get("input_format") or detected.get("input_format", "table")
        ]
        layout = self._values.get("layout") or detected.get("layout")
        applies = {
            **dict.fromkeys(_SHEETS, bool(preview.sheets)),
            "columns": layout in ("list", None),
            "row_labels": "row_labels" in detected,
            "names": layout not in ("list", "wide"),
            "column_anchors": layout == "wide" or "column_anchors" in detected,
            "good_status": "good_status" in detected,
            "unit": self._asks_unit,
        }
        if is_of_distances := "input_format" in self._names:
            applies["crs"] = "crs" in detected or bool(self._values.get("crs"))
        else:
            applies |= dict.fromkeys(("anchor_columns", "anchor_axes"), "columns" in form.options)
        shaping = SHAPING_OPTIONS if is_of_distances else TEXT_OPTIONS
        return applies | {name: False for name in shaping if name not in form.options}

    def _offer(self, name: str, box: Choice, preview: Preview, is_asked: bool) -> None:
        if OPTION_NAMED[name].kind == "file":
            self._offer_file(name, box)
            return
        listed = {"encoding": COMMON, **dict.fromkeys(_SHEETS, preview.sheets)}
        choices = OPTION_NAMED[name].choices or {each: each for each in listed[name]}
        chosen, detected = self._values.get(name), preview.detected.get(name)
        automatic = "Not stated" if name.endswith("unit") else "Automatic"
        if chosen is not None:
            automatic = "Automatic"
        elif is_asked:
            automatic = "Choose…"
        elif detected:
            automatic = f"Detected: {choices.get(detected, detected)}"
        box.offer(choices, chosen, automatic)

    def _offer_columns(self, name: str, preview: Preview) -> None:
        width = min(max((row.used for row in preview.rows), default=0), 200)
        headings = [preview.header.cell(at) if preview.header else "" for at in range(width)]
        choices = {at: f"{at + 1}: {text[:40]}".rstrip(": ") for at, text in enumerate(headings)}
        roles = _ROLES[name]
        chosen = [preview.roles.get(role) for role in roles]
        if self._values.get(name):
            chosen = [int(part) - 1 if part else None for part in self._values[name].split(",")]
        for role, column in zip(roles, chosen, strict=True):
            box = self.controls[role]
            assert isinstance(box, Choice)
            absent = "none" if role in _MAY_BE_ABSENT else "Choose…" if column is None else None
            box.offer(choices, column, absent)

    def _stress(self, control: QWidget, is_open: bool) -> None:
        label = self._layout.labelForField(control)
        target = label if isinstance(label, QLabel) and label.text() else control
        font = target.font()
        font.setBold(is_open)
        target.setFont(font)

    def focus_on(self, option: str) -> None:
        control = self.controls.get(_ROLES.get(option, (option,))[0])
        if control:
            control.setFocus(Qt.FocusReason.OtherFocusReason)
