"""Put what the checks found into plain words, the gravest first."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from edmstudio.pipeline.phrases import (
    agreeing,
    counted,
    length,
    listed,
    named,
    named_readings,
    pair_name,
)
from edmstudio.pipeline.result import Result
from edmstudio.quality.findings import Finding, Status
from edmstudio.quality.freedom import LITTLE_REDUNDANCY
from edmstudio.runtime.arrays import Indices


@dataclass(frozen=True, eq=False)
class Facts:
    """What the findings need beside the result's own fields."""

    flipping: Indices
    unframed: Indices
    """The nodes of parts with too few anchors."""
    unoriented: bool
    folded: Indices
    by_vicinity: Indices
    undecided: Indices
    blamed: tuple[tuple[int, float, bool], ...]
    """Anchors, how far from them the readings put them, and whether they were let go."""
    offset: tuple[float, float] | None
    stretch: float | None
    offset_unknown: bool
    dimension: int | None
    freedom: float
    samples: int
    exceeds_noise: bool
    too_good: bool


def findings_of(result: Result, facts: Facts) -> tuple[Finding, ...]:
    """The warnings, then the remarks."""
    writers = (_fit, _search, _set_up, _parts, _unlocated, _mirrors, _outliers, _input, _precision)
    findings = [finding for writer in writers for finding in writer(result, facts)]
    return tuple(sorted(findings, key=lambda finding: finding.code is None))


def _fit(result: Result, facts: Facts) -> Iterator[Finding]:
    misses = length(result.network, result.rms_residual)
    if len(facts.folded):
        remedy = "Look for wrong names or readings, check the dimension, or measure more distances."
        if not result.options.refine:
            remedy = "Run again with refinement."
        elif result.method != "auto":
            remedy = "Try the automatic method."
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
            "Either the stated noise is too small, or some readings or anchors are wrong. "
            "The standard deviations follow the actual misfit.",
        )


def _search(result: Result, facts: Facts) -> Iterator[Finding]:
    pareto = result.pareto
    if pareto and pareto.ending == "unreachable":
        yield Finding(
            "poor-fit",
            f"No layout meets the misfit bound {pareto.misfit_bound:.4g}. "
            f"The least misfit found is {pareto.misfit:.4g}.",
            "Raise the misfit bound above that, or leave it unset.",
        )
    if pareto and pareto.ending == "collapsed":
        yield Finding(
            "poor-fit",
            f"The misfit bound {pareto.misfit_bound:.4g} is so large that the search lets the "
            "points collapse into one, which says nothing about the map.",
            "Lower the misfit bound, or leave it unset.",
        )
    if pareto and pareto.ending == "step-limit":
        yield Finding(
            "not-converged",
            f"The search reached its step limit after {counted(pareto.oracle_steps, 'step')}, "
            "before it met the misfit bound.",
            "Raise the step limit or the tolerance, or try the automatic method.",
        )
    elif not result.converged and not (pareto and pareto.ending != "met"):
        yield Finding(
            "not-converged",
            "The solver reached its step limit while the points were still moving.",
            "Distances across weakly linked areas help it to settle.",
        )


