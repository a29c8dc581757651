"""A run's input, settings and fit in words, for the report and the workbook."""

import math
from dataclasses import fields
from pathlib import PurePath

import numpy as np

from edmstudio.formats.positions import tracks_of
from edmstudio.formats.writing.tables import delayed_devices
from edmstudio.network.control import complete_anchors
from edmstudio.network.model import Network, Points
from edmstudio.network.tracks import joined
from edmstudio.pipeline.phrases import RMS_DIGITS, confirmed, counted, length
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.statistics import variance_test
from edmstudio.runtime.arrays import Array
from edmstudio.search.methods import method_label, repairs

Facts = dict[str, str]

VARIANCE_TEST = "Variance test"
_NAMED_TRACKS = 5
_FINEST_SCALE = 1e-7  # Exact readings leave a deviation of nothing but rounding.


def with_unit(value: float, result: Result) -> str:
    """A length to three digits."""
    return length(result.network, value, RMS_DIGITS) if math.isfinite(value) else "unknown"


def input_facts(result: Result) -> Facts:
    network = joined(result.network)
    off = 0 if network.enabled is None else int(np.sum(~network.enabled))
    facts = {
        "Files": ", ".join(PurePath(source).name for source in network.sources)
        or "none: typed in or simulated",
        "Points": f"{len(network.ids):,}",
        "Moving points": "; ".join(track_facts(result.network)),
        **_control_facts(result, network),
        "Known delays": f"{len(network.delays.ids):,}" if network.delays else "",
        "Readings": f"{len(network.distances):,}",
        "Switched off": f"{off:,}" if off else "",
        "Skipped rows": f"{len(network.skipped):,}" if network.skipped else "",
        **column_facts(network),
        "Unit": network.unit or "not stated",
        "Coordinate system": network.crs or "local",
    }
    return _stated(facts)


def column_facts(network: Network) -> Facts:
    """The columns that were read, and the others. Nothing for a network that had no file."""
    unused = ", ".join(network.unused_columns) or ("none" if network.used_columns else "")
    return _stated({"Columns used": ", ".join(network.used_columns), "Columns not used": unused})


def track_facts(network: Network) -> list[str]:
    """A line for each of the first few moving points, as in "T1: 3 stops and 412 rounds"."""
    tracks = tracks_of(network)
    lines = [f"{track.name}: {track.in_words()}" for track in tracks[:_NAMED_TRACKS]]
    more = len(tracks) - len(lines)
    return [*lines, f"and {more:,} more"] if more else lines


def _control_facts(result: Result, network: Network) -> Facts:
    options, anchors, heights = result.options, network.anchors, network.heights
    complete = complete_anchors(network, result.dim)
    facts = {"Anchors": f"{complete.sum():,}"}
    if not complete.all():
        facts["Partial control"] = (
            f"{counted(int((~complete).sum()), 'point')} with some axes given"
        )
    if anchors:
        given = np.isfinite(anchors.positions[:, : result.dim])
        sigmas = None if anchors.sigmas is None else anchors.sigmas[:, : result.dim][given]
        facts["Anchor sigma"] = _weighting(options.anchor_sigma, sigmas, result)
    if heights:
        facts["Heights"] = f"{len(heights.ids):,}"
        facts["Height sigma"] = _weighting(options.height_sigma, heights.sigmas, result)
    return facts


def _weighting(option: float | None, sigmas: Array | None, result: Result) -> str:
    """The standard deviations that control had in the run: the option's, else its own."""
    if option is not None or sigmas is None:
        sigmas = np.array([option or 0.0])
    if not sigmas.any():
        return "held exactly"
    ends = (with_unit(end, result) for end in (sigmas[sigmas > 0].min(), sigmas.max()))
    return " to ".join(dict.fromkeys(ends)) + ("" if sigmas.all() else "; some held exactly")


