"""The manual, read inside the program and without a network."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QDialog, QHBoxLayout, QListWidget, QTextBrowser, QWidget

from edmstudio.runtime.resources import resource_path

_FIRST = (
    "field-survey.md",
    "installing-radios.md",
    "surveying-a-wreck.md",
    "studying-the-methods.md",
    "window.md",
    "input.md",
    "other-files.md",
    "trust.md",
)
_PICTURE_WIDTH = 760
_EXAMPLES = "../resources/examples/"
"""A guide's link to its files, which opens their folder wherever the program is installed."""


def manual_folder() -> Path:
    installed = resource_path("manual")
    return installed if installed.is_dir() else resource_path().parent / "docs"


class _Pages(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        """Pictures come no wider than the page, and sharp on any screen."""
        if kind != QTextDocument.ResourceType.ImageResource:
            return super().loadResource(kind, name)
        url = QUrl(name)
        image = QImage(str(manual_folder() / (url.toLocalFile() or url.path())))
        if image.width() > _PICTURE_WIDTH:
            ratio = self.devicePixelRatioF()
            smoothly = Qt.TransformationMode.SmoothTransformation
            image = image.scaledToWidth(round(_PICTURE_WIDTH * ratio), smoothly)
            image.setDevicePixelRatio(ratio)
        return image


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("EDM Studio manual")
        self._paths = sorted(
            manual_folder().glob("*.md"),
            key=lambda path: ((*_FIRST, path.name).index(path.name), path.name),
        )
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.setSpacing(3)
        self.contents.setAccessibleName("Pages of the manual")
        self.contents.setFixedWidth(210)
        self.contents.addItems([_title(path) for path in self._paths])
        self.contents.currentRowChanged.connect(self._show)
        self.page = _Pages(openLinks=False)
        self.page.setAccessibleName("Page of the manual")
        self.page.document().setDocumentMargin(18)
        self.page.anchorClicked.connect(self._follow)
        row = QHBoxLayout(self)
        row.addWidget(self.contents)
        row.addWidget(self.page, 1)
        self.resize(1070, 690)

    def read(self, name: str) -> None:
        names = [path.name for path in self._paths]
        if name in names:
            self.contents.setCurrentRow(names.index(name))
        self.show()
        self.raise_()

    def _show(self, row: int) -> None:
        self.page.setMarkdown(self._paths[row].read_text(encoding="utf-8"))
        document = self.page.document()
        block = document.begin()
        while block.isValid():
            if (spacing := block.blockFormat()).headingLevel() > 1:
                spacing.setTopMargin(20)
                QTextCursor(block).setBlockFormat(spacing)
            block = block.next()
        for table in document.rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setCellPadding(4)
                look.setBorderBrush(self.palette().mid())
                table.setFormat(look)

    def _follow(self, url: QUrl) -> None:
        if url.scheme() in ("http", "https"):
            QDesktopServices.openUrl(url)
            return
        if url.path().startswith(_EXAMPLES):
            folder = resource_path("examples", url.path().removeprefix(_EXAMPLES))
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder)))
            return
        self.read(url.fileName())
        block = self.page.document().begin()
        while url.hasFragment() and block.isValid():
            slug = "".join(c for c in block.text().lower() if c.isalnum() or c in " -")
            if block.blockFormat().headingLevel() and slug.replace(" ", "-") == url.fragment():
                top = self.page.document().documentLayout().blockBoundingRect(block).top()
                self.page.verticalScrollBar().setValue(round(top))
            block = block.next()


def _title(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").replace("`", "")