def _set_up(result: Result, facts: Facts) -> Iterator[Finding]:
    network = result.network
    for node, distance, _ in (blame for blame in facts.blamed if blame[2]):
        yield Finding(
            "anchor-misfit",
            f"The readings put the anchor {network.ids[node]} about {length(network, distance)} "
            "from its given coordinates. It is listed as given, but the map does not rest on it.",
            "Check its coordinates and its name, and whether it has been moved.",
            np.array([node]),
        )
    if held := {node: distance for node, distance, released in facts.blamed if not released}:
        worst = max(held.values())
        nodes = np.array([node for node, distance in held.items() if distance > worst / 2])
        fault = (
            f"The readings disagree with the coordinates of {named(network, nodes)} by up to "
            f"{length(network, worst)}."
        )
        if facts.stretch:
            nodes = np.array(list(held))
            fault = f"The anchors lie {facts.stretch:.3g} times as far apart as the readings say."
        yield Finding(
            "anchor-misfit",
            f"{fault} All anchors were held as given, which bends the map.",
            "Check the anchors' coordinates and names, and that they share the readings' unit.",
            nodes,
        )
    if facts.offset:
        value, deviation = facts.offset
        yield Finding(
            "offset",
            f"The readings all seem to be {length(network, abs(value), 3)} too "
            f"{'long' if value > 0 else 'short'} (±{length(network, deviation, 1)}), as from an "
            "antenna delay or a wrong zero mark.",
            "Set the offset to automatic (--offset auto), or calibrate the instrument.",
        )
    if facts.offset_unknown:
        yield Finding(
            None,
            "The readings cannot tell a common offset from the layout, so none was applied.",
            "Measure more distances, both short and long.",
        )
    heights = network.anchors.positions[:, 2:] if network.anchors else np.zeros((0, 0))
    if facts.dimension == 3:
        yield Finding(
            "dimension",
            "The readings fit far better in space than in a plane: the points differ in height.",
            "Solve in 3-D (--dim 3), or reduce the readings to horizontal distances.",
        )
    elif facts.dimension == 2:
        yield Finding(
            "dimension",
            "The readings fit a plane about as well as space, so the heights are mostly noise.",
            "Solve in 2-D (--dim 2), or add points well above or below the others.",
        )
    elif result.dim == 2 and heights.size and np.ptp(heights) > 0:
        yield Finding(
            "dimension",
            f"The anchors differ in height by {length(network, float(np.ptp(heights)))}, which a "
            "2-D map leaves out.",
            "Solve in 3-D (--dim 3), unless the readings are horizontal distances.",
            network.anchor_nodes,
        )
    if network.anchors and network.anchors.dim < result.dim:
        yield Finding(
            None,
            "The anchors have no heights, so all were taken to lie at z = 0.",
            "Add a z column to the anchors if they do not.",
            network.anchor_nodes,
        )


def _parts(result: Result, facts: Facts) -> Iterator[Finding]:
    apart = np.flatnonzero((result.parts > 1) & (result.status != Status.ANCHOR))
    if not len(apart):
        return
    count = len(np.unique(result.parts[apart])) + 1
    if result.network.anchors:
        outcome = "Each is placed by its own anchors, if it has enough."
    else:
        outcome = "Each has its own frame, so distances between parts mean nothing."
    if result.pareto:
        outcome += " Each was searched on its own, since together their trace has no bound."
    yield Finding(
        "disconnected",
        f"The network falls into {count:,} parts with no reading between them. {outcome} "
        f"Outside the largest: {named(result.network, apart)}.",
        f"To join two parts, measure at least {3 * result.dim - 2} distances between different "
        "points of them. Check also for a name that is spelled in two ways.",
        apart,
    )


def _unlocated(result: Result, facts: Facts) -> Iterator[Finding]:
    lost = result.status == Status.UNLOCATED
    unframed = facts.unframed[lost[facts.unframed]]
    lost[unframed] = False
    if len(unframed):
        needed = "two anchors" if result.dim == 2 else "three anchors that are not in one line"
        yield Finding(
            "underdetermined",
            f"{named(result.network, unframed)} {agreeing(len(unframed), 'is', 'are')} not tied "
            f"to enough anchors: it takes {needed} to fix a map, and one more for its side.",
            "Give more anchors or measure to them; or solve without anchors for the shape alone.",
            unframed,
        )
    if len(loose := np.flatnonzero(lost)):
        yield Finding(
            "underdetermined",
            f"The readings do not fix {named(result.network, loose)}: "
            f"{agreeing(len(loose), 'it', 'they')} can move without changing any distance.",
            _measure(result, loose)
            or f"Measure each to at least {result.dim + 1} points that are located.",
            loose,
        )


