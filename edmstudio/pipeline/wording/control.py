"""Findings on anchors, heights, the frame and the map grid."""

from collections.abc import Iterator

import numpy as np

from edmstudio.checks.findings import Finding, Status
from edmstudio.network.ground import outside_area, shift_to_wgs84
from edmstudio.network.units import mixed_up_units
from edmstudio.pipeline.phrases import named
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.facts import Facts
from edmstudio.pipeline.wording.lengths import length

_NOTICED = 1e-6
"""Heights, or ground and grid, that differ by less than this share are not worth a word."""


def on_misfit(result: Result, facts: Facts) -> Iterator[Finding]:
    network, control = result.network, facts.control
    for node, distance, _ in (blame for blame in facts.blamed if blame[2]):
        name, apart = network.ids[node], length(network, distance)
        if control.complete[node]:
            message = (
                f"The readings put the anchor {name} about {apart} from its given coordinates. It "
                "is listed as given, but the map does not rest on it."
            )
            remedy = "Check its coordinates and its name, and whether it has been moved."
        else:
            given = "coordinates" if control.known[node, :2].any() else "height"
            message = (
                f"The readings put {name} about {apart} from its given {given}. It is listed where "
                "the readings put it."
            )
            remedy = f"Check its {given}, the sign and its name."
        yield Finding("anchor-misfit", message, remedy, np.array([node]))
    for (pair, *others), undone in facts.exchanges:
        message = (
            f"The anchors {named(network, pair)} seem to be exchanged: the readings fit if each "
            "stands at the other's place."
        )
        if others:
            rivals = ", or of ".join(named(network, other) for other in others)
            message += f" An exchange of {rivals} fits as well, so the points count as ambiguous."
        message += (
            " They are listed as given, and the map rests on them exchanged."
            if undone
            else " They were held as given, which bends the map."
        )
        yield Finding("anchor-misfit", message, "Check their names and coordinates.", pair)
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
        remedy = "Check the anchors' coordinates and names, and that they share the readings' unit."
        if result.dim == 2:
            remedy += " If the site slopes, give heights (--heights)."
        hold = "kept their stated weight" if control.weighted.any() else "were held as given"
        message = f"{fault} All anchors {hold}, which bends the map."
        if units := facts.stretch and mixed_up_units(facts.stretch):
            message = (
                f"{fault} That is a wrong unit, as if the anchors were in {units[0]} and the "
                f"readings in {units[1]}. The points count as ambiguous."
            )
            remedy = "State both units (--anchor-unit and --unit)."
        elif control.complete.all():
            message = fault
        yield Finding("anchor-misfit", message, remedy, nodes)


def on_heights(result: Result, facts: Facts) -> Iterator[Finding]:
    network, anchors, heights = result.network, result.network.anchors, result.network.heights
    own = np.zeros(0) if not anchors or anchors.dim == 2 else anchors.positions[:, 2]
    given = np.r_[own[np.isfinite(own)], heights.values if heights else []]
    if facts.dimension == 3:
        yield Finding(
            "dimension",
            "The readings fit far better in space than in a plane: the points differ in height.",
            "Give the points' heights or depths (--heights), or solve in 3-D without them "
            "(--dim 3).",
        )
    elif facts.dimension == 2:
        yield Finding(
            "dimension",
            "The readings fit a plane about as well as space, so the heights are mostly noise. "
            "That plane may be tilted.",
            "Give the points' heights (--heights), or solve in 2-D (--dim 2) if the site is level.",
        )
    elif result.dim == 2 and len(given) and np.ptp(given) > 0:
        yield Finding(
            "dimension",
            f"The {'points' if heights else 'anchors'} differ in height by "
            f"{length(network, float(np.ptp(given)))}, which a 2-D map leaves out.",
            "Solve in 3-D (--dim 3), with heights for the other points if you have them "
            "(--heights), unless the readings are horizontal distances.",
            network.anchor_nodes,
        )
    if anchors and result.dim == 3 and not len(given):
        yield Finding(
            None,
            "The anchors have no heights, so all were taken to lie at z = 0.",
            "Add a z column to the anchors if they do not.",
            network.anchor_nodes,
        )
    if heights and result.dim == 3:
        nodes = np.array([network.index[name] for name in heights.ids])
        if len(
            other := nodes[~np.isclose(facts.control.values[nodes, 2], heights.values, _NOTICED)]
        ):
            message = f"The anchors give another z for {named(network, other)} than the heights do."
            yield Finding(None, f"{message} The anchors' was used.", "Check both.", other)
    if len(facts.unlevelled):
        yield Finding(
            "underdetermined",
            f"The heights are too few to level the map, so {named(network, facts.unlevelled)} "
            "could be tilted together. The shape holds, but the coordinates count as ambiguous.",
            "Give heights (--heights) for at least three points that are not in one line.",
            facts.unlevelled,
        )


def on_frame(result: Result, facts: Facts) -> Iterator[Finding]:
    if len(facts.on_doubtful_frame) and result.options.frame:
        yield Finding(
            "flip",
            "A point that sets the frame has another position, so in this frame every point does.",
            "Set the frame (--frame) by three points that are located for certain.",
            facts.on_doubtful_frame,
        )
    for name, option in (("anchors", "anchor_sigma"), ("heights", "height_sigma")):
        if getattr(result.options, option) and not getattr(result.network, name):
            yield Finding(
                None, f"There are no {name}, so the {option.replace('_', ' ')} was not used."
            )


def on_grid(result: Result, facts: Facts) -> Iterator[Finding]:
    network, ground = result.network, facts.ground
    if not network.crs:
        return
    if outside := outside_area(network):
        yield Finding("anchor-misfit", outside, nodes=network.anchor_nodes)
    # A plane laid on the site itself, as for latitudes and longitudes, needs no reduction.
    is_own_plane = ground and network.crs.startswith("+proj") and abs(ground.factor - 1) < _NOTICED
    if ground and not is_own_plane:
        height = "sea level, since no height is known"
        if ground.height is not None:
            height = f"a height of {length(network, ground.height, 4)}"
        factor = (
            f"{ground.factor:.7f}: the projection's scale of {ground.projection:.7f}, at {height}"
        )
        if result.grid_factor:
            message = f"The ground distances were reduced to the grid by a factor of {factor}."
            yield Finding(
                None, message, "If they are grid distances already, say so (--grid-distances)."
            )
        else:
            yield Finding(
                None,
                "The distances clearly fit the control only as they are, so they were taken for "
                f"grid distances and not reduced. The factor would have been {factor}.",
                "If they were measured on the ground, check the coordinate system (--crs).",
            )
    spreads = np.linalg.norm(result.deviations[result.status == Status.LOCATED, :2], axis=1)
    own = float(np.median(spreads)) if len(spreads) and np.isfinite(spreads).all() else 0.0
    for accuracy, what in (
        (network.shift_accuracy, "The control was brought into this system"),
        (shift_to_wgs84(network), "Exported latitudes and longitudes are brought onto WGS 84"),
    ):
        if accuracy and accuracy > own:
            known = np.isfinite(accuracy)
            how = (
                f"that is good to about {length(network, accuracy)}"
                if known
                else "of unknown accuracy"
            )
            yield Finding(
                None,
                f"{what} by a datum shift {how}. The standard deviations leave that out: it moves "
                "all points alike.",
            )
