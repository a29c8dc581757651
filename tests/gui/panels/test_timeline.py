from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from edmstudio.runtime.events import Stage
from tests.gui.sites import simulated


def test_a_run_is_replayed_stage_by_stage_and_ends_on_its_result(qtbot, window, user):
    window.document.open(simulated(30, 0.5), "field")
    timeline, view = window.workspace.timeline, window.workspace.map
    assert not timeline.play.isEnabled()
    user.pick(window.toolbar.method, "Robust facial reduction")
    result = user.run()
    stages = [e.name for e in window.document.shown.recording.events() if isinstance(e, Stage)]

    slider = timeline.slider
    user.click(slider)
    assert abs(slider.value() - (slider.minimum() + slider.maximum()) / 2) <= 1
    QTest.keyClick(slider, Qt.Key.Key_Home)
    captions, drawn = [], set()
    view.live_drawn.connect(drawn.add)
    while timeline.slider.value() < timeline.slider.maximum():
        captions.append(timeline.caption.text())
        if "clique" in captions[-1].partition(":")[0] and "clique" not in drawn:
            qtbot.waitUntil(lambda: "clique" in drawn)
        user.press("Ctrl+]")
    assert "clique" in drawn
    assert all(any(caption.startswith(name) for caption in captions) for name in stages[1:-1])
    assert result.verdict in timeline.caption.text() and view.canvas.picture.live is None

    user.press("Ctrl+[")
    user.click(user.button("Replay the Run"))
    qtbot.waitUntil(lambda: timeline.slider.value() == timeline.slider.maximum(), timeout=30_000)
    user.click_cell(user.table("Measurements"), 0, "Use")
    assert not timeline.play.isEnabled()
