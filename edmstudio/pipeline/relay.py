"""Pass a solver's events on in the network's numbering and unit, and in one steady frame."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from edmstudio.geometry.alignment import best_motion
from edmstudio.pipeline.parts import Part
from edmstudio.runtime import events
from edmstudio.runtime.arrays import Array
from edmstudio.runtime.events import Event, Groups, Outcome, Positions, Progress, Steps

AnyEvent = TypeVar("AnyEvent", bound=Event)

_SAMPLE = 2000
"""The nodes on which one layout is aligned with the one before."""
_NODES_PER_SKIP = 20_000
"""Of the layouts during a refinement, one more is left out for each so many nodes."""

_AREAS = {
    events.NewtonStep: ("trace", "lower", "upper", "next_trace", "misfit_bound", "tolerance"),
    events.OracleStep: ("trace", "lower", "upper"),
    events.FrontierPoint: ("trace", "lower", "upper"),
}


def relay(
    steps: Steps[Outcome], part: Part, canvas: Array | None, number: int = 1
) -> Steps[Outcome]:
    """Translate the events of one part. `canvas` is the last layout of the whole network, and is
    kept up to date; without one, the events that only serve drawing become `Progress`.
    """
    layouts = 0
    projection: Array | None = None
    try:
        while True:
            try:
                event = next(steps)
            except StopIteration as end:
                return end.value
            if isinstance(event, events.Stage):
                yield replace(event, part=number)
            elif isinstance(event, events.NewtonStep) and not (
                canvas is None or projection is None
            ):
                drawn, projection = _drawn(projection, part, canvas.copy()), None
                yield replace(in_unit(event, part.scale), positions=drawn)
            elif not isinstance(event, Positions | Groups):
                yield in_unit(event, part.scale)
            elif canvas is None:
                yield Progress(event.fraction if isinstance(event, Groups) else None)
            elif isinstance(event, Groups):
                yield replace(in_unit(event, part.scale), members=part.nodes[event.members])
            else:
                layouts += 1
                projection = event.positions if event.kind == "projection" else None
                if event.kind != "estimate" and layouts % (1 + len(canvas) // _NODES_PER_SKIP):
                    yield Progress()
                else:
                    yield Positions(event.kind, _drawn(event.positions, part, canvas))
    finally:
        steps.close()


def in_unit(event: AnyEvent, scale: float) -> AnyEvent:
    """An event other than `Positions`, with its lengths multiplied by `scale`."""
    if isinstance(event, Groups) and (own := event.layouts):
        scaled = replace(own, misfits=own.misfits * scale**4, positions=own.positions * scale)
        return replace(event, layouts=scaled)
    if isinstance(event, events.RefinementStep | events.Attempt):
        return replace(event, rms_residual=event.rms_residual * scale)
    if isinstance(event, events.Spectrum) and event.kind == "gram":
        return replace(event, values=event.values * scale**2)
    values = {name: getattr(event, name) for name in _AREAS.get(type(event), ())}
    areas = {name: value * scale**2 for name, value in values.items() if value is not None}
    return replace(event, **areas) if areas else event


def _drawn(positions: Array, part: Part, canvas: Array) -> Array:
    graph, positions = part.graph, positions[:, : canvas.shape[1]]
    placed = np.isfinite(positions[:, 0])
    anchors = positions[graph.anchor_nodes]
    if len(anchors) > graph.dim and np.allclose(anchors, graph.anchor_positions):
        positions = part.to_network(positions)
    elif placed.any():
        sample = np.flatnonzero(placed)[:: 1 + graph.size // _SAMPLE]
        positions = positions * part.scale
        positions = best_motion(positions[sample], canvas[part.nodes[sample]])(positions)
    canvas[part.nodes[placed]] = positions[placed]
    drawn = canvas.copy()
    drawn[part.nodes[~placed]] = np.nan
    return drawn