def setting_facts(result: Result) -> Facts:
    """The main settings, then every other that is not at its default."""
    options = result.options
    facts = {
        "Method": method_label(options),
        "Dimension": f"{result.dim}-D",
        "Refinement": options.refinement.replace("-", " ") if options.refine else "none",
        "Repair of folds": "on" if repairs(options) else "off",
        "Outliers": "kept"
        if options.keep_outliers or not options.adjusts
        else "tested and left out",
    }
    if options.frame:
        facts["Frame"] = "{} at the origin, {} on +x, {} at y > 0".format(*options.frame)
    if options.sides and options.sides.confirms:
        facts["Side confirmed"] = confirmed(options.sides)
    if options.grid_distances:
        facts["Distances"] = "given on the grid"
    if options.moving != "auto":
        facts["Set as moving"] = "none" if options.moving == "none" else ", ".join(options.moving)
    told = (
        *("method", "as_published", "dim", "refine", "refinement", "repair", "keep_outliers"),
        *("frame", "grid_distances"),
    )
    told_elsewhere = ("anchor_sigma", "height_sigma", "moving", "sides", "between")
    for option in fields(options):
        value = getattr(options, option.name)
        if option.name not in told + told_elsewhere and value != option.default:
            text = counted(len(value.ids), "point") if isinstance(value, Points) else str(value)
            facts[option.name.replace("_", " ").capitalize()] = text
    return facts


def fit_facts(result: Result) -> Facts:
    noise, factor, grid = result.noise, result.variance_factor, result.grid_factor
    facts = {
        "RMS residual": with_unit(result.rms_residual, result),
        "Variance factor": f"{factor:.3g}" if math.isfinite(factor) else "unknown",
        "Degrees of freedom": _freedom(result.freedom),
        VARIANCE_TEST: variance_test(result),
        "Rejected readings": f"{int(result.rejected.sum()):,}",
        **_calibration_facts(result),
        "Grid factor": f"{grid:.8f}, from the ground to the grid" if grid else "",
        "Converged": "yes" if result.converged else "no",
    }
    if noise:
        del facts["Variance factor"]  # It is 1 by construction.
        parts = {
            length(result.network, noise.absolute): noise.absolute,
            f"{100 * noise.relative:.2g}% of the distance": noise.relative,
        }
        facts["Estimated noise"] = " and ".join(text for text, size in parts.items() if size)
    return _stated(facts)


def estimated_scale(result: Result) -> str:
    """The scale and its standard deviation, to two digits of the latter."""
    terms = result.calibration
    assert terms is not None
    decimals = 1 - math.floor(math.log10(min(max(terms.scale_sd, _FINEST_SCALE), 1)))
    text = f"{terms.scale:.{decimals}f} ± {terms.scale_sd:.{decimals}f}"
    is_assumed = not result.network.has_plan_control and abs(terms.scale - 1) < terms.scale_sd
    return f"{text} (assumed)" if is_assumed else text


def _calibration_facts(result: Result) -> Facts:
    """Each term that was applied, with one standard deviation where it was estimated."""
    terms, network = result.calibration, result.network
    facts = {"Common offset": with_unit(result.offset, result) if result.offset else ""}
    if terms is None:
        return facts
    if math.isfinite(terms.offset_sd):
        deviation = length(network, terms.offset_sd)
        facts["Common offset"] = f"{with_unit(terms.offset, result)} ± {deviation}"
    if math.isfinite(terms.scale_sd):
        facts["Scale"] = estimated_scale(result)
    elif terms.scale != 1:
        facts["Scale"] = f"{terms.scale:.8g}"
    if nodes := list(delayed_devices(result).values()):
        values, deviations = terms.delays[nodes], terms.delay_sds[nodes]
        deviations = deviations[np.isfinite(deviations)]
        ends = dict.fromkeys(with_unit(end, result) for end in (values.min(), values.max()))
        counts = {"estimated": len(deviations), "known": len(nodes) - len(deviations)}
        kinds = " and ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        facts["Delays"] = f"{' to '.join(ends)} ({kinds})"
        if len(deviations):
            facts["Delays"] += f", typically ± {length(network, float(np.median(deviations)))}"
    return facts


def _freedom(freedom: float) -> str:
    return f"{freedom:z,.1f}".removesuffix(".0") if math.isfinite(freedom) else ""


def _stated(facts: Facts) -> Facts:
    return {name: text for name, text in facts.items() if text}
