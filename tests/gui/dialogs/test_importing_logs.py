"""A tag's logs in the window: most need no dialog, and the others are answered in it."""

from pathlib import Path

import pytest
from PySide6.QtTest import QTest

from edmstudio.gui.dialogs.importing.flow import import_network

CASES = Path(__file__).parents[2] / "cases"


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("wide-log/clock.csv", 5),
        ("wide-log/d-columns.csv", 5),
        ("shared-numbers/colon-headings.csv", 7),
        ("wild-repeats/ranges.csv", 5),
    ],
)
def test_a_log_and_its_anchors_need_no_dialog(user, name, points):
    network = import_network(user.window, [CASES / name, (CASES / name).with_name("anchors.csv")])
    assert (len(network.ids), len(network.anchors.ids)) == (points, 4)


def test_the_dialog_asks_for_the_layout_and_then_for_each_columns_anchor(user, qtbot, tmp_path):
    def confirm(dialog):
        qtbot.waitUntil(dialog.import_button.isEnabled)
        user.click(dialog.import_button)

    def choose_layout(dialog):
        user.pick(dialog.form.controls["layout"], "a column for each anchor")
        confirm(dialog)

    def name_anchors(dialog):
        assert "'A3' each of 'd1'" in dialog.message.text()
        field = dialog.form.controls["column_anchors"]
        assert field.isVisible()
        QTest.keyClicks(field, "A3,A2,A1,A0")
        confirm(dialog)

    (tmp_path / "log.csv").write_text("5.01,6.40,5.39,3.61\n" * 8)
    user.answers += [choose_layout, name_anchors]
    paths = [tmp_path / "log.csv", CASES / "wide-log" / "anchors.csv"]
    assert import_network(user.window, paths).ids == ("tag", "A3", "A2", "A1", "A0")
