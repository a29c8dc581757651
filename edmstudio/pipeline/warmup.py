"""Load the libraries and every kernel before the first run needs them, or a package is built."""

from dataclasses import replace

import numpy as np

from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.run import stream
from edmstudio.runtime.events import Steps, quietly


def warm_up() -> Steps[None]:
    """Solve simulated networks: a thin one with outliers, one too large for the methods that small
    ones get, and a tag that moves. The Pareto search has kernels of its own.
    """
    from edmstudio.network.generators import generate

    small = generate(30, None, 0.02, neighbours=6.5, anchors=4, outliers=0.03).network
    large = generate(1200, 0.17, 0.05).network
    for network, method in ((small, "auto"), (large, "auto"), (small, "pareto-max")):
        yield from quietly(stream(network, Options(method=method, threads=1)))
    yield from quietly(stream(_walk(), Options(moving=("tag",), threads=1)))


def _walk(rounds: int = 120) -> Network:
    """Among six anchors, with a few blocked paths."""
    random = np.random.default_rng(0)
    anchors = {str(k): (5 * np.cos(k), 5 * np.sin(k)) for k in range(6)}
    track = np.linspace((-3, -2), (3, 2), rounds)
    lengths = np.linalg.norm(track[:, None] - np.array(list(anchors.values())), axis=2).ravel()
    lengths += random.normal(0, 0.005, len(lengths)) + (random.random(len(lengths)) < 0.02)
    network = Network.from_arrays(
        ["tag"] * len(lengths), [*anchors] * rounds, lengths, None, anchors
    )
    return replace(network, times=np.repeat(np.arange(rounds, dtype=float), len(anchors)))
