"""Checks that the parts of a loaded project suit each other. Each failure is a `ValueError`.

The compiled kernels do not check their indices, so none may come from a file unseen.
"""

import numpy as np

from edmstudio.checks.findings import Status
from edmstudio.formats.contents import FloorPlan
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.network.model import READING_COLUMNS, Delays, Heights, Network, Points, Tracks
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Calibration, Result
from edmstudio.runtime.course import Course
from edmstudio.search.methods import METHODS


def check_points(points: Points | None) -> None:
    if points is not None:
        _shaped("coordinates", (len(points.ids), points.dim), points.positions)
        _require(points.dim in (2, 3), "coordinates")
        _check_sigmas("anchors' sigmas", points.sigmas, points.positions)


def check_options(options: Options) -> None:
    _require(options.method in METHODS and options.dim in (None, 2, 3), "options")
    check_points(options.rough)
    for sigma in (options.anchor_sigma, options.height_sigma):
        _require(sigma is None or 0 <= sigma < np.inf, "options")
    # Not that the points exist: an edit may have removed one, and the next run will say so.
    _require(options.frame is None or len(set(options.frame)) == 3, "frame's points")
    _require(len(options.moving) > 0, "moving points")
    if sides := options.sides:
        check_points(sides.layout)
        _require(np.isfinite(sides.layout.positions).all(), "sides")
        _require(sides.free_axes in (0, 2, sides.layout.dim), "sides")


def check_floor_plan(plan: FloorPlan | None) -> None:
    if plan is None:
        return
    what, pins = "floor plan's pins", len(plan.pixel_points)
    _require(pins == len(plan.map_points) > 1 and len(plan.names) in (0, pins), what)
    for places in (plan.pixel_points, plan.map_points):
        _require(np.isfinite(places).all() and len(set(places)) > 1, what)
    check_points(plan.landmarks)
    if marks := plan.landmarks:
        _require(len(marks.ids) > 0 and marks.dim == 2 and np.isfinite(marks.positions).all(), what)


def check_plan(plan: SurveyPlan | None) -> None:
    if plan is None:
        return
    what = "planned points"
    check_points(Points(plan.ids, plan.positions, plan.sigmas))
    _shaped(what, plan.positions.shape, plan.given, plan.known)
    _require(len(plan.index) == len(plan.ids) and np.isfinite(plan.positions).all(), what)
    check_options(plan.options)
    _require(plan.index.keys() >= set(plan.options.frame or ()), "frame's points")
    for links in (plan.chosen, plan.barred, plan.proposed):
        _shaped("links", (len(links), 2), links)
        _below("links", len(plan.ids), links)
    for length in (plan.radio_range, plan.tolerance):
        _require(length is None or 0 < length < np.inf, "range and tolerance")


def check_network(network: Network) -> None:
    readings = len(network.distances)
    _require(len(network.index) == len(network.ids), "ids")
    _shaped("readings", (readings, 2), network.pairs)
    columns = (getattr(network, name) for name in READING_COLUMNS)
    _shaped("readings", (readings,), network.distances, *columns)
    _below("readings", len(network.ids), network.pairs)
    _require(np.all(network.pairs[:, 0] != network.pairs[:, 1]), "readings")
    _require(np.all(np.isfinite(network.distances) & (network.distances > 0)), "distances")
    if network.source_of is not None:
        _below("sources", max(len(network.sources), 1), network.source_of)
    check_points(network.anchors)
    if network.anchors:
        _require(network.index.keys() >= set(network.anchors.ids), "anchors")
        positions = network.anchors.positions
        _require(not np.isinf(positions).any(), "anchors")
        _require(np.isfinite(positions).any(axis=1).all(), "anchors")
    if network.heights:
        _check_values("heights", network.heights, network)
        _check_sigmas("heights' sigmas", network.heights.sigmas, network.heights.values)
    if network.delays:
        _check_values("delays", network.delays, network)
    _require(network.times is None or not np.isinf(network.times).any(), "times")
    if network.tracks:
        _check_tracks(network.tracks, network)
    accuracy = network.shift_accuracy
    _require(accuracy is None or not accuracy < 0, "coordinate system's figures")


