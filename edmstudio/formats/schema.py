"""The keys of a project file: for each stored class, each key and the field that it holds.

A key that has been released never changes. To rename a field, change the right side only. To add
one, give it a default and a line here: a file that lacks the key then takes the default.

That is also how version 1 migrates. It used the fields' names of its day, and those are the keys.
"""

from edmstudio.checks.assessment import Weighting
from edmstudio.checks.findings import Alternative, Finding, Suggestion
from edmstudio.formats.contents import FloorPlan, Project, Run
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.records import Schema
from edmstudio.network.model import Delays, Heights, Network, Points, SkippedRow, Tracks
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.network.sides import Sides
from edmstudio.pipeline.result import Calibration, Result, Statistics
from edmstudio.runtime.course import Course, Curve, Refinement
from edmstudio.runtime.events import (
    Attempt,
    FrontierPoint,
    Groups,
    NewtonStep,
    PatchLayouts,
    Spectrum,
)
from edmstudio.starts.outcomes import ParetoSummary

SCHEMA: Schema = {
    Project: {
        "network": "network",
        "options": "options",
        "truth": "truth",
        "radio_range": "radio_range",
        "runs": "runs",
        "floor_plan": "floor_plan",
        "settings": "settings",
        # Since version 2:
        "plan": "plan",
    },
    Run: {
        "label": "label",
        "result": "result",
        # Since version 2:
        "course": "course",
    },
    FloorPlan: {
        "image": "image",
        "pixel_points": "pixel_points",
        "map_points": "map_points",
        "opacity": "opacity",
        # Since version 2:
        "names": "names",
        "mirrored": "mirrored",
        "landmarks": "landmarks",
    },
    Network: {
        "ids": "ids",
        "pairs": "pairs",
        "distances": "distances",
        "sigmas": "sigmas",
        "anchors": "anchors",
        "enabled": "enabled",
        "trusted": "trusted",
        "lines": "lines",
        "sources": "sources",
        "source_of": "source_of",
        "unit": "unit",
        "crs": "crs",
        "skipped": "skipped",
        "notes": "notes",
        # Since version 2:
        "heights": "heights",
        "shift_accuracy": "shift_accuracy",
        "delays": "delays",
        "times": "times",
        "stamps": "stamps",
        "tracks": "tracks",
        "used_columns": "used_columns",
        "unused_columns": "unused_columns",
    },
    Points: {
        "ids": "ids",
        "positions": "positions",
        # Since version 2:
        "sigmas": "sigmas",
    },
    SkippedRow: {"source": "source", "line": "line", "reason": "reason"},
    Options: {
        "method": "method",
        "dim": "dim",
        "refine": "refine",
        "refinement": "refinement",
        "radio_range": "radio_range",
        "noise_abs": "noise_abs",
        "noise_rel": "noise_rel",
        "keep_outliers": "keep_outliers",
        "offset": "offset",
        "rough": "rough",
        "seed": "seed",
        "threads": "threads",
        "clique_size": "clique_size",
        "clique_union": "clique_union",
        "clique_weights": "clique_weights",
        "misfit_bound": "misfit_bound",
        "tolerance": "tolerance",
        "oracle": "oracle",
        "step_limit": "step_limit",
        # Since version 2:
        "anchor_sigma": "anchor_sigma",
        "height_sigma": "height_sigma",
        "frame": "frame",
        "grid_distances": "grid_distances",
        "calibrate": "calibrate",
        "moving": "moving",
        "sides": "sides",
        "between": "between",
        "repair": "repair",
        "as_published": "as_published",
    },
    Result: {
        "network": "network",
        "options": "options",
        "layout": "layout",
        "status": "status",
        "covariances": "covariances",
        "ellipse_scale": "ellipse_scale",
        "parts": "parts",
        "residuals": "residuals",
        "rejected": "rejected",
        "unchecked": "unchecked",
        "verdict": "verdict",
        "converged": "converged",
        "rms_residual": "rms_residual",
        "variance_factor": "variance_factor",
        "offset": "offset",
        "noise": "noise",
        "findings": "findings",
        "alternatives": "alternatives",
        "suggestions": "suggestions",
        "attempts": "attempts",
        "estimate": "estimate",
        "pareto": "pareto",
        "seconds": "seconds",
        # Since version 2:
        "freedom": "freedom",
        "grid_factor": "grid_factor",
        "calibration": "calibration",
        "statistics": "statistics",
        "weighting": "weighting",
        "placed_by_method": "placed_by_method",
    },
    NoiseModel: {"absolute": "absolute", "relative": "relative"},
    Finding: {
        "code": "code",
        "message": "message",
        "remedy": "remedy",
        "nodes": "nodes",
        "readings": "readings",
        # Since version 2:
        "length_ends": "length_ends",
    },
    Alternative: {"nodes": "nodes", "positions": "positions", "whole_map": "whole_map"},
    Suggestion: {"first": "first", "second": "second", "reason": "reason"},
    Attempt: {
        "start": "start",
        "rms_residual": "rms_residual",
        "chosen": "chosen",
        "reason": "reason",
    },
    ParetoSummary: {
        "trace": "trace",
        "misfit": "misfit",
        "misfit_bound": "misfit_bound",
        "tolerance": "tolerance",
        "newton_steps": "newton_steps",
        "oracle_steps": "oracle_steps",
        "ending": "ending",
    },
    # Since version 2:
    SurveyPlan: {
        "ids": "ids",
        "positions": "positions",
        "given": "given",
        "known": "known",
        "sigmas": "sigmas",
        "options": "options",
        "unit": "unit",
        "crs": "crs",
        "chosen": "chosen",
        "barred": "barred",
        "proposed": "proposed",
        "radio_range": "radio_range",
        "links_all_in_range": "links_all_in_range",
        "tolerance": "tolerance",
    },
    Heights: {"ids": "ids", "values": "values", "sigmas": "sigmas"},
    Sides: {"layout": "layout", "free_axes": "free_axes", "whole": "whole", "points": "points"},
    Delays: {"ids": "ids", "values": "values"},
    Tracks: {
        "ids": "ids",
        "points": "points",
        "times": "times",
        "until": "until",
        "asked": "asked",
    },
    Statistics: {
        "redundancies": "redundancies",
        "standardized": "standardized",
        "detectable": "detectable",
    },
    Weighting: {"weights": "weights", "priors": "priors", "factors": "factors", "doubts": "doubts"},
    Calibration: {
        "offset": "offset",
        "offset_sd": "offset_sd",
        "scale": "scale",
        "scale_sd": "scale_sd",
        "delays": "delays",
        "delay_sds": "delay_sds",
    },
    Course: {
        "clique_sizes": "clique_sizes",
        "patches": "patches",
        "weights": "weights",
        "spectrum": "spectrum",
        "iterates": "iterates",
        "gaps": "gaps",
        "frontier": "frontier",
        "refinements": "refinements",
    },
    Groups: {
        "kind": "kind",
        "starts": "starts",
        "members": "members",
        "fraction": "fraction",
        "layouts": "layouts",
    },
    PatchLayouts: {"clique_sizes": "clique_sizes", "misfits": "misfits", "positions": "positions"},
    Spectrum: {"kind": "kind", "values": "values", "rank": "rank"},
    NewtonStep: {
        "iteration": "iteration",
        "trace": "trace",
        "lower": "lower",
        "upper": "upper",
        "slope": "slope",
        "next_trace": "next_trace",
        "misfit_bound": "misfit_bound",
        "tolerance": "tolerance",
        "oracle_steps": "oracle_steps",
        "positions": "positions",
    },
    FrontierPoint: {"trace": "trace", "lower": "lower", "upper": "upper", "slope": "slope"},
    Refinement: {
        "start": "start",
        "fits": "fits",
        "rms_residual": "rms_residual",
        "chosen": "chosen",
    },
    Curve: {"label": "label", "steps": "steps", "values": "values"},
}
