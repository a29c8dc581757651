"""What stands around the map of a drawing: border, scale bar, title block and notes. In mm."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from edmstudio.formats.paper import BORDER, FOOT, Page
from edmstudio.formats.writing.canvas import INK, RED, round_down
from edmstudio.formats.writing.lettering import LEADING, shortened, text_width, wrapped
from edmstudio.network.units import METRES

POINTS = 72 / 25.4
"""In a millimetre."""
SMALL = 6.5
"""The size of the notes and the legend, in points."""
BLOCK_HEIGHT = 32.0
BAR_ROOM = 68.0
_BLOCK_WIDTH, _ROW, _PAD = 100.0, 7.5, 1.5
_TITLE_SIZES = (12, 10, 8, 7)
_LONGEST_BAR = 54.0
_LONGEST_NOTE = 170.0
"""A longer line would be hard to follow."""

Note = tuple[str, bool]
"""A sentence, and whether it is a warning."""


class Margins:
    """Draws on the page, from its bottom left corner."""

    def __init__(self, figure: Figure, page: Page) -> None:
        self._page, self._axes = page, figure.add_axes((0, 0, 1, 1), zorder=2)
        width, height = page.size
        self._axes.set(xlim=(0, width), ylim=(0, height))
        self._axes.set_axis_off()
        self._right = width - BORDER
        self._box(BORDER, BORDER, width - 2 * BORDER, height - 2 * BORDER, linewidth=1.2)
        self._box(BORDER, BORDER, width - 2 * BORDER, BLOCK_HEIGHT)

    def _box(self, left: float, bottom: float, width: float, height: float, **style: Any) -> None:
        style = {"facecolor": "none", "edgecolor": INK, "linewidth": 0.5, **style}
        self._axes.add_patch(Rectangle((left, bottom), width, height, **style))

    def title_block(self, title: str, rows: Sequence[dict[str, str]]) -> None:
        """The title above three rows of captioned fields."""
        left, top = self._right - _BLOCK_WIDTH, BORDER + _ROW * len(rows)
        self._box(left, BORDER, _BLOCK_WIDTH, BLOCK_HEIGHT, linewidth=1.2)
        room = (_BLOCK_WIDTH - 2 * _PAD) * POINTS
        fits = (size for size in _TITLE_SIZES if shortened(title, room, size, True) == title)
        size, middle = next(fits, _TITLE_SIZES[-1]), (top + BORDER + BLOCK_HEIGHT) / 2
        title = shortened(title, room, size, bold=True)
        self._axes.text(left + _PAD, middle, title, size=size, weight="bold", va="center")
        for number, fields in enumerate(rows, 1):
            width, bottom = _BLOCK_WIDTH / len(fields), top - number * _ROW
            for column, (caption, text) in enumerate(fields.items()):
                x = left + column * width
                self._box(x, bottom, width, _ROW)
                self._axes.text(x + _PAD, bottom + 5.1, caption, size=5.5, alpha=0.75)
                text = shortened(text, (width - 2 * _PAD) * POINTS, 8)
                self._axes.text(x + _PAD, bottom + 1.4, text, size=8)

    def notes(self, notes: Sequence[Note]) -> None:
        """Beside the title block. The last line says so if they do not all fit."""
        room = min(self._right - _BLOCK_WIDTH - BORDER - 2 * _PAD, _LONGEST_NOTE) * POINTS
        step = SMALL * LEADING / POINTS
        most = int((BLOCK_HEIGHT - _PAD) / step)
        lines = [(line, warns) for text, warns in notes for line in wrapped(text, room, SMALL)]
        if len(lines) > most:
            lines[most - 1 :] = [("… The report has the rest.", True)]
        for number, (line, warns) in enumerate(lines, 1):
            y = BORDER + BLOCK_HEIGHT - 0.4 - number * step
            self._axes.text(BORDER + _PAD, y, line, size=SMALL, color=RED if warns else INK)

    def scale_bar(self, unit: str) -> None:
        """It stays true on a copy that was shrunk, which the stated scale does not."""
        per_unit = 1000 * float(METRES[unit]) / self._page.scale
        length = round_down(_LONGEST_BAR / per_unit)
        count = 4 if f"{length:e}".startswith("2") else 5
        left, bottom = self._right - BAR_ROOM + 4, BORDER + (BLOCK_HEIGHT + FOOT) / 2 - 2
        marks = [length * step / count for step in range(count + 1)]
        for number, (start, stop) in enumerate(pairwise(marks)):
            fill = "white" if number % 2 else INK
            self._box(
                left + start * per_unit, bottom, (stop - start) * per_unit, 1.6, facecolor=fill
            )
        step = length / count * per_unit * POINTS
        is_crowded = max(text_width(f"{mark:.10g}", SMALL) for mark in marks) > step - 4
        for mark in (marks[0], marks[-1]) if is_crowded else marks:
            x = left + mark * per_unit
            self._axes.text(x, bottom + 2.6, f"{mark:.10g}", size=SMALL, ha="center")
        self._axes.text(left + length * per_unit + 1.5, bottom, unit, size=SMALL)
