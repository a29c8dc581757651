import numpy as np
import pytest

from edmstudio import localize, read_network
from edmstudio.formats.project import Project, Run, save_project

CORNERS = {"A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6)}
PATH = np.linspace((2, 2), (6, 3.5), 6)


@pytest.fixture(autouse=True)
def log(folder):
    """The tag "T,1" walks along PATH, and reads to the centimetre."""
    rows = [
        f'{time}.0,"T,1",{name},{np.linalg.norm(place - corner):.2f}'
        for time, place in enumerate(PATH)
        for name, corner in CORNERS.items()
    ]
    (folder / "log.csv").write_text("\n".join(["time,tag,anchor,distance", *rows]))


def track_of(outcome):
    rows = [row for row in outcome.points.values() if row.get("point") == "T,1"]
    return np.array([outcome.position(row["id"]) for row in rows]), [row["time"] for row in rows]


@pytest.mark.parametrize("moving", ["auto", '"T,1"'])
def test_a_walk_has_a_row_a_round_and_is_compared_with_its_truth(solve, folder, moving):
    truth = [f'"T,1@{time}.0",{x},{y}' for time, (x, y) in enumerate(PATH)]
    (folder / "truth.csv").write_text("\n".join(["id,x,y", *truth]))
    outcome = solve("log.csv --anchors corners.csv --truth truth.csv --moving", moving)
    places, times = track_of(outcome)
    np.testing.assert_allclose(places, PATH, atol=0.02)
    assert times == [f"{time}.0" for time in range(6)]
    assert "moved" in outcome.codes and 0 < outcome.summary["rmsd"] < 0.02


def test_none_keeps_the_point_whole(solve):
    outcome = solve("log.csv --anchors corners.csv --moving none")
    assert set(outcome.points) == {*CORNERS, "T,1"} and "time" not in outcome.points["A"]


@pytest.mark.parametrize(("moving", "cause"), [("X", "'X' is in no"), ("A,,B", "cannot be")])
def test_a_wrong_name_is_refused(solve, moving, cause):
    outcome = solve("log.csv --anchors corners.csv --moving", moving)
    assert outcome.status == 2 and cause in outcome.err


def test_a_project_is_followed_again_as_its_options_and_the_typed_ones_say(solve, folder):
    result = localize(read_network("log.csv", anchors="corners.csv"))
    save_project(Project(result.network, runs=(Run("1", result),)), "walk.edmproj")
    outcome = solve("walk.edmproj")
    np.testing.assert_allclose(track_of(outcome)[0], PATH, atol=0.02)
    assert "of 5 points" in outcome.err
    assert "T,1" in solve("walk.edmproj --moving none").points
    (folder / "heights.csv").write_text('id,z\n"T,1",1.2\nA,1.2\nB,1.2\nC,1.2\nD,1.2\n')
    places, _ = track_of(solve("walk.edmproj --heights heights.csv"))
    np.testing.assert_allclose(places, np.column_stack([PATH, [1.2] * 6]), atol=0.02)


def test_the_example_is_written_with_its_times(edmstudio, solve):
    edmstudio("generate --example walking-tag --out walk")
    outcome = solve("walk/measurements.csv --anchors walk/anchors.csv --truth walk/truth.csv")
    stops = [outcome.position(name) for name, row in outcome.points.items() if row["until"]]
    np.testing.assert_allclose(stops, [(2, 2), (11.5, 3), (4, 7)], atol=0.03)
    assert "Tag@0.0" in outcome.points and outcome.summary["rmsd"] < 0.05
    assert outcome.codes == {"moved"}
