"""The fields on which simulated nodes are scattered. Each fits into [−0.5, 0.5] on every axis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from edmstudio.runtime.arrays import Array, Mask

_BAND = 0.2
"""The width of the S's strokes; in 3-D, the height of every flat field."""


@dataclass(frozen=True)
class Shape:
    name: str
    label: str
    scatter: Callable[[Generator, int, int], Array]
    """(random, nodes, dim) -> positions."""
    dims: tuple[int, ...] = (2, 3)
    """The dimensions in which it exists, the default first."""


def _filled(random: Generator, nodes: int, dim: int) -> Array:
    return random.uniform(-0.5, 0.5, (nodes, dim))


def _within(inside: Callable[[Array], Mask], random: Generator, nodes: int, dim: int) -> Array:
    """Uniform on the part of the unit square or cube where `inside` holds."""
    batches, found = [], 0
    while found < nodes:
        candidates = _filled(random, max(nodes, 64), dim)
        batches.append(candidates[inside(candidates)])
        found += len(batches[-1])
    return np.concatenate(batches)[:nodes]


def _floor(inside: Callable[[Array], Mask], random: Generator, nodes: int, dim: int) -> Array:
    """Uniform on a flat outline, which in 3-D becomes a low storey."""
    plan = _within(inside, random, nodes, 2)
    return np.column_stack([plan, _BAND * _filled(random, nodes, dim - 2)])


def _in_disc(points: Array) -> Mask:
    return np.linalg.norm(points, axis=1) <= 0.5


def _in_ring(points: Array) -> Mask:
    return _in_disc(points) & (np.linalg.norm(points, axis=1) >= 0.3)


def _in_c(points: Array) -> Mask:
    x, y = points.T
    return (x <= -0.2) | (np.abs(y) >= 0.2)


def _in_s(points: Array) -> Mask:
    x, y = points.T
    bars = (np.abs(y) <= _BAND / 2) | (np.abs(y) >= 0.5 - _BAND)
    return bars | (np.where(y > 0, -x, x) >= 0.5 - _BAND)


def _in_corridor(points: Array) -> Mask:
    return np.abs(points[:, 1]) <= 0.05


def _grid(random: Generator, nodes: int, dim: int) -> Array:
    """Cell centres, row by row, each moved by up to a quarter of a cell along every axis."""
    side = int(np.ceil(nodes ** (1 / dim) - 1e-9))
    cells = np.column_stack(np.unravel_index(np.arange(nodes), (side,) * dim)[::-1])
    return (cells + 0.5 + random.uniform(-0.25, 0.25, cells.shape)) / side - 0.5


def _clusters(random: Generator, nodes: int, dim: int) -> Array:
    """Six Gaussian heaps, cut off at 2.5 σ, each of which shares its rim with an earlier one."""
    rim, spacing = 2.5, 3.6
    centres = np.zeros((1, dim))
    while len(centres) < 6:
        step = random.standard_normal(dim)
        centre = random.choice(centres) + spacing * step / np.linalg.norm(step)
        if np.linalg.norm(centres - centre, axis=1).min() > 0.99 * spacing:
            centres = np.vstack([centres, centre])
    scatter = random.standard_normal((nodes, dim))
    while (far := np.linalg.norm(scatter, axis=1) > rim).any():
        scatter[far] = random.standard_normal((far.sum(), dim))
    low, high = centres.min(axis=0) - rim, centres.max(axis=0) + rim
    points = random.choice(centres, nodes) + scatter
    return (points - (low + high) / 2) / (high - low).max()


SHAPES = {
    shape.name: shape
    for shape in (
        Shape("square", "Square", _filled),
        Shape("disc", "Disc", partial(_within, _in_disc)),
        Shape("ring", "Ring", partial(_floor, _in_ring)),
        Shape("c", "C shape", partial(_floor, _in_c)),
        Shape("s", "S shape", partial(_floor, _in_s)),
        Shape("corridor", "Corridor", partial(_floor, _in_corridor)),
        Shape("grid", "Jittered grid", _grid),
        Shape("clusters", "Clusters", _clusters),
        Shape("box", "3-D box", _filled, dims=(3,)),
    )
}
