"""The cliques as they are found, and any one of them on its own."""

from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent

from edmstudio.formats.escaping import escape_formula
from edmstudio.gui.canvases.map.labels import one_line
from edmstudio.gui.canvases.map.look import tint
from edmstudio.gui.canvases.solver_plots.course_plot import Columns, CoursePlot, Key
from edmstudio.gui.canvases.solver_plots.plot import logarithms, short_number, small_font
from edmstudio.pipeline.phrases import counted
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.course import Course

MOST_DRAWN = 600
MOST_NAMED = 20
_MISFIT_SPAN = 1e-6
"""A clique of r + 1 points always fits, and its ν of 0 is drawn this far below the greatest."""

_CLIQUES = (
    "Each bar is a clique: points that were all measured to each other. Its dot is the paper's "
    "misfit ν, which says how far its distances are from those of any flat layout. Click a clique "
    "to see it alone, and on the map; the arrow keys go to the next."
)
_PATCH = (
    "The clique as it was laid out from its own distances, in a frame of its own, with the points "
    "that it took in. Its weight is its say in the whole map."
)


class Patch(NamedTuple):
    members: Indices
    clique_size: int
    positions: Array


def patch_of(course: Course, number: int) -> Patch | None:
    """The clique of this number, from 0. None until it is laid out, or if that was not kept."""
    for batch in course.patches:
        if number < len(batch.starts) - 1:
            if batch.layouts is None or not len(batch.members):
                return None
            own, rows = batch.layouts, slice(*batch.starts[number : number + 2])
            return Patch(batch.members[rows], int(own.clique_sizes[number]), own.positions[rows])
        number -= len(batch.starts) - 1
    return None


def misfits_of(course: Course) -> Array:
    return np.concatenate([[], *(each.layouts.misfits for each in course.patches if each.layouts)])


class CliquesPlot(CoursePlot):
    """Sizes on the left axis and misfits on the right one, against the order of finding."""

    picked = Signal(int)

    def __init__(self) -> None:
        super().__init__("Cliques", _CLIQUES)
        self.chosen: int | None = None
        self.bottom.whole_numbers = self.left.whole_numbers = self.right.logarithmic = True
        self.right.unlinkFromView()
        self.canvas.showAxis("right")
        self.canvas.setCursor(Qt.CursorShape.PointingHandCursor)
        self.bars = pg.BarGraphItem(x=[1], height=[0], width=0.8, pen=pg.mkPen(None))
        self.dots = pg.ScatterPlotItem(pen=None)
        self._marker = pg.InfiniteLine()
        for item in (self.bars, self._marker, self.dots):
            self.canvas.addItem(item)
        self.canvas.clicked.connect(self._take_click)

    def _take_click(self, place: QPointF) -> None:
        self._pick(round(place.x()) - 1)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            step = 1 if event.key() == Qt.Key.Key_Right else -1
            self._pick(0 if self.chosen is None else self.chosen + step)
        else:
            super().keyPressEvent(event)

    def _pick(self, number: int) -> None:
        if count := len(self.course.clique_sizes):
            self.picked.emit(min(max(number, 0), count - 1))

    def draw(self) -> None:
        sizes, theme = np.array(self.course.clique_sizes or [0]), self.theme
        count, stride = len(self.course.clique_sizes), 1 + len(sizes) // MOST_DRAWN
        span = " to ".join(map(str, sorted({sizes.min(), sizes.max()})))
        self.describe(f"{counted(count, 'clique')} of {span} points", _CLIQUES)
        numbers, top = np.arange(1, len(sizes) + 1, stride), 1.1 * max(sizes.max(), 1)
        width = stride * (0.8 if count < 150 else 1.0)
        self.bars.setOpts(
            x=numbers, height=sizes[::stride], width=width, brush=tint(theme.clique, 0.45)
        )
        misfits = logarithms(np.nan_to_num(misfits_of(self.course)), _MISFIT_SPAN)[:count:stride]
        low, high = (misfits.min() - 0.3, misfits.max() + 0.3) if len(misfits) else (0.0, 1.0)
        self.right.setRange(low, high)
        self.right.setStyle(showValues=len(misfits) > 0)
        heights = top * (misfits - low) / (high - low)
        size = 8 if count < 60 else 4.5
        self.dots.setData(numbers[: len(heights)], heights, brush=theme.union, size=size)
        self._marker.setVisible(self.chosen is not None)
        self._marker.setPen(pg.mkPen(theme.selection, width=2))
        self._marker.setValue((self.chosen or 0) + 1)
        self.canvas.setRange(xRange=(0.4, max(count, 5) + 0.6), yRange=(0, top), padding=0)
        misfit = self.in_unit("Misfit ν", 4)
        self.set_titles(bottom="Clique, in the order found", left="Points", right=misfit)
        keys = [("■", theme.clique, "Size"), ("●", theme.union, "Misfit, once it is laid out")]
        pointer = "Click one to see it alone" if self.chosen is None else "Chosen"
        self.set_legend([*keys, ("┃", theme.selection, pointer)])

    def columns(self) -> Columns:
        course, count = self.course, len(self.course.clique_sizes)

        def padded(values: Array | None) -> Array:
            return np.r_[[] if values is None else values, np.full(count, np.nan)][:count]

        return {
            "clique": np.arange(1, count + 1),
            "size": np.array(course.clique_sizes),
            "misfit": padded(misfits_of(course)),
            "weight": padded(course.weights),
        }


