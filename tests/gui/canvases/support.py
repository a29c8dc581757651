"""Results whose every number is known, and a user's hands and eyes for a canvas."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QBuffer, QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Result

SITE = {"A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6), "P": (3, 2), "Q": (6, 4.5)}
LINKS = [("A", "P"), ("B", "P"), ("C", "P"), ("D", "P"), ("B", "Q"), ("C", "Q")]
LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def result_of(places=SITE, links=LINKS, anchors="ABCD", status=None, **fields):
    """A perfect fit, with a standard deviation of 2 cm on every axis."""
    lengths = [np.linalg.norm(np.subtract(places[a], places[b])) for a, b in links]
    known = {name: places[name] for name in anchors}
    network = Network.from_arrays(*zip(*links, strict=True), lengths, anchors=known)
    layout = np.array([places[name] for name in network.ids], float)
    statuses = dict.fromkeys(known, "anchor") | (status or {})
    return result_on(
        replace(network, unit="m"),
        layout,
        **{"status": np.array([statuses.get(name, "located") for name in network.ids])} | fields,
    )


def result_on(network, layout, **fields):
    (size, dim), count = layout.shape, len(network.distances)
    plain = Result(
        network=network,
        options=Options(),
        layout=layout,
        status=np.full(size, "located"),
        covariances=np.tile(0.02**2 * np.eye(dim), (size, 1, 1)),
        ellipse_scale=2.45,
        parts=np.ones(size, int),
        residuals=np.zeros(count),
        rejected=np.zeros(count, bool),
        unchecked=np.zeros(count, bool),
        verdict="",
        converged=True,
        rms_residual=0.02,
        variance_factor=1.0,
    )
    return replace(plain, **fields)


def lattice(side):
    """A square lattice of unit spacing, each point tied to the next across and the next up."""
    nodes = np.arange(side * side).reshape(side, side)
    pairs = np.concatenate(
        [
            np.stack([a.ravel(), b.ravel()], 1)
            for a, b in [(nodes[1:], nodes[:-1]), (nodes.T[1:], nodes.T[:-1])]
        ]
    )
    network = Network(tuple(map(str, nodes.ravel())), pairs, np.ones(len(pairs)))
    return result_on(network, np.column_stack(np.divmod(nodes.ravel(), side)).astype(float))


def shown(qtbot, widget, width=720, height=520):
    qtbot.addWidget(widget)
    widget.resize(width, height)
    with qtbot.waitExposed(widget):
        widget.show()
    return widget


def look_at(canvas):
    """The canvas as the user sees it, once it has settled."""
    canvas.grab()
    QApplication.processEvents()
    return canvas.grab().toImage()


def spot(canvas, where):
    """The pixel of a node, given by id, or of a position."""
    look_at(canvas)
    scene = canvas.picture.shown
    position = scene.positions[scene.network.index[where]] if isinstance(where, str) else where
    x, y = canvas.picture.frame().to_pixels(np.array([position], float))[:, 0]
    return QPoint(int(x + 1e-6), int(y + 1e-6))


def channels(image):
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return (
        np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)
    )


def coloured(canvas, colour, around=None, reach=7):
    """Which pixels of the map, or of a square in it, are nearly of one colour."""
    pixels = channels(look_at(canvas))[: -int(canvas.picture.footer)]
    if around is not None:
        x, y = around.x(), around.y()
        pixels = pixels[y - reach : y + reach + 1, x - reach : x + reach + 1]
    return np.abs(pixels - QColor(colour).getRgb()[:3]).max(axis=2) < 40


def count(*arguments):
    return int(coloured(*arguments).sum())


def click(canvas, where, modifier=PLAIN):
    QTest.mouseClick(canvas.viewport(), LEFT, modifier, spot(canvas, where))


def hover(canvas, where):
    place = spot(canvas, where)
    QTest.mouseMove(canvas.viewport(), place + QPoint(1, 0))
    QTest.mouseMove(canvas.viewport(), place)
    look_at(canvas)
    return canvas.hover_text()


def drag(canvas, start, end, modifier=PLAIN):
    window = canvas.window()
    start, end = (canvas.viewport().mapTo(window, place) for place in (start, end))
    QTest.mousePress(window.windowHandle(), LEFT, modifier, start)
    for place in ((start + end) / 2, end):
        move = QMouseEvent(
            QEvent.Type.MouseMove,
            canvas.viewport().mapFrom(window, place),
            window.mapToGlobal(place),
            Qt.MouseButton.NoButton,
            LEFT,
            modifier,
        )
        QApplication.sendEvent(canvas.viewport(), move)
    QTest.mouseRelease(window.windowHandle(), LEFT, modifier, end)


def wheel(canvas, place, notches):
    turn = QPoint(0, 120 * notches)
    event = QWheelEvent(
        QPointF(place), QPointF(place), QPoint(), turn, Qt.MouseButton.NoButton, PLAIN,
        Qt.ScrollPhase.NoScrollPhase, False,
    )  # fmt: skip
    QApplication.sendEvent(canvas.viewport(), event)


def quartered_png():
    """200 by 100 pixels: red at the top left, green at the bottom right, white elsewhere."""
    image = QImage(200, 100, QImage.Format.Format_RGB32)
    image.fill("white")
    with QPainter(image) as painter:
        painter.fillRect(0, 0, 100, 50, "red")
        painter.fillRect(100, 50, 100, 50, "lime")
    buffer = QBuffer()
    image.save(buffer, "PNG")
    return bytes(buffer.data().data())
