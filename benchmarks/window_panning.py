"""Panning and zooming a large map, against pyqtgraph's plain items on the same data."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.report import table

_SIZE = (1000, 700)
_ZOOMS = (1, 3, 8, 20, 60)
_FRAMES = 6


def _seconds_per_frame(move: Callable[[float], None], repaint: Callable[[], None]) -> float:
    """The median over frames that each pan by some pixels and zoom by a little."""
    times = []
    for frame in range(_FRAMES):
        began = time.process_time()
        move(1.0 if frame % 2 else -1.0)
        repaint()
        times.append(time.process_time() - began)
    return float(np.median(times))


def panning(nodes: int) -> str:
    """A table of the time for one frame at each zoom, of a solved, simulated network."""
    import pyqtgraph as pg

    from edmstudio import generate, localize
    from edmstudio.gui.canvases.map_view import MapView

    application = pg.mkQApp()
    simulation = generate(nodes, None, 0.1, neighbours=30, seed=1)
    result = localize(simulation.network)
    view = MapView()
    view.set_truth(simulation.truth)
    view.set_result(result)
    canvas = view.canvas

    plain = pg.GraphicsView(background="w")
    box = pg.ViewBox(lockAspect=True)
    plain.setCentralItem(box)
    ends = result.layout[result.network.pairs.ravel()]
    box.addItem(pg.PlotCurveItem(ends[:, 0], ends[:, 1], connect="pairs", pen=(180, 192, 205)))
    box.addItem(pg.ScatterPlotItem(pos=result.layout, size=4, pen=None, brush=(0, 114, 178)))
    box.disableAutoRange()

    def move_ours(sign: float) -> None:
        canvas.pan(20 * sign, 10 * sign)
        canvas.zoom(1.03**sign)

    def move_plain(sign: float) -> None:
        box.translateBy(x=-20 * sign * box.viewPixelSize()[0], y=10 * sign * box.viewPixelSize()[1])
        box.scaleBy((1.03**-sign,) * 2)

    view.resize(*_SIZE)
    view.show()
    application.processEvents()
    plain.resize(canvas.size())
    plain.show()
    application.processEvents()
    rows = []
    for zoom in _ZOOMS:
        view.zoom_to_fit()
        canvas.zoom(zoom)
        box.setRange(canvas.box.viewRect(), padding=0)
        ours = _seconds_per_frame(move_ours, canvas.viewport().repaint)
        theirs = _seconds_per_frame(move_plain, plain.viewport().repaint)
        rows.append((f"{zoom}×", ours, theirs))
    rows.append(("all", *np.mean([row[1:] for row in rows], axis=0)))
    cells = [[zoom, f"{1e3 * a:.1f}", f"{1e3 * b:.0f}", f"{b / a:.1f}×"] for zoom, a, b in rows]
    return (
        f"Panning and zooming {nodes:,} nodes and {len(result.residuals):,} edges in "
        f"{_SIZE[0]} × {_SIZE[1]} pixels, against a `ScatterPlotItem` and a `PlotCurveItem` "
        "without antialiasing; CPU milliseconds a frame.\n\n"
        + table(["Zoom", "Map", "Plain items", "Frame rate"], cells)
    )
