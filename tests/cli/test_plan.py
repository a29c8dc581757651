import csv
import math

import numpy as np
import pytest

from edmstudio import InputError, plan

POINTS = {"P": (3, 2), "Q": (5, 4.5), "A": (0, 0), "B": (8, 0), "C": (8, 6), "D": (0, 6)}
BASE = "plan points.csv --anchors corners.csv --noise-abs 0.01"


@pytest.fixture(autouse=True)
def points(folder):
    (folder / "points.csv").write_text("id,x,y\nP,3,2\nQ,5,4.5\n")


def dense_deviations(links, noise_abs, noise_rel):
    """Of P and Q, with the corners held."""
    rows = []
    for ends in links:
        step = np.subtract(*map(POINTS.get, ends))
        row, length = np.zeros((len(POINTS), 2)), math.hypot(*step)
        row[[list(POINTS).index(end) for end in ends]] = [step / length, -step / length]
        rows.append(row[:2].ravel() / math.hypot(noise_abs, noise_rel * length))
    return np.sqrt(np.diag(np.linalg.inv(np.transpose(rows) @ np.array(rows)))).reshape(2, 2)


def deviations(outcome):
    return np.array([[outcome.points[name][axis] for axis in ("sx", "sy")] for name in "PQ"], float)


def test_a_range_gives_the_deviations_of_dense_algebra(edmstudio):
    outcome = edmstudio(f"{BASE} --radio-range 5.5 --noise-rel 0.002")
    links = ["PA", "PB", "PD", "PQ", "QB", "QC", "QD"]
    assert outcome.status == 0 and "Planned 7 readings of 6 points" in outcome.err
    assert outcome.out.startswith("id,x,y,status,sx,sy,part\nP,3.0,2.0,located")
    assert deviations(outcome) == pytest.approx(dense_deviations(links, 0.01, 0.002), rel=1e-3)


@pytest.mark.parametrize("header", ["from,to\n", ""])
def test_a_repeated_link_counts_as_it_would_in_a_run(edmstudio, folder, header):
    links = ["PA", "AP", "PB", "PD", "QB", "QC"]
    (folder / "links.csv").write_text(header + "".join(f"{a},{b}\n" for a, b in links))
    outcome = edmstudio(f"{BASE} --links links.csv --summary summary.json")
    assert [outcome.points[name]["status"] for name in "PQ"] == ["located", "ambiguous"]
    assert float(outcome.points["Q"]["other_x"]) == pytest.approx(11) and "flip" in outcome.codes
    assert deviations(outcome) == pytest.approx(dense_deviations(links[1:], 0.01, 0), rel=1e-3)
    plain = edmstudio(f"{BASE} --links links.csv --keep-outliers")
    assert deviations(plain) == pytest.approx(dense_deviations(links, 0.01, 0), rel=1e-3)


def test_a_tolerance_gives_a_sheet_that_solves_as_foreseen(edmstudio, folder):
    foreseen = edmstudio(f"{BASE} --radio-range 20 --tolerance 0.08 --sheet sheet.csv")
    assert "every point is unambiguous, checked and within 0.08" in foreseen.err
    rows = list(csv.reader((folder / "sheet.csv").read_text("utf-8-sig").splitlines()))
    links = [row for row in rows if row[4].startswith("about")]
    assert 6 <= len(links) < 15
    for row in links:
        row[2] = f"{math.dist(POINTS[row[0]], POINTS[row[1]]):.6f}"
    (folder / "sheet.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    solved = edmstudio("solve sheet.csv")
    for name, place in POINTS.items():
        assert solved.position(name) == pytest.approx(place, abs=1e-5)
        assert solved.points[name]["status"] == foreseen.points[name]["status"]


def test_a_tolerance_out_of_reach_is_a_warning(edmstudio):
    outcome = edmstudio(f"{BASE} --radio-range 20 --tolerance 0.001 -q")
    assert outcome.status == 0 and "Warning (tolerance): The goal cannot" in outcome.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (BASE, "Give links (--links), or the longest"),
        ("plan points.csv --radio-range 5", "of a reading (--noise-abs)"),
        (f"{BASE} --radio-range 5 --links site.csv", "not allowed with"),
        (f"{BASE} --radio-range 0.1", "No two points lie within the range"),
        (f"{BASE} --radio-range 9 --noise-abs 0", "needs the noise"),
        (f"{BASE} --radio-range 9 --sheet points.csv", "would be overwritten"),
        (f"{BASE} --radio-range 9 --sheet sheet.pdf", "End its name with .xlsx or .csv"),
        ("plan points.csv --links site.csv --noise-abs 1", "line 2: 'A' is no planned point"),
    ],
)
def test_refusals(edmstudio, words, message):
    outcome = edmstudio(words)
    assert outcome.status == 2 and message in outcome.err and not outcome.out


def test_python_gives_the_same_from_values(edmstudio):
    corners = {name: POINTS[name] for name in "ABCD"}
    result = plan(POINTS, ["PA", "PB", "PD", "QB", "QC", "QP"], anchors=corners, noise_abs=0.01)
    expected = dense_deviations(["PA", "PB", "PD", "QB", "QC", "QP"], 0.01, 0)
    assert result.deviations[:2] == pytest.approx(expected, rel=1e-3)
    for options in ({"noise": 1}, {"tolerance": -1}, {"links": ["PQ"]}, {"noise_abs": "x"}):
        with pytest.raises(InputError):
            plan(POINTS, **{"radio_range": 9, "noise_abs": 0.01} | options)


def test_control_in_another_unit_is_converted(edmstudio, folder):
    (folder / "points.csv").write_text("id,x (m),y (m)\nP,3,2\nQ,5,4.5\n")
    (folder / "corners.csv").write_text("id,x (cm),y (cm)\nA,0,0\nB,800,0\nC,800,600\n")
    assert edmstudio(f"{BASE} --radio-range 9").position("C") == pytest.approx([8, 6])
