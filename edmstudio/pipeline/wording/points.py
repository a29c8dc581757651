"""Findings on what the readings leave open, and on precision."""

from collections.abc import Iterator

import numpy as np

from edmstudio.adjust.confidence import LITTLE_REDUNDANCY
from edmstudio.checks.findings import Finding, Status
from edmstudio.pipeline.phrases import (
    agreeing,
    counted,
    listed,
    named,
    named_readings,
    pair_name,
)
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.facts import Facts
from edmstudio.runtime.arrays import Indices

_MORE_ANCHORS = "Leave such positions out. More anchors in sight of the tag make them rarer."


def on_parts(result: Result, facts: Facts) -> Iterator[Finding]:
    apart = np.flatnonzero((result.parts > 1) & (result.status != Status.ANCHOR))
    if not len(apart):
        return
    count = len(np.unique(result.parts[apart])) + 1
    if facts.control.in_plan:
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


def on_unlocated(result: Result, facts: Facts) -> Iterator[Finding]:
    lost = result.status == Status.UNLOCATED
    unframed = facts.unframed[lost[facts.unframed]]
    lost[unframed] = False
    if len(unframed):
        needed = "two anchors" if result.dim == 2 else "three anchors that are not in one line"
        if result.dim == 3 and result.network.heights:
            needed = "two anchors, and heights for three points that are not in one line,"
        yield Finding(
            "underdetermined",
            f"{named(result.network, unframed)} {agreeing(len(unframed), 'is', 'are')} not tied "
            f"to enough anchors: it takes {needed} to fix a map, and one more for its side.",
            "Give more anchors (--anchors) or measure to them; or solve without anchors for the "
            "shape alone.",
            unframed,
        )
    if len(loose := np.flatnonzero(lost)):
        yield Finding(
            "underdetermined",
            f"The readings do not fix {named(result.network, loose)}: "
            f"{agreeing(len(loose), 'it', 'they')} can move without changing any distance.",
            _measure(result, loose)
            or (len(_rounds_among(result, loose)) == len(loose)) * _MORE_ANCHORS
            or f"Measure each to at least {result.dim + 1} points that are located.",
            loose,
        )


def on_mirrors(result: Result, facts: Facts) -> Iterator[Finding]:
    network, hinge = result.network, "line" if result.dim == 2 else "plane"
    given, another = ("anchors", "an anchor")
    if not facts.control.in_plan:
        given, another = "points with heights", "a height"
    for other in result.alternatives:
        if other.whole_map:
            moved = other.nodes[result.status[other.nodes] == Status.AMBIGUOUS]
            yield Finding(
                "mirror",
                f"The {given} lie in or near one {hinge}, and the mirror image across it fits "
                f"about as well. {named(network, moved)} may be on the other side.",
                f"Pick the side on the map, give a rough position (--rough), or add {another} "
                f"well off that {hinge}.",
                moved,
            )
    rounds = _rounds_among(result, facts.flipping)
    if len(rounds):
        yield Finding(
            "flip",
            f"{named(network, rounds)} may be elsewhere: too few readings agree to rule out "
            "another place, or the position leaps out of its track.",
            _MORE_ANCHORS,
            rounds,
        )
    if count := len(flipping := np.setdiff1d(facts.flipping, rounds)):
        yield Finding(
            "flip",
            f"{named(network, flipping)} {agreeing(count, 'has', 'have')} another position "
            f"that fits about as well, such as the mirror image across a {hinge} through "
            f"{agreeing(count, 'its', 'their')} neighbours, or {agreeing(count, 'rests', 'rest')} "
            "on points that have one.",
            _measure(result, flipping) or f"Measure to a point that lies well off that {hinge}.",
            flipping,
        )
    if count := len(facts.swinging):
        yield Finding(
            "flip",
            f"{named(network, facts.swinging)} can swing on a weak joint, too far for an ellipse "
            f"to describe, so {agreeing(count, 'it counts', 'they count')} as ambiguous.",
            _measure(result, facts.swinging)
            or "Measure across the joint, or add an anchor beyond it.",
            facts.swinging,
        )
    if len(assumed := facts.by_unmeasured[result.status[facts.by_unmeasured] == Status.LOCATED]):
        yield Finding(
            None,
            f"The readings alone would let {named(network, assumed)} fold over. That was ruled out "
            "because it puts points side by side that have no reading, and elsewhere such points "
            "nearly always have one.",
            "If those pairs were left out on purpose, measure one distance across the fold.",
            assumed,
        )
    if facts.unoriented and result.options.frame and result.dim == 3:
        yield Finding(
            "mirror",
            "Three points do not say which way is up. Most points were put at z > 0, and the map "
            "may be upside down.",
            "Give heights (--heights) or a rough position (--rough), or mirror it.",
        )
    elif facts.unoriented and not result.options.frame:
        remedy = (
            "Compare it with the site and mirror it if need be, or give a frame (--frame), "
            f"{facts.control.free_axes + 1} anchors or rough positions (--rough)."
        )
        if result.dim == 2:
            remedy += " The map is in the points' own plane: if that may slope, give heights"
            remedy += " (--heights)."
        yield Finding(
            "mirror",
            "Without anchors, distances cannot tell the map from its mirror image, nor say where "
            "it lies or which way it faces.",
            remedy,
        )


def on_precision(result: Result, facts: Facts) -> Iterator[Finding]:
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
    if result.freedom < 1:
        known = np.isfinite(result.deviations[result.status != Status.ANCHOR]).any()
        yield Finding(
            None,
            "There is no spare reading, so nothing checks the others, and the precision "
            + ("rests on the stated noise alone." if known else "is unknown."),
            "Measure more distances" + ("." if known else ", or state the noise (--noise-abs)."),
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
    elif result.freedom < LITTLE_REDUNDANCY:
        yield Finding(
            None,
            f"With only {counted(round(result.freedom), 'spare reading')}, the precision is itself "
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


def _rounds_among(result: Result, nodes: Indices) -> Indices:
    """Those that are positions of moving points."""
    if not (tracks := result.network.tracks):
        return nodes[:0]
    names = set(tracks.ids)
    return nodes[np.array([result.ids[node] in names for node in nodes.tolist()], dtype=bool)]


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
