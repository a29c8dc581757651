"""A floor plan under the map of a drawing."""

import io
import warnings
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D
from PIL import Image

from edmstudio.formats.contents import FloorPlan
from edmstudio.formats.pinning import on_map, placing
from edmstudio.network.errors import InputError
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array

_MOST_PIXELS = 30e6
"""A0 at 140 dots to the inch. A finer image is thinned, to keep the memory in bounds."""
_UNREADABLE = (OSError, ValueError, SyntaxError, Image.DecompressionBombError)


def _opened(plan: FloorPlan) -> Image.Image:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        return Image.open(io.BytesIO(plan.image))


def is_readable(plan: FloorPlan) -> bool:
    """The window reads more kinds of image, such as SVG."""
    try:
        _opened(plan)
    except _UNREADABLE:
        return False
    return True


def _unreadable() -> InputError:
    remedy = "Pin a PNG or JPEG of it, or leave the floor plan out (--no-floor-plan)."
    return InputError("the floor plan's image cannot be put into a drawing", remedy)


@dataclass(frozen=True, eq=False)
class Underlay:
    plan: FloorPlan
    corners: Array
    """(3, 2): the image's top left, top right and bottom left corner on the map."""

    @classmethod
    def pinned(cls, plan: FloorPlan, result: Result, factor: float) -> "Underlay":
        """Where it lies under a result whose lengths are then multiplied by `factor`."""
        if not is_readable(plan):
            raise _unreadable()
        width, height = _opened(plan).size
        corners = placing(on_map(plan, result)).to_map([[0, 0], [width, 0], [0, height]])
        return cls(plan, factor * corners)

    @property
    def middle(self) -> Array:
        return self.corners[1:].mean(axis=0)

    def draw(self, axes: Axes) -> None:
        try:
            image = _opened(self.plan)
            if image.mode.startswith("I;16"):  # A deep grey scan, which would be clipped to white.
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            image = image.convert("RGBA")
        except _UNREADABLE:
            raise _unreadable() from None
        image = image.reduce(int(np.ceil(np.sqrt(image.width * image.height / _MOST_PIXELS))))
        paled = Image.new("RGB", image.size, "white")
        paled.paste(image, mask=image.getchannel("A").point(lambda a: a * self.plan.opacity))
        origin, right, down = self.corners
        onto_map = Affine2D.from_values(*(right - origin), *(down - origin), *origin)
        picture = axes.imshow(paled, extent=(0, 1, 1, 0), interpolation="none", aspect="auto")
        picture.set(transform=onto_map + axes.transData, zorder=0)