def check_result(result: Result) -> None:
    nodes, readings, dim = len(result.ids), len(result.network.distances), result.dim
    check_options(result.options)
    _require(result.network.index.keys() >= set(result.options.frame or ()), "frame's points")
    _require(result.grid_factor is None or 0 < result.grid_factor < np.inf, "grid factors")
    _require(dim in (2, 3), "positions")
    _shaped("positions", (nodes, dim), result.layout, result.estimate)
    _shaped("uncertainties", (nodes, dim, dim), result.covariances)
    _shaped("statuses", (nodes,), result.status, result.parts)
    _require(np.isin(result.status, list(map(str, Status))).all(), "statuses")
    _shaped("residuals", (readings,), result.residuals, result.rejected, result.unchecked)
    _shaped("statistics", (readings,), result.redundancies, result.standardized, result.detectable)
    if weighting := result.weighting:
        _shaped("weights", (readings,), weighting.weights)
        _shaped("weights", (nodes,), weighting.factors, weighting.doubts)
        _shaped("weights", (3,), weighting.priors)
        sizes = np.r_[weighting.weights, weighting.priors]
        _require(np.all((sizes >= 0) & (sizes < np.inf)), "weights")
    if result.calibration:
        _check_calibration(result.calibration, nodes)
    for finding in result.findings:
        _below("findings", nodes, finding.nodes)
        _below("findings", readings, finding.readings)
    for alternative in result.alternatives:
        _below("other positions", nodes, alternative.nodes)
        _shaped("other positions", (len(alternative.nodes), dim), alternative.positions)
    for suggestion in result.suggestions:
        _below("suggestions", nodes, np.array([suggestion.first, suggestion.second]))


def check_course(course: Course | None, result: Result) -> None:
    if course is None:
        return
    what, nodes = "plots", len(result.ids)
    for batch in course.patches:
        own, starts, members = batch.layouts, batch.starts, batch.members
        if own is None:
            raise ValueError(f"its {what} make no sense")
        _require(starts.ndim == members.ndim == 1 and len(starts) > 0 and starts[0] == 0, what)
        _shaped(what, (len(starts) - 1,), own.clique_sizes, own.misfits)
        _require(np.all((own.clique_sizes > 0) & (own.clique_sizes <= np.diff(starts))), what)
        _require(len(members) in (0, starts[-1]), what)
        _require(own.positions.shape in ((len(members), 2), (len(members), 3)), what)
        _below(what, nodes, members)
    _require(course.weights is None or course.weights.ndim == 1, what)
    _shaped(what, (nodes, result.dim), *(iterate.positions for iterate in course.iterates))
    _require(course.spectrum is None or course.spectrum.values.ndim == 1, what)
    for curve in (*course.gaps, *(fit for each in course.refinements for fit in each.fits)):
        _require(len(curve.steps) == len(curve.values) > 0, what)


def _check_values(what: str, known: Heights | Delays, network: Network) -> None:
    names = set(known.ids)
    _require(len(names) == len(known.ids) and network.index.keys() >= names, what)
    _shaped(what, (len(names),), known.values)
    _require(np.isfinite(known.values).all(), what)


def _check_tracks(tracks: Tracks, network: Network) -> None:
    """Each position is one node, and its point is no node beside it."""
    positions, what = set(tracks.ids), "tracks"
    lengths = set(map(len, (tracks.ids, tracks.points, tracks.times, tracks.until)))
    _require(bool(positions) and lengths == {len(positions)}, what)
    _require(network.index.keys() >= positions, what)
    _require(network.index.keys().isdisjoint(tracks.points), what)


def _check_calibration(terms: Calibration, nodes: int) -> None:
    what = "calibration's terms"
    _shaped(what, (nodes,), terms.delays, terms.delay_sds)
    _require(np.isfinite([terms.offset, terms.scale]).all() and terms.scale > 0, what)
    _require(np.isfinite(terms.delays).all(), what)
    _require(not (np.append(terms.delay_sds, [terms.offset_sd, terms.scale_sd]) < 0).any(), what)


def _check_sigmas(what: str, sigmas: np.ndarray | None, values: np.ndarray) -> None:
    """Only a value that is not known may lack its sigma."""
    if sigmas is not None:
        _shaped(what, values.shape, sigmas)
        sound = (sigmas >= 0) & (sigmas < np.inf)
        _require((sound | (np.isnan(sigmas) & np.isnan(values))).all(), what)


def _require(holds: bool | np.bool_, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} make no sense")


def _shaped(what: str, shape: tuple[int, ...], *arrays: np.ndarray | None) -> None:
    _require(all(array is None or array.shape == shape for array in arrays), what)


def _below(what: str, count: int, indices: np.ndarray) -> None:
    _require(indices.size == 0 or (indices.min() >= 0 and indices.max() < count), what)
