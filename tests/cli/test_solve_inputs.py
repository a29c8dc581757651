"""What `solve` makes of heights, partial control, calibration options and projects."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from edmstudio import Network, localize
from edmstudio.formats.project import Project, Run, load_project, save_project
from edmstudio.network.model import Points
from edmstudio.network.options import Options
from edmstudio.pipeline import run as pipeline
from edmstudio.pipeline.revisions import mirror
from edmstudio.starts.outcomes import SolverError
from tests.formats.test_project import SOLVED_1

FRAMED, PICKED = SOLVED_1


@pytest.fixture
def passed(monkeypatch):
    """What reaches the solver, which then gives up."""

    def stream(network, options, start, live):
        received.network, received.options, received.start = network, options, start
        raise SolverError("That will do.")

    received = SimpleNamespace()
    monkeypatch.setattr(pipeline, "stream", stream)
    return received


def assert_as_shown(outcome, shown):
    found = [outcome.position(name) for name in shown.ids]
    np.testing.assert_allclose(found, shown.layout, atol=2e-3)


def test_heights_are_passed_on_and_the_control_is_counted(solve, folder, passed):
    (folder / "depths.csv").write_text("id,depth,sigma\nP,4.5,0.1\nA,2,0.2\nB,3,0.2\n")
    outcome = solve("site.csv --anchors corners.csv --heights depths.csv")
    heights = passed.network.heights
    assert dict(zip(heights.ids, heights.values, strict=True)) == {"P": -4.5, "A": -2, "B": -3}
    control = "2 of them anchors and 2 with some axes given, and 3 heights"
    assert f"Read 4 readings of 5 points, {control}." in outcome.err
    assert "5 points, and 3 heights." in solve("site.csv --heights depths.csv").err
    assert "5 points, 4 of them anchors." in solve("site.csv --anchors corners.csv").err


def test_a_project_keeps_the_frame_of_the_run_on_show(solve):
    outcome = solve("", FRAMED)
    assert_as_shown(outcome, load_project(FRAMED).runs[0].result)
    assert outcome.position("A") == pytest.approx([8, 0], abs=0.01)
    assert (outcome.status, outcome.codes) == (0, set())
    assert outcome.summary["rmsd"] < 0.005 and outcome.summary["noise"] is None


def test_a_project_keeps_its_picked_side_and_its_switched_off_reading(solve, folder):
    outcome = solve("--residuals residuals.csv", PICKED)
    assert_as_shown(outcome, load_project(PICKED).runs[1].result)
    assert outcome.position("C") == pytest.approx([9, -6], abs=0.01)
    assert outcome.points["C"]["status"] == "located" and "mirror" not in outcome.codes
    assert ",off," in (folder / "residuals.csv").read_text().splitlines()[10]


@pytest.mark.parametrize("side", [1, -1])
def test_a_side_that_was_only_shown_is_kept_and_stays_in_doubt(solve, side):
    network = Network.from_arrays("AB", "PP", [5, 5], 0.01, anchors={"A": (0, 0), "B": (8, 0)})
    shown = localize(network)
    shown.layout[1] = 4, 3 * side
    save_project(Project(network, runs=(Run("run", shown),)), "site.edmproj")
    outcome = solve("site.edmproj")
    assert outcome.position("P") == pytest.approx([4, 3 * side])
    assert outcome.points["P"]["status"] == "ambiguous"


def test_typed_rough_positions_overrule_a_picked_side(solve, folder):
    (folder / "rough.csv").write_text("id,x,y\nC,9,5\n")
    assert solve("--rough rough.csv", PICKED).position("C") == pytest.approx([9, 6], abs=0.01)


def test_stored_rough_positions_do_not_undo_a_later_mirror(solve):
    network = load_project(FRAMED).network
    shown = mirror(localize(network, rough={"A": (0, 0), "B": (8, 0), "D": (1, 7)}))
    save_project(Project(network, shown.options, runs=(Run("run", shown),)), "site.edmproj")
    assert_as_shown(solve("site.edmproj"), shown)


def test_the_start_follows_edits_made_since_the_run(solve, passed):
    project = load_project(FRAMED)
    edited = Network.from_arrays(["new", "B", "A"], ["A", "C", "B"], [1, 6, 8])
    save_project(replace(project, network=edited), "site.edmproj")
    solve("site.edmproj")
    np.testing.assert_array_equal(passed.start, [[np.nan] * 2, *project.shown.result.layout[:3]])


def test_typed_options_override_the_stored_ones(solve, passed):
    solve("--noise-rel 0.01 --seed 5", FRAMED)
    assert replace(passed.options, sides=None) == Options(noise_abs=0.005, noise_rel=0.01, seed=5)
    assert solve("--noise-abs 0.1 --dim 3", FRAMED).err.count("frame and sides are not kept") == 1
    assert replace(passed.options, sides=None) == Options(noise_abs=0.1, dim=3)
    assert passed.start is None


def test_heights_make_a_flat_project_three_dimensional(solve, folder, passed):
    save_project(replace(load_project(FRAMED), options=Options(dim=2)), "site.edmproj")
    (folder / "heights.csv").write_text("id,z (cm)\nA,150\n")
    solve("site.edmproj --heights heights.csv")
    assert (passed.network.heights.values.tolist(), passed.options.dim) == ([1.5], None)


def test_new_anchors_bring_their_frame_and_their_unit(solve, folder, passed):
    project, rough = load_project(FRAMED), Points.from_mapping({"C": (9, 5)})
    options = Options(noise_abs=0.005, tolerance=0.01, rough=rough, frame=("A", "B", "C"))
    network = replace(project.network, crs="EPSG:32632")
    save_project(replace(project, network=network, options=options), "site.edmproj")
    (folder / "known.csv").write_text("id,x,y\nA,0,0\nB,8000,0\n")
    outcome = solve("site.edmproj --anchors known.csv --anchor-unit mm --radio-range 20000")
    assert passed.network.distances == pytest.approx(1000 * network.distances)
    assert passed.options.rough.positions.tolist() == [[9000, 5000]] and passed.start is None
    expected = Options(noise_abs=5, tolerance=10_000, radio_range=20_000)
    assert replace(passed.options, rough=None) == expected
    assert "the anchors set the frame" in outcome.err and "EPSG:32632 went with" in outcome.err


@pytest.mark.parametrize(
    ("stored", "words", "terms"),
    [
        (None, "", "auto"),
        (None, "--keep-outliers", ()),
        (None, "--offset 0.1", ()),
        (None, "--offset 0", ()),
        (None, "--offset auto", ("offset",)),
        (None, "--offset auto --keep-outliers", ("offset",)),
        (None, "--calibrate none", ()),
        (None, "--calibrate auto --keep-outliers", "auto"),
        (None, "--calibrate Delays,offset", ("offset", "delays")),
        (None, "--calibrate scale --offset 0", ("scale",)),
        (Options(calibrate="delays"), "", ("delays",)),
        (Options(calibrate="delays"), "--offset auto", ("offset",)),
        (Options(calibrate="auto"), "--keep-outliers", ()),
        (Options(offset="auto"), "--keep-outliers", ("offset",)),
        (Options(offset="auto"), "--calibrate none", ()),
        (Options(offset="auto"), "--calibrate auto", "auto"),
    ],
)
def test_what_is_calibrated(solve, passed, stored, words, terms):
    if stored:
        save_project(Project(Network.from_arrays("A", "B", [5]), stored), "site.edmproj")
    outcome = solve(f"{'site.edmproj' if stored else 'site.csv'} {words}")
    assert passed.options.calibration_terms == terms
    assert ("as the project does" in outcome.err) == bool(stored and stored.calibrate and words)


def test_a_calibration_that_cannot_be_made_as_typed_is_named(solve, passed):
    outcome = solve("site.csv --calibrate auto,scale")
    assert outcome.status == 2 and "some of offset,scale,delays, not 'auto,scale'" in outcome.err
    assert "--calibrate is not used" in solve("site.csv --calibrate auto --offset auto").err


def test_known_delays_reach_the_solver_and_are_never_overwritten(solve, folder, passed):
    (folder / "fleet.csv").write_text("id,delay (mm)\nA,150\nZ,20\n")
    for words in (["site.csv", "--unit", "m"], [FRAMED]):
        assert ", and 1 delay. Lengths are in m." in solve("--delays fleet.csv", *words).err
        delays = passed.network.delays
        assert (delays.ids, delays.values.tolist()) == (("A",), [0.15])
        outcome = solve("--delays fleet.csv --delays-out fleet.csv", *words)
        assert outcome.status == 2 and "fleet.csv: is an input" in outcome.err


def test_a_unit_can_be_named_only_for_a_project_that_states_none(solve, passed):
    save_project(Project(Network.from_arrays("A", "B", [5])), "site.edmproj")
    solve("site.edmproj --unit feet")
    assert (passed.network.unit, passed.network.distances.tolist()) == ("ft", [5])
    outcome = solve("--unit feet", FRAMED)
    assert outcome.status == 2 and "its distances are in m. Leave out --unit." in outcome.err
