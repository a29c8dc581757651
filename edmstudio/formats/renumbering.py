"""Carry a result over to an edited network, so that it can still be shown and solved from."""

from dataclasses import astuple, replace

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.network.model import Network
from edmstudio.pipeline.result import Calibration, Result, Statistics
from edmstudio.runtime.arrays import Array, Indices


def carried_layout(result: Result, network: Network) -> Array:
    """The result's layout in the numbering of `network`, with NaN for the points that are new."""
    return _pick(result.layout, _earlier_nodes(result.network, network), np.nan)


def carried_result(result: Result, network: Network) -> Result:
    """The result in the numbering of `network`. A new point is unlocated until the next run."""
    if result.network is network:
        return result
    nodes = _earlier_nodes(result.network, network)
    readings = _earlier_readings(result.network, network, nodes)
    carried = replace(
        result,
        network=network,
        layout=_beside_neighbours(_pick(result.layout, nodes, np.nan), network),
        status=_pick(result.status, nodes, Status.UNLOCATED.value),
        covariances=_pick(result.covariances, nodes, np.nan),
        parts=_pick(result.parts, nodes, 1),
        residuals=_pick(result.residuals, readings, np.nan),
        rejected=_pick(result.rejected, readings, False),
        unchecked=_pick(result.unchecked, readings, False),
        estimate=None,
        calibration=_carried_terms(result.calibration, nodes),
        statistics=result.statistics
        and Statistics(*(_pick(values, readings, np.nan) for values in astuple(result.statistics))),
        weighting=result.weighting if _is_same_survey(result.network, network) else None,
    )
    if network.ids[: len(result.ids)] != result.ids:
        return replace(carried, findings=(), alternatives=(), suggestions=())
    findings = tuple(
        replace(finding, readings=np.flatnonzero(np.isin(readings, finding.readings)))
        if len(finding.readings)
        else finding
        for finding in result.findings
    )
    return replace(carried, findings=findings)


def _is_same_survey(earlier: Network, network: Network) -> bool:
    """Whether all that an adjustment rests on is as it was."""
    parts = ("pairs", "distances", "enabled", "anchors", "heights")
    same = all(getattr(earlier, name) is getattr(network, name) for name in parts)
    return same and earlier.ids == network.ids


def later_numbers(earlier: Network, network: Network) -> tuple[Indices, Indices]:
    """What `network` calls each earlier node and reading, or −1. One that was changed in its place
    is still itself."""
    nodes, readings = np.arange(len(earlier.ids)), np.arange(len(earlier.pairs))
    if len(network.ids) == len(nodes) and np.array_equal(network.pairs, earlier.pairs):
        return nodes, readings
    nodes = _earlier_nodes(network, earlier)
    return nodes, _earlier_readings(network, earlier, nodes)


def _carried_terms(terms: Calibration | None, nodes: Indices) -> Calibration | None:
    return terms and replace(
        terms,
        delays=_pick(terms.delays, nodes, 0.0),
        delay_sds=_pick(terms.delay_sds, nodes, np.nan),
    )


def _pick(values: np.ndarray, rows: Indices, missing: float | str) -> np.ndarray:
    """values[rows], where the row −1 stands for `missing`."""
    return np.concatenate([values, np.full((1, *values.shape[1:]), missing)])[rows]


def _earlier_nodes(earlier: Network, network: Network) -> Indices:
    if earlier.ids is network.ids:
        return np.arange(len(network.ids))
    return np.array([earlier.index.get(name, -1) for name in network.ids], dtype=np.int64)


def _earlier_readings(earlier: Network, network: Network, nodes: Indices) -> Indices:
    """For each reading, the earlier one with the same ends and the same distance, or −1."""
    if network.pairs is earlier.pairs:
        same_values = network.distances == earlier.distances
        return np.where(same_values, np.arange(len(same_values)), -1)
    pairs, shared = nodes[network.pairs], min(len(earlier.distances), len(network.distances))
    rows = np.full(len(pairs), -1)
    same = np.flatnonzero(
        (pairs[:shared, 0] == earlier.pairs[:shared, 0])
        & (pairs[:shared, 1] == earlier.pairs[:shared, 1])
        & (network.distances[:shared] == earlier.distances[:shared])
    )
    rows[same] = same
    moved = np.flatnonzero((rows < 0) & (pairs[:, 0] >= 0) & (pairs[:, 1] >= 0))
    if len(moved) and len(same) < len(earlier.distances):
        # Complex numbers sort by their real part first: here the pair, then the distance.
        places = np.array([len(earlier.ids), 1], dtype=np.int64)
        keys = earlier.pairs @ places + 1j * earlier.distances
        wanted = pairs[moved] @ places + 1j * network.distances[moved]
        order = np.argsort(keys, kind="stable")
        found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        rows[moved] = np.where(keys[found] == wanted, found, -1)
    return rows


def _beside_neighbours(layout: Array, network: Network) -> Array:
    """Give each point without a place a stand-in: amid its neighbours, or off its only one."""
    new = np.isnan(layout[:, 0])
    if new.any():
        ends, others = np.concatenate([network.pairs, network.pairs[:, ::-1]]).T
        helps = new[ends] & ~new[others]
        sums, counts = np.zeros_like(layout), np.bincount(ends[helps], minlength=len(new))
        np.add.at(sums, ends[helps], layout[others[helps]])
        layout[new] = 0.0 if new.all() else layout[~new].mean(axis=0)
        layout[counts > 0] = sums[counts > 0] / counts[counts > 0, None]
        lone = np.flatnonzero(helps & (counts[ends] == 1))
        layout[ends[lone], 0] += np.tile(network.distances, 2)[lone]
    return layout
