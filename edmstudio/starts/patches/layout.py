"""The layout of one patch on its own: a local completion of the distance matrix.

The clique is laid out by classical scaling, and the other members join it one by one, each on the
side that the radio range allows. That is the paper's clique union, taken a node at a time. Where
the outcome fits badly, layouts from the patch's shortest paths compete with it.
"""

import numpy as np

from edmstudio.adjust.losses import student_weight
from edmstudio.geometry.scaling import classical_scaling
from edmstudio.network.unmeasured import depth
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.jit import kernel, whole
from edmstudio.starts.descent import PENALTIES, descend, flatten
from edmstudio.starts.placement import edge_cost, grow, rough_scale


@kernel
def local_readings(
    starts: Indices, neighbours: Indices, edges: Indices, lengths: Array, members: Indices
) -> Array:
    """The patch's matrix of readings, with 0 for a pair that has none."""
    low = high = members[0]
    for node in members:
        low, high = min(low, node), max(high, node)
    numbers = np.zeros(high - low + 1, np.int16)
    for number in range(len(members)):
        numbers[members[number] - low] = number + 1
    readings = np.zeros((len(members), len(members)))
    for number in range(len(members)):
        for link in range(starts[members[number]], starts[members[number] + 1]):
            other = neighbours[link]
            if low <= other <= high and numbers[other - low] > 0:
                readings[number, numbers[other - low] - 1] = lengths[edges[link]]
    return readings


@kernel
def measured_pairs(readings: Array, count: int) -> tuple[Indices, Indices, Array]:
    """The measured pairs among the first `count` members."""
    most = count * (count - 1) // 2
    first, second, lengths = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most)
    used = 0
    for i in range(count):
        for j in range(i + 1, count):
            if readings[i, j] != 0:
                first[used], second[used], lengths[used] = i, j, readings[i, j]
                used += 1
    return first[:used], second[:used], lengths[:used]


@kernel
def local_adjacency(readings: Array) -> tuple[Indices, Indices, Indices, Array]:
    """A matrix of readings as compressed rows, and the lengths that they refer to."""
    count = len(readings)
    starts, neighbours = np.zeros(count + 1, np.int64), np.empty(count * count, np.int32)
    edges = np.empty(count * count, np.int32)
    for i in range(count):
        used = starts[i]
        for j in range(count):
            if readings[i, j] > 0:
                neighbours[used], edges[used] = j, i * count + j
                used += 1
        starts[i + 1] = used
    return starts, neighbours, edges, readings.reshape(count * count)


@kernel
def _gap(points: Array, i: int, j: int) -> float:
    square = 0.0
    for axis in range(points.shape[1]):
        square += (points[i, axis] - points[j, axis]) ** 2
    return np.sqrt(square)


@kernel
def polish(
    readings: Array, points: Array, held: Mask, reach: Array, noise: float, rounds: int
) -> None:
    """Weighted stress steps. Weights come from fitted lengths, and fall for gross residuals."""
    count, dim = points.shape
    first, second, lengths = measured_pairs(readings, count)
    weights = np.empty(len(lengths))
    for turn in range(rounds):
        spread = max(noise, 0.1) if turn == 0 else noise
        for edge in range(len(lengths)):
            length = _gap(points, first[edge], second[edge])
            sigma = spread * rough_scale(length, reach[first[edge]])
            weights[edge] = student_weight(lengths[edge] - length, sigma)
        descend(first, second, lengths, weights, points, held, dim, 0.0, whole(15), 2e-3)


@kernel
def _by_union(
    readings: Array, clique: int, dim: int, reach: Array, penalty: float, noise: float
) -> tuple[Array, float]:
    count = len(readings)
    core, gauge = classical_scaling(readings[:clique, :clique].copy(), dim)
    if clique == count:
        return core, gauge
    polish(readings, core, np.zeros(clique, np.bool_), reach, noise, whole(1))
    points, placed = np.zeros((count, dim)), np.zeros(count, np.bool_)
    for i in range(clique):
        placed[i] = True
        for axis in range(dim):
            points[i, axis] = core[i, axis]
    starts, neighbours, edges, lengths = local_adjacency(readings)
    grow(starts, neighbours, edges, lengths, points, placed, reach, penalty, 1.5 * noise)
    return points, gauge


