import numpy as np

from edmstudio import localize
from edmstudio.gui.canvases.map.arrangement import set_aside
from tests.pipeline.test_small_parts import pentagons


def test_many_parts_are_set_aside_in_a_block():
    result = localize(pentagons(20, 0))
    shifts, (aside,) = set_aside(result, result.layout)
    width, height = np.ptp((result.layout + shifts)[aside.nodes], axis=0)
    assert 0.5 < width / height < 2
