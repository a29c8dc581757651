"""What is remembered between starts. In a folder that cannot be written, it just is not."""

import json
import os
from pathlib import Path
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QSettings, QStandardPaths, Signal

Value = TypeVar("Value")

_RECENT_FILES = 8


class Preferences(QObject):
    recent_changed = Signal()

    def __init__(self, folder: Path | None = None) -> None:
        super().__init__()
        home = QStandardPaths.StandardLocation.GenericConfigLocation
        usual = Path(QStandardPaths.writableLocation(home), "edmstudio")
        self.folder = folder or Path(os.environ.get("EDMSTUDIO_SETTINGS") or usual)
        self._store = QSettings(str(self.folder / "settings.ini"), QSettings.Format.IniFormat, self)

    def get(self, name: str, default: Value) -> Value:
        """The value that was set, if it has the default's type."""
        try:
            value = json.loads(str(self._store.value(name)))
        except ValueError:
            return default
        return value if isinstance(value, type(default)) else default

    def set(self, name: str, value: Any) -> None:
        self._store.setValue(name, json.dumps(value))
        self._store.sync()

    def recent_files(self) -> list[list[Path]]:
        """Each entry holds the files that were opened together."""
        entries: list[object] = self.get("recent", [])
        return [
            [Path(str(name)) for name in entry]
            for entry in entries
            if isinstance(entry, list) and entry
        ]

    def add_recent(self, *paths: Path) -> None:
        entry = [path.absolute() for path in paths]
        self.set_recent([entry, *(other for other in self.recent_files() if other != entry)])

    def set_recent(self, entries: list[list[Path]]) -> None:
        self.set("recent", [list(map(str, entry)) for entry in entries[:_RECENT_FILES]])
        self.recent_changed.emit()