@kernel
def _by_paths(
    readings: Array, dim: int, reach: Array, penalty: float, attempt: int
) -> Array:  # fmt: skip
    """Scale the shortest paths, then fit with unmeasured pairs held apart.

    From the second attempt on it starts in a spare dimension, and from the third also shaken.
    """
    count = len(readings)
    paths, bounds = np.empty((count, count)), readings.copy()
    for i in range(count):
        for j in range(count):
            paths[i, j] = readings[i, j] if readings[i, j] > 0 or i == j else 1e100
    for k in range(count):
        for i in range(count):
            row, through, via = paths[i], paths[k], paths[i, k]
            for j in range(count if i != k else 0):
                row[j] = min(row[j], via + through[j])
    for i in range(count):
        for j in range(count):
            if readings[i, j] > 1.4 * paths[i, j]:
                bounds[i, j] = paths[i, j]  # Far longer than a detour: most likely a blocked path.
            elif readings[i, j] > 0:
                paths[i, j] = readings[i, j]
            elif paths[i, j] < 3.5 * min(reach[i], reach[j]):
                bounds[i, j] = -min(reach[i], reach[j], paths[i, j])
    lifted, _ = classical_scaling(paths, dim + min(attempt, 1))
    first, second, lengths = measured_pairs(bounds, count)
    weights, held = np.ones(len(lengths)), np.zeros(count, np.bool_)
    for edge in range(len(lengths)):
        weights[edge] = (1.0 if lengths[edge] > 0 else 0.1 * penalty) / reach[first[edge]]
    for i in range(count):
        for axis in range(lifted.shape[1]):
            shake = np.sin(12.9898 * (i + 1) * (i + 2.3 * attempt) * (axis + 1.7))
            lifted[i, axis] += shake * reach[i] * (0.6 if attempt > 1 else 0.02)
    if attempt > 0:
        flatten(first, second, lengths, weights, lifted, held, dim, PENALTIES.copy(), whole(10))
    points = lifted[:, :dim].copy()
    descend(first, second, lengths, weights, points, held, dim, 0.0, whole(30), 2e-3)
    return points


@kernel
def judge(
    readings: Array, points: Array, reach: Array, penalty: float, noise: float, strains: Array,
    links: Indices,
) -> tuple[float, float]:  # fmt: skip
    """The layout's cost from readings and from intrusions. Fills each member's mean cost."""
    strains[:] = 0.0
    links[:] = 0
    misfit = crowding = 0.0
    for i in range(len(points)):
        for j in range(i + 1, len(points)):
            gap, near = _gap(points, i, j), min(reach[i], reach[j])
            if readings[i, j] > 0:
                cost = edge_cost(readings[i, j] - gap, gap, near, noise)
                misfit += cost
                links[i] += 1
                links[j] += 1
            else:
                cost = penalty * depth(gap, near)
                crowding += cost
            strains[i] += cost
            strains[j] += cost
    for i in range(len(points)):
        strains[i] /= max(links[i], 1)
    return misfit, crowding


@kernel
def lay_out_patches(
    low: int, high: int, starts: Indices, neighbours: Indices, edges: Indices, lengths: Array,
    patch_starts: Indices, members: Indices, clique_sizes: Indices, all_reach: Array,
    penalty: float, noise: float, attempts: int, positions: Array, strains: Array, links: Indices,
    gauges: Array, spreads: Array,
) -> None:  # fmt: skip
    """Fill the outputs for patches low..high, with up to `attempts` further tries at each."""
    dim = positions.shape[1]
    for patch in range(low, high):
        head, tail = patch_starts[patch], patch_starts[patch + 1]
        count, clique = tail - head, whole(clique_sizes[patch])
        readings = local_readings(starts, neighbours, edges, lengths, members[head:tail])
        reach = np.empty(count)
        for i in range(count):
            reach[i] = all_reach[members[head + i]]
        own_strains, own_links = strains[head:tail], links[head:tail]
        best, gauges[patch] = _by_union(readings, clique, dim, reach, penalty, noise)
        points, lowest = best, np.inf
        for attempt in range(attempts + 1):
            if attempt > 0:
                points = _by_paths(readings, dim, reach, penalty, attempt - 1)
            polish(readings, points, np.zeros(count, np.bool_), reach, noise, whole(2))
            misfit, crowding = judge(
                readings, points, reach, penalty, noise, own_strains, own_links
            )
            agreed = abs(misfit + crowding - lowest) < 1.0
            if misfit + crowding < lowest:
                best, lowest = points, misfit + crowding
            freedom = max(0.5 * own_links.sum() - dim * count + 3 * (dim - 1), 1.0)
            is_sound = crowding < 2.0 and misfit < 0.5 * freedom + 2.0 * np.sqrt(freedom)
            if agreed or (is_sound and points is best and (attempt > 0 or attempts < 3)):
                break
        if points is not best:
            judge(readings, best, reach, penalty, noise, own_strains, own_links)
        spreads[patch] = _spread(readings, best, reach)
        for i in range(count):
            for axis in range(dim):
                positions[head + i, axis] = best[i, axis]


@kernel
def _spread(readings: Array, points: Array, reach: Array) -> float:
    """The noise that the residuals show, on the scale of `edge_cost`; NaN with no redundancy."""
    count, dim = points.shape
    first, second, lengths = measured_pairs(readings, count)
    freedom = len(lengths) - dim * count + 3 * (dim - 1)
    if freedom <= 0:
        return np.nan
    for edge in range(len(lengths)):
        gap = _gap(points, first[edge], second[edge])
        near = min(reach[first[edge]], reach[second[edge]])
        lengths[edge] = abs(lengths[edge] - gap) / rough_scale(gap, near)
    mean = np.inf
    for _ in range(4):  # The mean of residuals clipped at three times that mean.
        total = 0.0
        for size in lengths:
            total += min(size, 3.0 * mean)
        mean = total / len(lengths)
    return 1.3 * mean * np.sqrt(len(lengths) / freedom)
