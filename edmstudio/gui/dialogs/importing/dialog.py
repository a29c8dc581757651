"""The import dialog: a preview, what was detected, and what reading it that way gives."""

import html
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QProgressBar,
    QVBoxLayout,
    QWidget,
)

from edmstudio.formats.reading.journal import Preview, Question, listed
from edmstudio.formats.reading.values.units import UNITS
from edmstudio.gui.advice import IMPORTING, naming_controls
from edmstudio.gui.dialogs.importing.attempts import Attempt
from edmstudio.gui.dialogs.importing.form import OptionsForm
from edmstudio.gui.dialogs.importing.preview import PreviewTable
from edmstudio.gui.widgets import text_label
from edmstudio.network.errors import InputError
from edmstudio.network.model import Network, Points
from edmstudio.pipeline.phrases import counted

POLL_MILLISECONDS = 20
_MOST_NOTES = 5


def problem_text(error: InputError, within: str = "") -> str:
    """An error with the file's name in place of its path, and controls in place of flags."""
    name = Path(error.path).name if error.path else None
    return naming_controls(str(InputError(error.cause, error.remedy, name, error.line)), within)


class ImportDialog(QDialog):
    """Every change reads the whole file again, so Import is enabled only for what can be read."""

    def __init__(self, parent: QWidget | None, attempt: Attempt, asks_unit: bool = True) -> None:
        super().__init__(parent)
        self.attempt = attempt
        sources = attempt.job.sources
        name = sources[0].short_name if len(sources) == 1 else counted(len(sources), "file")
        self.setWindowTitle(f"Import {attempt.job.kind} from {name}")
        self.files = QComboBox()
        self.files.setAccessibleName("File in the preview")
        self.table = PreviewTable()
        self.form = OptionsForm(attempt.job.kind, asks_unit)
        self.message = text_label(role="caution")
        self.summary = text_label(role="heading")
        self.progress = QProgressBar(textVisible=False)
        self.progress.setObjectName("progress")
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.import_button = self.buttons.addButton(
            "Import", QDialogButtonBox.ButtonRole.AcceptRole
        )
        self.import_button.setDefault(True)
        self._lay_out()
        self._timer = QTimer(self, interval=POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)
        self.files.activated.connect(self._show_preview)
        self.form.changed.connect(self._read_again)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.finished.connect(self._stop)
        self._show_outcome()
        for option in [*self._asked(), *attempt.journal.doubts][:1]:
            self.form.focus_on(option)

    def _lay_out(self) -> None:
        left = QVBoxLayout()
        left.addWidget(self.files)
        left.addWidget(self.table)
        middle = QHBoxLayout()
        middle.setSpacing(14)
        middle.addLayout(left, 1)
        middle.addWidget(self.form, 0, Qt.AlignmentFlag.AlignTop)
        bottom = QHBoxLayout()
        bottom.addWidget(self.summary, 2)
        bottom.addWidget(self.progress, 1)
        bottom.addWidget(self.buttons)
        layout = QVBoxLayout(self)
        layout.addLayout(middle, 1)
        layout.addWidget(self.message)
        layout.addLayout(bottom)
        self.resize(1040, 580)

    def _stop(self) -> None:
        self._timer.stop()
        self.attempt.cancel()

    def _read_again(self) -> None:
        self.attempt.cancel()
        self.attempt = Attempt(self.attempt.job, self.form.options)
        self.import_button.setEnabled(False)
        self.summary.setText("Reading…")
        self._timer.start()

    def _poll(self) -> None:
        if self.attempt.has_ended():
            self._timer.stop()
            self._show_outcome()
        else:
            self.progress.setValue(round(100 * self.attempt.done))
            self.progress.show()

    def _asked(self) -> list[str]:
        error = self.attempt.error
        return [error.option] if isinstance(error, Question) else []

    def _show_outcome(self) -> None:
        attempt, error = self.attempt, self.attempt.error
        paths = [preview.source for preview in attempt.previews]
        shown = (
            paths.index(error.path) if error and error.path in paths else self.files.currentIndex()
        )
        self.files.clear()
        self.files.addItems([Path(path).name for path in paths])
        self.files.setCurrentIndex(shown if 0 <= shown < len(paths) else 0)
        self.files.setVisible(len(attempt.job.sources) > 1)
        self._show_preview()
        notes = [naming_controls(note, IMPORTING) for note in attempt.journal.notes]
        if isinstance(read := attempt.value, Network) and attempt.job.kind == "measurements":
            unused = listed(read.unused_columns, len(read.unused_columns), 8)
            notes = [f"Not used: {unused}."] * bool(unused) + notes
        self.message.setToolTip("".join(f"<p>{html.escape(note)}</p>" for note in notes[:20]))
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES - 1 :] = [f"There are {len(notes) - _MOST_NOTES + 1} more remarks."]
        self.message.setText(problem_text(error, IMPORTING) if error else "\n".join(notes))
        self.message.setVisible(bool(self.message.text()))
        self.summary.setText(self._summary(attempt.value) if attempt.value else "")
        self.progress.hide()
        self.import_button.setEnabled(attempt.value is not None)

    def _show_preview(self) -> None:
        previews, error = self.attempt.previews, self.attempt.error
        preview = previews[self.files.currentIndex()] if previews else Preview("")
        self.table.show_preview(
            preview, error.line if error and error.path == preview.source else None
        )
        self.form.show_preview(preview, self._asked(), self.attempt.journal.doubts)

    def _summary(self, value: Network | Points) -> str:
        if isinstance(value, Points):
            return f"{counted(len(value.ids), 'point')} in {value.dim}-D"
        unit = f" {value.unit}" if value.unit else ""
        if self.attempt.job.kind == "anchors" and value.anchors:
            in_unit = f", in {UNITS[value.unit].label}" if value.unit else ""
            return f"{counted(len(value.anchors.ids), 'anchor')} in {value.anchors.dim}-D{in_unit}"
        for kind, rows in (("height", value.heights), ("delay", value.delays)):
            if self.attempt.job.kind == f"{kind}s" and rows:
                span = f"from {rows.values.min():.6g} to {rows.values.max():.6g}{unit}"
                return f"{counted(len(rows.ids), kind)}, {span}"
        text = (
            f"{counted(len(value.distances), 'measurement')} between {len(value.ids):,} points, "
            f"from {value.distances.min():.6g} to {value.distances.max():.6g}{unit}"
        )
        if value.anchors:
            text += f"; {counted(len(value.anchors.ids), 'anchor')}"
        if count := len(value.skipped):
            lines = dict.fromkeys(str(row.line) for row in value.skipped)
            text += f"; {count:,} skipped (line {listed(lines, len(lines), 3)})"
        return text
