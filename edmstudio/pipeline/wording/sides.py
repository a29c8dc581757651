"""A result says which of its sides rest on the user's word."""

from collections.abc import Iterator

import numpy as np

from edmstudio.checks.findings import Finding
from edmstudio.pipeline.decisions import decided_layout
from edmstudio.pipeline.phrases import confirmed
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.facts import Facts


def on_sides(result: Result, facts: Facts) -> Iterator[Finding]:
    sides, index = result.options.sides, result.network.index
    if sides is None or not sides.confirms:
        return
    layout = decided_layout(result.network, sides, facts.control)
    if layout is None or (sides.points and sides.layout.dim != result.dim):
        yield Finding(
            None,
            f"The side that was confirmed for {confirmed(sides)} does not carry over to the "
            "present anchors, heights and dimension.",
            "Confirm it again where it is still in doubt.",
        )
    else:
        nodes = np.array([index[name] for name in sides.points if name in index], dtype=np.int32)
        yield Finding(None, f"The user has confirmed the side of {confirmed(sides)}.", nodes=nodes)
