"""A run's input, settings and fit in words, for the report and the workbook."""

import math
from dataclasses import fields
from pathlib import PurePath

import numpy as np

from edmstudio.network.model import Points
from edmstudio.pipeline.phrases import counted, length
from edmstudio.pipeline.result import Result
from edmstudio.search.methods import METHODS

Facts = dict[str, str]


def with_unit(value: float, result: Result) -> str:
    """A length to three digits."""
    return length(result.network, value, 3) if math.isfinite(value) else "unknown"


def input_facts(result: Result) -> Facts:
    network = result.network
    off = 0 if network.enabled is None else int(np.sum(~network.enabled))
    facts = {
        "Files": ", ".join(PurePath(source).name for source in network.sources)
        or "none: typed in or simulated",
        "Points": f"{len(network.ids):,}",
        "Anchors": f"{len(network.anchor_nodes):,}",
        "Readings": f"{len(network.distances):,}",
        "Switched off": f"{off:,}" if off else "",
        "Skipped rows": f"{len(network.skipped):,}" if network.skipped else "",
        "Unit": network.unit or "not stated",
        "Coordinate system": network.crs or "local",
    }
    return _stated(facts)


def setting_facts(result: Result) -> Facts:
    """The main settings, then every other that is not at its default."""
    options = result.options
    facts = {
        "Method": METHODS[options.method].label,
        "Dimension": f"{result.dim}-D",
        "Refinement": options.refinement.replace("-", " ") if options.refine else "none",
        "Outliers": "kept" if options.keep_outliers else "tested and left out",
    }
    told = ("method", "dim", "refine", "refinement", "keep_outliers")
    for option in fields(options):
        value = getattr(options, option.name)
        if option.name not in told and value != option.default:
            text = counted(len(value.ids), "point") if isinstance(value, Points) else str(value)
            facts[option.name.replace("_", " ").capitalize()] = text
    return facts


def fit_facts(result: Result) -> Facts:
    noise, factor = result.noise, result.variance_factor
    facts = {
        "RMS residual": with_unit(result.rms_residual, result),
        "Variance factor": f"{factor:.3g}" if math.isfinite(factor) else "unknown",
        "Rejected readings": f"{int(result.rejected.sum()):,}",
        "Common offset": with_unit(result.offset, result) if result.offset else "",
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


def _stated(facts: Facts) -> Facts:
    return {name: text for name, text in facts.items() if text}
