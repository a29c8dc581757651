"""The covariance of the difference of two points, from a result's own weights."""

from dataclasses import replace
from threading import Lock
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from edmstudio.adjust.adjustment import Adjustment
from edmstudio.adjust.covariance.precision import Normals, normals_of
from edmstudio.adjust.datum import Datum, datum_over
from edmstudio.adjust.frame import frame_datum
from edmstudio.adjust.unknowns import SCALE, Priors, joined, parted
from edmstudio.checks.assessment import Weighting
from edmstudio.checks.findings import Status
from edmstudio.network.control import control_of
from edmstudio.pipeline.blas import one_blas_thread
from edmstudio.pipeline.frames import frame_nodes
from edmstudio.pipeline.pairs import merge_readings
from edmstudio.pipeline.parts import Part, split
from edmstudio.pipeline.result import Result
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import finish
from edmstudio.runtime.workers import SERIAL


class _System(NamedTuple):
    part: Part
    normals: Normals
    datum: Datum


_LAST: WeakKeyDictionary[Result, _System] = WeakKeyDictionary()
"""The system that was asked last, for as long as its result lives. It holds at most one."""
_LOCK = Lock()


def covariance_of(result: Result, first: int, second: int) -> Array:
    """Of two points that are not unlocated, in a result that has its `weighting`.

    It allows for unseen errors as much as the ellipse of the more doubtful point does.
    """
    ends, weighting = np.array([first, second]), result.weighting
    assert weighting is not None
    own = result.covariances[ends]
    if first == second:
        return np.zeros_like(own[0])
    if result.parts[first] != result.parts[second] or not own.any(axis=(1, 2)).all():
        return own.sum(axis=0)
    with _LOCK, one_blas_thread():
        system = _LAST.get(result)
        if system is None or first not in system.part.nodes:
            _LAST.clear()
            system = _LAST[result] = _system(result, weighting, first)
        cofactors = _cofactors(system, first, second)
    # A doubt is taken to lie in any direction, but for those in which both points are held.
    doubt = weighting.doubts[ends].sum() * np.diag(np.diag(own.sum(axis=0)) > 0)
    return cofactors * weighting.factors[ends].max() + doubt


def _system(result: Result, weighting: Weighting, node: int) -> _System:
    network, options = result.network, replace(result.options, dim=result.dim)
    pairs = merge_readings(network, options)
    parts = split(pairs, control_of(network, options), network)
    number = next(k for k, part in enumerate(parts) if node in part.nodes)
    part = parts[number].on_grid(result.grid_factor or 1.0)
    weights = np.bincount(pairs.pair_of + 1, weighting.weights)[1:][part.pairs] * part.scale**2
    positions = part.to_graph(result.layout[part.nodes])
    graph = part.graph.with_values(sigmas=np.where(weights > 0, weights, 1.0) ** -0.5, noise=None)
    priors = Priors(*(weighting.priors / [part.scale, 1.0, part.scale]))
    fit = replace(Adjustment.at(graph, positions), kept=weights > 0)
    if number:  # The largest part has settled the offset and the scale.
        fit = replace(fit, priors=Priors(delays=priors.delays))
    elif any(priors) and result.calibration:
        terms = np.zeros(graph.size + 2)
        terms[SCALE] = result.calibration.scale - 1
        fit = replace(fit, priors=priors, terms=terms)
    fixed = result.status[part.nodes] != Status.UNLOCATED
    factor = float(np.nan_to_num(weighting.factors[part.nodes].min()))
    normals = finish(
        normals_of(fit, fixed, factor, bool(options.frame), options.seed, SERIAL, invert=False)
    )
    if (frame := frame_nodes(network, options, parts).get(number)) is not None:
        return _System(part, normals, frame_datum(graph.control, normals.positions, frame))
    return _System(part, normals, datum_over(graph.control, normals.positions, fixed))


def _cofactors(system: _System, first: int, second: int) -> Array:
    """In the network's unit and the result's datum, by the S-transformation of the loads."""
    (part, normals, (motions, constraints)), dim = system, system.part.graph.dim
    signs = 1.0 * (part.nodes == second) - (part.nodes == first)
    loads = signs[:, None, None] * np.eye(dim) - constraints @ np.einsum(
        "n,nak->ka", signs, motions
    )
    moves = [parted(normals.solve(joined(loads[:, :, axis])), dim)[0] for axis in range(dim)]
    cofactors, units = np.einsum("bna,nac->bc", np.array(moves), loads), part.scale * part.stretch
    return (cofactors + cofactors.T) / 2 * np.outer(units, units)
