"""Calibration, from the readings to the installer's table and back."""

import pytest


@pytest.mark.parametrize("words", ["--delays-out delays.csv", "--out delays.csv --format delays"])
def test_having_no_delays_costs_no_other_output(solve, folder, words):
    outcome = solve(f"site.csv --anchors corners.csv --calibrate none {words} --out site.dxf")
    assert outcome.status == 2 and not (folder / "delays.csv").exists()
    assert "delays.csv: cannot be written. There are no delays to export." in outcome.err
    assert "Wrote site.dxf, summary.json" in outcome.err and (folder / "site.dxf").is_file()
    assert outcome.summary["calibration"]["delays"] == {}
