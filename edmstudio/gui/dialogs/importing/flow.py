"""From files to a network or to points, with whatever questions and messages that takes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QFileDialog, QLabel, QMessageBox, QProgressDialog, QWidget

from edmstudio.formats.reading.formats import FORMATS, SUFFIXES
from edmstudio.formats.reading.journal import HoldsPoints, Question, listed
from edmstudio.formats.reading.loading import (
    load_anchors,
    load_delays,
    load_heights,
    load_network,
    load_points,
)
from edmstudio.formats.reading.options import ReadOptions
from edmstudio.formats.reading.text.sources import FilePath, Source, sources_at
from edmstudio.gui.advice import naming_controls
from edmstudio.gui.dialogs.importing.attempts import Attempt, Import
from edmstudio.gui.dialogs.importing.dialog import POLL_MILLISECONDS, ImportDialog, problem_text
from edmstudio.gui.dialogs.importing.kinds import Known, heights_and_delays
from edmstudio.gui.dialogs.messages import Role, ask, show_problem
from edmstudio.gui.running.tasks import run_task
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points

_KINDS = {"Data files": SUFFIXES, **{each.label: each.suffixes for each in FORMATS}}
FILE_FILTER = ";;".join(
    [*(f"{label} (*{' *'.join(suffixes)})" for label, suffixes in _KINDS.items()), "All files (*)"]
)

_UNNOTICED_SECONDS = 0.08
_FAILURE = "The file could not be read."
_LOADERS = {"anchors": load_anchors, "heights": load_heights, "delays": load_delays}


def import_network(
    parent: QWidget | None,
    paths: Sequence[FilePath] = (),
    *,
    text: str | None = None,
    always_ask: bool = False,
    current: Network | None = None,
) -> Network | None:
    """Read measurements from files or from pasted text. None if that failed or was cancelled.

    Files of coordinates, heights or delays among them give those. On their own, they give those of
    `current`.
    """
    if text is None and not paths:
        paths = QFileDialog.getOpenFileNames(parent, "Open", "", FILE_FILTER)[0]
        if not paths:
            return None
    sources = [Source.from_text(text)] if text is not None else _sources(parent, paths)
    beside = run_task(parent, "Reading…", partial(heights_and_delays, sources))
    sources = [source for source in sources if source not in beside]
    if beside and not sources and current is None:
        kind = next(iter(beside.values()))
        advice = f"The table holds {kind}, not distances. Open the measurements first."
        show_problem(parent, _FAILURE, advice)
        return None
    network = _measurements(parent, sources, always_ask, current) if sources else current
    for source, kind in beside.items() if network else ():
        assert network is not None
        network = _with_known(parent, network, kind, source, always_ask) or network
    return None if network is current else network


def _measurements(
    parent: QWidget | None, sources: list[Source], always_ask: bool, current: Network | None
) -> Network | None:
    points: list[Source] = []
    while sources:
        attempt = _attempt(parent, Import("measurements", sources, partial(load_network, sources)))
        error = attempt and attempt.error
        if not isinstance(error, HoldsPoints) or not (current or len(sources) > 1):
            network = _settle(parent, attempt, always_ask)
            return _with_points(parent, network, points) if isinstance(network, Network) else None
        points += [source for source in sources if source.name == error.path]
        sources = [source for source in sources if source not in points]
    return (
        _with_known(parent, current, "anchors", _likeliest_anchors(points), always_ask)
        if current and points
        else None
    )


def import_known(
    parent: QWidget | None, network: Network, kind: Known, origin: FilePath | Source
) -> Network | None:
    """The network with a file's anchors, heights or delays. Anchors bring their unit along."""
    sources = [origin] if isinstance(origin, Source) else _sources(parent, [origin])
    return _with_known(parent, network, kind, sources[0]) if sources else None


def import_points(parent: QWidget | None, network: Network, path: FilePath) -> Points | None:
    """True or rough positions, in the network's unit and plane."""
    if not (sources := _sources(parent, [path])):
        return None
    job = Import("positions", sources[:1], partial(load_points, network, sources[0]))
    points = _settle(parent, _attempt(parent, job))
    return points if isinstance(points, Points) else None


