"""Load the libraries and compile the kernels before the first run needs them."""

from edmstudio.network.options import Options
from edmstudio.pipeline.run import stream
from edmstudio.runtime.events import Steps, quietly


def warm_up() -> Steps[None]:
    """Solve two simulated networks: a sparse one with outliers, and one too large for the methods
    that small ones get. The Pareto search has kernels of its own.
    """
    from edmstudio.network.generators import generate

    small = generate(30, 0.35, 0.02, anchors=4, outliers=0.03).network
    large = generate(1200, 0.17, 0.05).network
    for network, method in ((small, "auto"), (large, "auto"), (small, "pareto-max")):
        yield from quietly(stream(network, Options(method=method, threads=1)))
