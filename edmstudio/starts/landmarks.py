"""Landmark MDS: classical scaling of shortest paths from a few far-apart nodes.

It needs no cliques and suits convex fields. On a bent field paths run round the bend, and the map
comes out straightened.
"""

import numpy as np

from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices
from edmstudio.runtime.events import Progress, Steps, finish
from edmstudio.runtime.jit import kernel


def sketch(graph: Graph) -> Array:
    """A quick, rough layout of a connected graph."""
    count = int(np.clip(200_000 // max(len(graph.lengths), 1), 4 * graph.dim, 40))
    return finish(landmark_layout(graph, graph.dim, count))


def landmark_layout(graph: Graph, dim: int, count: int) -> Steps[Array]:
    """A layout in `dim` dimensions from `count` landmarks, each the farthest from those before."""
    count = min(count, graph.size)
    squares = np.empty((count, graph.size))
    landmarks, nearest = [], np.full(graph.size, np.inf)
    for row in range(count):
        landmarks.append(int(np.argmax(nearest)))
        paths = path_lengths(*graph.adjacency, graph.lengths, landmarks[-1])
        paths[np.isinf(paths)] = paths[np.isfinite(paths)].max()
        np.minimum(nearest, paths, out=nearest)
        squares[row] = paths**2
        yield Progress((row + 1) / count)
    among = squares[:, landmarks]
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ among @ centring)
    values, vectors = values[::-1][:dim], vectors[:, ::-1][:, :dim]
    real = values > 1e-12 * values[0]
    squares -= among.mean(axis=1)[:, None]
    layout = np.zeros((graph.size, dim))
    layout[:, : real.sum()] = -0.5 * squares.T @ (vectors[:, real] / np.sqrt(values[real]))
    # Paths zigzag, and a path over noisy edges picks the short ones: take the scale from the edges.
    fitted = graph.fitted_lengths(layout).sum()
    return layout * (graph.lengths.sum() / fitted) if fitted > 0 else layout


@kernel
def path_lengths(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, source: int
) -> Array:
    """Dijkstra's shortest paths from one node. Unlike scipy's, it leaves the GIL free."""
    size = len(starts) - 1
    paths = np.empty(size)
    paths[:] = np.inf
    heap, places = np.empty(size, np.int64), np.zeros(size, np.int64)
    paths[source], heap[0], count = 0.0, source, 1
    while count > 0:
        node = heap[0]
        count -= 1
        last, place = heap[count], 0
        while 2 * place + 1 < count:
            child = 2 * place + 1
            if child + 1 < count and paths[heap[child + 1]] < paths[heap[child]]:
                child += 1
            if paths[heap[child]] >= paths[last]:
                break
            heap[place], places[heap[child]] = heap[child], place
            place = child
        heap[place], places[last] = last, place
        for link in range(starts[node], starts[node + 1]):
            other, path = neighbours[link], paths[node] + lengths[edges[link]]
            if path < paths[other]:
                if paths[other] == np.inf:
                    places[other] = count
                    count += 1
                paths[other], place = path, places[other]
                while place > 0 and paths[heap[(place - 1) // 2]] > path:
                    heap[place] = heap[(place - 1) // 2]
                    places[heap[place]] = place
                    place = (place - 1) // 2
                heap[place], places[other] = other, place
    return paths
