"""What heights and weighted control cost on a large network."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.honesty import honesty_of
from benchmarks.isolation import in_fresh_process, peak_megabytes
from benchmarks.report import table
from edmstudio import generate, localize
from edmstudio.network.model import Heights, Points

METHOD = """## Heights and weighted control

A simulated cube with 30 neighbours a node, noise 0.05 and one anchor for each 1,000 nodes. It is
solved with exact anchors, and again with a height for every node and a sigma on heights and anchors
of 2% of the radio range. Seconds are those of a whole run, checks included. Memory is the peak of a
fresh process."""


def cost(nodes: int, controlled: bool) -> tuple[float, float, float]:
    for size in (3000, nodes):  # The first loads the code.
        made = generate(size, None, 0.05, neighbours=30, anchors=max(size // 1000, 8), dim=3)
        network, truth = made.network, made.truth
        if controlled:
            sigma, random = 0.02 * made.radio_range, np.random.default_rng(0)
            given = random.normal(network.anchors.positions, sigma)
            others = np.setdiff1d(np.arange(size), network.anchor_nodes)
            heights = random.normal(truth.positions[others, 2], sigma)
            names = tuple(network.ids[node] for node in others)
            network = replace(
                network,
                anchors=Points(network.anchors.ids, given, np.full(given.shape, sigma)),
                heights=Heights(names, heights, np.full(len(names), sigma)),
            )
        began = time.perf_counter()
        result = localize(network)
        seconds = time.perf_counter() - began
    return seconds, peak_megabytes(), float(honesty_of(result, truth.positions).inside.mean())


def measure(quick: bool) -> str:
    nodes = 10_000 if quick else 100_000
    plain, controlled = (in_fresh_process(cost, nodes, choice) for choice in (False, True))
    rows = [
        [name, f"{seconds:.3g}", f"{seconds / plain[0]:.2f}", f"{memory:.0f}",
         f"{memory / plain[1]:.2f}", f"{inside:.1%}"]
        for name, (seconds, memory, inside) in (
            ("exact anchors", plain), ("heights and weighted anchors", controlled)
        )
    ]  # fmt: skip
    header = [f"{nodes:,} nodes", "Seconds", "× exact", "MB", "× exact", "Inside"]
    return f"{METHOD}\n\n{table(header, rows)}"
