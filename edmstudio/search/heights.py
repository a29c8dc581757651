"""Heights in a start: slope distances reduced to the plan, where a network needs fewer of them."""

from dataclasses import replace

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Event, Positions

_ENOUGH = 0.3
"""With heights for this share of the other points, the plan of a network is worth a start."""
_FLATTEST = 0.05
"""The least share of a reading that is left in plan. A plumb line's would be 0, or imaginary."""


def share_with_heights(graph: Graph) -> float:
    """Of the points that are no anchors; 0 if that is too few to start in plan."""
    if graph.dim == 2 or graph.control.complete.all():
        return 0.0
    share = float(graph.control.known[~graph.control.complete, 2].mean())
    return share if share >= _ENOUGH else 0.0


def guessed_heights(graph: Graph) -> Array:
    """The known heights, and for other points the mean of their neighbours' or of all."""
    known = graph.control.known[:, 2]
    heights, first, second = np.nan_to_num(graph.control.values[:, 2]), graph.first, graph.second
    if known.all():
        return heights
    sums, counts = (
        np.bincount(first, each[second], graph.size) + np.bincount(second, each[first], graph.size)
        for each in (heights, known)
    )
    guesses = np.where(counts > 0, sums / np.maximum(counts, 1), heights[known].mean())
    return np.where(known, heights, guesses)


def in_plan(graph: Graph, heights: Array) -> Graph:
    """The graph of horizontal distances. A steep one is that much less sure."""
    rises = heights[graph.first] - heights[graph.second]
    lengths = np.sqrt(np.maximum(graph.lengths**2 - rises**2, (_FLATTEST * graph.lengths) ** 2))
    sigmas = None if graph.sigmas is None else graph.sigmas * graph.lengths / lengths
    return graph.in_dimension(2).with_values(lengths=lengths, sigmas=sigmas)


def raised(event: Event, heights: Array) -> Event:
    """An event of the search in plan, as it looks in space."""
    if isinstance(event, Positions):
        return replace(event, positions=np.c_[event.positions[:, :2], heights])
    return event
