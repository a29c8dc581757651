"""What the canvases show, as a PNG, SVG or PDF file.

pyqtgraph's own SVG exporter fails on the closed paths that Qt 6 writes, so the pictures are
painted straight onto Qt's devices.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRect, QSize, QSizeF
from PySide6.QtGui import QColor, QImage, QPageSize, QPaintDevice, QPainter, QPdfWriter

from edmstudio.formats.atomic import write_bytes
from edmstudio.gui.canvases.map.ink import Finish
from edmstudio.gui.canvases.map.viewport import Viewport
from edmstudio.network.errors import InputError

_PNG_SCALE = 2
_DOTS_PER_INCH = 96


def save_image(views: Sequence[Viewport], path: str | os.PathLike[str]) -> None:
    """Write the views, side by side, in the format of the path's extension."""
    size = QSize(sum(view.width() for view in views), max(view.height() for view in views))
    finish = Finish.SMOOTH if Path(path).suffix.lower() == ".png" else Finish.VECTOR
    save_picture(path, size, "Map", lambda device: _paint(views, device, size, finish))


def save_picture(
    path: str | os.PathLike[str], size: QSize, title: str, paint: Callable[[QPaintDevice], None]
) -> None:
    """Write whatever `paint` paints, in the format of the path's extension."""
    suffix = Path(path).suffix.lower()
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    if suffix == ".png":
        image = QImage(size * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PNG_SCALE)
        paint(image)
        image.save(buffer, "PNG")  # type: ignore[call-overload]
    elif suffix == ".svg":
        from PySide6.QtSvg import QSvgGenerator

        generator = QSvgGenerator()
        generator.setOutputDevice(buffer)
        generator.setTitle(title)
        generator.setDescription("Drawn by EDM Studio")
        generator.setResolution(_DOTS_PER_INCH)
        generator.setSize(size)
        generator.setViewBox(QRect(0, 0, size.width(), size.height()))
        paint(generator)
    elif suffix == ".pdf":
        writer = QPdfWriter(buffer)
        writer.setCreator("EDM Studio")
        writer.setResolution(_DOTS_PER_INCH)
        exact = QPageSize.SizeMatchPolicy.ExactMatch
        writer.setPageSize(QPageSize(QSizeF(size) / _DOTS_PER_INCH, QPageSize.Unit.Inch, "", exact))
        writer.setPageMargins(QMarginsF())
        paint(writer)
    else:
        cause = f"the picture cannot be saved as {suffix or 'a file with no extension'}"
        raise InputError(cause, "End the name with .png, .svg or .pdf.", path)
    with write_bytes(path) as stream:
        stream.write(buffer.data().data())


def _paint(views: Sequence[Viewport], device: QPaintDevice, size: QSize, finish: Finish) -> None:
    with QPainter(device) as painter:
        for view in views:
            area = QRect(0, 0, view.width(), size.height())
            painter.setClipRect(area)
            painter.fillRect(area, QColor(view.picture.look.theme.background))
            view.picture.draw(painter, finish)
            painter.translate(view.width(), 0)
