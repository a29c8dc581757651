"""Opening, exporting and closing: nothing is lost, and each refusal is a message."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QGuiApplication
from PySide6.QtWidgets import QApplication

from edmstudio.formats.project import Project, load_project
from tests.gui.sites import site_network, write_csv


@pytest.fixture
def edited(window, user):
    window.document.open(Project(site_network()), "site")
    user.click_cell(user.table("Measurements"), 0, "Use")
    assert window.isWindowModified()
    return window.document.network


@pytest.mark.parametrize("name", ["empty.csv", "empty.edmproj"])
def test_a_bad_file_leaves_what_was_open(window, user, tmp_path, name):
    window.document.open(Project(network := site_network()), "site")
    (tmp_path / name).touch()
    user.will_choose(tmp_path / name)
    said = []
    user.answers.append(lambda dialog: said.append(user.reads(dialog)))
    user.tool("Open")
    assert name in said[0] and window.document.network is network


def test_unsaved_work_is_kept_saved_or_discarded_as_the_user_says(window, user, edited, tmp_path):
    user.will_press("Cancel")
    assert not window.close() and window.document.network is edited
    user.will_press("Save")
    user.answers.append(lambda dialog: dialog.reject())
    user.menu("File", "New")
    assert window.document.network is edited
    user.will_press("Save")
    user.will_choose(tmp_path / "kept.edmproj")
    user.menu("File", "New")
    assert not load_project(tmp_path / "kept.edmproj").network.enabled[0]
    user.type("A\tB\t1\n")
    user.will_press("Discard")
    assert window.close()


def test_a_failed_save_says_why_and_keeps_the_work_unsaved(window, user, edited, tmp_path):
    window.document.path = tmp_path / "gone" / "site.edmproj"
    user.will_press("OK")
    user.press("Ctrl+S")
    assert "not saved" in user.messages[-1] and window.document.unsaved


def test_exports_follow_the_suffix_or_the_kind_and_warn_when_stale(window, user, tmp_path):
    window.document.open(Project(site_network()), "site")
    user.run()
    user.export(tmp_path / "report.html")
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    user.export(tmp_path / "residuals.csv", "Residuals")
    assert "residual" in (tmp_path / "residuals.csv").read_text().splitlines()[0]
    user.will_choose(tmp_path / "map.geojson")
    user.will_press("OK")
    user.tool("Export")
    assert "Earth" in user.messages[-1] and not (tmp_path / "map.geojson").exists()
    user.click_cell(user.table("Measurements"), 0, "Use")
    user.will_press("Cancel")
    user.tool("Export")
    assert "stale" in user.messages[-1]


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # Older Qt takes only a QPoint.
def test_a_dropped_file_and_a_pasted_table_open(qtbot, window, user, tmp_path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(write_csv(tmp_path / "site.csv", site_network()))])
    held = (
        Qt.DropAction.CopyAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(window, kind(QPoint(600, 400), *held))
    qtbot.waitUntil(lambda: window.document.title == "site")
    assert window.preferences.recent_files() == [[tmp_path / "site.csv"]]
    QGuiApplication.clipboard().setText("from\tto\tdistance\nX\tY\t4\nX\tZ\t3\nY\tZ\t5\n")
    user.press("Ctrl+V")
    assert window.document.network.ids == ("X", "Y", "Z")


def test_a_table_of_coordinates_gives_the_open_network_its_anchors(window, user, tmp_path):
    document, path = window.document, tmp_path / "known.csv"
    path.write_text("id,x (m),y (m)\nA,10,0\nB,18,0\nC,18,6\n")
    document.open(Project(replace(site_network(), unit="m")), "site")
    user.run()
    user.open(path)
    assert document.title == "site" and document.stale
    assert user.run().layout[4] == pytest.approx([13, 2], abs=2e-3)

    network = site_network()
    document.open(Project(replace(network, distances=1000 * network.distances, unit="mm")), "site")
    user.run()
    user.will_choose(path)
    user.will_press("Convert")
    user.click(user.button("Anchors…"))
    assert document.network.unit == "m" and not document.runs
    assert user.run().layout[4] == pytest.approx([13, 2], abs=2e-3)


def test_several_files_of_measurements_are_named_after_their_folder(window, user, tmp_path):
    (hall := tmp_path / "hall").mkdir()
    days = [write_csv(hall / f"{day}.csv", site_network()) for day in ("monday", "tuesday")]
    window.opening.open_paths(days)
    assert window.document.title == "hall"
