"""Matplotlib with no window, the same on every machine and for any text."""

import logging
import math
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, BinaryIO

import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, RED, GREEN, INK, GREY = (
    "#0072b2",
    "#e69f00",
    "#d55e00",
    "#009e73",
    "#1c2430",
    "#8a94a0",
)

_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Droid Sans Fallback", "Noto Sans", "Arial Unicode MS"),
    *("Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI"),
)
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def render(draw: Callable[[Figure], None], stream: BinaryIO, format: str) -> None:
    """Let `draw` fill a figure, and write it as "png", "svg" or "pdf"."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_style())
        figure = Figure(layout="constrained")
        draw(figure)
        figure.savefig(stream, format=format, dpi=200, metadata=_UNDATED[format])


def printable(text: str) -> str:
    """Without the control characters, which XML cannot hold."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max((step * power for step in (2, 5) if step * power <= value), default=power)


@cache
def _style() -> dict[Any, Any]:
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif"]
    return {
        "font.family": fonts,
        "font.size": 9,
        "text.parse_math": False,
        "text.color": INK,
        "axes.edgecolor": GREY,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-6, 9),
        "axes.titlesize": 9,
        "legend.frameon": False,
        "agg.path.chunksize": 5000,  # A track of hours is too long a path to draw in one piece.
        "svg.fonttype": "none",
        "svg.hashsalt": "edmstudio",
    }
