"""The map's arithmetic, against plain loops and values worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edmstudio.gui.canvases.map.frame import MARGIN, Camera, Frame, Vicinity
from edmstudio.gui.canvases.map.numbers import brief, fixed, round_below


def frame_of(positions):
    return Frame(400, 300, 100.0, np.array([0.0, 3.0]), np.eye(2), positions)


@given(st.integers(0, 1000))
def test_lines_are_cut_to_the_canvas_and_none_that_crosses_it_is_lost(seed):
    positions = np.random.default_rng(seed).integers(-6, 10, (40, 2)).astype(float)
    frame, first, second = frame_of(positions), np.arange(20), np.arange(20, 40)
    lines = frame.between(first, second)
    lengths = dict(zip(lines.numbers.tolist(), lines.lengths, strict=True))
    for line in range(20):
        start, end = frame.pixels[:, first[line]], frame.pixels[:, second[line]]
        walk = np.linspace(start, end, 4001)
        inside = np.all((walk >= -MARGIN) & (walk <= np.add((400, 300), MARGIN)), axis=1)
        assert lengths.get(line, 0) == pytest.approx(inside.mean() * np.hypot(*end - start), abs=2)


def test_thinning_keeps_a_budget_and_a_thinner_picture_is_part_of_a_fuller_one():
    random = np.random.default_rng(0)
    frame = frame_of(random.uniform(0, 3, (500, 2)))
    first, second = random.integers(0, 500, (2, 50_000))
    thin, full = (frame.thinned(first, second, most) for most in (1000, 8000))
    assert 0.4 * 35_000 < thin.lengths.sum() < 1.15 * 35_000
    assert set(thin.numbers) < set(full.numbers)


@given(st.floats(0, 360), st.floats(-90, 90))
def test_a_camera_keeps_lengths_and_keeps_up_upward(azimuth, elevation):
    axes = Camera(azimuth, elevation).axes(3)
    assert axes @ axes.T == pytest.approx(np.eye(2), abs=1e-12)
    assert axes[0, 2] == 0 and axes[1, 2] >= 0
    assert np.cross(*axes)[2] == pytest.approx(np.sin(np.radians(elevation)), abs=1e-12)


def test_numbers_read_well():
    values = (0.001, 0.0199, 4.99, 5, 730)
    assert [round_below(value) for value in values] == pytest.approx([0.001, 0.01, 2, 5, 500])
    lengths = [(0.0123, "m"), (0.05, "km"), (2e-5, "km"), (0.0123, "ft"), (20_000, None)]
    assert [brief(*one) for one in lengths] == ["12.3 mm", "50 m", "20 mm", "0.0123 ft", "20000"]
    assert brief(9.264e-5, None, "+") == "+0.0000926"
    assert (fixed(-1e-9, 3), fixed(-5_400_000.0126, 3, "m")) == ("0.000", "−5400000.013 m")


def test_remembering_the_vicinity_changes_no_line():
    random = np.random.default_rng(1)
    positions = np.cumsum(random.normal(0, 0.03, (220_000, 2)), axis=0)
    first = np.arange(len(positions) - 1)
    vicinity, corner, scale = Vicinity(first, first + 1), np.array([-2.0, 1.5]), 100.0
    for stride in (4, 4, 2, 4, 1, 1, 2, 2, 2, 4, 4, 4) * 2:
        corner, scale = corner + random.normal(0, 0.7, 2), scale * random.uniform(0.7, 1.4)
        frame = Frame(400, 300, scale, corner, np.eye(2), positions)
        expected = frame.between(first, first + 1, stride)
        assert np.array_equal(vicinity.lines(frame, stride).numbers, expected.numbers)
