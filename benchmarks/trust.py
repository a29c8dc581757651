"""How far the statuses, ellipses and warnings can be trusted, on simulated networks."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.report import table
from edmstudio.checks.findings import Status
from edmstudio.network.generators import Simulation, generate
from edmstudio.network.noise import NoiseModel
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.run import localize
from edmstudio.pipeline.truth import compare_with_truth
from edmstudio.runtime.arrays import Array
from edmstudio.studies.determined import determined_nodes
from edmstudio.studies.floor import floor_rmsd, true_positions

Row = list[str]
_FAULTS = ("outliers", "offset", "dimension", "anchor-misfit", "poor-fit", "not-converged")


def measure(quick: bool) -> str:
    share = 5 if quick else 1
    rows = [
        *coverage(50 // share),
        *long_readings(5 // share),
        *sparse_networks(200 // share),
        *cost((1_000, 10_000) if quick else (1_000, 10_000, 100_000)),
    ]
    return (
        "## Trust\n\nSeeded simulated networks, solved with default options and no stated noise. "
        "A network is written (nodes, noise factor, radio range). The points that the data "
        "determine are decided from the truth and the graph alone.\n\n"
        + table(["Networks", "Measure", "Result", "Target"], rows)
    )


def coverage(count: int) -> Iterator[Row]:
    """Gaussian noise: ellipses should hold the truth, and nothing should be blamed."""
    inside, rejected, warned = [], [], Counter[str]()
    for seed in range(count):
        nodes, noise = (40, 80, 150, 300, 600)[seed % 5], (0.01, 0.03, 0.1)[seed % 3]
        simulation = generate(nodes, None, noise, neighbours=16, anchors=6, seed=seed)
        result = localize(simulation.network)
        inside.append(mahalanobis(result, simulation) <= result.ellipse_scale)
        rejected.append(result.rejected)
        warned.update({finding.code for finding in result.warnings if finding.code in _FAULTS})
    name = f"{count} with Gaussian noise, 40 to 600 nodes, 6 anchors"
    yield [name, "true points inside their 95% ellipses", _share(inside), "92 to 98%"]
    yield ["", "readings rejected", _share(rejected), "under 0.5%"]
    false = ", ".join(f"{times} × {code}" for code, times in warned.items()) or "none"
    yield ["", "warnings of a fault in the data", false, ""]


def long_readings(count: int) -> Iterator[Row]:
    ratios, caught, blamed = [], [], []
    for seed in range(count):
        clean = generate(1000, 0.12, 0.05, seed=seed)
        spoiled = generate(1000, 0.12, 0.05, outliers=0.1, seed=seed)
        result = localize(spoiled.network)
        error = compare_with_truth(spoiled.network, result.layout, spoiled.truth).rmsd
        ratios.append(error / floor_rmsd(clean.network, clean.truth))
        caught.append(result.rejected[spoiled.outliers])
        blamed.append(result.rejected[~spoiled.outliers])
    name = f"{count} × (1000, 0.05, 0.12), 10% of readings 1.5 to 3 × too long"
    yield [name, "worst error over the clean floor", f"{max(ratios):.2f} ×", "at most 1.3 ×"]
    yield ["", "long readings rejected", _share(caught), "90%"]
    yield ["", "good readings rejected", _share(blamed), ""]


def sparse_network(seed: int) -> tuple[Simulation, float]:
    """A small network that is barely rigid, and its noise factor."""
    random = np.random.default_rng(seed)
    nodes, neighbours = int(random.integers(15, 61)), random.uniform(4, 8)
    noise = (0.01, 0.02, 0.05)[seed % 3]
    links = {"nearest": round(neighbours - 1)} if seed % 2 else {"neighbours": neighbours}
    return generate(nodes, None, noise, anchors=4, seed=seed, **links), noise


def sparse_networks(count: int) -> Iterator[Row]:
    wrong, found = [], []
    for seed in range(count):
        simulation, noise = sparse_network(seed)
        result = localize(simulation.network)
        wrong.append(mahalanobis(result, simulation) > 5)
        determined = determined_nodes(simulation.network, simulation.truth, NoiseModel(0.0, noise))
        found.append(result.status[determined & (result.status != Status.ANCHOR)] == Status.LOCATED)
    name = f"{count} of 15 to 60 nodes, 4 to 8 neighbours, 4 anchors"
    yield [name, "located points beyond 5 standard deviations", _share(wrong), "under 1%"]
    yield ["", "determined points that are located", _share(found), "90%"]


def cost(sizes: tuple[int, ...]) -> Iterator[Row]:
    for nodes in sizes:
        network = generate(nodes, None, 0.1, neighbours=30).network
        runs = [localize(replace(network)).seconds for _ in range(3 if nodes < 50_000 else 1)]
        solve, checks = (min(run[name] for run in runs) for name in ("solve", "quality"))
        figure = f"{checks / solve:.2f} ({checks:.2f} s of checks)"
        yield [f"{nodes:,} nodes, 30 neighbours", "time of checks over solve", figure, "at most 1"]


def mahalanobis(result: Result, simulation: Simulation) -> Array:
    """Each located point's distance from the truth, in its own standard deviations."""
    located = (result.status == Status.LOCATED) & np.isfinite(result.deviations[:, 0])
    errors = (result.layout - true_positions(result.network, simulation.truth))[located]
    scaled = np.linalg.solve(result.covariances[located], errors[:, :, None])[:, :, 0]
    return np.sqrt(np.sum(errors * scaled, axis=1))


def _share(masks: list[np.ndarray]) -> str:
    pooled = np.concatenate(masks)
    return f"{100 * pooled.mean():.2f}% of {len(pooled):,}"
