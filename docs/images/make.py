"""Take the manual's screenshots and the README's animation from the real window.

Run `python docs/images/make.py [SCENE ...]`. It needs no display. Every network shown is simulated.
"""

import io
import math
import os
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QWidget

from edmstudio import read_network
from edmstudio.formats.export_options import ExportOptions
from edmstudio.formats.plans.survey import SurveyPlan
from edmstudio.formats.project import Project
from edmstudio.formats.reading.text.sources import Source
from edmstudio.formats.writing.drawing import write_drawing
from edmstudio.gui.dialogs.generator import GeneratorDialog
from edmstudio.gui.panels.speed import FULL
from edmstudio.gui.planning.files import with_file
from edmstudio.gui.preferences import Preferences
from edmstudio.gui.running.runner import State
from edmstudio.gui.state.edits import empty_network
from edmstudio.gui.window import MainWindow
from edmstudio.network.model import Network
from edmstudio.runtime.resources import resource_path

FOLDER = Path(__file__).parent
FRAME_MILLISECONDS = 400


def rest(milliseconds: int = 400) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object]) -> None:
    while not condition():
        rest(50)


def photograph(widget: QWidget, milliseconds: int = 400) -> Image.Image:
    rest(milliseconds)
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    size = image.width(), image.height()
    return Image.frombytes("RGBA", size, bytes(image.constBits())).convert("RGB")


def few_colours(image: Image.Image, count: int = 256) -> Image.Image:
    return image.quantize(count, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE)


def save(widget: QWidget, name: str) -> None:
    few_colours(photograph(widget)).save(FOLDER / name, optimize=True)


def run(window: MainWindow, start: Callable[[], object] | None = None) -> None:
    (start or window.solve.run.trigger)()
    window.solve.speed.lend(FULL)
    wait_until(lambda: window.runner.state is State.IDLE)


def front_page(window: MainWindow) -> None:
    window.opening.open_example("warehouse")
    run(window)
    window.docks.findings.rows["outliers", 1].arrow.click()
    save(window, "window.png")


def field_survey(window: MainWindow) -> None:
    window.opening.open_example("tape-survey")
    run(window)
    window.docks.show_table(window.docks.measurements)
    window.docks.findings.rows["outliers", 1].arrow.click()
    window.document.select(readings=window.document.result.rejected.nonzero()[0])
    save(window, "blunder.png")
    tape = Network.from_arrays("AABBC", "BCCDD", [4.0, 3.0, 5.0, 3.0, 4.0], sigmas=0.01)
    window.document.open(Project(replace(tape, unit="m")), "Four pegs")
    run(window)
    window.docks.findings.rows["flip", 1].arrow.click()
    suggestion = window.document.result.suggestions[0]
    window.network.enter_measurement(suggestion.first, suggestion.second)
    save(window, "flip.png")
    window.docks.show_table(None)


def measure(window: MainWindow, *names: str) -> None:
    window.document.select([window.document.network.index[name] for name in names])
    window.workspace.map.zoom_to_fit()
    picture = window.workspace.map.canvas.picture
    wait_until(lambda: picture.measured and picture.measured[0] is window.document.result)


def installer(window: MainWindow) -> None:
    folder = resource_path("examples", "radio-logs")
    network = read_network(folder / "logs", heights=folder / "heights.csv")
    window.document.open(Project(network), "logs")
    window.document.set_options(calibrate="offset,delays", frame=("R1", "R4", "R9"))
    run(window)
    window.docks.show_table(window.docks.points)
    window.workspace.map.controls.views["Plan"].trigger()
    measure(window, "R1", "R4")
    save(window, "radios.png")
    window.workspace.map.controls.views["Oblique"].trigger()


def diver(window: MainWindow) -> None:
    folder, document = resource_path("examples", "dive"), window.document
    network = read_network(folder / "tapes.csv", heights=folder / "depths.csv", unit="m")
    document.open(Project(network), "tapes")
    document.set_options(height_sigma=0.1)
    run(window)
    window.docks.findings.rows["outliers", 1].clicked.emit()
    window.network.show_rejected()
    save(window, "typing-error.png")
    window.docks.show_table(None)
    corrected = np.where(document.result.rejected, 14.27, network.distances)
    document.edit("Change measurement", replace(document.network, distances=corrected))
    document.set_options(frame=("CP1", "CP2", "CP4"))
    run(window)
    measure(window, "Bower", "Rudder")
    save(window.workspace.map, "ruler.png")
    options, picture = ExportOptions(scale=100, title="Wreck site B (simulated)"), io.BytesIO()
    write_drawing(document.result, picture, options, "png")
    image = Image.open(picture).convert("RGB").reduce(2)
    few_colours(image).save(FOLDER / "drawing.png", optimize=True)


