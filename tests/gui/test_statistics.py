"""A surveyor's statistics and the ruler, as the window shows them."""

import re
import threading

import numpy as np
import pytest
from PySide6.QtCore import Qt

from edmstudio import localize, read_network
from edmstudio.formats.project import Project, Run
from edmstudio.gui.running import ruler
from edmstudio.network.model import Network
from tests.gui.canvases.support import click, coloured, look_at, spot
from tests.gui.sites import site_network

ADD = Qt.KeyboardModifier.ControlModifier


def open_solved(window, network, **options):
    result = localize(network, **options)
    window.document.open(Project(network, result.options, runs=(Run("1", result),)), "site")
    return window.workspace.map.canvas


def card(qtbot, canvas):
    def is_ready():
        look_at(canvas)
        return "Working" not in " ".join(canvas.picture.ruler_text)

    qtbot.waitUntil(is_ready, timeout=60_000)
    return canvas.picture.ruler_text


def numbers(line):
    return [float(text) for text in re.findall(r"\d+\.\d+", line)]


def two_crosses():
    """P and Q each hang on anchors of their own, four along x and two along y, so that with
    readings of ±0.02 their difference has the deviations 0.02 √(2/4) and 0.02 √(2/2)."""
    steps = [(-3, 0), (-2, 0), (2, 0), (3, 0), (0, -2), (0, 2)]
    anchors = {
        f"{name}{k}": (x + dx, dy)
        for name, x in (("P", 0), ("Q", 10))
        for k, (dx, dy) in enumerate(steps)
    }
    lengths = [np.hypot(*step) for step in steps] * 2
    return Network.from_arrays([name[0] for name in anchors], list(anchors), lengths, 0.02, anchors)


def test_two_clicks_measure_a_pair_that_no_reading_joins(qtbot, window):
    canvas = open_solved(window, two_crosses())
    click(canvas, "P")
    assert not card(qtbot, canvas) and "second point" in window.status.activity.text()
    click(canvas, "Q", ADD)
    title, distance, axes = card(qtbot, canvas)
    assert (title, distance) == ("P – Q", "Distance 10.000 ± 0.014 (1σ)")
    semi_axes = 2.448 * 0.02 * np.sqrt([1, 0.5])
    assert numbers(axes) == pytest.approx(semi_axes, abs=0.0006)

    key = canvas.picture.legend[canvas.picture.legend.index("Relative") - 1]
    scale = int(re.search(r"(\d+)×", key)[1]) * canvas.picture.frame().scale
    ink = coloured(canvas, window.appearance.theme.selection, spot(canvas, (5, 0)), 60)
    rows = np.flatnonzero(ink.any(axis=1))
    assert np.ptp(rows) / 2 == pytest.approx(scale * semi_axes[0], abs=2)
    click(canvas, "P0", ADD)
    assert not card(qtbot, canvas)


def test_two_rows_give_the_height_difference_and_an_edit_a_caveat(qtbot, window, user):
    site = {"A": (0, 0, 0), "B": (8, 0, 2), "C": (8, 6, 0), "D": (0, 6, 3), "P": (3, 2, -1.5)}
    canvas = open_solved(window, site_network(site, "ABCD"), noise_abs=0.01)
    points = user.table("Points")
    for name in "BP":
        user.click_cell(points, user.column(points, "Point").index(name), "Point", ADD)
    _, distance, height, axes = card(qtbot, canvas)
    assert numbers(distance)[0] == pytest.approx(np.sqrt(25 + 4 + 3.5**2), abs=0.002)
    assert re.fullmatch(r"P is .* below B", height) and len(numbers(axes)) == 3
    sz = float(user.column(points, "sz")[user.column(points, "Point").index("P")])
    assert numbers(height) == pytest.approx([3.5, sz], abs=0.002)
    user.type_in_cell(user.table("Measurements"), 3, "Distance", "3.9")
    click(canvas, "B")
    click(canvas, "P", ADD)
    assert "Out of date" in " ".join(card(qtbot, canvas))


def test_a_slow_answer_neither_holds_the_window_nor_shows_for_another_pair(
    qtbot, window, monkeypatch
):
    go_on, between = threading.Event(), ruler.between
    monkeypatch.setattr(ruler, "between", lambda *pair: go_on.wait(30) and between(*pair))
    canvas = open_solved(window, site_network(anchors="ABCD"))
    for names in ("AC", "AB"):
        click(canvas, names[0])
        click(canvas, names[1], ADD)
        look_at(canvas)
        assert canvas.picture.ruler_text == [" – ".join(names), "Working out the distance…"]
    go_on.set()
    assert card(qtbot, canvas) == ["A – B", "Distance 8 (exact)"]


def test_the_reading_that_stands_out_in_weiss_is_pointed_out(window, user, field_data):
    folder = field_data / "survey-weiss"
    canvas = open_solved(window, read_network(folder / "measurements.csv", folder / "anchors.csv"))
    first, fit, *_ = window.docks.findings.rows.values()
    assert first.line.text() == "Stands out: 1–4, 0.03 too long"
    assert fit.line.text() == "The fit fails the χ² test"
    assert "0.000187, on 14 degrees of freedom" in user.reads(window.docks.findings)
    table = user.table("Measurements")
    assert sum(map(float, user.column(table, "Redundancy"))) == pytest.approx(14, abs=0.05)
    user.sort(table, "Standardized")
    assert user.column(table, "Standardized")[-3:] == ["2.28", "-2.29", "3.15"]
    user.pick(table.subset, "Stands out")
    row = [user.column(table, title) for title in ("From", "To", "State", "Detectable")]
    assert row == [["1"], ["4"], ["stands out"], ["4.751"]]
    halfway = (spot(canvas, "1") + spot(canvas, "4")) / 2
    assert coloured(canvas, window.appearance.theme.warning, halfway).any()