class PatchPlot(CoursePlot):
    """The chosen clique's own layout. In 3-D, its widest view."""

    def __init__(self) -> None:
        super().__init__("A clique's layout", _PATCH)
        self.chosen = 0
        self.canvas.setAspectLocked(True)
        self._links = pg.PlotCurveItem(connect="pairs", antialias=True)
        self.inner, self.outer = pg.ScatterPlotItem(size=9), pg.ScatterPlotItem(size=6)
        self._names = [pg.TextItem(anchor=(-0.05, 0.85)) for _ in range(MOST_NAMED)]
        for name in self._names:
            name.setFont(small_font(self))
        for item in (self._links, self.outer, self.inner, *self._names):
            self.canvas.addItem(item, ignoreBounds=True)
        self._named = 0
        self.canvas.getViewBox().sigTransformChanged.connect(self._thin_names)

    def _ids(self, nodes: Indices) -> list[str]:
        return [self.network.ids[node] if self.network else str(node) for node in nodes.tolist()]

    def draw(self) -> None:
        theme, patch = self.theme, patch_of(self.course, self.chosen)
        self.describe(self._title(patch), _PATCH)
        self.save.setEnabled(patch is not None)
        self.set_titles(bottom=self.in_unit("Its own x"), left=self.in_unit("Its own y"))
        places, size = np.zeros((0, 2)), 0
        if patch is not None:
            size, places = patch.clique_size, np.nan_to_num(patch.positions)
            places = places - places.mean(axis=0)
            places = places @ np.linalg.eigh(places.T @ places)[1][:, :-3:-1]
            low, high = places.min(axis=0), places.max(axis=0)
            self.canvas.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=0.07)
        ends = np.transpose(np.triu_indices(min(size, MOST_NAMED), 1)).ravel()
        self._links.setData(*places[ends].T, pen=pg.mkPen(tint(theme.clique, 0.35)))
        self.inner.setData(*places[:size].T, brush=theme.clique, pen=None)
        self.outer.setData(*places[size:].T, brush=theme.background, pen=theme.union)
        names = self._ids(patch.members[:size]) if patch and size <= MOST_NAMED else []
        for item in self._names:
            item.hide()
        for item, name, place in zip(self._names, names, places, strict=False):
            item.setText(one_line(name), theme.text)
            item.setPos(*place)
        self._named = len(names)
        self._thin_names()
        keys: list[Key] = [("●", theme.clique, f"The clique: {counted(size, 'point')}")]
        if len(places) > size:
            keys.append(("○", theme.union, f"Taken in: {len(places) - size}"))
        self.set_legend(keys if patch else [])

    def _thin_names(self) -> None:
        """Show each name that covers no earlier one."""
        taken: list[QRectF] = []
        for item in self._names[: self._named]:
            corner = self.canvas.getViewBox().mapViewToScene(item.pos())
            box = item.textItem.boundingRect().adjusted(3, 4, -3, -4).translated(corner)
            item.setVisible(not any(box.intersects(other) for other in taken))
            taken += [box] * item.isVisible()

    def _title(self, patch: Patch | None) -> str:
        number, misfits, weights = self.chosen, misfits_of(self.course), self.course.weights
        if number >= len(misfits):
            return f"Clique {number + 1} is not laid out yet"
        facts = [f"misfit {short_number(misfits[number], 2)}"]
        if weights is not None and number < len(weights):
            facts.append(f"weight {short_number(weights[number], 3)}")
        facts += [] if patch else ["layout not kept"]
        return f"Clique {number + 1}: {', '.join(facts)}"

    def columns(self) -> Columns:
        patch = patch_of(self.course, self.chosen)
        assert patch is not None
        ids = np.array([escape_formula(name) for name in self._ids(patch.members)], dtype=object)
        in_clique = (np.arange(len(ids)) < patch.clique_size).astype(int)
        axes = dict(zip("xyz", patch.positions.T, strict=False))
        return {"id": ids, "in_clique": in_clique, **axes}