def import_with(parent: QWidget | None, job: Import) -> Network | None:
    """What another kind of reading makes of a file, after the same questions."""
    read = _settle(parent, _attempt(parent, job), asks_unit=False)
    return read if isinstance(read, Network) else None


def _sources(parent: QWidget | None, paths: Sequence[FilePath]) -> list[Source]:
    try:
        return sources_at(paths)
    except InputError as error:
        show_problem(parent, _FAILURE, naming_controls(str(error)))
        return []


def _with_known(
    parent: QWidget | None, network: Network, kind: Known, source: Source, always_ask: bool = False
) -> Network | None:
    job = Import(kind, [source], partial(_LOADERS[kind], network, source))
    read = _settle(parent, _attempt(parent, job), always_ask, asks_unit=network.unit is None)
    return read if isinstance(read, Network) else None


def _likeliest_anchors(points: list[Source]) -> Source:
    return max(points, key=lambda source: "anchor" in source.stem.lower())


def _with_points(parent: QWidget | None, network: Network, points: list[Source]) -> Network:
    """Anchors are held exactly, so a file is not taken for them if it may be the truth."""
    chosen = _likeliest_anchors(points) if points else None
    if (
        chosen
        and "anchor" not in chosen.stem.lower()
        and (len(points) > 1 or "tru" in chosen.stem.lower())
    ):
        chosen = None
    if chosen:
        network = _with_known(parent, network, "anchors", chosen) or network
    if unused := [source.short_name for source in points if source is not chosen]:
        note = (
            f"Not opened, being coordinates: {listed(unused, len(unused))}. See the Network menu."
        )
        network = replace(network, notes=(*network.notes, note))
    return network


def _attempt(parent: QWidget | None, job: Import) -> Attempt | None:
    """Read with no options, showing progress if it takes long. None if the user cancelled."""
    attempt = Attempt(job, ReadOptions())
    if attempt.has_ended(_UNNOTICED_SECONDS):
        return attempt
    names = listed((source.short_name for source in job.sources), len(job.sources), 2)
    dialog = QProgressDialog("", "Cancel", 0, 100, parent)
    dialog.setLabel(QLabel(f"Reading {names}…", textFormat=Qt.TextFormat.PlainText))
    dialog.setWindowTitle("EDM Studio")
    dialog.setWindowModality(Qt.WindowModality.WindowModal)
    dialog.setAutoReset(False)
    dialog.show()
    loop, timer = QEventLoop(), QTimer(dialog, interval=POLL_MILLISECONDS)
    timer.timeout.connect(loop.quit)
    timer.start()
    try:
        while dialog.isVisible() and not attempt.has_ended():
            dialog.setValue(round(100 * attempt.done))
            loop.exec()
        return attempt if dialog.isVisible() else None
    finally:
        attempt.cancel()
        timer.stop()
        dialog.hide()
        dialog.deleteLater()


def _settle(
    parent: QWidget | None,
    attempt: Attempt | None,
    always_ask: bool = False,
    asks_unit: bool = True,
) -> Network | Points | None:
    """The attempt's value, after the dialog if there is something to ask."""
    if attempt is None:
        return None
    error = attempt.error
    if error and not isinstance(error, Question):
        if not any(preview.rows for preview in attempt.previews):
            show_problem(parent, _FAILURE, problem_text(error))
            return None
        answers = {"OK": Role.RejectRole, "Preview and Options…": Role.ActionRole}
        warning = QMessageBox.Icon.Warning
        if (
            not always_ask
            and ask(parent, _FAILURE, problem_text(error), answers, warning) != Role.ActionRole
        ):
            return None
    if not (error or always_ask or attempt.journal.doubts):
        return attempt.value
    dialog = ImportDialog(parent, attempt, asks_unit)
    accepted = dialog.exec()
    dialog.deleteLater()
    return dialog.attempt.value if accepted else None
