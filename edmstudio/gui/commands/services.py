"""What commands work with. It is all there before the first command is made."""

from dataclasses import dataclass

from PySide6.QtWidgets import QWidget

from edmstudio.gui.appearance import Appearance
from edmstudio.gui.dialogs.files import FileChooser
from edmstudio.gui.docks import Docks
from edmstudio.gui.panels.status import StatusBar
from edmstudio.gui.preferences import Preferences
from edmstudio.gui.recovery import Recovery
from edmstudio.gui.running.runner import Runner
from edmstudio.gui.state.document import Document
from edmstudio.gui.workspace import Workspace


@dataclass(frozen=True)
class Services:
    owner: QWidget
    """The parent of the commands' actions, menus and dialogs."""
    document: Document
    runner: Runner
    preferences: Preferences
    appearance: Appearance
    chooser: FileChooser
    recovery: Recovery
    workspace: Workspace
    docks: Docks
    status: StatusBar
