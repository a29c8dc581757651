"""Small sparse networks, and facial reduction on sparse and nearly exact ones."""

import numpy as np

from benchmarks.accuracy import weighted_squares
from edmstudio import generate, localize
from edmstudio.geometry.alignment import rmsd
from edmstudio.studies.floor import floor_positions


def _fits_as_the_truth(seed: int) -> tuple[bool, bool]:
    """With equal weights, and with the floor's."""
    made = generate(20, None, 0.02, neighbours=6, seed=seed)
    network = made.network
    layouts = localize(network).layout, made.truth.positions
    lengths = [np.linalg.norm(np.subtract(*each[network.pairs.T]), axis=1) for each in layouts]
    ours, true = (np.sum((each - network.distances) ** 2) for each in lengths)
    ours_weighted, true_weighted = (weighted_squares(network, each) for each in layouts)
    return ours <= true, ours_weighted <= true_weighted


def _facial_reduction(noise: float, radio_range: float, seed: int) -> tuple[float, float]:
    """The unrefined RMSD in %R, and the refined one over the floor."""
    made = generate(1000, radio_range, noise, seed=seed)
    truth = made.truth.positions
    result = localize(made.network, "rfr")
    floor = rmsd(floor_positions(made.network, truth), truth)
    return 100 * rmsd(result.estimate, truth) / radio_range, rmsd(result.layout, truth) / floor


def measure(quick: bool) -> str:
    small = np.array([_fits_as_the_truth(seed) for seed in range(10 if quick else 100)])
    sparse = np.array([_facial_reduction(0.05, 0.1, seed) for seed in range(2 if quick else 10)])
    return (
        "## Robustness\n\n"
        f"`auto` on {len(small)} simulated networks of 20 nodes with about 6 neighbours at noise "
        f"0.02: {small[:, 0].sum()} fit at least as well as their truth by the plain sum of "
        f"squares, and {small[:, 1].sum()} under the floor's weights. So few readings do not "
        "always show that their noise is relative.\n\n"
        f"Robust facial reduction at (1000, 0.05, 0.1), {len(sparse)} seeds, over all nodes: at "
        f"worst {sparse[:, 0].max():.1f} %R before refinement, and {sparse[:, 1].max():.2f} × the "
        "floor after it."
    )
