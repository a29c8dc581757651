"""Findings on the fit, the search, the set-up and the readings."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath

import numpy as np

from edmstudio.checks.findings import Finding
from edmstudio.pipeline.phrases import (
    RMS_DIGITS,
    agreeing,
    counted,
    listed,
    named_readings,
)
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.facts import Facts
from edmstudio.pipeline.wording.lengths import length
from edmstudio.search.methods import METHODS, repairs


def on_fit(result: Result, facts: Facts) -> Iterator[Finding]:
    misses = length(result.network, result.rms_residual, RMS_DIGITS)
    if len(facts.folded):
        remedy = "Look for wrong names or readings, check the dimension, or measure more distances."
        if not result.options.refine:
            remedy = "Run again, and do not leave the refinement out (--no-refine)."
        elif not repairs(result.options):
            remedy = (
                "Let folds be repaired (--repair), or use the automatic method (--method auto)."
            )
        elif result.method != "auto":
            remedy = "Try the automatic method (--method auto)."
        yield Finding(
            "poor-fit",
            f"No map was found that fits the readings well: this one misses them by {misses} "
            "(RMS), and may be folded or bent. Its points count as ambiguous.",
            remedy,
            facts.folded,
        )
    elif facts.exceeds_noise:
        times = np.sqrt(result.variance_factor)
        how_far = f"{times:,.1f} times" if np.isfinite(times) else "far more than"
        yield Finding(
            "poor-fit",
            f"The map misses the readings by {misses} (RMS), {how_far} the stated noise.",
            "Either the stated noise (--noise-abs) is too small, or some readings or anchors are "
            "wrong. The standard deviations follow the actual misfit.",
        )


def on_search(result: Result, facts: Facts) -> Iterator[Finding]:
    if len(others := facts.trilaterated):
        method, count = METHODS[result.method].label, result.placed_by_method
        yield Finding(
            None,
            f"{method} placed {f'{count:,}' if count else 'none'} of the {len(result.ids):,} "
            f"points. {counted(len(others), 'point')} out of its reach "
            f"{agreeing(len(others), 'was', 'were')} placed from neighbours, by trilateration.",
            "",
            others,
        )
    pareto = result.pareto
    if pareto and pareto.ending == "unreachable":
        yield Finding(
            "poor-fit",
            f"No layout meets the misfit bound {pareto.misfit_bound:.4g}. "
            f"The least misfit found is {pareto.misfit:.4g}.",
            "Raise the misfit bound (--misfit-bound) above that, or leave it unset.",
        )
    if pareto and pareto.ending == "collapsed":
        yield Finding(
            "poor-fit",
            f"The misfit bound {pareto.misfit_bound:.4g} is so large that the search lets the "
            "points collapse into one, which says nothing about the map.",
            "Lower the misfit bound (--misfit-bound), or leave it unset.",
        )
    if pareto and pareto.ending == "step-limit":
        yield Finding(
            "not-converged",
            f"The search reached its step limit after {counted(pareto.oracle_steps, 'step')}, "
            "before it met the misfit bound.",
            "Raise the step limit (--step-limit) or the tolerance (--tolerance), "
            "or try the automatic method (--method auto).",
        )
    elif not result.converged and not (pareto and pareto.ending != "met"):
        yield Finding(
            "not-converged",
            "The solver reached its step limit while the points were still moving.",
            "Distances across weakly linked areas help it to settle.",
        )


def on_calibration(result: Result, facts: Facts) -> Iterator[Finding]:
    network, terms, wanted = result.network, result.calibration, result.options.calibration_terms
    if facts.unreliable:
        yield Finding(
            "unreliable-precision",
            "The errors of the readings are both large and systematic, as with ranges from signal "
            "strength. The points may lie well outside their ellipses.",
            "Take the map as a sketch, or check a few points against a tape.",
        )
    found = {}
    if terms and np.isfinite(terms.offset_sd):
        size, doubt = length(network, abs(terms.offset), 3), length(network, terms.offset_sd, 1)
        found["offset"] = (
            f"an offset ({size} too {'long' if terms.offset > 0 else 'short'}, ±{doubt})"
        )
    if terms and np.isfinite(terms.scale_sd) and facts.control.in_plan:
        digits = int(np.clip(1 - np.floor(np.log10(terms.scale_sd + 1e-12)), 2, 8))
        found["scale"] = f"a scale of {terms.scale:.{digits}f} (±{terms.scale_sd:.{digits}f})"
    if terms and (rows := np.isfinite(terms.delay_sds)).any():
        low, high = (length(network, end(terms.delays[rows])) for end in (np.min, np.max))
        doubt = length(network, float(np.median(terms.delay_sds[rows])), 1)
        found["delays"] = f"a delay for each device (from {low} to {high}, typically ±{doubt})"
    if found:
        message = f"The readings were corrected for {listed(list(found.values()))}."
        if terms and np.isfinite(terms.scale_sd) and "scale" not in found:
            message += (
                " Without anchors a wrong scale cannot show, so the ellipses allow "
                f"±{terms.scale_sd:.2g} for it."
            )
        remedy = "Export the delays to load them into the radios, or calibrate the instrument."
        if facts.unreliable:
            remedy = "These terms may stand for the site rather than for the devices."
        if wanted == "auto":
            remedy += " To use the readings as they are, switch calibration off (--calibrate none)."
        if wanted == "auto" and result.dim == 2:
            remedy += " If the points differ in height, give their heights (--heights) instead."
        yield Finding("offset" if wanted == "auto" else None, message, remedy)
    if facts.bias:
        offset, scale = facts.bias
        size = f"{length(network, abs(offset), 3)} too {'long' if offset > 0 else 'short'}"
        yield Finding(
            "offset",
            f"The readings share a bias, which was not corrected: an offset ({size})"
            + (f" and a scale of {scale:.6g}" if facts.control.in_plan else "")
            + ", or a delay in each device. The standard deviations leave that out.",
            "Switch calibration on (--calibrate auto), or calibrate the instrument.",
        )
    if unseen := [name for name in wanted if name not in found and wanted != "auto"]:
        yield Finding(
            None,
            f"The readings cannot tell the {listed(unseen)} from the layout, so none was applied.",
            "Measure more distances, both short and long. A scale also takes anchors.",
        )


def on_outliers(result: Result, facts: Facts) -> Iterator[Finding]:
    network, rejected = result.network, np.flatnonzero(result.rejected)
    if len(rejected):
        worst = rejected[np.argsort(-np.abs(result.residuals[rejected]), kind="stable")]
        count, miss = len(rejected), result.residuals[worst[0]]
        size = ""
        if np.isfinite(miss):
            size = f" {agreeing(count, 'It', 'The worst')} is {length(network, abs(miss))} too "
            size += "long." if miss > 0 else "short."
        yield Finding(
            "outliers",
            f"{counted(count, 'reading')} {agreeing(count, 'disagrees', 'disagree')} with the "
            f"others and {agreeing(count, 'was', 'were')} left out: "
            f"{named_readings(network, worst)}.{size}",
            "Look for a blocked path or a typing error, and measure again. To use a reading "
            "anyway, restore it, or keep them all (--keep-outliers).",
            np.unique(network.pairs[rejected]),
            rejected,
        )
    if len(facts.undecided):
        yield Finding(
            "outliers",
            "Readings of the same pair disagree, and the other distances cannot tell which is "
            f"right: {named_readings(network, facts.undecided)}. Their middle was used.",
            "Measure again, or switch the wrong reading off.",
            np.unique(network.pairs[facts.undecided]),
            facts.undecided,
        )


def on_input(result: Result, facts: Facts) -> Iterator[Finding]:
    skipped = result.network.skipped
    if skipped:
        several_files = len({row.source for row in skipped}) > 1
        reasons = []
        for reason, _ in Counter(row.reason for row in skipped).most_common(5):
            every = dict.fromkeys(row for row in skipped if row.reason == reason)
            rows, count = list(islice(every, 5)), len(every)  # A wide log has several on a line.
            places = [
                f"{row.line}" + f" of {PurePath(row.source).name}" * several_files for row in rows
            ]
            reasons.append(f"{agreeing(count, 'line', 'lines')} {listed(places, count)} ({reason})")
        yield Finding(
            "skipped-rows",
            f"{counted(len(skipped), 'reading')} could not be used: {'; '.join(reasons)}.",
            "Correct them in the file if they were meant to count.",
        )
    for note in result.network.notes:
        yield Finding(None, note)
