"""The same lengths in another unit."""

from dataclasses import replace
from typing import Any, TypeVar

from edmstudio.checks.assessment import Weighting
from edmstudio.formats.contents import Project
from edmstudio.formats.reading.values.units import convert
from edmstudio.network.model import Network
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Result

Holder = TypeVar("Holder")


def result_in_unit(result: Result, unit: str) -> Result:
    """The findings keep their words, in which each length names its own unit."""
    if unit == (own := result.network.unit):
        return result
    units = own, unit
    lengths = ("layout", "estimate", "residuals", "rms_residual", "offset")
    terms = ("offset", "offset_sd", "delays", "delay_sds")
    return replace(
        _converted(result, units, *lengths),
        network=_network_in_unit(result.network, unit),
        options=options_in_unit(result.options, own, unit),
        covariances=convert(convert(result.covariances, *units), *units),
        noise=_converted(result.noise, units, "absolute"),
        calibration=_converted(result.calibration, units, *terms),
        statistics=_converted(result.statistics, units, "detectable"),
        weighting=_weighting_in_unit(result.weighting, own, unit),
        alternatives=tuple(_converted(other, units, "positions") for other in result.alternatives),
    )


def options_in_unit(options: Options, own: str | None, unit: str | None) -> Options:
    units, squares = (own, unit), ("misfit_bound", "tolerance")
    lengths = ("radio_range", "noise_abs", "offset", "anchor_sigma", "height_sigma")
    options = _converted(_converted(options, units, *lengths, *squares), units, *squares)
    if sides := options.sides:
        sides = replace(sides, layout=_converted(sides.layout, units, "positions"))
    return replace(options, rough=_converted(options.rough, units, "positions"), sides=sides)


def project_in_unit_of(network: Network, project: Project) -> Project:
    """The project around a network. If that has taken on another unit, the runs are dropped."""
    units = project.network.unit, network.unit
    if (factor := convert(1.0, *units)) == 1:
        return replace(project, network=network)
    if plan := project.floor_plan:
        places = tuple((factor * x, factor * y) for x, y in plan.map_points)
        marks = _converted(plan.landmarks, units, "positions")
        plan = replace(plan, map_points=places, landmarks=marks)
    return replace(
        _converted(project, units, "radio_range"),
        network=network,
        options=options_in_unit(project.options, *units),
        truth=_converted(project.truth, units, "positions"),
        runs=(),
        floor_plan=plan,
    )


def _weighting_in_unit(weighting: Weighting | None, own: str | None, unit: str) -> Weighting | None:
    factor = convert(1.0, own, unit)
    return weighting and replace(
        weighting,
        weights=weighting.weights / factor**2,
        priors=weighting.priors * [factor, 1.0, factor],
        doubts=weighting.doubts * factor**2,
    )


def _network_in_unit(network: Network, unit: str) -> Network:
    units = network.unit, unit
    return replace(
        _converted(network, units, "distances", "sigmas", "shift_accuracy"),
        anchors=_converted(network.anchors, units, "positions", "sigmas"),
        heights=_converted(network.heights, units, "values", "sigmas"),
        delays=_converted(network.delays, units, "values"),
        unit=unit,
    )


def _converted(holder: Holder, units: tuple[str | None, str | None], *names: str) -> Holder:
    """A dataclass, or None, with those of the named fields converted that hold numbers."""
    if holder is None:
        return holder
    values: dict[str, Any] = {name: getattr(holder, name) for name in names}
    numbers = {name: value for name, value in values.items() if not isinstance(value, str | None)}
    return replace(holder, **{name: convert(value, *units) for name, value in numbers.items()})  # type: ignore[type-var]
