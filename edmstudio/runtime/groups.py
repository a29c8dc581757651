"""Runs and groups in arrays."""

import numpy as np

from edmstudio.runtime.arrays import Array, Indices, Mask

_FEW_GROUPS = 200


def begins_of(*keys: np.ndarray) -> Mask:
    """Where a run of equal keys begins."""
    begins = np.zeros(len(keys[0]), dtype=bool)
    begins[:1] = True
    for key in keys:
        begins[1:] |= key[1:] != key[:-1]
    return begins


def distinct(values: Indices) -> Indices:
    """Ascending. For a few hundred, several times as fast as `np.unique`."""
    values = np.sort(values)
    return values[begins_of(values)]


def places_in_runs(begins: Mask) -> Indices:
    """Each entry's place in its run, from 0."""
    return np.arange(len(begins)) - np.flatnonzero(begins)[np.cumsum(begins) - 1]


def median(values: Array) -> float:
    """Of at least one number, none of them NaN. A few times as fast as numpy's, at any size."""
    half = len(values) // 2
    parted = np.partition(values, half)
    return float(parted[half] if len(values) % 2 else (parted[:half].max() + parted[half]) / 2)


def sorted_quantiles(values: Array, counts: Indices, share: float) -> Array:
    """A quantile of each run of sorted values."""
    place = np.cumsum(counts) - counts + share * (counts - 1)
    below = np.floor(place).astype(np.int64)
    return values[below] + (place - below) * (
        values[np.ceil(place).astype(np.int64)] - values[below]
    )


def quantiles(values: Array, groups: Indices, size: int, share: float) -> Array:
    """A quantile of each of `size` groups, which must ascend; NaN for an empty one."""
    counts, found = np.bincount(groups, minlength=size), np.full(size, np.nan)
    filled = counts[counts > 0]
    if len(filled) > max(_FEW_GROUPS, len(values) / _FEW_GROUPS):
        values = values[np.lexsort((values, groups))]
    elif len(filled):
        values = np.concatenate([np.sort(run) for run in np.split(values, np.cumsum(filled)[:-1])])
    found[counts > 0] = sorted_quantiles(values, filled, share)
    return found
