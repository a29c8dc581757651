"""Findings on points that moved."""

from collections.abc import Iterator

import numpy as np

from edmstudio.checks.findings import Finding
from edmstudio.pipeline.phrases import agreeing, counted, listed, named
from edmstudio.pipeline.result import Result
from edmstudio.pipeline.wording.facts import Facts


def on_tracks(result: Result, facts: Facts) -> Iterator[Finding]:
    network, tracks = result.network, result.network.tracks
    if count := len(facts.blurred):
        yield Finding(
            "poor-fit",
            f"The readings of {named(network, facts.blurred)} change by far more than their noise, "
            f"as if {agreeing(count, 'it', 'they')} had moved. They were averaged as asked, and "
            "such an average counts as ambiguous.",
            "Let the readings tell what moved (--moving auto), or cut the log to one spot.",
            facts.blurred,
        )
    if facts.sampled_nodes:
        yield Finding(
            None,
            f"The anchors, the calibration and the dimension were tested on a sample of "
            f"{facts.sampled_nodes:,} points. All points were then adjusted and checked.",
        )
    if tracks is None:
        return
    names = list(tracks.rows_by_point())
    stops = sum(map(bool, tracks.until))
    kinds = (stops, "stop"), (len(tracks.ids) - stops, "single round")
    counts = listed([counted(count, kind) for count, kind in kinds if count])
    remedy = f"If {agreeing(len(names), 'it', 'they')} stood still, say so (--moving none)."
    yield Finding(
        "moved",
        f"{listed(names)} moved during the log, so each position is solved as a point of its own, "
        f"such as {tracks.ids[0]}: {counts}.",
        remedy if tracks.asked == "auto" else "",
        np.array([network.index[name] for name in tracks.ids if name in network.index], np.int32),
    )
