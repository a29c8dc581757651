"""The Setup panel: what is open, and how it will be solved."""

from collections.abc import Iterable

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFormLayout, QToolButton, QWidget

from edmstudio.gui.panels.fields import Field, Switch
from edmstudio.gui.panels.option_fields import OPTION_FIELDS, option_field
from edmstudio.gui.state.document import Document
from edmstudio.gui.widgets import ScrollPanel, push_button, text_label
from edmstudio.gui.wording import counted
from edmstudio.network.model import Network
from edmstudio.search.methods import METHODS

_ABOUT_THE_DATA = ("dim", "noise_abs", "noise_rel", "offset", "keep_outliers")
_ADVANCED = ("radio_range", "refine", "refinement", "seed", "threads")
_OF_METHODS = tuple(dict.fromkeys(name for method in METHODS.values() for name in method.options))


class SetupPanel(ScrollPanel):
    def __init__(self, document: Document, open_anchors: QAction) -> None:
        super().__init__("Setup")
        self._document = document
        self.fields: dict[str, Field] = {"method": option_field(document, "method")}
        self.title, self.facts = text_label(role="heading"), text_label()
        self.description, self.caution = text_label(role="muted"), text_label(role="caution")
        self._anchors = push_button("Open anchors…", open_anchors.trigger)
        self._anchors.setToolTip(open_anchors.toolTip())
        for widget in (self.title, self.facts, self._anchors):
            self.column.addWidget(widget)
        self._add_heading("Method")
        for part in (self.fields["method"], self.caution, self.description):
            self.column.addWidget(part)
        self._method_form, self._method_page = self._add_form(_OF_METHODS)
        self._add_heading("Measurements")
        self._add_form(_ABOUT_THE_DATA)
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
        document.saved_changed.connect(lambda: self.title.setText(document.title))
        document.options_changed.connect(self._show_method)
        self._show_method()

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
                label.setMinimumWidth(self.fontMetrics().horizontalAdvance("Radio range"))
        self.column.addWidget(page)
        return form, page

    def _unfold(self, unfolded: bool) -> None:
        self.fold.setArrowType(Qt.ArrowType.DownArrow if unfolded else Qt.ArrowType.RightArrow)
        self._advanced.setVisible(unfolded)

    def _show_network(self) -> None:
        if (network := self._document.network) is not None:
            self.facts.setText("\n".join(_facts(network)))
            self._anchors.setVisible(network.anchors is None and bool(network.ids))

    def _show_method(self) -> None:
        options = self._document.options
        method = METHODS[options.method]
        self.description.setText(method.description)
        self.caution.setText(method.caution)
        self.caution.setVisible(bool(method.caution))
        self._method_page.setVisible(bool(method.options))
        for name in _OF_METHODS:
            self._method_form.setRowVisible(self.fields[name], name in method.options)
        self.fields["refinement"].setEnabled(options.refine)


def _facts(network: Network) -> list[str]:
    points, readings = len(network.ids), len(network.distances)
    anchors = counted(len(network.anchors.ids), "anchor") if network.anchors else "no anchors"
    facts = [f"{counted(points, 'point')}, {anchors}", counted(readings, "measurement")]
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
    if network.unit:
        facts.append(f"Lengths in {network.unit}")
    return facts
