"""Merge the readings of each pair into one length.

Repeated readings share their bias (the same antennas, the same wall between them), so a pair
counts as one measurement however often it was read. Only a plain adjustment with stated noise
treats them as independent, as surveying software does.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from edmstudio.adjust.noise import MEDIAN_TO_SIGMA
from edmstudio.network.graph import edge_order
from edmstudio.network.model import Network
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import begins_of, sorted_quantiles

STRAY = 5.0
"""One of a pair's readings is rejected this many standard deviations from the others."""
_FALSE_STRAY = 0.003
"""How often chance may put a clean reading beyond that, where few repeats show the scatter."""
_CLIP = 2.0
"""Readings count in the mean up to this many standard deviations from their median."""
_WILD = 20.0
"""Beyond this many they say nothing, and would only drag the mean to one side."""
_UNUSUAL_GAP = 7.0
"""Two sides of a pair are in dispute when their gap is this many times the median gap."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """One row a measured pair, with first < second, in the network's numbering and unit."""

    first: Indices
    second: Indices
    lengths: Array
    sigmas: Array | None
    noise: NoiseModel | None
    trusted: Mask
    gaps: Array
    """Where two sides of a pair disagree, they read length ± gap; 0 elsewhere."""
    pair_of: Indices
    """Each reading's pair; −1 where it is switched off."""
    resolution: float
    """The step to which the readings are rounded."""
    spreads: Array | None = None
    """The scatter of each pair's readings, if any was read twice; on the large side if few were."""
    scatter: tuple[float, int] = (0.0, 0)
    """χ² and degrees of freedom within the pairs, where readings count as independent."""
    shares: Array | None = None
    """There, each reading's share of its pair's weight."""


def merge_readings(network: Network, options: Options) -> Pairs:
    """The network's pairs, from the readings that are switched on."""
    rows, starts, first, second = _grouped(network)
    counts = np.diff(starts, append=len(rows))
    group = np.repeat(np.arange(len(starts), dtype=np.int32), counts)
    pair_of = np.full(len(network.distances), -1, dtype=np.int32)
    pair_of[rows] = group
    trusted = np.zeros(len(starts), dtype=bool)
    if network.trusted is not None:
        trusted[group[network.trusted[rows]]] = True
    noise = None
    if options.noise_abs or options.noise_rel:
        noise = NoiseModel(options.noise_abs or 0.0, options.noise_rel or 0.0)
    values, sigmas = network.distances[rows], None if noise else _stated_sigmas(network, rows)
    pairs = Pairs(
        first,
        second,
        values,
        sigmas,
        noise,
        trusted,
        np.zeros(len(starts)),
        pair_of,
        _resolution_of(network.distances),
    )
    if len(starts) == len(rows):
        return pairs
    if options.keep_outliers:
        return _averaged(pairs, rows, group, counts)
    forward = network.pairs[rows, 0] == first[group]
    restored = np.zeros(len(rows), bool) if network.trusted is None else network.trusted[rows]
    return _robustly_averaged(pairs, group, counts, forward, restored)


