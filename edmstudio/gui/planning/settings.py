"""The panel in which the user says how the survey will be measured, and how well it must do."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QSize
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QProgressBar, QPushButton

from edmstudio.formats.plans import edits
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.reading.values.units import UNITS
from edmstudio.gui.panels.fields import Choice, Field, Number, Switch
from edmstudio.gui.planning.draft import Draft
from edmstudio.gui.widgets import ScrollPanel, text_label
from edmstudio.network.units import METRES
from edmstudio.pipeline.phrases import counted

_SPACES = {"flat": "2-D", "solid": "3-D", "heights": "3-D with heights"}
_OPTIONS = ("noise_abs", "noise_rel", "anchor_sigma", "height_sigma")


def _length(placeholder: str, scale: float = 1.0) -> Number:
    return Number(placeholder, lambda value: 0 < value < 1e12, scale=scale)


class PlanSettings(ScrollPanel):
    def __init__(self, draft: Draft) -> None:
        super().__init__("Plan")
        self._draft = draft
        self.fields: dict[str, Field] = {}
        self.buttons: dict[str, QPushButton] = {}
        self.title, self.facts = text_label(role="heading"), text_label()
        self.outcome = text_label(role="muted")
        self.progress = QProgressBar(textVisible=False)
        self.progress.setObjectName("progress")
        self.progress.setAccessibleName("Progress of the proposal")
        self._form = QFormLayout(verticalSpacing=4)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._lay_out()
        self.column.addLayout(self._form)
        self.column.addStretch()
        draft.result_changed.connect(self._show)
        draft.owner.saved_changed.connect(lambda: self.title.setText(draft.owner.title))
        draft.proposer.state_changed.connect(self._show_progress)
        self._show_progress()

    def _lay_out(self) -> None:
        form, add = self._form, self._add_field
        form.addRow(self.title)
        form.addRow(self.facts)
        self._add_heading("Site")
        files = QHBoxLayout()
        for text in ("Points…", "Control…"):
            files.addWidget(self._button(text))
        form.addRow(files)
        form.addRow(self._button("Floor plan…"))
        units: dict[str | None, str] = {None: "Not named"}
        units.update((name, UNITS[name].label.capitalize()) for name in METRES)
        add("unit", "Unit", Choice(units), "Of all lengths here. Naming another converts nothing.")
        tip = "With heights, the z of every point will be measured apart from the distances."
        add("space", "Dimension", Choice(_SPACES), tip)
        tip = "The standard deviation of each coordinate of the control"
        add("anchor_sigma", "Control sigma", _length("as given"), tip)
        add("height_sigma", "Height sigma", _length("as given"), "That of each measured height")
        self._add_heading("Instrument")
        tip = "A reading's standard deviation is √(A² + (B·distance)²). This is {}."
        add("noise_abs", "Noise", _length("0"), tip.format("A"))
        add("noise_rel", "Noise, %", _length("0", 100), tip.format("B"))
        add("radio_range", "Range", _length("any"), "The longest distance that can be measured")
        tip = "The links then follow the points as you drag them"
        add("links_all_in_range", "Link all in range", Switch("Link all in range"), tip)
        self._add_heading("Precision")
        tip = "How far any point's 95% ellipse may reach from the point"
        add("tolerance", "Tolerance", _length("none"), tip)
        for widget in (self._button("Reach this precision"), self._button("Stop")):
            form.addRow(widget)
        form.addRow(self.progress)
        form.addRow(self.outcome)
        self._add_heading("In the field")
        form.addRow(self._button("Export the sheet…"))

    def minimumSizeHint(self) -> QSize:
        return QSize(38 * self.fontMetrics().averageCharWidth(), 80)

    def offer(self, *actions: QAction) -> None:
        """Tie the buttons, from the top down, to their commands."""
        for button, action in zip(self.buttons.values(), actions, strict=True):
            button.setToolTip(action.toolTip())
            button.setEnabled(action.isEnabled())
            button.clicked.connect(lambda _=False, action=action: action.trigger())
            action.enabledChanged.connect(button.setEnabled)

    def _button(self, text: str) -> QPushButton:
        self.buttons[text] = QPushButton(text)
        return self.buttons[text]

    def _add_heading(self, text: str) -> None:
        heading = text_label(text, "heading")
        heading.setContentsMargins(0, 8, 0, 0)
        self._form.addRow(heading)

    def _add_field(self, name: str, label: str, field: Field, tip: str) -> None:
        self.fields[name] = field
        field.setAccessibleName(label)
        field.setToolTip(f"<p>{tip}</p>")
        field.edited.connect(partial(self._take, name, label))
        self._form.addRow(field) if isinstance(field, Switch) else self._form.addRow(label, field)

    def _take(self, name: str, label: str, value: Any) -> None:
        plan = self._draft.current
        if value == _value(plan, name):
            return
        if name == "space":
            plan = _IN_SPACE[value](plan)
        elif name in _OPTIONS:
            plan = replace(plan, options=replace(plan.options, **{name: value}))
        else:
            plan = replace(plan, **{name: value})
        is_typed = isinstance(self.fields[name], Number)
        self._draft.change(f"Set “{label}”", plan, merges=is_typed)

    def _show(self) -> None:
        plan = self._draft.current
        for name, field in self.fields.items():
            field.show_value(_value(plan, name))
        self.fields["unit"].setEnabled(plan.crs is None)
        self._form.setRowVisible(self.fields["anchor_sigma"], bool(plan.is_control.any()))
        self._form.setRowVisible(self.fields["height_sigma"], bool(plan.has_height.any()))
        points = f"{counted(len(plan.ids), 'point')}, {plan.is_control.sum():,} of them control"
        self.title.setText(self._draft.owner.title)
        self.facts.setText(f"{points}\n{counted(len(plan.network.pairs), 'distance')} to measure")
        self.outcome.setText(self._draft.outcome)
        self._form.setRowVisible(self.outcome, bool(self._draft.outcome))

    def _show_progress(self) -> None:
        proposer = self._draft.proposer
        self.progress.setMaximum(100 if proposer.done else 0)
        self.progress.setValue(round(100 * proposer.done))
        self._form.setRowVisible(self.buttons["Reach this precision"], not proposer.is_running)
        for widget in (self.buttons["Stop"], self.progress):
            self._form.setRowVisible(widget, proposer.is_running)


def _in_space(with_heights: bool, plan: SurveyPlan) -> SurveyPlan:
    return edits.measure_heights(edits.in_space(plan), with_heights)


_IN_SPACE: dict[str, Callable[[SurveyPlan], SurveyPlan]] = {
    "flat": edits.flattened,
    "solid": partial(_in_space, False),
    "heights": partial(_in_space, True),
}


def _value(plan: SurveyPlan, name: str) -> Any:
    if name == "space":
        return "flat" if plan.dim == 2 else "heights" if plan.has_height.any() else "solid"
    return getattr(plan.options if name in _OPTIONS else plan, name)
