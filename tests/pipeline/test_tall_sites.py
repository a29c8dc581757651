"""Heights on a site that is as tall as it is wide."""

from dataclasses import replace

import numpy as np

from edmstudio import generate, localize
from edmstudio.network.model import Heights
from edmstudio.pipeline.truth import compare_with_truth


def tower(nodes, anchors):
    made = generate(nodes, None, 0.02, neighbours=35, anchors=anchors, dim=3)
    heights = Heights(made.truth.ids, made.truth.positions[:, 2])
    return replace(made.network, heights=heights), made


def test_a_map_that_overlaps_itself_in_plan_is_not_searched_on_and_on():
    network, made = tower(1500, 8)
    result = localize(network)
    assert len(result.attempts) == 1 and not result.warnings
    assert compare_with_truth(network, result.layout, made.truth).rmsd < 0.02 * made.radio_range


def test_the_truth_is_not_tilted_to_meet_a_map_with_heights():
    network, made = tower(60, 0)
    sheared = made.truth.positions + np.outer(made.truth.positions[:, 2], [0.2, 0, 0])
    found = compare_with_truth(network, sheared, made.truth)
    np.testing.assert_array_equal(found.truth[:, 2], made.truth.positions[:, 2])
