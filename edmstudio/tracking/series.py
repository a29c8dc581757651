"""The readings of one device and one partner over time, and their noise apart from any motion.

Motion can only add to an estimate of the noise, so the least of three counts: the differences of
successive readings, which a smooth walk hardly touches; the misfit of single rounds to the anchors;
and, without anchors, what is left beside the few ways in which a position can change all ranges.
"""

from functools import cached_property

import numpy as np
from scipy import special

from edmstudio.adjust.noise import MEDIAN_TO_SIGMA
from edmstudio.network.control import Control
from edmstudio.network.graph import Graph, edge_order
from edmstudio.network.unmeasured import RangeEvidence
from edmstudio.runtime.arrays import Array, Indices, Mask
from edmstudio.runtime.groups import begins_of, places_in_runs, quantiles
from edmstudio.starts.placement import place_remaining
from edmstudio.tracking.rounds import Log

_ENOUGH = 8
"""Readings from which a series shows a noise of its own."""
_SAMPLED_ROUNDS = 200
_ROUNDS_A_PARTNER = 4
"""With fewer, any noise can be explained by a few modes."""
_MEDIAN_EFFICIENCY = 0.37
"""The degrees of freedom that a value gives to a median's estimate of a spread."""
_TOO_SMALL = 0.005
"""How often an estimate from few values may be allowed to come out far too small."""
_FINEST = 1e-4
"""Of the range. Exact readings count as this noisy."""
_MODES = 4
"""A squared range is linear in x, y, z and x² + y² + z²."""


class Series:
    """A log by series. Arrays have a row for each reading, or for each series."""

    def __init__(self, log: Log) -> None:
        self.log, order = log, log.by_series
        self.values, self.rounds = log.values[order], log.rounds[order]
        begins = begins_of(log.devices[order], log.partners[order])
        self.of_reading, self.places = np.cumsum(begins) - 1, places_in_runs(begins)
        self.devices, self.partners = log.devices[order[begins]], log.partners[order[begins]]
        self.counts = np.bincount(self.of_reading)
        self.size = int(self.devices.max()) + 1

    def medians(self, values: Array, kept: Mask | slice = slice(None)) -> Array:
        return quantiles(values[kept], self.of_reading[kept], len(self.counts), 0.5)

    @cached_property
    def levels(self) -> Array:
        return self.medians(self.values)

    @cached_property
    def deviations(self) -> Array:
        return self.values - self.levels[self.of_reading]

    @cached_property
    def spreads(self) -> Array:
        """Robust standard deviations about the levels, with any motion in them."""
        return MEDIAN_TO_SIGMA * self.medians(np.abs(self.deviations))

    def noise(self, control: Control, doubtful: Mask) -> Array:
        """Each series' noise, on the large side. Geometry is asked only for `doubtful` devices."""
        noise = np.fmin(self._from_differences(1), self._from_differences(2))
        if doubtful.any():
            misfits = _from_anchors(self.log, control, doubtful)
            noise = np.fmin(noise, misfits[self.devices])
            for device in np.flatnonzero(doubtful & np.isnan(misfits)).tolist():
                own = slice(*np.searchsorted(self.devices, [device, device + 1]))
                if np.sum(self.counts[own] >= _ENOUGH) >= _MODES:
                    share = _unexplained(self.log.take(self.log.of(device)))
                    noise[own] = np.fmin(noise[own], share * np.median(self.spreads[own]))
        return np.maximum(np.nan_to_num(noise, nan=np.inf), _FINEST * self.levels)

    def _from_differences(self, order: int) -> Array:
        """A device that repeats its last value, or rounds coarsely, shows no noise by that."""
        sizes = np.abs(np.diff(self.values, order, prepend=[0.0] * order))
        sizes *= MEDIAN_TO_SIGMA / np.sqrt(2 * (2 * order - 1))
        kept = (self.places >= order) & (sizes > 1e-9 * self.values)
        devices = self.devices[self.of_reading[kept]]
        pooled = quantiles(sizes[kept], devices, self.size, 0.5)
        pooled *= _caution(_MEDIAN_EFFICIENCY * np.bincount(devices, minlength=self.size))
        own = np.where(self.counts >= _ENOUGH, self.medians(sizes, kept), np.nan)
        return np.fmax(own, pooled[self.devices])


