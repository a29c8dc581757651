"""`auto` against the floor on hard networks."""

import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.report import table
from edmstudio import Network, generate, localize
from edmstudio.formats.reading.api import read_points
from edmstudio.geometry.alignment import rmsd
from edmstudio.network.generators import SHAPES
from edmstudio.network.noise import NoiseModel
from edmstudio.studies.determined import determined_nodes
from edmstudio.studies.floor import floor_positions

LIMIT = 1.15


def _cases() -> list[tuple[str, str, dict]]:
    cases = [
        (
            "shapes",
            f"{name}, {near} neighbours",
            {"shape": name, "neighbours": near, "dim": min(shape.dims)},
        )
        for name, shape in SHAPES.items()
        for near in (15, 30)
    ]
    cases += [
        ("high noise", f"{name}, 40 neighbours", {"shape": name, "neighbours": 40, "noise": 0.3})
        for name in ("square", "c")
    ]
    if os.environ.get("EDMSTUDIO_FIELD_DATA"):
        cases += [
            ("real layouts", "US cities, 18 nearest", {"layout": "us-cities", "nearest": 18}),
            ("real layouts", "Intel lab, 10 m", {"layout": "intel-lab", "radio_range": 10}),
        ]
        cases += [
            (
                "3-D, thinned",
                f"{name}, {kept:.0%} of pairs",
                {"layout": f"protein-{name}", "radio_range": 6, "dropped": 1 - kept},
            )
            for name in ("1ax8", "1ubq")
            for kept in (1.0, 0.5, 0.3)
        ]
    return cases + [("no cliques", f"{dim}-D", {"stations": dim, "noise": 0.01}) for dim in (2, 3)]


def _simulate(recipe: dict, seed: int) -> tuple[Network, np.ndarray, float]:
    recipe = {"nodes": 1000, "radio_range": None, "noise": 0.1, **recipe}
    if dim := recipe.pop("stations", None):
        generator = np.random.default_rng(seed)
        truth = generator.random((72, dim))
        first, second = np.repeat(np.arange(12), 60), np.tile(np.arange(12, 72), 12)
        lengths = np.linalg.norm(truth[first] - truth[second], axis=1)
        readings = lengths * np.abs(generator.normal(1, recipe["noise"], len(lengths)))
        network = Network.from_arrays(first, second, readings)
        return network, truth[[int(name) for name in network.ids]], recipe["noise"]
    if layout := recipe.pop("layout", None):
        points = read_points(
            Path(os.environ["EDMSTUDIO_FIELD_DATA"], f"layout-{layout}", "truth.csv")
        )
        recipe |= {"positions": points, "nodes": len(points.ids), "dim": points.dim}
    made = generate(**recipe, seed=seed)
    return made.network, made.truth.positions, recipe["noise"]


def weighted_squares(network: Network, positions: np.ndarray) -> float:
    """The misfit under the floor's weights."""
    lengths = np.linalg.norm(np.subtract(*positions[network.pairs.T]), axis=1)
    weights = 1 / (lengths**2 + (0.05 * np.median(network.distances)) ** 2)
    return float(weights @ (lengths - network.distances) ** 2)


def _against_floor(job: tuple[dict, int]) -> tuple[float, float, bool, bool]:
    network, truth, noise = _simulate(*job)
    fixed = determined_nodes(network, truth, NoiseModel(0.0, noise))
    floor = floor_positions(network, truth)
    result = localize(network, dim=truth.shape[1], threads=1)
    ratio = rmsd(result.layout[fixed], truth[fixed]) / rmsd(floor[fixed], truth[fixed])
    fits_as_well = weighted_squares(network, result.layout) <= 1.001 * weighted_squares(
        network, floor
    )
    lost = bool((result.status[fixed] == "unlocated").any())
    return ratio, 1 - fixed.mean(), fits_as_well, lost


def measure(quick: bool) -> str:
    seeds = range(2 if quick else 20)
    rows = []
    with ProcessPoolExecutor() as pool:
        for family, label, recipe in _cases()[:: 8 if quick else 1]:
            outcomes = np.array(list(pool.map(_against_floor, [(recipe, seed) for seed in seeds])))
            ratios, left_out, fits_as_well, lost = outcomes.T
            missed = (ratios > LIMIT) | (lost > 0)
            ties = f"{int(fits_as_well[missed].sum())} of {missed.sum()}" if missed.any() else ""
            rows.append(
                [
                    family, label, f"{len(seeds) - missed.sum()} of {len(seeds)}",
                    f"{np.median(ratios):.2f}", f"{ratios.max():.2f}", ties,
                    f"{left_out.mean():.1%}",
                ]
            )  # fmt: skip
    header = [
        "Family", "Case", f"Within {LIMIT} × the floor", "Median ratio", "Worst ratio",
        "Misses that fit as well as the floor", "Nodes left out",
    ]  # fmt: skip
    return (
        "## Accuracy of `auto`\n\n"
        "Simulated readings, default options, one thread; noise 0.1 but for the high-noise (0.3) "
        "and no-clique (0.01) families. Shapes have 1,000 nodes. The no-clique networks are 12 "
        "stations ranged from 60 tag positions. The ratio is the RMSD over the floor's, on the "
        "nodes that the data determine; leaving one of them unlocated is a miss too. A miss that "
        "fits as well as the floor is another minimum, which the readings cannot tell from the "
        "one nearest the truth.\n\n"
        f"{table(header, rows)}"
    )
