"""One network of a million nodes."""

import numpy as np

from benchmarks.isolation import peak_megabytes
from benchmarks.report import table
from edmstudio import generate, localize
from edmstudio.geometry.alignment import rmsd
from edmstudio.runtime.arrays import Array

METHOD = """## A million nodes

A simulated square with 20 neighbours a node and noise 0.1, solved by `auto` with default options.
The floor takes too long here, so the fit is judged instead: the RMS of the residuals, each in units
of its true sigma. The true positions score 1, and a layout at the noise level scores a little less.
Memory is the peak of the whole process."""
NOISE = 0.1


def measure(quick: bool) -> str:
    made = generate(20_000 if quick else 1_000_000, None, NOISE, neighbours=20)
    network, truth = made.network, made.truth.positions
    result = localize(network)
    megabytes = peak_megabytes()

    def lengths(layout: Array) -> Array:
        return np.linalg.norm(np.subtract(*layout[network.pairs.T]), axis=1)

    # As in the floor, the very shortest readings are not given all the weight of their sigmas.
    sigmas = NOISE * np.hypot(lengths(truth), 0.05 * np.median(network.distances))
    located = result.status == "located"
    used = (result.status != "unlocated")[network.pairs].all(axis=1)
    fitted, true = (
        np.linalg.norm(((lengths(layout) - network.distances) / sigmas)[used])
        for layout in (result.layout, truth)
    )
    error = 100 * rmsd(result.layout[located], truth[located]) / made.radio_range
    row = {
        "Nodes": f"{len(truth):,}",
        "Readings": f"{len(sigmas):,}",
        "Solve, s": f"{result.seconds['solve']:.1f}",
        "Checks, s": f"{result.seconds['quality']:.1f}",
        "MB": f"{megabytes:.0f}",
        "Fit": f"{fitted / true:.3f}",
        "Located": f"{located.mean():.2%}",
        "Their RMSD, %R": f"{error:.1f}",
    }
    return f"{METHOD}\n\n{table(list(row), [list(row.values())])}"
