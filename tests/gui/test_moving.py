"""A tag that stands, walks and stands again, in the window."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from edmstudio.formats.consistency import check_network
from edmstudio.formats.project import Project, load_project
from edmstudio.gui.running.runner import State
from tests.gui.canvases.support import click, look_at
from tests.gui.user import LEFT
from tests.walks import ROOM, STOPS, log_of, stops_and_walks

PATH = stops_and_walks(dwell=30, step=0.5, stops=STOPS[:2])


@pytest.fixture
def document(window):
    network = replace(log_of(PATH, ROOM[:5], noise=0.02), unit="m", unused_columns=("rssi",))
    window.document.open(Project(network), "Walk")
    return window.document


def positions(document):
    return [document.network.index[name] for name in document.network.tracks.ids]


def drawn(window):
    """The points that have a mark, and the ends of the readings that have a line."""
    canvas = window.workspace.map.canvas
    look_at(canvas)
    picture = canvas.picture
    edges, ids = picture.shown.edges, np.array(picture.shown.network.ids)
    lines = np.concatenate([lines.numbers for lines in picture.edge_lines])
    return set(ids[picture.frame().visible]), set(ids[edges.first[lines]])


def test_slider_map_and_table_agree(user, window, document):
    strip, canvas = window.workspace.map.time, window.workspace.map.canvas
    assert "rssi" in user.reads(window.docks.findings) and not strip.isVisible()
    user.run()
    tracks, nodes, table = document.network.tracks, positions(document), user.table("Points")
    assert not document.stale and not document.undo_stack.canUndo()
    assert f"T: 2 stops and {len(nodes) - 2} rounds" in user.reads(window.docks.setup)
    assert user.column(table, "Point")[5:] == ["T"] * len(nodes)
    assert user.column(table, "Time")[5:] == list(tracks.times)
    assert strip.isVisible() and strip.caption.text() == f"T stops, 0.0 to {tracks.until[0]}"

    def is_at(step):
        marked, ranged = drawn(window)
        assert {name for name in marked if "@" in name} == {tracks.ids[k] for k in (0, step, -1)}
        assert ranged == {tracks.ids[step]} and strip.slider.step == step
        assert tracks.times[step] in strip.caption.text()
        return True

    QTest.mouseClick(strip.slider, LEFT, pos=strip.slider.rect().center())
    middle = strip.slider.step
    assert 0 < middle < len(nodes) - 1 and is_at(middle)
    assert [index.row() for index in table.view.selectionModel().selectedRows()] == [nodes[middle]]
    QTest.keyClick(strip.slider, Qt.Key.Key_Right)
    assert is_at(middle + 1) and list(document.selection.nodes) == [nodes[middle + 1]]
    QTest.keyClick(strip.slider, Qt.Key.Key_PageDown)
    assert is_at(len(nodes) - 1)
    QTest.mouseClick(strip.slider, LEFT, pos=QPoint(1, 5))
    assert is_at(0)
    click(canvas, tracks.ids[4])
    assert is_at(4) and list(document.selection.nodes) == [nodes[4]]
    user.click_cell(table, nodes[7], "x")
    assert is_at(7)
    assert {"Track", "Stop"} <= set(canvas.picture.legend)
    readings = user.table("Measurements")
    row = int(np.flatnonzero(document.network.pairs[:, 0] == nodes[3])[0])
    user.click_cell(readings, row, "Distance")
    assert is_at(3) and user.cell(readings, row, "Time").data() == tracks.times[3]
    user.sort(readings, "Time")
    user.sort(readings, "Time")
    assert float(user.cell(readings, 0, "Time").data()) == (len(PATH) - 1) / 10


def test_runs_with_and_without_a_track_are_both_current(user, window, document, tmp_path):
    walked, box = user.run(), window.docks.setup.fields["moving"]
    user.click(user.button("Solve as standing still"))
    pooled = user.wait()
    assert box.currentText() == "None" and "T" in pooled.ids and document.network is pooled.network
    assert not window.workspace.map.time.isVisible()
    runs = user.table("Runs")
    assert not any("stale" in words for words in user.column(runs, "Warnings"))
    document.select([pooled.network.index["A1"]])
    user.click_cell(runs, 0, "Run")
    assert document.result is walked and not document.stale
    assert list(document.selection.nodes) == [walked.network.index["A1"]]
    assert "other settings" in user.reads(window.workspace.banner)
    timeline = window.workspace.timeline
    timeline.slider.setValue(timeline.slider.maximum() - 1)
    user.qtbot.waitUntil(lambda: window.workspace.map.canvas.picture.shown.source == "refinement")
    timeline.slider.setValue(timeline.slider.maximum())
    window.solve.compare.trigger()
    look_at(window.workspace.comparison.left)
    assert "Track" in window.workspace.comparison.left.picture.legend

    def name(form):
        user.fill(form.fields[0], "U", enter=False)
        user.click(user.button("OK", form))
        assert "No point is called 'U'" in user.reads(form)
        user.fill(form.fields[0], "T", enter=False)
        user.click(user.button("OK", form))

    user.answers.append(name)
    QTest.keyClick(box, Qt.Key.Key_End)
    assert box.currentText() == "T" and document.options.moving == ("T",)
    user.will_press("Cancel")
    QTest.keyClick(box, Qt.Key.Key_End)
    assert box.currentText() == "T"
    user.will_choose(tmp_path / "walk.edmproj")
    user.menu("File", "Save Project")
    document.open(load_project(tmp_path / "walk.edmproj"))
    assert box.currentText() == "T" and document.network.tracks and not document.stale
    user.click_cell(user.table("Runs"), 1, "Run")
    assert document.network.tracks is None and not document.stale


def test_a_run_is_drawn_in_its_own_numbers_and_leaves_nothing_when_stopped(user, window, document):
    before, view = document.network, window.workspace.map
    while not (view.canvas.picture.live and view.canvas.picture.live.layout):
        user.tool("Step")
        user.qtbot.wait(45)
    assert view.network.tracks and document.network is before
    click(view.canvas, "A2")
    assert list(document.selection.nodes) == [before.index["A2"]]
    user.tool("Stop")
    assert window.runner.state is State.IDLE and view.network is before
    assert list(view.canvas.picture.selected_nodes) == [before.index["A2"]]
    assert not view.time.isVisible()


def test_edits_of_one_position(user, window, document, tmp_path):
    first, table = user.run(), user.table("Points")
    nodes, ids = positions(document), first.network.tracks.ids

    def undone():
        check_network(document.network)
        assert document.stale
        user.menu("Edit", "Undo")
        return document.result is first and not document.stale

    user.type_in_cell(table, nodes[2], "z", "1.2")
    assert user.column(table, "z")[5:] == ["1.200"] * len(nodes) and undone()
    (tmp_path / "delays.csv").write_text("id,delay\nT,0.1\n")
    user.will_choose(tmp_path / "delays.csv")
    user.menu("Network", "Open Delays")
    assert document.network.delays.ids == ids and undone()
    user.click_cell(table, nodes[2], "x")
    user.menu("Edit", "Delete")
    assert document.network.tracks.ids == ids[:2] + ids[3:] and undone()
    user.will_press("OK")
    entry = user.table("Measurements").entry
    for field, text in ((entry.first, "T"), (entry.second, "A0"), (entry.distance, "3")):
        user.fill(field, text, enter=field is entry.distance)
    assert document.network is first.network

    document.set_options(moving=("T",))
    user.type_in_cell(user.table("Points"), nodes[2], "Point", "Cart")
    assert document.options.moving == ("Cart",)
    assert user.run().network.tracks.ids[0] == "Cart@0.0"
    user.menu("Edit", "Undo")
    assert document.result is first and document.options.moving == ("T",)
    user.menu("Edit", "Redo")
    assert document.network.tracks.points[0] == "Cart" and not document.stale
    document.remove_runs(list(document.runs))
    assert "Cart" in document.network.ids and window.workspace.map.network is document.network
