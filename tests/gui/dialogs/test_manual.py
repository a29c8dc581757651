import re
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QAction, QDesktopServices, QKeySequence, QTextDocument

from edmstudio.gui.dialogs.manual import Manual, manual_folder

STORIES = {"installing-radios.md": "Installing Radios", "surveying-a-wreck.md": "Surveying a Wreck"}


def test_help_opens_the_guides_with_their_pictures_and_links(window, user):
    user.menu("Help", "Guide: a Field Survey")
    manual = window.findChild(Manual)
    assert manual.page.toPlainText().startswith("A field survey")
    for name in ("field-survey.md", "studying-the-methods.md", *STORIES):
        text = (manual_folder() / name).read_text(encoding="utf-8")
        pictures = re.findall(r"\((images/[^)]+)\)", text)
        kind = QTextDocument.ResourceType.ImageResource
        assert pictures and all(manual.page.document().resource(kind, p).width() for p in pictures)
    manual.page.anchorClicked.emit(QUrl("window.md#tables"))
    assert manual.page.toPlainText().startswith("The window")


def test_a_guide_opens_the_folder_of_its_files(window, user, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    for name, title in STORIES.items():
        user.menu("Help", f"Guide: {title}")
        page = window.findChild(Manual).page
        assert page.toPlainText().lower().startswith(title.lower())
        [link] = re.findall(r"\((\.\./[^)]+)\)", (manual_folder() / name).read_text("utf-8"))
        page.anchorClicked.emit(QUrl(link))
        assert Path(opened.pop().toLocalFile(), "truth.csv").is_file()


def test_every_key_in_the_manual_is_bound(window):
    text = (manual_folder() / "window.md").read_text(encoding="utf-8")
    bound = [key for action in window.findChildren(QAction) for key in action.shortcuts()]
    named = re.findall(r"(?:Ctrl|Shift)\+[^ ,]+", text)
    assert named and [key for key in named if QKeySequence(key) not in bound] == []