def _caution(freedom: np.ndarray) -> Array:
    """By how much a noise may be larger than its estimate: Student's quantile over the normal."""
    share = 1 - _TOO_SMALL
    return special.stdtrit(np.maximum(freedom, 0.5), share) / special.ndtri(share)


def _sampled(log: Log) -> Mask:
    """The readings of some rounds of each device, spread over its log."""
    turns = log.rounds - log.rounds[np.searchsorted(log.devices, log.devices)]
    totals = np.zeros(log.devices.max(initial=0) + 1, np.int64)
    np.maximum.at(totals, log.devices, turns)
    return turns % (1 + totals[log.devices] // _SAMPLED_ROUNDS) == 0


def _from_anchors(log: Log, control: Control, devices: Mask) -> Array:
    """For each device, the noise that its rounds show when each is placed among the anchors."""
    log = log.take(devices[log.devices] & control.complete[log.partners])
    log, dim = log.take(_sampled(log)), control.values.shape[1]
    log = log.take(np.bincount(log.rounds)[log.rounds] > dim)
    if not len(log.rows):
        return np.full(len(devices), np.nan)
    anchors, ends = np.unique(log.partners, return_inverse=True)
    begins, scale = begins_of(log.rounds), np.median(log.values)
    rounds, size = np.cumsum(begins) - 1, len(anchors) + int(begins.sum())
    first, second = ends.astype(np.int32), (len(anchors) + rounds).astype(np.int32)
    positions = np.full((size, dim), np.nan)
    positions[: len(anchors)] = (control.values[anchors] - control.values[anchors[0]]) / scale
    order = edge_order(size, first, second)
    graph = Graph(size, dim, first[order], second[order], log.values[order] / scale, control)
    positions = place_remaining(graph, positions, RangeEvidence.none(size))
    misses = log.values - scale * np.linalg.norm(positions[first] - positions[second], axis=1)
    spare, owners = np.bincount(rounds) - dim, log.devices[begins]
    squares = np.bincount(rounds, misses**2) / special.chdtri(spare, 0.5)
    variances = quantiles(squares, owners, len(devices), 0.5)
    return np.sqrt(variances) * _caution(np.bincount(owners, spare, len(devices)))


def _unexplained(log: Log) -> float:
    """The share of one device's scatter that no change of its position could cause; else NaN."""
    log = log.take(_sampled(log))
    partners: Indices = np.unique(log.partners, return_inverse=True)[1]
    rounds = np.cumsum(begins_of(log.rounds)) - 1
    squares = np.full((rounds[-1] + 1, partners.max() + 1), np.nan)
    squares[rounds, partners] = log.values**2
    heard = np.isfinite(squares)
    # Partners that are heard together: the commonest, and those that go with it.
    together = heard[heard[:, heard.sum(axis=0).argmax()]].sum(axis=0)
    commonest = np.argsort(-together, kind="stable")
    for count in range(min(len(commonest), _MODES + 2), _MODES - 1, -1):
        table = squares[heard[:, commonest[:count]].all(axis=1)][:, commonest[:count]]
        if len(table) < _ROUNDS_A_PARTNER * count:
            continue
        table = table - np.median(table, axis=0)
        sizes = MEDIAN_TO_SIGMA * np.median(np.abs(table), axis=0)
        if not sizes.all():
            break
        table, modes = table / sizes, min(_MODES, count - 1)
        kept = np.abs(table).max(axis=1) <= max(np.median(np.abs(table).max(axis=1)), 4.0)
        centred = table[kept] - table[kept].mean(axis=0)
        left = centred @ np.linalg.svd(centred, full_matrices=False)[2][modes:].T
        freedom = max(len(centred) - 1 - modes, 0.5)
        size = MEDIAN_TO_SIGMA * np.median(np.abs(left)) * np.sqrt(len(centred) / freedom)
        return float(size * _caution(np.array(_MEDIAN_EFFICIENCY * freedom * (count - modes))))
    return np.nan
