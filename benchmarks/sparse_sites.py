"""Thin, sparse sites, where whole bodies can lie mirrored."""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.honesty import Honesty, honesty_of, pooled
from benchmarks.report import table
from edmstudio import generate, localize
from edmstudio.network.generators import Simulation
from edmstudio.network.model import Points

METHOD = """## Sparse sites

Simulated corridors, combs, crosses, rings, L and H shapes and rooms on a hallway, with 7 to 11
neighbours a node (in 3-D, 11 to 15), noise 0.02 or 0.05, and 4 to 6 anchors at random (one for each
100 nodes on the largest). Default options. *Far* is over 5 standard deviations from the truth, and
a point is *rightly located* if it is located and not far. Seconds are the median of a whole run.
The checks were developed with the first 300 sites in view, so the *unseen* ones say more."""

SHAPES = {
    "corridor": lambda x, y: y < 0.12,
    "comb": lambda x, y: (y < 0.14) | (x % 0.42 < 0.15) & (y < 0.7),
    "cross": lambda x, y: (abs(x - 0.5) < 0.09) | (abs(y - 0.5) < 0.09),
    "ring": lambda x, y: abs(np.hypot(x - 0.5, y - 0.5) - 0.42) < 0.08,
    "L": lambda x, y: (x < 0.15) | (y < 0.15),
    "H": lambda x, y: (abs(x - 0.5) > 0.34) | (abs(y - 0.5) < 0.08),
    "rooms": lambda x, y: (y < 0.08) | (x % 0.36 < 0.26) & (y < 0.36),
}
RELEASED = {"2-D": 31_695, "3-D": 6763, "large": 32_990}
"""The points that version 0.1.0 locates rightly on the same networks."""
UNSEEN = 1000
"""The first seed of the sites that nobody has looked at. Whoever looks at one moves this on."""


def site(kind: str, seed: int) -> Simulation:
    random, dim = np.random.default_rng(seed), 3 if kind == "3-D" else 2
    nodes = 5000 if kind == "large" else int(np.exp(random.uniform(np.log(40), np.log(400))))
    places = random.random((20 * nodes, dim)) * [1, 1, 0.1][:dim]
    places = places[list(SHAPES.values())[seed % len(SHAPES)](*places.T[:2])][:nodes]
    return generate(
        positions=Points(tuple(map(str, range(nodes))), places),
        noise=(0.02, 0.05)[seed % 2],
        neighbours=random.uniform(7, 11) + 4 * (dim - 2),
        anchors=max(int(random.integers(4, 7)), nodes // 100),
        dim=dim,
        seed=seed,
    )


def run(job: tuple[str, int]) -> tuple[Honesty, float]:
    made, began = site(*job), time.perf_counter()
    result = localize(made.network, threads=1)
    return honesty_of(result, made.truth.positions), time.perf_counter() - began


def measure(quick: bool) -> str:
    rows = []
    with ProcessPoolExecutor() as pool:
        for kind, label, first, count in (
            ("2-D", "40 to 400 nodes", 0, 300),
            ("2-D", "the same, unseen", UNSEEN, 300),
            ("3-D", "the same in 3-D", 0, 70),
            ("large", "5,000 nodes", 0, 7),
        ):
            count = 1 + count // 40 if quick else count
            runs, seconds = zip(
                *pool.map(run, [(kind, first + seed) for seed in range(count)]), strict=True
            )
            every = pooled(list(runs))
            right = "" if quick or first else f"{np.sum(~every.far) / RELEASED[kind]:.1%}"
            rows.append(
                [
                    f"{count} of {label}", f"{len(every.far):,}", f"{every.far.mean():.2%}",
                    sum(found.far.sum() >= 3 for found in runs), f"{every.inside.mean():.1%}",
                    right, f"{np.median(seconds):.2g}",
                ]
            )  # fmt: skip
    header = ["Sites", "Located", "Far", "Runs with 3 or more far", "Inside"]
    return f"{METHOD}\n\n{table([*header, 'Rightly located, of 0.1.0', 'Seconds'], rows)}"