def _mirrors(result: Result, facts: Facts) -> Iterator[Finding]:
    network, hinge = result.network, "line" if result.dim == 2 else "plane"
    for other in result.alternatives:
        if other.whole_map:
            moved = other.nodes[result.status[other.nodes] == Status.AMBIGUOUS]
            yield Finding(
                "mirror",
                f"The anchors lie in or near one {hinge}, and the mirror image across it fits "
                f"about as well. {named(network, moved)} may be on the other side.",
                f"Pick the side on the map, give a rough position (--rough), or add an anchor "
                f"well off that {hinge}.",
                moved,
            )
    if len(facts.flipping):
        count = len(facts.flipping)
        yield Finding(
            "flip",
            f"{named(network, facts.flipping)} {agreeing(count, 'has', 'have')} another position "
            f"that fits about as well, such as the mirror image across a {hinge} through "
            f"{agreeing(count, 'its', 'their')} neighbours.",
            _measure(result, facts.flipping)
            or f"Measure to a point that lies well off that {hinge}.",
            facts.flipping,
        )
    if len(assumed := facts.by_vicinity[result.status[facts.by_vicinity] == Status.LOCATED]):
        yield Finding(
            None,
            f"The readings alone would let {named(network, assumed)} fold over. That was ruled out "
            "because it puts points side by side that have no reading, and elsewhere such points "
            "nearly always have one.",
            "If those pairs were left out on purpose, measure one distance across the fold.",
            assumed,
        )
    if facts.unoriented:
        yield Finding(
            "mirror",
            "Without anchors, distances cannot tell the map from its mirror image, nor say where "
            "it lies or which way it faces.",
            f"Compare it with the site and mirror it if need be, or give {result.dim + 1} anchors "
            "or rough positions (--rough).",
        )


def _outliers(result: Result, facts: Facts) -> Iterator[Finding]:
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
            "anyway, restore it (--keep-outliers keeps all).",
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


def _input(result: Result, facts: Facts) -> Iterator[Finding]:
    skipped = result.network.skipped
    if skipped:
        several_files = len({row.source for row in skipped}) > 1
        reasons = []
        for reason, count in Counter(row.reason for row in skipped).most_common(5):
            rows = [row for row in skipped if row.reason == reason][:5]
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


def _precision(result: Result, facts: Facts) -> Iterator[Finding]:
    network, unchecked = result.network, np.flatnonzero(result.unchecked)
    weak = np.array([hint.first for hint in result.suggestions], dtype=np.int32)
    if len(weak := np.unique(weak[result.status[weak] == Status.LOCATED])):
        yield Finding(
            None,
            f"{named(network, weak)} {agreeing(len(weak), 'is', 'are')} located far less "
            "precisely than the rest.",
            _measure(result, weak),
            weak,
        )
    if not np.isin(result.status, (Status.LOCATED, Status.AMBIGUOUS)).any():
        return
    if facts.freedom < 1:
        known = np.isfinite(result.deviations[result.status != Status.ANCHOR]).any()
        yield Finding(
            None,
            "There is no spare reading, so nothing checks the others, and the precision "
            + ("rests on the stated noise alone." if known else "is unknown."),
            "Measure more distances" + ("." if known else ", or state the noise."),
            readings=unchecked,
        )
        return
    if len(unchecked):
        yield Finding(
            None,
            f"An error in {counted(len(unchecked), 'reading')} would not show, since too few "
            f"others check {agreeing(len(unchecked), 'it', 'them')}: "
            f"{named_readings(network, unchecked)}.",
            "Measure more distances at those points.",
            np.unique(network.pairs[unchecked]),
            unchecked,
        )
    if facts.too_good:
        yield Finding(
            None,
            "The few spare readings agree far better than the stated noise, which may be luck. "
            "The standard deviations follow the stated noise.",
        )
    elif facts.freedom < LITTLE_REDUNDANCY:
        yield Finding(
            None,
            f"With only {counted(round(facts.freedom), 'spare reading')}, the precision is itself "
            f"uncertain. The 95% ellipses are widened to {result.ellipse_scale:.1f} standard "
            "deviations (by the F distribution).",
            "Measure more distances.",
        )
    if facts.samples:
        yield Finding(
            None,
            f"For a network of this size, the standard deviations are a sampled estimate, from "
            f"{facts.samples} simulated sets of errors.",
        )


def _measure(result: Result, nodes: Indices) -> str:
    """The advice to measure the suggested distances that end at `nodes`, if there are any."""
    concerned = np.zeros(len(result.ids), dtype=bool)
    concerned[nodes] = True
    names = [
        pair_name(result.network, *sorted((hint.first, hint.second)))
        for hint in result.suggestions
        if concerned[hint.first]
    ]
    return f"Measure {listed(names)}." if names else ""
