"""Message boxes. Their text is plain, since it may quote a user's file."""

from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from edmstudio.gui.advice import naming_controls
from edmstudio.network.errors import InputError
from edmstudio.starts.outcomes import SolverError

Role = QMessageBox.ButtonRole


def show_problem(parent: QWidget | None, title: str, text: str) -> None:
    ask(parent, title, text, {"OK": Role.AcceptRole}, QMessageBox.Icon.Warning)


def ask(
    parent: QWidget | None,
    title: str,
    text: str,
    answers: dict[str, Role],
    icon: QMessageBox.Icon = QMessageBox.Icon.Question,
) -> Role:
    """The role of the answer that was picked. The first answer is the default."""
    box = QMessageBox(icon, title, "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{title}\n\n{text}")
    box.setWindowTitle("EDM Studio")
    buttons = [box.addButton(answer, role) for answer, role in answers.items()]
    box.setDefaultButton(buttons[0])
    box.exec()
    picked = box.clickedButton()
    box.deleteLater()
    return box.buttonRole(picked) if picked else Role.RejectRole


def confirm(parent: QWidget | None, title: str, text: str, verb: str) -> bool:
    """Whether the user goes ahead. Cancel is the default."""
    answers = {"Cancel": Role.RejectRole, verb: Role.AcceptRole}
    return ask(parent, title, text, answers) == Role.AcceptRole


@contextmanager
def reporting(parent: QWidget, title: str) -> Iterator[None]:
    """Turn the failures that a user can mend into a message, and leave the block."""
    try:
        yield
    except (InputError, SolverError) as error:
        show_problem(parent, title, naming_controls(str(error)))
    except OSError as error:
        show_problem(parent, title, f"{error.filename or 'The file'}: {error.strerror or error}.")
    except MemoryError:
        show_problem(parent, title, "There is not enough memory.")
