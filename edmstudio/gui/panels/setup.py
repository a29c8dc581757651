"""The Setup panel: what is open, and how it will be solved."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QPushButton, QToolButton, QWidget

from edmstudio.formats.writing.facts import track_facts
from edmstudio.gui.dialogs.point_forms import choose_moving
from edmstudio.gui.panels.fields import Choice, Field, NamesChoice, Number, Switch
from edmstudio.gui.panels.option_fields import OPTION_FIELDS, option_field
from edmstudio.gui.state.document import Document
from edmstudio.gui.state.moving import as_read
from edmstudio.gui.widgets import ScrollPanel, text_label
from edmstudio.gui.wording import applied_terms
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.phrases import confirmed, counted
from edmstudio.search.methods import METHODS, PUBLISHED, cautions, repairs

_ABOUT_THE_DATA = (
    *("moving", "dim", "noise_abs", "noise_rel"),
    *("offset", "calibrate", "keep_outliers"),
)
_ABOUT_CONTROL = ("anchor_sigma", "height_sigma", "grid_distances")
_ADVANCED = ("radio_range", "refine", "refinement", "seed", "threads")
_OF_METHODS = tuple(dict.fromkeys(name for method in METHODS.values() for name in method.options))


class SetupPanel(ScrollPanel):
    def __init__(self, document: Document) -> None:
        super().__init__("Setup")
        self._document = document
        self.fields: dict[str, Field] = {"method": option_field(document, "method")}
        self.title, self.facts = text_label(role="heading"), text_label()
        self.description, self.caution = text_label(role="muted"), text_label(role="caution")
        self.frame, self.applied = text_label(), text_label(role="muted")
        for widget in (self.title, self.facts):
            self.column.addWidget(widget)
        self._add_heading("Known points")
        self._buttons: list[QPushButton] = []
        self._add_buttons("Anchors…", "Heights…")
        self._control_form, self._control_page = self._add_form(_ABOUT_CONTROL)
        self.column.addWidget(self.frame)
        self._frame_buttons = self._add_buttons("Set frame…", "Clear frame")
        self.sides = text_label()
        self.column.addWidget(self.sides)
        self._sides_buttons = self._add_buttons("Forget the sides")
        self._add_heading("Method")
        for part in (self.fields["method"], self.caution, self.description):
            self.column.addWidget(part)
        self._method_form, _ = self._add_form(("repair", *_OF_METHODS))
        self._add_heading("Measurements")
        self._add_form(_ABOUT_THE_DATA)
        self.column.addWidget(self.applied)
        self.fold = QToolButton()
        self.fold.setText("Advanced")
        self.fold.setCheckable(True)
        self.fold.setProperty("role", "fold")
        self.fold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.column.addWidget(self.fold)
        _, self._advanced = self._add_form(_ADVANCED)
        self.column.addStretch()
        self.fold.toggled.connect(self._unfold)
        self._unfold(False)
        document.network_changed.connect(self._show_network)
        document.regrouped.connect(self._show_network)
        moving = self.fields["moving"]
        assert isinstance(moving, NamesChoice)
        moving.names_wanted.connect(self._name_moving)
        document.saved_changed.connect(lambda: self.title.setText(document.title))
        document.options_changed.connect(self._show_method)
        document.options_changed.connect(self._show_control)
        document.options_changed.connect(self._show_calibration)
        document.result_changed.connect(self._show_applied)
        self._show_method()

    def minimumSizeHint(self) -> QSize:
        """Room for a label, a field that shows its value, and the scroll bar."""
        return QSize(38 * self.fontMetrics().averageCharWidth(), 80)

    def offer(self, *actions: QAction) -> None:
        """Tie the buttons, from the top down, to their commands."""
        for button, action in zip(self._buttons, actions, strict=True):
            button.setAccessibleName(action.iconText())
            button.setToolTip(action.toolTip())
            button.clicked.connect(lambda _=False, action=action: action.trigger())
            action.enabledChanged.connect(button.setEnabled)

    def _add_buttons(self, *texts: str) -> QWidget:
        page = QWidget()
        row = QHBoxLayout(page)
        row.setContentsMargins(0, 0, 0, 0)
        for text in texts:
            self._buttons.append(QPushButton(text))
            row.addWidget(self._buttons[-1])
        self.column.addWidget(page)
        return page

    def _add_heading(self, text: str) -> None:
        self.column.addSpacing(6)
        self.column.addWidget(text_label(text, "heading"))

    def _add_form(self, names: Iterable[str]) -> tuple[QFormLayout, QWidget]:
        page = QWidget()
        form = QFormLayout(page)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(4)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names:
            field = self.fields[name] = option_field(self._document, name)
            if isinstance(field, Switch):
                form.addRow(field)
            else:
                form.addRow(OPTION_FIELDS[name].label, field)
                label = form.labelForField(field)
                label.setToolTip(field.toolTip())
                label.setMinimumWidth(self.fontMetrics().horizontalAdvance("Moving points"))
        self.column.addWidget(page)
        return form, page

    def _unfold(self, unfolded: bool) -> None:
        self.fold.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        self._advanced.setVisible(unfolded)

    def _name_moving(self) -> None:
        if names := choose_moving(self, self._document):
            self._document.set_options(moving=names)

    def _show_network(self) -> None:
        if (network := self._document.network) is not None:
            self.facts.setText("\n".join([*_facts(as_read(network)), *track_facts(network)]))
            self._show_control()
            self._show_method()

    def _show_control(self) -> None:
        """A setting shows while there is something for it to act on, or while it is set."""
        network, options = self._document.network, self._document.options
        if network is None:
            return
        subjects = (network.anchors, network.heights, network.is_on_earth)
        shown = {
            name: bool(subject) or getattr(options, name) != getattr(Options(), name)
            for name, subject in zip(_ABOUT_CONTROL, subjects, strict=True)
        }
        for name, is_shown in shown.items():
            self._control_form.setRowVisible(self.fields[name], is_shown)
        self._control_page.setVisible(any(shown.values()))
        self._frame_buttons.setVisible(bool(options.frame) or not network.has_plan_control)
        self.frame.setVisible(bool(options.frame))
        if options.frame:
            self.frame.setText("Origin: {}\nOn +x: {}\nAt y > 0: {}".format(*options.frame))
        for widget in (self.sides, self._sides_buttons):
            widget.setVisible(options.sides is not None)
        if sides := options.sides:
            said = f"Side confirmed: {confirmed(sides)}"
            self.sides.setText(said if sides.confirms else "The map lies as you left it.")

    def _show_calibration(self) -> None:
        """Say what the default comes to, since that depends on other settings."""
        options, box = self._document.options, self.fields["calibrate"]
        assert isinstance(box, Choice)
        usual = replace(options, calibrate=None).calibration_terms
        box.setItemText(0, f"Default: {usual if usual == 'auto' else ', '.join(usual) or 'none'}")
        if options.calibrate not in (None, "auto", "none"):  # A project may name them in any order.
            box.show_value(",".join(replace(options, offset=0.0).calibration_terms))

    def _show_applied(self) -> None:
        terms = applied_terms(self._document.result) if self._document.result else []
        self.applied.setText("\n".join(["This run estimated", *terms]))
        self.applied.setVisible(bool(terms))

    def _show_method(self) -> None:
        options = self._document.options
        method = METHODS[options.method]
        self.description.setText(method.description)
        network, repair = self._document.network, self.fields["repair"]
        said = cautions(options, len(network.ids), len(network.distances)) if network else []
        self.caution.setText("\n".join(said))
        self.caution.setVisible(bool(said))
        assert isinstance(repair, Choice)
        repair.setItemText(
            0, f"Default: {'on' if repairs(replace(options, repair=None)) else 'off'}"
        )
        for name in _OF_METHODS:
            self._method_form.setRowVisible(self.fields[name], name in method.options)
        for name in (*PUBLISHED, "clique_size"):
            self.fields[name].setEnabled(not options.as_published)
        self.fields["keep_outliers"].setEnabled(options.adjusts)
        tolerance = self.fields["tolerance"]
        assert isinstance(tolerance, Number)
        tolerance.setPlaceholderText("the paper's" if options.as_published else "from σ")
        self.fields["refinement"].setEnabled(options.refine and not options.as_published)


def _facts(network: Network) -> list[str]:
    points, readings = len(network.ids), len(network.distances)
    anchors = counted(len(network.anchors.ids), "anchor") if network.anchors else "no anchors"
    facts = [f"{counted(points, 'point')}, {anchors}", counted(readings, "measurement")]
    beside = {"height": network.heights, "known delay": network.delays}
    if counts := [counted(len(rows.ids), noun) for noun, rows in beside.items() if rows]:
        facts.insert(1, ", ".join(counts))
    if readings:
        ends = network.pairs.astype(np.int64)
        keys = np.sort(np.minimum(*ends.T) * points + np.maximum(*ends.T))
        pairs = 1 + int(np.count_nonzero(np.diff(keys)))
        if pairs < readings:
            facts.append(f"{counted(pairs, 'pair')} measured")
        facts.append(f"{2 * pairs / points:,.1f} neighbours a point")
    if network.enabled is not None and (off := int((~network.enabled).sum())):
        facts.append(f"{off:,} switched off")
    if network.skipped:
        facts.append(f"{counted(len(network.skipped), 'row')} skipped")
    if network.unused_columns:
        facts.append(f"{counted(len(network.unused_columns), 'column')} not used")
    if network.unit:
        facts.append(f"Lengths in {network.unit}")
    return facts
