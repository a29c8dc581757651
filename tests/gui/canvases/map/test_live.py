"""The map before a run and during one."""

import numpy as np
import pytest

from edmstudio.gui.theme import LIGHT
from edmstudio.network.model import Points
from edmstudio.runtime.events import Groups, Positions, Progress, Stage
from tests.gui.canvases.support import SITE, count, hover, look_at, result_of, spot

RESULT = result_of(anchors="")


def play(qtbot, view, *events):
    """Show some events, and return the kind, the caption and the legend of the next frame."""
    with qtbot.waitSignal(view.live_drawn) as drawn:
        for event in events:
            view.show_event(event)
    return drawn.args[0], view.canvas.picture.caption, view.canvas.picture.legend


def caption(view):
    look_at(view.canvas)
    return view.canvas.picture.caption


def test_an_unsolved_network_says_what_it_is_drawn_on(view):
    view.set_network(RESULT.network)
    assert "ring" in caption(view)
    view.set_sketch(-0.9 * RESULT.layout)
    assert "rough sketch" in caption(view)
    assert hover(view.canvas, "P") == ["P", "Not placed yet", "4 readings"]
    view.set_truth(Points.from_mapping({"A": (0, 0)}))
    assert "rough sketch" in caption(view)
    view.set_truth(Points.from_mapping(SITE))
    assert "true positions" in caption(view)
    positions = view.canvas.picture.shown.positions
    assert positions[2] - positions[0] == pytest.approx([-8, 0])
    assert count(view.canvas, LIGHT.located) == 0


@pytest.mark.parametrize("kind", ["clique", "union", "repair"])
def test_groups_are_drawn_around_their_members(qtbot, view, kind):
    view.set_network(RESULT.network)
    groups = Groups(kind, np.array([0, 3, 6]), np.array([0, 1, 2, 2, 3, 5]))
    drawn = play(qtbot, view, Positions("sketch", RESULT.layout), Stage("Working"), groups, groups)
    assert drawn[:2] == (kind, "Working: drawn on a rough sketch, not on an estimate")
    assert f"{kind.title()}s: 4" in drawn[2]
    colour = getattr(LIGHT, kind)
    assert count(view.canvas, colour, spot(view.canvas, "Q")) > 10
    assert count(view.canvas, colour, spot(view.canvas, "D")) == 0


def test_estimates_move_and_many_events_make_one_frame(qtbot, view):
    view.set_network(RESULT.network)
    view.set_truth(Points.from_mapping(SITE))
    partial = RESULT.layout.copy()
    partial[5] = np.nan
    assert play(qtbot, view, Positions("estimate", partial))[0] == "estimate"
    assert len(view.canvas.picture.frame().visible) == 5
    assert "rank-2 projection" in play(qtbot, view, Positions("projection", RESULT.layout))[1]

    frames = []
    view.live_drawn.connect(frames.append)
    layouts = [Positions("refinement", RESULT.layout * size) for size in np.linspace(9, 2, 500)]
    spread = np.sqrt(RESULT.layout.var(axis=0).sum())
    assert play(qtbot, view, Progress(), *layouts)[1].endswith(f"RMSD {spread:.2f} m")
    assert frames == ["refinement"]
    assert count(view.canvas, LIGHT.located, spot(view.canvas, (16, 12))) > 30


def test_a_replay_starts_afresh_and_a_reset_brings_the_result_back(qtbot, view):
    view.set_result(RESULT)
    groups = Groups("clique", np.array([0, 3]), np.array([0, 1, 2]))
    for _ in range(2):
        assert "Cliques: 1" in play(qtbot, view, groups)[2]
        assert "Located" not in view.canvas.picture.legend
        view.reset_live()
        qtbot.waitUntil(lambda: "Located" in view.canvas.picture.legend)
