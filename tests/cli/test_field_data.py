"""From a file of real measurements to the printed coordinates."""

import csv
import math

import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes


def known_points(path):
    with path.open(encoding="utf-8") as file:
        return {row["id"]: row for row in csv.DictReader(file)}


def solve_site(solve, site, words):
    anchors = ["--anchors", site / "anchors.csv"] if (site / "anchors.csv").exists() else []
    outcome = solve(words, site / "measurements.csv", *anchors)
    assert outcome.status == 0
    return outcome


def errors(outcome, known, prefix=""):
    """Each new point's distance from the known one; without anchors, after the best motion."""
    statuses = {name: row["status"] for name, row in outcome.points.items()}
    names = [name for name in known if statuses.get(name, "anchor") != "anchor"]
    axes = "xyz"[: outcome.summary["dim"]]
    found = np.array([[outcome.points[name][prefix + a] for a in axes] for name in names], float)
    true = np.array([[known[name][axis] for axis in axes] for name in names], float)
    if "anchor" not in statuses.values():
        found, true = found - found.mean(axis=0), true - true.mean(axis=0)
        found = found @ orthogonal_procrustes(found, true)[0]
    return np.linalg.norm(found - true, axis=1)


@pytest.mark.parametrize("name", ["benning88", "ghilani", "hoepke-free", "weiss", "wolf-3d"])
def test_published_adjustments(solve, field_data, name):
    site = field_data / f"survey-{name}"
    outcome = solve_site(solve, site, "--keep-outliers")
    published = known_points(site / "expected.csv")
    sides = ("", "other_") if name in ("ghilani", "wolf-3d") else ("",)
    misses = {side: errors(outcome, published, side).max() for side in sides}
    assert min(misses.values()) < 2e-4
    assert ("mirror" in outcome.codes) == (name in ("ghilani", "hoepke-free", "wolf-3d"))
    for point, expected in published.items():
        ours, theirs = (
            math.hypot(*(float(row.get(column, 0)) for column in ("sx", "sy", "sz")))
            for row in (outcome.points[point], expected)
        )
        assert ours == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize(
    ("name", "words", "most"),
    [
        ("uwb-dwm1001-sport", "", 0.35),
        ("uwb-dwm1001-sport", "--offset auto", 0.20),
        ("wild-uwb-room-3d", "--dim 3", 0.21),
        ("uwb-trento-plant", "", 0.30),
        ("uwb-michigan-nlos", "", 0.28),
        ("patwari-office-rss", "", 2.4),
    ],
)
def test_surveyed_radio_networks(solve, field_data, name, words, most):
    outcome = solve_site(solve, field_data / name, words)
    misses = errors(outcome, known_points(field_data / name / "truth.csv"))
    assert np.sqrt(np.mean(misses**2)) <= most


def test_known_heights_bring_a_room_of_radios_closer_to_the_truth(solve, field_data):
    site = field_data / "wild-uwb-room-3d"
    known = known_points(site / "truth.csv")
    outcome = solve("--heights", site / "truth.csv", site / "measurements.csv")
    assert all(outcome.position(name)[2] == float(row["z"]) for name, row in known.items())
    assert np.sqrt(np.mean(errors(outcome, known) ** 2)) < 0.12
    assert "only its heights were used" in outcome.err


def test_a_raw_matrix_gives_the_cleaned_files_map(solve, field_data):
    site = field_data / "matrix-uscitiesd"
    raw, clean = solve("", site / "raw" / "UScitiesD.csv"), solve_site(solve, site, "")
    assert raw.summary["nodes"] == 10
    assert raw.summary["rms_residual"] == pytest.approx(clean.summary["rms_residual"], rel=1e-3)