def surveyor(window: MainWindow) -> None:
    folder = resource_path("examples", "building-site")
    plan = SurveyPlan.blank()
    for kind in ("points", "control"):
        plan, _ = with_file(window, plan, kind, Source.from_path(folder / f"{kind}.csv"))
    plan = replace(plan, options=replace(plan.options, noise_abs=0.003), radio_range=25)
    window.document.open(Project(empty_network(), plan=plan), "points")
    draft = window.workspace.planner.draft
    wait_until(lambda: draft.is_final)
    save(window, "plan.png")
    draft.change("Set the goal", replace(plan, radio_range=45, tolerance=0.01))
    draft.proposer.start(draft.current)
    wait_until(lambda: draft.outcome and draft.is_final)
    window.workspace.planner.tables.setCurrentIndex(1)
    save(window, "proposal.png")
    window.opening.open_paths([folder / "filled-sheet.csv"])
    run(window)
    window.docks.findings.rows["outliers", 1].arrow.click()
    save(window, "plan-measured.png")


def track(window: MainWindow) -> None:
    window.opening.open_example("walking-tag")
    run(window)
    window.docks.show_table(window.docks.points)
    slider = window.workspace.map.time.slider
    slider.setValue(round(0.72 * slider.maximum()))
    save(window, "track.png")
    window.docks.show_table(None)


def wreck() -> Network:
    """A wreck's finds, taped from four control points, each with a depth from a dive computer."""
    control = {"CP1": (0, 0, -18.2), "CP2": (18, 0, -18.9), "CP3": (19, 9, -19.4)}
    control["CP4"] = (1, 10, -18.3)
    finds = {"Anchor": (3, 4, -17.9), "Gun 1": (8, 7, -19.1), "Gun 2": (10, 2.5, -18.6)}
    finds |= {"Bell": (13, 6, -18.4), "Rudder": (17, 4, -19.2)}
    pairs = [(start, end) for start in control for end in finds]
    tapes = [round(math.dist(control[start], finds[end]), 2) for start, end in pairs]
    heights = {name: place[2] for name, place in finds.items()}
    network = Network.from_arrays(*zip(*pairs, strict=True), tapes, 0.02, control, heights)
    return replace(network, unit="m")


def solid(window: MainWindow) -> None:
    window.document.open(Project(wreck()), "Wreck")
    run(window)
    window.document.select(nodes=np.array([window.document.network.index["Bell"]]))
    save(window.workspace.map, "solid.png")


def methods(window: MainWindow) -> None:
    dialog = GeneratorDialog(window, window.preferences, window.appearance.theme)
    dialog.choices["shape"].setCurrentText("C shape")
    dialog.show()
    wait_until(dialog.facts.text)
    save(dialog, "generate.png")
    dialog.reject()
    window.opening.open_example("max-min-trace")
    run(window, window.workspace.banner.button.click)
    run(window, window.solve.trace.trigger)
    window.solve.compare.trigger()
    window.docks.show_table(window.docks.runs)
    save(window, "compare.png")
    window.docks.show_table(None)
    window.workspace.show_map()
    window.document.pick_runs(window.document.runs[:1])
    rest()
    window.docks.solver_plots.iterates.selectRow(1)
    save(window, "frontier.png")
    window.opening.open_example("facial-reduction")
    run(window)
    rest()
    window.docks.solver_plots.cliques.picked.emit(76)
    save(window, "cliques.png")


def animation(window: MainWindow) -> None:
    """An example is opened and Run is pressed: robust facial reduction, at its own pace."""
    window.opening.open_example("facial-reduction")
    window.docks.setup_dock.hide()
    window.docks.findings_dock.hide()
    window.resize(1200, 540)
    rest()
    window.resizeDocks([window.docks.plots_dock], [580], Qt.Orientation.Horizontal)
    frames = [photograph(window)]
    window.solve.run.trigger()
    while window.runner.state is not State.IDLE:
        frames.append(photograph(window, FRAME_MILLISECONDS))
    samples = frames[::-4]  # One palette for all keeps the frames steady, and the file small.
    strip = Image.new("RGB", (window.width(), len(samples) * window.height()))
    for row, frame in enumerate(samples):
        strip.paste(frame, (0, row * window.height()))
    palette = few_colours(strip, 48)
    first, *others = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [FRAME_MILLISECONDS] * len(others) + [2500]
    first.save(
        FOLDER / "run.gif",
        save_all=True,
        optimize=True,
        append_images=others,
        duration=durations,
        loop=0,
    )


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication([])
    with tempfile.TemporaryDirectory() as settings:
        window = MainWindow(Preferences(Path(settings)))
        window.appearance.choose("light")
        window.resize(1366, 768)
        window.show()
        window.saving.may_discard = lambda: True
        jobs = (front_page, field_survey, installer, diver, surveyor, track, solid)
        for scene in (*jobs, methods, animation):
            if scene.__name__ in sys.argv[1:] or not sys.argv[1:]:
                scene(window)
        window.close()
    application.quit()


if __name__ == "__main__":
    main()
