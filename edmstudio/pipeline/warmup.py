"""Load the libraries and compile the kernels before the first run needs them."""

from edmstudio.pipeline.run import stream
from edmstudio.solvers.events import Steps, quietly
from edmstudio.solvers.options import Options


def warm_up() -> Steps[None]:
    """Solve two simulated networks: a sparse one with outliers, and one too large for the
    methods that small ones get.
    """
    from edmstudio.network.generators import generate

    small = generate(30, 0.35, 0.02, anchors=4, outliers=0.03).network
    yield from quietly(stream(small, Options(threads=1)))
    yield from quietly(stream(generate(4000, 0.05, 0.05).network, Options(threads=1)))
