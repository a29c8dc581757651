"""Every kind of file in the import dialog: its format, its columns, and what Import then gives."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt

from edmstudio import read_network
from edmstudio.gui.dialogs.importing.flow import import_network

CASES = Path(__file__).parents[2] / "cases"
TABLE = "Table as text"
OPENED = {
    # The files, their format, and the numbers of points and of anchors.
    "moving-tag": (["ranges.csv", "anchors.csv"], TABLE, 5, 4),
    "one-file-a-spot": (["spot1.csv", "spot2.csv", "spot3.csv", "anchors.csv"], TABLE, 5, 4),
    "one-file-a-spot/android": (["android-headings.csv"], TABLE, 5, 0),
    "shared-numbers": (["ranges.csv", "anchors.csv"], TABLE, 7, 4),
    "shared-numbers/colons": (["colon-headings.csv"], TABLE, 7, 0),
    **{
        f"wide-log/{name}": ([f"{name}.csv", "anchors.csv"], TABLE, 5, 4)
        for name in ("clock", "millis", "no-time", "seconds", "d-columns")
    },
    "dwm1001-shell/les": (["les.txt"], "DWM1001 shell log", 5, 4),
    "dwm1001-shell/lec": (["lec.txt"], "DWM1001 shell log", 5, 4),
    "esp32/json": (["links.jsonl", "anchors.csv"], "JSON or JSON Lines", 5, 4),
    "esp32/serial": (["serial.txt", "anchors.csv"], "Labelled serial text", 5, 4),
    "wreck-with-depths": (["tapes.csv", "control.csv"], TABLE, 9, 4),
    "survey-programs/gama": (["net.gkf"], "GNU Gama XML", 5, 3),
    "survey-programs/starnet": (["starnet.dat"], "STAR*NET data", 5, 3),
    "bounds": (["bounds.csv"], TABLE, 7, 0),
    "bounds/atoms": (["bounds-with-atoms.nmr"], TABLE, 7, 0),
    "tsplib/wrapped": (["wrapped.tsp"], "TSPLIB matrix", 7, 0),
    "tsplib/display": (["with-display.tsp"], "TSPLIB matrix", 7, 0),
    "matlab": (["net.mat"], "MATLAB data", 7, 0),
    "wild-repeats": (["ranges.csv", "anchors.csv"], TABLE, 5, 4),
    "odd-columns/units": (["four-units.csv"], TABLE, 4, 0),
    "odd-columns/percent": (["sigma-percent.csv"], TABLE, 5, 0),
    "odd-columns/ditto": (["ditto-marks.csv"], TABLE, 4, 0),
    "odd-columns/dates": (["dates-for-pairs.csv"], TABLE, 6, 0),
}


def headings(dialog):
    model = dialog.table.model()
    return [model.headerData(at, Qt.Orientation.Horizontal) for at in range(model.columnCount())]


def shown(dialog):
    return {name for name, control in dialog.form.controls.items() if control.isVisible()}


def wait_for(qtbot, dialog):
    qtbot.waitUntil(lambda: dialog.summary.text() != "Reading…")


def test_every_case_opens_as_it_reads(user):
    """In one window, since making that takes longer than all the dialogs."""
    for case, (names, label, points, anchors) in OPENED.items():
        paths = [CASES / case.partition("/")[0] / name for name in names]

        def answer(dialog, label=label):
            assert dialog.form.controls["input_format"].currentText() == f"Detected: {label}"
            assert dialog.table.model().rowCount() > 3
            user.click(dialog.import_button)

        user.answers.append(answer)
        network = import_network(user.window, paths, always_ask=True)
        held = len(network.anchors.ids) if network.anchors else 0
        assert (len(network.ids), held) == (points, anchors), case
        expected = read_network(paths[:-1], paths[-1]) if paths[1:] else read_network(paths)
        assert network.ids == expected.ids, case
        np.testing.assert_array_equal(network.distances, expected.distances)


def test_columns_have_their_roles_and_only_what_applies_is_offered(user):
    ends = {"from", "to", "distance", "sigma"}
    for name, roles, controls in [
        ("esp32/serial.txt", ["1: other point", "2: distance", "3: unused"], {*ends, "unit"}),
        ("dwm1001-shell/les.txt", ["1: anchor", "2: distance"], {"crs"}),
        ("survey-programs/net.gkf", ["1: from", "2: to", "3: distance"], {"unit", "crs"}),
        ("tsplib/wrapped.tsp", ["1", "2", "3"], {"names", "unit", "squared"}),
    ]:

        def answer(dialog, roles=roles, controls=controls):
            assert headings(dialog)[:3] == roles
            assert shown(dialog) == {"input_format", *controls}

        user.answers.append(answer)
        assert import_network(user.window, [CASES / name], always_ask=True) is None


def test_bounds_and_a_wide_log_show_what_each_column_is(user):
    def answer(dialog):
        assert headings(dialog)[:3] == ["1: time", "2: to 'A0'", "3: to 'A1'"]
        assert "column_anchors" in shown(dialog)

    def answer_for_bounds(dialog):
        assert headings(dialog)[2:] == ["3: lower bound", "4: upper bound"]

    user.answers += [answer_for_bounds, answer]
    import_network(user.window, [CASES / "bounds" / "bounds.csv"], always_ask=True)
    import_network(user.window, [CASES / "wide-log" / "clock.csv"], always_ask=True)


def test_a_file_without_distances_cannot_be_imported(user):
    def answer(dialog):
        assert "no column of distances" in dialog.message.text()
        assert not dialog.import_button.isEnabled()

    user.answers.append(answer)
    assert import_network(user.window, [CASES / "no-distances" / "log.csv"]) is None


def test_the_format_can_be_overruled_for_pasted_text(user, qtbot):
    def answer(dialog):
        user.pick(dialog.form.controls["input_format"], TABLE)
        wait_for(qtbot, dialog)
        assert "separator" in shown(dialog)
        user.click(dialog.import_button)

    text = "D P-1 3.5\nD P-2 4.5\n"
    assert import_network(user.window, text=text).ids == ("P", "1", "2")
    user.answers.append(answer)
    assert import_network(user.window, text=text, always_ask=True).ids == ("D", "P-1", "P-2")


def test_a_variable_is_chosen(user, qtbot, tmp_path):
    def answer(dialog):
        assert "Array" in user.reads(dialog.form)
        user.pick(dialog.form.controls["sheet"], "late")
        wait_for(qtbot, dialog)
        user.click(dialog.import_button)

    np.savez(tmp_path / "two.npz", early=[[0, 3], [3, 0]], late=[[0, 4], [4, 0]])
    user.will_choose(tmp_path / "two.npz", "NumPy")
    user.answers.append(answer)
    user.tool("Open")
    assert user.window.document.network.distances.tolist() == [4]
