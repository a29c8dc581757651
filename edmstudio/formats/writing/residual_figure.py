"""The residuals as a picture: their histogram, and each against its distance."""

import numpy as np
from matplotlib.figure import Figure

from edmstudio.formats.writing.canvas import BLUE, GREY, RED
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Mask

_MOST_DOTS = 20_000


def used_readings(result: Result) -> Mask:
    """The readings that the fit rests on."""
    used = np.isfinite(result.residuals) & ~result.rejected
    return used if result.network.enabled is None else used & result.network.enabled


def draw_residuals(result: Result, figure: Figure) -> None:
    figure.set_size_inches(9, 2.8)
    histogram, scatter = figure.subplots(1, 2)
    unit = f" ({result.network.unit})" if result.network.unit else ""
    used = used_readings(result)
    reach = float(np.abs(result.residuals[used]).max(initial=0.0)) or 1.0
    bins = 2 * int(np.clip(np.sqrt(used.sum()) / 2, 3, 30)) + 1
    histogram.hist(result.residuals[used], bins, range=(-reach, reach), color=BLUE, rwidth=0.9)
    histogram.set(xlabel=f"residual{unit}", ylabel="readings used")
    histogram.locator_params("y", integer=True)
    for chosen, label, marker, colour in (
        (used, "used", ".", BLUE),
        (result.rejected, "rejected", "x", RED),
    ):
        readings = np.flatnonzero(chosen)
        readings = readings[:: len(readings) // _MOST_DOTS + 1]
        if len(readings):
            many = len(readings) > 1000
            dots = result.network.distances[readings], result.residuals[readings]
            size = 1.5 if many else 5
            scatter.plot(*dots, marker, color=colour, ms=size, label=label, rasterized=many)
    scatter.axhline(0, color=GREY, linewidth=0.6)
    scatter.set(xlabel=f"reading{unit}", ylabel=f"residual{unit}")
    for axes in (histogram, scatter):
        axes.locator_params("x", nbins=6)
        axes.ticklabel_format(scilimits=(-3, 7))
    if result.rejected.any():
        scatter.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0)
