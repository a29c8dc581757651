"""A tag that stands, walks and stands again, in the window."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from benchmarks.walks import ROOM, STOPS, log_of, stops_and_walks
from edmstudio.formats.consistency import check_network
from edmstudio.formats.project import Project, load_project
from edmstudio.gui.canvases.map.look import Layer
from edmstudio.gui.canvases.map_view import MapView
from edmstudio.gui.running.runner import State
from edmstudio.gui.theme import LIGHT
from edmstudio.network.model import Tracks
from tests.formats.tracks import tracked_result
from tests.gui.canvases.support import click, count, look_at, result_of, shown, spot
from tests.gui.user import LEFT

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
    user.type_in_cell(table, 0, "Point", "Door")
    assert document.network.ids == ("Door", *first.ids[1:]) and undone()
    user.click_cell(table, nodes[0], "x")
    user.will_fill(ids[0])
    user.menu("Network", "Make an Anchor")
    assert user.run().status[nodes[0]] == "anchor" and document.network.tracks.ids == ids
    user.menu("Edit", "Undo")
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


def test_two_tracks_share_the_slider_by_time_and_each_shows_where_it_last_was(qtbot):
    times = [f"2026-03-01T12:00:0{second}" for second in (0, 4, 1, 2, 3)]
    ids = ("P@0", "P@4", "Q@1", "Q@2", "Q@3")
    places = dict(zip(ids, [(1, 1), (2, 1), (5, 5), (6, 5), (7, 5)], strict=True))
    links = [(name, "A") for name in ids]
    result = result_of({"A": (0, 0), **places}, links, "A", status={"Q@2": "ambiguous"})
    tracks = Tracks(ids, tuple("PPQQQ"), tuple(times), (times[4], "", "", "", ""))
    network = replace(result.network, tracks=tracks, times=np.array([0.0, 4, 1, 2, 3]))
    view = shown(qtbot, MapView())
    view.set_result(replace(result, network=network))
    seen = []
    for _ in ids:
        look_at(view.canvas)
        current = [network.ids[node] for node in view.canvas.picture.current]
        seen.append((view.time.caption.text(), current))
        QTest.keyClick(view.time.slider, Qt.Key.Key_Right)
    assert seen == [
        ("P stops, 12:00:00 to 12:00:03", ["P@0"]),
        ("Q at 12:00:01", ["P@0", "Q@1"]),
        ("Q at 12:00:02, ambiguous", ["P@0", "Q@2"]),
        ("Q at 12:00:03", ["P@0", "Q@3"]),
        ("P at 12:00:04", ["P@4", "Q@3"]),
    ]


@pytest.mark.parametrize("dim", [2, 3])
def test_an_hours_track_is_a_thinned_line_with_one_rounds_readings(qtbot, dim):
    result = tracked_result(36_000, dim)
    view = shown(qtbot, MapView())
    view.set_result(result)
    QTest.keyClick(view.time.slider, Qt.Key.Key_End)
    picture = view.canvas.picture
    look_at(view.canvas)
    assert list(picture.frame().visible) == [0, 1, 2, 3, 36_002]
    assert sum(len(lines.numbers) for lines in picture.edge_lines) == 3
    assert "Track, 1 in 8 positions" in picture.legend
    midway = spot(view.canvas, "=T@1800.0")
    blank = count(view.canvas, LIGHT.background, midway)
    view.controls.layers[Layer.TRACKS].trigger()
    assert count(view.canvas, LIGHT.background, midway) > blank + 10
