import numpy as np
import pytest
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from edmstudio.formats.project import Project
from edmstudio.gui.panels.tables.model import Column
from edmstudio.network.model import Network
from tests.gui.sites import SITE, simulated, site_network

NAMES = ["P10", "=1+1", "P9", "<b>x</b>", "東京"]


@pytest.fixture
def site(window):
    points = dict(zip(NAMES, SITE.values(), strict=True))
    window.document.open(Project(site_network(points, anchors=NAMES[:3])), "site")
    return window.document


def test_sort_filter_select_and_copy(user, site):
    user.run()
    table = user.table("Points")
    assert user.column(table, "Point") == NAMES
    user.sort(table, "Point")
    user.fill(table.search, "p")
    assert user.column(table, "Point") == ["P9", "P10"] and table.count.text() == "2 of 5"
    user.click_cell(table, 0, "Point")
    assert site.selection.nodes.tolist() == [2]
    table.search.clear()
    site.select([1])
    assert [index.data() for index in table.view.selectionModel().selectedRows()] == ["=1+1"]
    user.press("Ctrl+C")
    header, row = (line.split("\t") for line in QGuiApplication.clipboard().text().splitlines())
    assert header[:5] == ["Point", "x", "y", "z", "Status"]
    assert row[:5] == ["'=1+1", "8", "0", "", "anchor"]


def test_measurements_are_found_by_pair_and_by_selected_point(user, site):
    table = user.table("Measurements")
    user.fill(table.search, "p9 p10")
    assert user.column(table, "Distance") == ["10.000"]
    table.search.clear()
    user.pick(table.subset, "Selected")
    site.select([4])
    assert user.column(table, "To") == ["東京"] * 4


def test_cells_are_edited_and_bad_text_changes_nothing(user, site):
    table = user.table("Measurements")
    user.type_in_cell(table, 0, "Distance", "8,25")
    user.type_in_cell(table, 0, "Sigma", "0.1")
    assert (site.network.distances[0], site.network.sigmas[0]) == (8.25, 0.1)
    before = site.network
    user.will_press("OK")
    user.type_in_cell(table, 0, "Distance", "-1")
    assert site.network is before and "not a positive number" in user.messages[-1]
    user.type_in_cell(user.table("Points"), 0, "y", "-4")
    assert site.network.anchors.positions[0].tolist() == [0, -4]


def test_a_point_is_renamed_or_merged_into_another(user, site):
    table = user.table("Points")
    user.type_in_cell(table, 0, "Point", "Gate")
    assert site.network.ids[0] == site.network.anchors.ids[0] == "Gate"
    user.will_press("Merge")
    user.type_in_cell(table, 4, "Point", "Gate")
    assert site.network.ids == ("Gate", *NAMES[1:4]) and len(site.network.distances) == 9
    assert user.column(table, "Readings")[0] == "6"
    user.will_press("Merge")
    user.will_press("OK")
    user.type_in_cell(table, 2, "Point", "Gate")
    assert "anchors" in user.messages[-1] and len(site.network.ids) == 4


def test_the_unit_can_be_named(user, site):
    user.menu("Network", "Name the Unit", "Feet")
    assert site.network.unit == "ft"
    assert user.table("Points").model.columns[1].title == "x (ft)"


def test_delete_takes_a_point_with_its_readings_and_undo_brings_it_back(user, site):
    before = site.network
    user.click_cell(user.table("Points"), 4, "Point")
    user.press("Del")
    assert site.network.ids == tuple(NAMES[:4]) and len(site.network.distances) == 6
    user.press("Ctrl+Z")
    assert site.network is before


def test_a_large_table_formats_only_what_shows(window, user, monkeypatch):
    rows, formatted, text = 200_000, [], Column.text
    pairs = np.random.default_rng(0).integers(0, 500, (rows, 2)) + np.array([0, 500])
    network = Network(tuple(map(str, range(1000))), pairs, np.linspace(2, 1, rows))
    window.document.network_changed.disconnect()
    monkeypatch.setattr(Column, "text", lambda *a: (formatted.append(a), text(*a))[1])
    window.document.open(Project(network), "large")
    table = user.table("Measurements")
    user.sort(table, "Distance")
    assert table.model.items[0] == rows - 1
    window.document.select(readings=np.arange(0, rows, 2))
    user.click_cell(table, 0, "From")
    user.press("Ctrl+A")
    table.view.viewport().repaint()
    assert len(window.document.selection.readings) == rows and len(formatted) < 5000


def test_run_all_methods_fills_the_table_and_runs_can_be_deleted(window, user):
    window.document.open(simulated(20, 0.7), "field")
    user.menu("Solve", "Run All Methods")
    user.wait()
    table = window.docks.table
    assert len(user.column(table, "Run")) == window.toolbar.method.count()
    user.click_cell(table, 1, "Run")
    user.press("Del")
    assert not any("facial" in label for label in user.column(table, "Run"))
    user.press("Ctrl+Z")
    assert user.column(table, "Run")[1] == "2. Robust facial reduction"


def test_the_reading_just_typed_is_in_full_view(window, user):
    user.menu("File", "New")
    view = window.docks.measurements.view
    for row in range(12):
        user.type(f"A\tP{row}\t1\n")
        QApplication.processEvents()
        assert view.viewport().rect().contains(view.visualRect(view.model().index(row, 0)))


def test_another_network_is_shown_from_its_first_row(window, user):
    window.document.open(simulated(10, 1.0), "one")
    view = user.table("Measurements").view
    QApplication.processEvents()
    view.scrollToBottom()
    assert view.rowAt(0) > 0
    window.document.open(simulated(12, 1.0), "another")
    QApplication.processEvents()
    assert view.rowAt(0) == 0
