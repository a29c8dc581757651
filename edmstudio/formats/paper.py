"""Paper and scale: where a drawing's parts lie on the page, and which scales fit. In mm."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from edmstudio.network.errors import InputError

PAPERS = {
    "A4": (297.0, 210.0),
    "Letter": (279.4, 215.9),
    "A3": (420.0, 297.0),
    "A2": (594.0, 420.0),
    "A1": (841.0, 594.0),
    "A0": (1189.0, 841.0),
}
"""Each one's long and short side, the usual one first and then by size."""
BORDER = 10.0
"""What a printer may not reach."""
GUTTER = 5.0
"""Between the border and the map, for the grid's numbers."""
FOOT = 46.0
"""The height of the legend and the title block together."""
CLEARANCE = 8.0
"""Between the outermost points and the map's edge, for their ellipses and names."""

_SCALE = re.compile(r"(?:([\d.]+)[:/])?([\d.]+)")
_THOUSANDS = re.compile(r"[,.'](?=\d{3}(?!\d))")
_LEAST_SCALE, _GREATEST_SCALE = 1e-6, 1e9
"""A scale is held as N in 1:N. Beyond these, the arithmetic of the page loses its digits."""

Extent = tuple[float, float]
"""The true width and height of what is to be drawn."""


@dataclass(frozen=True)
class Page:
    paper: str
    upright: bool
    scale: float

    @property
    def size(self) -> Extent:
        long, short = PAPERS[self.paper]
        return (short, long) if self.upright else (long, short)

    @property
    def map_box(self) -> tuple[float, float, float, float]:
        """Left, bottom, width and height."""
        (width, height), edge = self.size, BORDER + GUTTER
        return edge, edge + FOOT, width - 2 * edge, height - 2 * edge - FOOT

    def holds(self, extent: Extent) -> bool:
        rooms = (side - 2 * CLEARANCE for side in self.map_box[2:])
        return all(true / self.scale <= room for true, room in zip(extent, rooms, strict=True))

    def __str__(self) -> str:
        return f"{scale_name(self.scale)} on {self.paper}"


def scale_name(scale: float) -> str:
    return f"1:{scale:.10g}" if scale >= 1 else f"{1 / scale:.10g}:1"


def read_scale(scale: float | str) -> float | None:
    """N, from "1:N", "N" or the number; None for "auto"."""
    text = "".join(str(scale).lower().split())
    if text == "auto":
        return None
    if isinstance(scale, str):
        text = text if re.search(r"(^|[:/])0", text) else _THOUSANDS.sub("", text)
    try:
        match = _SCALE.fullmatch(text)
        number = float(match[2]) / float(match[1] or 1) if match else float(text)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not _LEAST_SCALE <= number <= _GREATEST_SCALE:
        raise InputError(f"{scale!r} is no scale", "Write it as 1:100, or auto for one that fits.")
    return number


def read_paper(paper: str) -> str:
    for name in PAPERS:
        if name.lower() == str(paper).lower():
            return name
    raise InputError(f"there is no paper {paper!r}", f"Use one of {', '.join(PAPERS)}.")


def usual_scales() -> Iterator[float]:
    """From the largest: 1, 2 and 5 times a power of ten, and a surveyor's 1:25, 1:250 and so on."""
    for power in range(round(math.log10(_LEAST_SCALE)), round(math.log10(_GREATEST_SCALE))):
        for step in (1, 2, 2.5, 5) if power > 0 else (1, 2, 5):
            yield step * 10.0**power


def choose_page(extent: Extent, paper: str, scale: float | None) -> Page:
    """The paper, turned upright only if need be. With no scale, the largest usual one that fits."""
    scales = [scale] if scale else [each for each in usual_scales() if any(extent) or each >= 100]
    if page := _first_page(extent, [paper], scales):
        return page
    if scale is None:
        raise InputError(f"the map is too large for {paper} at any scale", "Check its unit.")
    pages = _first_page(extent, [paper], usual_scales()), _first_page(extent, PAPERS, [scale])
    ways = " or ".join(str(page) for page in pages if page)
    width, height = (f"{math.ceil(side / scale):,}" for side in extent)
    cause = f"at {scale_name(scale)} the map is {width} × {height} mm, too large for {paper}"
    raise InputError(cause, f"Use {ways} (--scale, --paper)." if ways else "Check its unit.")


def _first_page(extent: Extent, papers: Iterable[str], scales: Iterable[float]) -> Page | None:
    pages = (
        Page(paper, upright, scale)
        for scale in scales
        for paper in papers
        for upright in (False, True)
    )
    return next((page for page in pages if page.holds(extent)), None)
