"""Whatever is done in whatever order, also in mid-run, the window stays sound."""

import random
import threading
from collections import Counter

import numpy as np
from PySide6.QtCore import QCoreApplication, QEvent, Qt

from edmstudio.formats.consistency import check_floor_plan, check_network, check_options
from edmstudio.formats.project import save_project
from edmstudio.geometry.alignment import best_motion
from edmstudio.gui.running.runner import State
from edmstudio.gui.running.worker import Worker
from edmstudio.network.control import control_of
from edmstudio.pipeline.validation import by_node
from tests.gui.canvases.support import quartered_png
from tests.gui.sites import simulated, write_csv
from tests.gui.user import User


def test_300_seeded_random_actions(qtbot, new_window, tmp_path, monkeypatch):
    chance = random.Random(7)
    threads_before, workers = set(threading.enumerate()), []
    start = Worker.start
    monkeypatch.setattr(Worker, "start", lambda self, *a: (workers.append(self), start(self, *a)))
    files = [
        write_csv(tmp_path / f"{n}.csv", simulated(n, 0.7, seed=n).network) for n in (9, 14, 25)
    ]
    finished, checked = [], Counter()
    (image := tmp_path / "plan.png").write_bytes(quartered_png())

    def check_decisions(window):
        """In the run on show, if that was made with all the decisions."""
        document, result = window.document, window.document.result
        if not document.is_current or result.options.frame != document.options.frame:
            return
        if frame := document.options.frame:
            assert not result.layout[result.ids.index(frame[0]), :2].any()
            checked["frame"] += 1
        if plan := document.floor_plan:
            pins = window.workspace.map.canvas.picture.underlay.placing.to_map(plan.pixel_points)
            for name, pin in zip(plan.names, pins, strict=False):
                if name and result.status[node := result.ids.index(name)] != "unlocated":
                    np.testing.assert_allclose(pin, result.layout[node, :2], atol=1e-9)
                    checked["pins"] += 1
        sides, free = document.options.sides, control_of(result.network, result.options).free_axes
        if sides and sides.whole and sides.free_axes == free > 0 and not frame:
            then = by_node(result.network, sides.layout, free)
            rows = np.isfinite(then[:, 0]) & (result.status == "located")
            if rows.sum() > 5:
                assert not best_motion(then[rows], result.layout[rows, :free]).mirrors
                checked["sides"] += 1

    def begin():
        window = new_window()
        window.saving.may_discard = lambda: True
        started = []
        window.runner.job_started.connect(started.append)

        def check(job, completed):
            assert job is started[-1]
            if completed and not job.frontier:
                finished.append(job)
                assert window.document.runs[-1].result.network is job.network
                assert job.network is window.document.network
                check_decisions(window)

        window.runner.job_ended.connect(check)
        user = User(qtbot, window)
        user.open(chance.choice(files))
        return user

    def select():
        network = document.network
        if network is not None and len(network.distances) > 10:
            node, reading = (chance.randrange(len(x)) for x in (network.ids, network.distances))
            document.select([node] * chance.randrange(2), [reading])

    def add():
        if document.network is not None:
            user.press("Ctrl+M")
            entry = window.docks.measurements.entry
            for field, text in ((entry.first, "new"), (entry.second, document.network.ids[0])):
                user.fill(field, text, enter=False)
            user.fill(entry.distance, "0.3")

    def some_names(count):
        names = document.network.ids if document.network else ()
        return chance.sample(names, count) if len(names) > 5 else None

    def open_known(kind, heading):
        if names := some_names(3):
            path = tmp_path / f"{kind}.csv"
            rows = [f"{name},{chance.random() / 100:.4f}" for name in names]
            path.write_text("\n".join([f"id,{heading}", *rows]))
            user.will_choose(path)
            getattr(window.network, f"open_{kind}").trigger()

    def type_in(title, text):
        if names := some_names(1):
            table, row = user.table("Points"), document.network.index[names[0]]
            if title in [column.title for column in table.model.columns]:
                cell = user.cell(table, row, title)
                if table.model.flags(cell) & Qt.ItemFlag.ItemIsEditable:
                    user.type_in_cell(table, row, title, text)

    def fill_in(action, count, *more):
        if action.isEnabled() and (names := some_names(count)):
            user.will_fill(*names, *more)
            agreeing("Replace", action)

    def set_frame():
        if window.revise.frame.isEnabled() and (names := some_names(3)):
            user.will_fill(*names)
            agreeing("Mirror It", window.revise.frame)

    def agreeing(verb, action):
        """It asks first only if it would undo a decision."""
        user.will_press(verb)
        action.trigger()
        user.answers.clear()

    def pin():
        if (result := document.result) is None or document.stale:
            return
        placed = [
            name for name, x in zip(result.ids, result.positions[:, 0], strict=True) if x == x
        ]
        if len(placed) > 5:
            pixels = dict(zip(chance.sample(placed, 2), [(20, 70), (150, 30)], strict=True))
            user.will_pin(None if document.floor_plan else image, pixels, chance.random() < 0.5)
            window.network.floor_plan.trigger()

    def keep_a_side():
        if document.result is not None and (others := document.result.alternatives):
            document.select([int(chance.choice(others).nodes[0])])
        window.revise.keep_side.trigger()
        window.revise.keep_point.trigger()

    def save_and_open():
        if document.network is not None:
            before = document.options
            save_project(document.project(), path := tmp_path / "saved.edmproj")
            window.opening.open_paths([path])
            assert document.options.frame == before.frame
            assert not before.sides or document.options.sides.points == before.sides.points
            check_decisions(window)

    def reopen():
        nonlocal user
        user.leave()
        assert window.close() and not user.surprises
        assert not any(worker.isRunning() for worker in workers)
        user = begin()

    def finish():
        window.runner.set_stretch(0)
        window.runner.resume()
        user.wait()

    actions = {
        "run": (8, lambda: window.solve.run.trigger()),
        "finish": (3, finish),
        "pause": (1, lambda: window.solve.pause.trigger()),
        "step": (2, lambda: window.solve.step.trigger()),
        "stop": (2, lambda: window.solve.stop.trigger()),
        "method": (2, lambda: window.toolbar.method.setCurrentIndex(chance.randrange(6))),
        "speed": (1, lambda: window.toolbar.speed.setValue(chance.randrange(3, 6))),
        "open": (2, lambda: window.opening.open_paths([chance.choice(files)])),
        "switch off": (2, lambda: (select(), window.network.switch_off.trigger())),
        "delete": (2, lambda: (select(), window.edit.delete.trigger())),
        "add": (1, add),
        "heights": (1, lambda: open_known("heights", "z")),
        "delays": (1, lambda: open_known("delays", "delay")),
        "no heights": (0.5, lambda: window.network.remove_heights.trigger()),
        "height": (2, lambda: type_in("z", chance.choice(["0.01", ""]))),
        "sigma": (1, lambda: type_in("Sigma z", "0.02")),
        "rename": (2, lambda: type_in("Point", f"named {chance.random()}")),
        "anchor": (1, lambda: fill_in(window.network.make_anchor, 1, "0.1", "0.01", "", "", "")),
        "release": (
            1,
            lambda: (window.edit.select_all.trigger(), window.network.release.trigger()),
        ),
        "frame": (2, set_frame),
        "pin": (1, pin),
        "plan's frame": (0.7, lambda: agreeing("Take It", window.revise.frame_by_plan)),
        "side": (2, keep_a_side),
        "no sides": (0.3, lambda: window.revise.forget_sides.trigger()),
        "project": (1, save_and_open),
        "no frame": (0.5, lambda: window.revise.clear_frame.trigger()),
        "calibration": (
            1,
            lambda: window.docks.setup.fields["calibrate"].setCurrentIndex(chance.randrange(10)),
        ),
        "mirror": (1, lambda: window.revise.mirror.trigger()),
        "undo": (3, lambda: window.edit.undo.trigger()),
        "redo": (1, lambda: window.edit.redo.trigger()),
        "table": (2, lambda: chance.choice(window.view.tables).trigger()),
        "replay": (1, lambda: window.workspace.timeline.play.trigger()),
        "compare": (1, lambda: window.solve.compare.trigger()),
        "close": (0.4, lambda: window.opening.close.trigger()),
        "quit": (0.6, reopen),
    }
    user, in_mid_run = begin(), 0
    decisions = ["run", "finish", "side", "pin", "run", "finish", "frame", "finish", "project"]
    weights = [weight for weight, _ in actions.values()]
    for name in decisions + chance.choices(list(actions), weights, k=300 - len(decisions)):
        window = user.window
        document = window.document
        in_mid_run += window.runner.state is not State.IDLE
        actions[name][1]()
        QCoreApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if (network := document.network) is not None:
            check_network(network)
            check_options(document.options)
            check_floor_plan(document.floor_plan)
            assert set(network.delays.ids if network.delays else ()) <= set(network.ids), name
            assert set(document.options.frame or ()) <= set(network.ids), name
            assert not (document.options.frame and network.has_plan_control), name
        if (result := document.result) is not None:
            assert result.network is document.network, name
            assert result.layout.shape[0] == len(document.network.ids), name
            assert len(result.fitted) == len(document.network.distances), name
            assert np.isfinite(result.layout).all(), name
    user.leave()
    assert user.window.close() and not user.surprises
    assert in_mid_run > 20 and finished and checked.keys() == {"frame", "pins", "sides"}
    assert not any(worker.isRunning() for worker in workers)
    assert set(threading.enumerate()) - threads_before <= {
        thread for thread in threading.enumerate() if thread.name.startswith("Dummy")
    }
