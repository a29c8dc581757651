"""The normal matrix N = JᵀWJ in envelope (skyline) storage: its factor, and a part of its inverse.

With the nodes in a sweep along the map, each row of N begins not far left of the diagonal, and
Cholesky's factor fills in nothing outside that envelope. Stations with very many readings, a
moving device's delay, the offset and the scale come last, as a border. Takahashi's recurrence gives
the inverse on the same envelope, which is all that the points and the readings need.
"""

from typing import NamedTuple

import numpy as np

from edmstudio.adjust.observations import Rows
from edmstudio.network.graph import Graph
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel

_HUB = 3.0
"""A node with this many times the median number of readings may do better in the border."""


class Envelope(NamedTuple):
    """The lower triangle: row r holds the columns firsts[r] to r, column c at bases[r] + c."""

    columns: Indices
    """For each unknown, its column; −1 if it is held."""
    firsts: Indices
    bases: Indices
    lasts: Indices
    """For each column, the last row above the border that reaches it."""
    border: int
    entries: int
    work: float
    """About twice the multiplications of one factoring."""


def envelope_of(graph: Graph, free: Mask, order: Indices | None = None) -> Envelope:
    """The envelope for an order of the nodes: by default the reverse of the graph's own."""
    order = np.arange(graph.size)[::-1].copy() if order is None else order
    shared = np.bincount(graph.delay_nodes, minlength=graph.size) > 1
    plain = Envelope(*_outline(graph.first, graph.second, free, shared, order, graph.size))
    if plain.work + graph.size**2 / 10 < 1e5:
        return plain
    hubs = (graph.degrees > _HUB * np.median(graph.degrees))[order]
    if not hubs.any():
        return plain
    order, inner = np.r_[order[~hubs], order[hubs]], int(np.sum(~hubs))
    bordered = Envelope(*_outline(graph.first, graph.second, free, shared, order, inner))
    # A station in the last rows reaches every column, which only a border is inverted well with.
    return plain if plain.work < 0.8 * bordered.work else bordered


@kernel
def _outline(
    first: Indices, second: Indices, free: Mask, shared: Mask, order: Indices, inner: int
) -> tuple[Indices, Indices, Indices, Indices, int, int, float]:
    size = len(order)
    dim = (len(free) - 2) // size - 1
    columns, heads = np.empty(len(free), np.int64), np.empty(size, np.int64)
    owners, count, border = np.empty(len(free), np.int64), 0, 0
    for place in range(size):
        node, head = order[place], count
        for axis in range(dim + 1 - shared[node]):
            unknown = node * dim + axis if axis < dim else size * dim + node
            columns[unknown], owners[count] = count if free[unknown] else -1, node
            count += free[unknown]
        heads[node] = head if count > head else -1
        border = count if place < inner else border
    for term in range(size + 2):
        if term >= size or shared[term]:
            columns[size * dim + term] = count if free[size * dim + term] else -1
            count += free[size * dim + term]
    reach = heads.copy()
    for edge in range(len(first)):
        one, other = first[edge], second[edge]
        if heads[one] >= 0 and heads[other] >= 0:
            reach[one], reach[other] = min(reach[one], heads[other]), min(reach[other], heads[one])
    firsts, bases = np.zeros(count, np.int64), np.empty(count, np.int64)
    lasts, begun, entries = np.arange(count), np.zeros(count, np.int64), 0
    for row in range(count):
        if row < border:
            firsts[row] = reach[owners[row]]
            lasts[firsts[row]] = row
        bases[row] = entries - firsts[row]
        entries += row - firsts[row] + 1
        begun[firsts[row]] += 1
    work, active = 0.0, 0
    for column in range(count):
        lasts[column] = min(max(lasts[column], lasts[column - 1] if column else 0), border - 1)
        active += begun[column] - 1
        work += float(active) ** 2
    return columns, firsts, bases, lasts, border, entries, work


@kernel
def add_rows(envelope: Envelope, rows: Rows, matrix: Array, loads: Array) -> None:
    """Add JᵀWJ to `matrix`, and JᵀW times the residuals to `loads`."""
    columns, bases, slopes = envelope.columns, envelope.bases, rows.slopes
    places = np.empty(slopes.shape[1], np.int64)
    for row in range(len(slopes)):
        for a in range(len(places)):
            places[a] = columns[rows.unknowns[row, a]]
            if places[a] >= 0:
                pull = rows.weights[row] * slopes[row, a]
                loads[places[a]] += pull * rows.residuals[row]
                for b in range(a + 1):
                    if places[b] >= 0:
                        low, high = min(places[a], places[b]), max(places[a], places[b])
                        matrix[bases[high] + low] += pull * slopes[row, b]


