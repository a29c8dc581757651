"""Opening files in the window: no dialog for a clean one, a question for a doubtful one."""

import threading

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QProgressDialog, QPushButton

from edmstudio.formats.reading.options import READ_OPTIONS
from edmstudio.gui.dialogs.importing import flow
from edmstudio.gui.dialogs.importing.flow import import_known, import_network, import_points
from edmstudio.gui.dialogs.importing.form import OPTIONS_OF
from tests.formats.reading.samples import CLEAN, READINGS, readings

ANCHORS = "id,x,y\nA,0,0\nB,3.5,0\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="site.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture
def confirm(user, qtbot):
    def click_import(dialog):
        qtbot.waitUntil(dialog.import_button.isEnabled)
        user.click(dialog.import_button)

    return click_import


def test_every_option_has_a_control():
    assert set().union(*OPTIONS_OF.values()) == {option.name for option in READ_OPTIONS}


def test_a_clean_file_or_pasted_table_needs_no_dialog(user, saved):
    assert readings(import_network(user.window, [saved(CLEAN)])) == READINGS
    assert readings(import_network(user.window, text=CLEAN.replace(",", "\t"))) == READINGS


def test_a_question_is_answered_in_the_dialog(user, saved, confirm):
    def answer(dialog):
        assert "'3,606' can be 3.606 or 3606" in dialog.message.text()
        assert "--" not in dialog.message.text()
        assert not dialog.import_button.isEnabled()
        user.pick(dialog.form.controls["decimal"], "comma")
        confirm(dialog)

    user.will_choose(saved('from,to,distance\nA,P,"3,606"\n'))
    user.answers.append(answer)
    user.tool("Open")
    assert readings(user.window.document.network) == [("A", "P", 3.606)]


def test_what_was_detected_is_shown_and_can_be_changed(user, saved, confirm):
    def answer(dialog):
        controls, model = dialog.form.controls, dialog.table.model()
        shown = [controls[name].currentText() for name in ("separator", "layout", "unit")]
        assert shown == [
            "Detected: semicolon",
            "Detected: list of readings",
            "Detected: millimetres",
        ]
        assert model.headerData(2, Qt.Orientation.Horizontal) == "3: distance"
        assert model.headerData(2, Qt.Orientation.Vertical) == "4"
        assert model.index(2, 0).data() == "<b>x</b>"
        user.pick(controls["distance"], "4: check")
        user.pick(controls["unit"], "feet")
        user.click(controls["squared"])
        confirm(dialog)

    user.answers.append(answer)
    path = saved("Hall\n\nfrom;to;Range (mm);check\n<b>x</b>;B;3606;16\n")
    network = import_network(user.window, [path], always_ask=True)
    assert (readings(network), network.unit) == ([("<b>x</b>", "B", 4)], "ft")


def test_columns_are_chosen_one_by_one(user, saved, confirm, qtbot):
    def answer(dialog):
        for role, column in (("from", "1"), ("to", "2"), ("distance", "4")):
            user.pick(dialog.form.controls[role], column)
            qtbot.waitUntil(lambda: dialog.summary.text() != "Reading…")
        confirm(dialog)

    user.answers.append(answer)
    network = import_network(user.window, [saved("A,B,3.5,3.4\nA,C,4.5,4.4\n")])
    assert network.distances.tolist() == [3.4, 4.4]


def test_names_are_chosen_for_a_matrix(user, saved, confirm):
    def answer(dialog):
        user.will_choose(saved("A\nB\nC\n", "names.txt"))
        QTest.keyClick(dialog.form.controls["names"], Qt.Key.Key_End)
        confirm(dialog)

    user.answers.append(answer)
    network = import_network(user.window, [saved("0,3,4\n3,0,5\n4,5,0\n")], always_ask=True)
    assert network.ids == ("A", "B", "C")


def test_a_malformed_row_is_a_message_and_the_window_keeps_its_network(user, saved):
    user.open(saved(CLEAN))
    before = user.window.document.network
    user.will_choose(saved(CLEAN + "A,D,abc\n", "bad.csv"))
    user.will_press("OK")
    user.tool("Open")
    assert "bad.csv, line 6: the distance 'abc' is not a number" in user.messages[-1]
    assert user.window.document.network is before


def test_the_message_leads_to_the_preview_with_its_line_marked(user, saved):
    def look(dialog):
        model = dialog.table.model()
        marks = [model.index(row, 0).data(Qt.ItemDataRole.BackgroundRole) for row in range(6)]
        assert [mark is not None for mark in marks] == [False] * 5 + [True]
        user.click(user.button("Cancel", dialog))

    user.will_press("Preview and Options…")
    user.answers.append(look)
    assert import_network(user.window, [saved(CLEAN + "A,D,abc\n")]) is None


def test_anchors_are_sorted_out_of_several_files(user, saved):
    paths = [saved(ANCHORS, "truth.csv"), saved(ANCHORS, "anchors.csv"), saved(CLEAN)]
    network = import_network(user.window, paths)
    assert (readings(network), network.anchors.ids) == (READINGS, ("A", "B"))
    assert "truth.csv" in network.notes[-1]


def test_scales_that_disagree_are_settled_by_two_units(user, saved, confirm):
    def answer(dialog):
        assert "1000 times farther" in dialog.message.text()
        user.pick(dialog.form.controls["anchor_unit"], "millimetres")
        user.pick(dialog.form.controls["unit"], "metres")
        confirm(dialog)

    network = import_network(user.window, [saved(CLEAN)])
    user.answers.append(answer)
    network = import_known(user.window, network, "anchors", saved(ANCHORS.replace("3.5", "3500")))
    assert (network.unit, network.distances[0], network.notes) == ("mm", 3500, ())
    truth = import_points(user.window, network, saved("id,x (m),y (m)\nC,1,2\n"))
    assert truth.positions.tolist() == [[1000, 2000]]


def test_a_long_read_shows_progress_and_can_be_cancelled(user, saved, monkeypatch):
    stopped = threading.Event()

    def endless(sources, options, journal):
        assert threading.current_thread() is not threading.main_thread()
        try:
            while not stopped.wait(0.001):
                journal.advance(0.4)
        finally:
            stopped.set()

    def cancel():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QProgressDialog) and dialog.value() == 40:
            user.click(dialog.findChild(QPushButton))

    monkeypatch.setattr(flow, "load_network", endless)
    timer = QTimer(interval=5)
    timer.timeout.connect(cancel)
    timer.start()
    assert import_network(user.window, [saved(CLEAN)]) is None
    timer.stop()
    assert stopped.wait(10)
