"""The noise of parts with too few spare readings to show their own.

They take that of the largest part. If it is one of them, they take what they show together.
"""

from dataclasses import replace

import numpy as np

from edmstudio.adjust.adjustment import TESTABLE
from edmstudio.adjust.confidence import LITTLE_REDUNDANCY
from edmstudio.adjust.datum import spare_observations
from edmstudio.adjust.losses import TAIL
from edmstudio.adjust.noise import likeliest_noise, robust_spread
from edmstudio.network.noise import NoiseModel
from edmstudio.network.options import Options
from edmstudio.pipeline.parts import Part
from edmstudio.pipeline.result import Calibration
from edmstudio.pipeline.solving import first_adjustment
from edmstudio.runtime.events import Steps, quietly
from edmstudio.runtime.workers import Workers
from edmstudio.search.solve import solve

_FEWEST_POOLED, _MOST_POOLED = 5, 30
"""Parts. Among fewer, one with a blunder would not stand out; more would add little."""


def with_noise(part: Part, noise: NoiseModel | None) -> Part:
    """`noise` is in the network's unit. A part that can show its own stays as it is."""
    if noise is None or _spare(part) >= LITTLE_REDUNDANCY:
        return part
    scaled = NoiseModel(noise.absolute / part.scale, noise.relative)
    return replace(part, graph=part.graph.with_values(noise=scaled))


def pooled_noise(
    parts: list[Part], options: Options, terms: Calibration, workers: Workers
) -> Steps[NoiseModel | None]:
    """From plain fits of some small parts, if no noise is stated and the largest is as small."""
    largest = parts[0].graph
    if len(parts) < _FEWEST_POOLED or largest.noise or largest.sigmas is not None:
        return None
    if _spare(parts[0]) >= LITTLE_REDUNDANCY:
        return None
    checked = [part for part in parts if len(part.pairs) > 1 and _spare(part)]
    if len(checked) < _FEWEST_POOLED:
        return None
    rows = []
    for number, part in enumerate(checked[:: 1 + (len(checked) - 1) // _MOST_POOLED]):
        graph, usual = part.corrected(terms).graph, Options(dim=largest.dim, seed=options.seed)
        solution = yield from quietly(solve(graph, usual, workers))
        fit = first_adjustment(graph, solution, np.zeros(len(part.pairs), bool))
        misses = np.maximum(np.abs(fit.standardized) * np.sqrt(fit.variances), fit.finest)
        columns = misses * part.scale, fit.fitted * part.scale, np.full(len(misses), number)
        rows.append(np.column_stack(columns)[fit.redundancies > TESTABLE])
    misses, lengths, owners = np.concatenate(rows).T
    if not len(misses):
        return None
    noise = likeliest_noise(misses, lengths)
    for _ in range(3):  # A blunder spoils all the residuals of a small part.
        sizes = misses / np.sqrt(noise.variances(lengths))
        sound = ~np.isin(owners, owners[sizes > TAIL * robust_spread(sizes)])
        noise = likeliest_noise(misses[sound], lengths[sound]) if sound.any() else noise
    return noise


def _spare(part: Part) -> int:
    return spare_observations(part.graph, part.graph.lengths > 0)
