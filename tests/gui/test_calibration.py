"""Choosing a calibration, and reading what it found."""

from dataclasses import replace

import numpy as np
import pytest

from edmstudio.checks.findings import Finding
from edmstudio.formats.project import Project, Run
from edmstudio.network.options import Options
from edmstudio.pipeline.result import Calibration
from tests.formats.test_project import SOLVED_1
from tests.gui.canvases.support import result_on
from tests.gui.sites import SITE, site_network

DELAYS = np.array([0.1, 0.2, 0.3, 0.4, 0.0])


@pytest.fixture
def calibrated(window):
    """A perfect fit of readings that have an offset, a scale and delays."""
    true = replace(site_network(), unit="m")
    read = 1.01 * true.distances + 0.15 + DELAYS[true.pairs].sum(axis=1)
    result = result_on(
        replace(true, distances=read),
        np.array([*SITE.values()], dtype=float),
        offset=0.15,
        calibration=Calibration(0.15, 0.012, 1.01, 0.002, DELAYS, np.r_[[0.03] * 4, np.nan]),
        findings=(Finding("offset", "An offset was applied."),),
    )
    window.document.open(Project(result.network, runs=(Run("1. Automatic", result),)), "radios")
    return window.document


def test_the_default_follows_the_other_settings(window, user):
    window.document.open(Project(site_network()), "site")
    fields = window.docks.setup.fields
    assert fields["calibrate"].currentText() == "Default: auto"
    user.fill(fields["offset"], "0.1")
    assert fields["calibrate"].currentText() == "Default: none"
    user.pick(fields["calibrate"], "Scale, delays")
    assert window.document.options == Options(offset=0.1, calibrate="scale,delays")
    window.document.open(Project(site_network(), Options(calibrate="delays, offset")), "site")
    assert fields["calibrate"].currentText() == "Offset, delays"


def test_the_terms_are_shown_and_follow_their_points(window, user, calibrated):
    assert "offset 0.15 ± 0.012 m\nscale 1.0100 ± 0.0020" in user.reads(window.docks.setup)
    table = user.table("Points")
    assert user.column(table, "Delay") == ["0.100", "0.200", "0.300", "0.400", ""]
    user.click_cell(table, 1, "Point")
    user.press("Del")
    assert user.column(table, "Delay") == ["0.100", "0.300", "0.400", ""]
    assert user.column(table, "sDelay") == ["0.030"] * 3 + [""]
    assert calibrated.result.fitted[:2] == pytest.approx([10, 6])


def test_residuals_are_plotted_against_the_distance_between_the_points(window, calibrated):
    window.docks.plots_dock.show()
    window.docks.plot_tabs.setCurrentIndex(1)
    fitted, _ = window.docks.residual_plots._places(np.arange(3))
    assert fitted == pytest.approx([8, 10, 6])


def test_an_unasked_offset_can_be_declined(window, user, calibrated):
    user.click(user.button("Solve without calibration"))
    assert user.wait().calibration is None
    assert window.docks.setup.fields["calibrate"].currentText() == "None"


def test_exported_delays_can_be_opened_as_known(window, user, calibrated, tmp_path):
    user.will_choose(tmp_path / "delays.csv", "Delays")
    user.will_press("OK")
    user.tool("Export")
    assert "does not carry the scale of 1.01" in user.messages[-1]
    user.open(tmp_path / "delays.csv")
    delays = calibrated.network.delays
    assert delays.ids == tuple(SITE) and delays.values == pytest.approx(DELAYS + 0.075)
    user.menu("Network", "Remove All Delays")
    assert calibrated.network.delays is None


def test_known_delays_are_listed_and_reach_the_run(window, user, tmp_path):
    true = site_network(anchors="ABC")
    read = true.distances + DELAYS[true.pairs].sum(axis=1)
    window.document.open(Project(replace(true, distances=read)), "radios")
    (path := tmp_path / "delays.csv").write_text("id,delay\nA,0.1\nB,0.2\nC,0.3\nD,0.4\n")
    user.will_choose(path)
    user.menu("Network", "Open Delays")
    assert user.column(user.table("Points"), "Delay") == ["0.100", "0.200", "0.300", "0.400", ""]
    result = user.run()
    assert result.network.delays.ids == tuple("ABCD")
    assert result.positions[result.ids.index("P")] == pytest.approx([3, 2], abs=0.002)


def test_no_button_of_a_finding_is_cut_off(window, user, calibrated):
    advice = Finding("offset", "An offset was applied.", "Or give heights (--heights).")
    result = replace(calibrated.result, findings=(advice,))
    calibrated.open(Project(result.network, runs=(Run("1. Automatic", result),)), "radios")
    for text in ("Solve without calibration", "Open Heights…"):
        button = user.button(text)
        assert button.width() >= button.sizeHint().width()


@pytest.mark.parametrize("path", SOLVED_1, ids=lambda path: path.stem)
def test_a_run_of_version_1_was_not_found_with_other_settings(window, user, path):
    user.open(path)
    assert window.document.result and not window.workspace.banner.isVisible()
    user.pick(window.docks.setup.fields["calibrate"], "Scale, delays")
    assert "other settings" in user.reads(window.workspace.banner)
