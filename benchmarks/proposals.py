"""Proposed lists of distances, put to the test of simulated surveys."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.report import table
from benchmarks.sparse_sites import SHAPES
from edmstudio import localize
from edmstudio.geometry.alignment import best_motion
from edmstudio.network.model import Heights, Network, Points
from edmstudio.network.options import Options
from edmstudio.planning.forecast import forecast, links_in_range
from edmstudio.planning.proposal import propose, semi_axes
from edmstudio.runtime.events import finish

METHOD = """## Proposed lists

Simulated sites of 15 to 120 points and 30 m across: open ground and the shapes of the sparse
sites, with 4 anchors or none; every fourth is in 3-D, with heights. The range gives about 14
neighbours a point, or more until all links leave no point in doubt. The noise is 1 cm and 0.1%.
The tolerance is a multiple of the longest 95% semi-axis with all links. Each list is measured 5
times, and solved with the noise stated. A survey *meets* the goal if every point is located, no
reading is unchecked, and no 95% semi-axis is over the tolerance. Seconds are for the proposal,
with the kernels loaded."""

OPTIONS = Options(noise_abs=0.01, noise_rel=0.001)


def site(seed: int) -> tuple[Network, np.ndarray, float]:
    """The candidates, the positions, and the longest semi-axis that all links give."""
    random, dim = np.random.default_rng(seed), 3 if seed % 4 == 3 else 2
    count = int(np.exp(random.uniform(np.log(15), np.log(120))))
    places = random.random((30 * count, dim))
    if seed % 3:
        places = places[list(SHAPES.values())[seed % len(SHAPES)](*places.T[:2])]
    places = places[:count] * [30, 30, 4][:dim]
    ids = tuple(f"P{number}" for number in range(count))
    corners = np.unique(np.argmax(places[:, :2] @ [[1, 1, -1, -1], [1, -1, 1, -1]], axis=0))
    anchors = Points(tuple(ids[k] for k in corners), places[corners]) if seed % 5 else None
    heights = Heights(ids, places[:, 2]) if dim == 3 else None
    lengths = np.linalg.norm(places[:, None] - places, axis=2)
    reach = np.sort(lengths.ravel())[min(15 * count, count**2 - 1)]
    while True:
        pairs = links_in_range(places, reach)
        network = Network(ids, pairs, lengths[*pairs.T], anchors=anchors, heights=heights, unit="m")
        result = forecast(network, places, OPTIONS)
        if np.isin(result.status, ("located", "anchor")).all() and not result.unchecked.any():
            return network, places, float(semi_axes(result).max())
        reach *= 1.1


def surveyed(planned: Network, places: np.ndarray, tolerance: float, seed: int) -> tuple:
    """Whether a survey meets the goal, and for each point whether it truly lies within it."""
    lengths = planned.distances
    errors = np.hypot(0.01, 0.001 * lengths) * np.random.default_rng(seed).normal(size=len(lengths))
    measured = replace(planned, distances=np.abs(lengths + errors))
    result = localize(measured, noise_abs=0.01, noise_rel=0.001)
    found = result.layout if planned.anchors else best_motion(result.layout, places)(result.layout)
    is_sure = np.isin(result.status, ("located", "anchor")).all() and not result.unchecked.any()
    misses = np.linalg.norm(found - places, axis=1)[result.status != "anchor"]
    return is_sure and semi_axes(result).max() <= tolerance, misses <= tolerance


def measure(quick: bool) -> str:
    sites, rows = [site(seed) for seed in range(3 if quick else 20)], []
    for times in (1.5, 2.0, 4.0):
        shares, seconds, met, within = [], [], [], []
        for seed, (network, places, best) in enumerate(sites):
            began = time.perf_counter()
            proposal = finish(propose(network, places, OPTIONS, times * best))
            seconds.append(time.perf_counter() - began)
            shares.append(proposal.chosen.mean())
            for survey in range(5):
                found = surveyed(proposal.result.network, places, times * best, 100 * seed + survey)
                met.append(found[0] and proposal.is_reached)
                within.extend(found[1])
        rows.append(
            [
                f"{times:g} ×", f"{np.median(shares):.0%}", f"{max(shares):.0%}",
                f"{sum(met)} of {len(met)}", f"{np.mean(within):.1%}", f"{max(seconds):.1f}",
            ]
        )  # fmt: skip
    header = ["Tolerance", "Links used, median", "Most", "Surveys that meet the goal"]
    return f"{METHOD}\n\n{table([*header, 'True errors within it', 'Most seconds'], rows)}"
