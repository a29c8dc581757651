"""A plot of a run's course, with axis titles and a legend, which can be saved."""

import html
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QPaintDevice, QPainter
from PySide6.QtWidgets import QHBoxLayout, QLabel, QToolButton, QWidget

from edmstudio.formats.atomic import write_bytes
from edmstudio.gui.canvases.map.saving import save_picture
from edmstudio.gui.canvases.solver_plots.plot import Plot, small_font
from edmstudio.gui.theme import Theme
from edmstudio.network.model import Network
from edmstudio.runtime.course import Course

Columns = dict[str, np.ndarray]
Key = tuple[str, str, str]
"""An entry of a legend: a sign, its colour, and what it stands for."""

_POWERS = {1: "", 2: "²", 4: "⁴"}


class CoursePlot(Plot):
    """A subclass draws its part of `course`, and gives the same figures as `columns`."""

    def __init__(self, name: str, explanation: str) -> None:
        super().__init__(name, explanation)
        self.name, self.course = name, Course()
        self.network: Network | None = None
        """The one by whose numbers and unit the course goes."""
        self.heading.setFont(self.font())
        self.heading.setProperty("role", "heading")
        self.enlarge = small_button("Enlarge", f"Show {name} in a window of its own")
        self.save = small_button("Save…", f"Save {name} as a picture or as CSV")
        row = QHBoxLayout()
        row.addWidget(self.heading, 1)
        row.addWidget(self.enlarge)
        row.addWidget(self.save)
        self.column.insertLayout(0, row)
        self.legend = QLabel(wordWrap=True, textFormat=Qt.TextFormat.RichText, margin=3)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        self.legend.setFont(small_font(self))
        self.legend.setMinimumWidth(1)
        self.column.addWidget(self.legend)
        self.canvas.plotItem.layout.setContentsMargins(5, 5, 8, 0)
        self.bottom.setHeight(2 * self.legend.fontMetrics().height() + 9)
        self._titles: dict[str, tuple[str, str]] = {}

    def show_course(self, course: Course, network: Network | None) -> None:
        if course is not self.course:
            self.canvas.enableAutoRange()
        self.course, self.network = course, network
        self.draw()

    def columns(self) -> Columns:
        raise NotImplementedError

    def set_theme(self, theme: Theme) -> None:
        super().set_theme(theme)
        self.legend.setStyleSheet(f"color: {theme.text}; background: transparent")

    def in_unit(self, title: str, power: int = 1) -> str:
        unit = self.network.unit if self.network else None
        return f"{title} ({unit}{_POWERS[power]})" if unit else title

    def set_titles(self, **titles: str) -> None:
        """Of the axes, by their sides."""
        size = f"{small_font(self).pointSizeF():.1f}pt"
        for side, title in titles.items():
            if self._titles.get(side) != (wanted := (title, self.theme.text)):
                self._titles[side] = wanted
                style = {"color": self.theme.text, "font-size": size}
                self.canvas.getAxis(side).setLabel(html.escape(title), **style)

    def set_legend(self, keys: Iterable[Key]) -> None:
        entries = (
            f'<span style="color: {colour}">{sign}</span>&nbsp;'
            + html.escape(text).replace(" ", "&nbsp;")
            for sign, colour, text in keys
        )
        self.legend.setText("&nbsp;&nbsp;&nbsp; ".join(entries))

    def write(self, path: Path) -> None:
        """Save the figures as CSV, or the picture as PNG, SVG or PDF, by the path's extension."""
        from edmstudio.formats.writing.delimited import write_table

        if path.suffix.lower() != ".csv":
            save_picture(path, self.size(), self.name, self._paint)
            return
        with write_bytes(path) as stream:
            write_table(self.columns(), stream)

    def _paint(self, device: QPaintDevice) -> None:
        with QPainter(device) as painter:
            painter.fillRect(self.rect(), QColor(self.theme.background))
            for label in (self.heading, self.legend):
                label.render(painter, label.pos(), renderFlags=QWidget.RenderFlag.DrawChildren)
            painter.translate(self.canvas.mapTo(self, QPoint()))
            self.canvas.paint_on(painter)


def small_button(text: str, tip: str) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setToolTip(tip)
    button.setText(text)
    button.setAccessibleName(text)
    button.setFont(small_font(button))
    return button


def as_columns(names: str, rows: Sequence[Sequence[object]]) -> Columns:
    """Rows as columns, whose `names` are parted by spaces. NaN is an empty cell."""
    return {name: np.array([row[k] for row in rows]) for k, name in enumerate(names.split())}
