"""File choosers that remember their folder."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from edmstudio.gui.preferences import Preferences


class FileChooser:
    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        self._parent, self._preferences = parent, preferences

    def to_open(self, title: str, filters: str, *, several: bool = False) -> list[Path]:
        dialog = QFileDialog(self._parent, title, self._preferences.get("folder", ""), filters)
        modes = QFileDialog.FileMode
        dialog.setFileMode(modes.ExistingFiles if several else modes.ExistingFile)
        return self._ask(dialog)

    def to_save(
        self, title: str, stem: str, kinds: dict[str, tuple[str, ...]], kind: str = ""
    ) -> tuple[Path, str] | None:
        """A path, and which of `kinds` (each a label with its suffixes) is to be written there.

        A suffix that is typed outranks the kind that is picked.
        """
        filters = {f"{label} (*{' *'.join(suffixes)})": label for label, suffixes in kinds.items()}
        kind = kind if kind in kinds else next(iter(kinds))
        dialog = QFileDialog(self._parent, title, self._preferences.get("folder", ""))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setNameFilters(list(filters))
        dialog.selectNameFilter(list(filters)[list(kinds).index(kind)])
        dialog.setDefaultSuffix(kinds[kind][0])
        dialog.filterSelected.connect(lambda text: dialog.setDefaultSuffix(kinds[filters[text]][0]))
        dialog.selectFile(_file_name(stem) + kinds[kind][0])
        if not (paths := self._ask(dialog)):
            return None
        path, picked = paths[0], filters.get(dialog.selectedNameFilter(), kind)
        fitting = [label for label, suffixes in kinds.items() if path.suffix.lower() in suffixes]
        return path, picked if picked in fitting or not fitting else fitting[0]

    def _ask(self, dialog: QFileDialog) -> list[Path]:
        paths = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
        dialog.deleteLater()
        if paths:
            self._preferences.set("folder", str(paths[0].parent))
        return paths


def _file_name(title: str) -> str:
    return "".join("-" if letter in '<>:"/\\|?*' else letter for letter in title)
