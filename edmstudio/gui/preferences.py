"""What is remembered between starts. In a folder that cannot be written, it just is not."""

import json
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
        self.folder = folder or Path(QStandardPaths.writableLocation(home), "edmstudio")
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

    def recent_files(self) -> list[Path]:
        names: list[object] = self.get("recent", [])
        return [Path(name) for name in names if isinstance(name, str)]

    def add_recent(self, path: Path) -> None:
        path = path.absolute()
        self.set_recent([path, *(other for other in self.recent_files() if other != path)])

    def set_recent(self, paths: list[Path]) -> None:
        self.set("recent", [str(path) for path in paths[:_RECENT_FILES]])
        self.recent_changed.emit()