@kernel
def quadratic_forms(envelope: Envelope, rows: Rows, matrix: Array) -> Array:
    """For each row j of the Jacobian, j M jᵀ."""
    columns, bases, slopes = envelope.columns, envelope.bases, rows.slopes
    forms = np.zeros(len(slopes))
    for row in range(len(slopes)):
        for a in range(slopes.shape[1]):
            for b in range(a + 1):
                one, other = columns[rows.unknowns[row, a]], columns[rows.unknowns[row, b]]
                if one >= 0 and other >= 0:
                    entry = matrix[bases[max(one, other)] + min(one, other)]
                    forms[row] += (1.0 + (a != b)) * slopes[row, a] * slopes[row, b] * entry
    return forms


@kernel
def _dot(one: Array, start: int, other: Array, other_start: int, count: int) -> float:
    total, left, right = 0.0, np.uint64(start), np.uint64(other_start)
    for k in range(np.uint64(max(count, 0))):
        total += one[left + k] * other[right + k]
    return total


@kernel
def _add(target: Array, start: int, factor: float, source: Array, at: int, count: int) -> None:
    left, right = np.uint64(start), np.uint64(at)
    for k in range(np.uint64(max(count, 0))):
        target[left + k] += factor * source[right + k]


@kernel
def factor_rows(envelope: Envelope, matrix: Array, start: int, stop: int) -> None:
    """Turn some rows into those of Cholesky's factor, whose diagonal holds reciprocals."""
    firsts, bases = envelope.firsts, envelope.bases
    for row in range(start, stop):
        base = bases[row]
        for column in range(firsts[row], row + 1):
            low, other = max(firsts[row], firsts[column]), bases[column]
            rest = matrix[base + column] - _dot(
                matrix, base + low, matrix, other + low, column - low
            )
            if column < row:
                matrix[base + column] = rest * matrix[other + column]
            else:
                matrix[base + row] = 1.0 / np.sqrt(max(rest, 1e-14 * matrix[base + row], 1e-200))


@kernel
def solve(envelope: Envelope, factor: Array, vector: Array) -> None:
    """Overwrite `vector` with N⁻¹ times it."""
    firsts, bases = envelope.firsts, envelope.bases
    for row in range(len(firsts)):
        low, base = firsts[row], bases[row]
        vector[row] -= _dot(factor, base + low, vector, low, row - low)
        vector[row] *= factor[base + row]
    for row in range(len(firsts) - 1, -1, -1):
        low, base = firsts[row], bases[row]
        vector[row] *= factor[base + row]
        _add(vector, low, -vector[row], factor, base + low, row - low)


@kernel
def invert_columns(envelope: Envelope, matrix: Array, start: int, stop: int) -> None:
    """Turn some columns of the factor into those of N⁻¹. All later ones must be done."""
    firsts, bases, count = envelope.firsts, envelope.bases, len(envelope.firsts)
    below, image = np.zeros(count), np.zeros(count)
    for column in range(stop - 1, start - 1, -1):
        pivot, low = matrix[bases[column] + column], column + 1
        spans = (low, envelope.lasts[column] + 1), (max(envelope.border, low), count)
        for head, tail in spans:
            for row in range(head, tail):
                image[row] = 0.0
                below[row] = pivot * matrix[bases[row] + column] if firsts[row] <= column else 0.0
        for head, tail in spans:
            for row in range(head, tail):
                if firsts[row] <= column:
                    image[row] += matrix[bases[row] + row] * below[row]
                    for left, right in spans:
                        at, total, own = np.uint64(bases[row] + left), 0.0, below[row]
                        for k in range(np.uint64(max(min(right, row) - left, 0))):
                            total += matrix[at + k] * below[np.uint64(left) + k]
                            image[np.uint64(left) + k] += own * matrix[at + k]
                        image[row] += total
        total = pivot * pivot
        for head, tail in spans:
            for row in range(head, tail):
                if firsts[row] <= column:
                    matrix[bases[row] + column] = -image[row]
                    total += below[row] * image[row]
        matrix[bases[column] + column] = total
