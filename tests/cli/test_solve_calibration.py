"""Calibration, from the readings to the installer's table and back."""

import csv
import math
import re
from itertools import combinations

import numpy as np
import pytest


@pytest.mark.parametrize("words", ["--delays-out delays.csv", "--out delays.csv --format delays"])
def test_having_no_delays_costs_no_other_output(solve, folder, words):
    outcome = solve(f"site.csv --anchors corners.csv --calibrate none {words} --out site.dxf")
    assert outcome.status == 2 and not (folder / "delays.csv").exists()
    assert "delays.csv: cannot be written. There are no delays to export." in outcome.err
    assert "Wrote site.dxf, summary.json" in outcome.err and (folder / "site.dxf").is_file()
    assert outcome.summary["calibration"]["delays"] == {}


@pytest.fixture
def radios(folder):
    """Sixteen radios with delays of 0.15 ± 0.1 m and a scale of 1.01, six of them anchors."""
    random = np.random.default_rng(1)
    places, delays = random.uniform(0, 30, (16, 2)), random.normal(0.15, 0.1, 16)
    readings = ["from,to,distance (m)"]
    for a, b in combinations(range(16), 2):
        length = 1.01 * math.dist(places[a], places[b]) + delays[a] + delays[b]
        readings.append(f"R{a},R{b},{random.normal(length, 0.01):.3f}")
    anchors = ["id,x,y", *(f"R{at},{x},{y}" for at, (x, y) in enumerate(places[:6]))]
    (folder / "radios.csv").write_text("\n".join(readings))
    (folder / "known.csv").write_text("\n".join(anchors))
    return places, delays


def test_the_table_of_one_run_corrects_the_next(solve, folder, radios):
    places, delays = radios
    outcome = solve("radios.csv --anchors known.csv --delays-out delays.csv")
    with (folder / "delays.csv").open() as file:
        assert [float(row["delay"]) for row in csv.DictReader(file)] == pytest.approx(
            delays, abs=0.03
        )
    terms = outcome.summary["calibration"]
    assert terms["scale"] == pytest.approx(1.01, abs=0.002) and len(terms["delays"]) == 16
    assert re.search(r"Scale: 1\.0\d+ ± 0\.00", outcome.err) and "(16 estimated)" in outcome.err
    assert "does not carry the scale" in outcome.err
    again = solve("radios.csv --anchors known.csv --delays delays.csv --calibrate scale")
    found = [again.position(f"R{at}") for at in range(16)]
    np.testing.assert_allclose(found, places, atol=0.05)
    assert again.summary["rms_residual"] < 0.012 and "(16 known)" in again.err


def test_without_anchors_no_scale_is_claimed(solve, folder, radios):
    outcome = solve("radios.csv --delays-out delays.csv")
    assert re.search(r"Scale: 1\.0+ ± 0\.0\d+ \(assumed\)", outcome.err)
    assert "does not carry the scale" not in outcome.err
    assert "scale" not in (folder / "delays.csv").read_text()