def _resolution_of(distances: Array) -> float:
    """The power of ten to which the readings were rounded; 0 if they were not."""
    sample = distances[:: 1 + len(distances) // 1000]
    for digits in range(-3, 10):
        steps = sample * 10.0**digits
        if steps.max() < 1e9 and np.abs(steps - np.round(steps)).max() < 1e-6 < steps.min():
            return 10.0**-digits
    return 0.0


def _grouped(network: Network) -> tuple[Indices, Indices, Indices, Indices]:
    """The readings in use, by pair and then by value; and each pair's start there, and its ends."""
    low = np.minimum(network.pairs[:, 0], network.pairs[:, 1]).astype(np.int32, copy=False)
    high = np.maximum(network.pairs[:, 0], network.pairs[:, 1]).astype(np.int32, copy=False)
    rows = edge_order(len(network.ids), low, high)
    if network.enabled is not None:
        rows = rows[network.enabled[rows]]
    first, second = low.take(rows), high.take(rows)
    if (begins := begins_of(first, second)).all():
        return rows, np.arange(len(rows)), first, second
    rows = rows[np.argsort(network.distances[rows])]
    rows = rows[edge_order(len(network.ids), low[rows], high[rows])]
    return rows, np.flatnonzero(begins), first[begins], second[begins]


def _stated_sigmas(network: Network, rows: Indices) -> Array | None:
    """A reading without a sigma gets the median of the others."""
    if network.sigmas is None:
        return None
    sigmas = network.sigmas[rows]
    known = sigmas > 0
    if known.all():
        return sigmas
    return np.where(known, sigmas, np.median(sigmas[known])) if known.any() else None


def _averaged(readings: Pairs, rows: Indices, group: Indices, counts: Indices) -> Pairs:
    """Weighted means, with which the adjustment equals that of the single readings."""
    values, sigmas = readings.lengths, readings.sigmas
    means = np.bincount(group, values) / counts
    if readings.noise is not None:
        sigmas = np.sqrt(readings.noise.variances(means))[group]
    if sigmas is None:
        return replace(readings, lengths=means)
    weights = sigmas**-2.0
    totals = np.bincount(group, weights)
    means = np.bincount(group, weights * values) / totals
    scatter = float(weights @ (values - means[group]) ** 2), len(values) - len(counts)
    shares = np.ones(len(readings.pair_of))
    shares[rows] = weights / totals[group]
    return replace(
        readings,
        lengths=means,
        sigmas=1 / np.sqrt(totals, dtype=np.float64),
        noise=None,
        scatter=scatter,
        shares=shares,
    )


def _robustly_averaged(
    readings: Pairs, group: Indices, counts: Indices, forward: Mask, restored: Mask
) -> Pairs:
    """Winsorized means, and the gaps of the pairs whose two sides disagree."""
    values, sigmas = readings.lengths, readings.sigmas
    medians = sorted_quantiles(values, counts, 0.5)
    misses = np.abs(values - medians[group])
    spreads = MEDIAN_TO_SIGMA * sorted_quantiles(misses[np.lexsort((misses, group))], counts, 0.5)
    if (counts > 2).any():
        spreads = np.maximum(spreads, max(np.median(spreads[counts > 2]), readings.resolution))
    reach = _CLIP * spreads[group]
    reach[restored | (counts == 2)[group]] = np.inf
    clipped = np.clip(values, medians[group] - reach, medians[group] + reach)
    weights = np.ones(len(values)) if sigmas is None else sigmas**-2.0
    totals = np.bincount(group, weights)
    weights = weights * (misses <= _WILD / _CLIP * reach)
    lengths = np.bincount(group, weights * clipped) / np.bincount(group, weights)

    count = max(0.5 * np.sum(counts[counts > 2] - 1), 2.0)
    spreads *= max(special.stdtrit(count, 1 - _FALSE_STRAY / 2) / STRAY, 1.0)

    one_side, other_side = _sides(values, group, counts, forward)
    gaps = np.abs(one_side - other_side) / 2
    sided = np.isfinite(gaps)
    disputed = sided & ~readings.trusted
    if sided.sum() >= 3:
        disputed &= gaps > _UNUSUAL_GAP * np.median(gaps[sided])
    return replace(
        readings,
        lengths=np.where(disputed & (counts > 2), (one_side + other_side) / 2, lengths),
        sigmas=None if sigmas is None else np.sqrt(counts / totals),
        gaps=np.where(disputed, gaps, 0.0),
        spreads=np.where(disputed, np.minimum(spreads, gaps / 5), spreads),
    )


def _sides(values: Array, group: Indices, counts: Indices, forward: Mask) -> tuple[Array, Array]:
    """What each direction reads, or each of just two readings; NaN where one side dominates."""
    side = np.where((counts == 2)[group], begins_of(group), forward)
    ahead = np.bincount(group[side], minlength=len(counts))
    even = np.minimum(ahead, counts - ahead) * 3 > counts
    medians = np.full((2, len(counts)), np.nan)
    medians[0, even] = sorted_quantiles(values[side & even[group]], ahead[even], 0.5)
    medians[1, even] = sorted_quantiles(values[~side & even[group]], (counts - ahead)[even], 0.5)
    return medians[0], medians[1]
