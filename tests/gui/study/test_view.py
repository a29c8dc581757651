import pytest
from PySide6.QtCore import Qt

from edmstudio import generate
from edmstudio.gui.study.view import StudyView

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def view(qtbot, tmp_path):
    view = StudyView()
    qtbot.addWidget(view)
    view.resize(1100, 650)
    view.show()
    view.form.folder.setText(str(tmp_path))
    view.form.workers.setValue(1)
    yield view
    view.shut_down()


def type_into(qtbot, field, text):
    field.selectAll()
    qtbot.keyClicks(field, text)


def test_a_sweep_stops_resumes_fills_in_and_opens_a_run(qtbot, view, tmp_path):
    for name, text in (("nodes", "30"), ("noise", "0.01, 0,05"), ("radio_range", "0.5")):
        type_into(qtbot, view.form.numbers[name], text)
    qtbot.mouseClick(view.start_button, LEFT)
    qtbot.mouseClick(view.stop_button, LEFT)
    qtbot.waitUntil(lambda: not view.running, timeout=60_000)
    assert view.status.text().startswith("Stopped")

    qtbot.mouseClick(view.start_button, LEFT)
    qtbot.waitUntil(lambda: not view.running, timeout=600_000)
    assert view.status.text().startswith("Done")
    assert [(line["noise"], line["runs"]) for line in view.summary.rows.rows] == [
        (0.01, 3),
        (0.05, 3),
    ]
    assert len(view.plots[0].canvas.listDataItems()) == 3
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 7

    view.tabs.setCurrentWidget(view.runs)
    cell = view.runs.visualRect(view.runs.model().index(4, 0)).center()
    with qtbot.waitSignal(view.run_opened) as opened:
        qtbot.mouseClick(view.runs.viewport(), LEFT, pos=cell)
    subject, options = opened.args
    assert (subject.network.distances == generate(30, 0.5, 0.05, seed=1).network.distances).all()
    assert (options.method, options.seed) == ("auto", 1)


def test_picking_a_table_shows_the_papers_figures(qtbot, view):
    qtbot.keyClick(view.form.kind, Qt.Key.Key_Down)
    assert [line["published_refined"] for line in view.summary.rows.rows[:3]] == [0, 0.6, 2]
    assert not view.form.numbers["nodes"].isVisible()


def test_a_bad_value_is_a_message_and_starts_nothing(qtbot, view, monkeypatch):
    said = []
    monkeypatch.setattr("edmstudio.gui.dialogs.messages.show_problem", lambda *a: said.append(a[2]))
    type_into(qtbot, view.form.numbers["noise"], "much")
    qtbot.mouseClick(view.start_button, LEFT)
    assert "'much' is not a number" in said[0]
    assert not view.running
