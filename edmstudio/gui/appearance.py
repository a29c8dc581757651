"""Dress the widgets in a theme: the one that was chosen, or else the system's."""

from functools import cache
from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction, QColor, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from edmstudio.gui.theme import DARK, LIGHT, Theme
from edmstudio.runtime.resources import resource_path

CHOICES = {"system": "Follow the &system", "light": "&Light", "dark": "&Dark"}


class Appearance(QObject):
    changed = Signal(object)
    """The new `Theme`."""

    def __init__(self, choice: str, parent: QObject) -> None:
        super().__init__(parent)
        self.choose(choice)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self.follow)

    def choose(self, choice: str) -> None:
        self.choice = choice if choice in CHOICES else "system"
        self.follow(QGuiApplication.styleHints().colorScheme())

    def follow(self, scheme: Qt.ColorScheme) -> None:
        system = DARK if scheme == Qt.ColorScheme.Dark else LIGHT
        self.theme = {"light": LIGHT, "dark": DARK}.get(self.choice, system)
        _dress_application(self.theme)
        self.changed.emit(self.theme)


def paint_icons(root: QObject, theme: Theme) -> None:
    """Give each action below `root` the icon that its property "glyph" names."""
    for action in root.findChildren(QAction):
        if name := action.property("glyph"):
            action.setIcon(glyph(name, theme))


@cache
def glyph(name: str, theme: Theme) -> QIcon:
    """One of `resources/icons`, in the theme's colours."""
    source = resource_path("icons", f"{name}.svg").read_text(encoding="utf-8")
    colours = {
        QIcon.Mode.Normal: theme.accent if name == "run" else theme.text,
        QIcon.Mode.Disabled: _blend(theme.window, theme.text, 0.3),
    }
    icon = QIcon()
    for mode, colour in colours.items():
        renderer = QSvgRenderer(source.replace("currentColor", colour).encode())
        for side in (18, 36, 72):
            pixmap = QPixmap(side, side)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                renderer.render(painter)
            icon.addPixmap(pixmap, mode)
    return icon


def program_icon() -> QIcon:
    return QIcon(str(resource_path("icons", "edmstudio.png")))


def _dress_application(theme: Theme) -> None:
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if application.property("theme") == theme.name:
        return
    if application.property("theme") is None:
        application.setStyle("Fusion")
    application.setProperty("theme", theme.name)
    tints = {
        f"{name}_tint": _blend(theme.background, getattr(theme, name), 0.14)
        for name in ("accent", "good", "warning", "danger")
    }
    sheet = Template(resource_path("themes", "window.qss").read_text(encoding="utf-8"))
    application.setPalette(_palette(theme))
    application.setStyleSheet(
        sheet.substitute(
            vars(theme),
            hover=_blend(theme.window, theme.text, 0.09),
            outline=_blend(theme.window, theme.text, 0.3),
            accent_line=_blend(theme.background, theme.accent, 0.5),
            **tints,
        )
    )


def _palette(theme: Theme) -> QPalette:
    role = QPalette.ColorRole
    button = _blend(theme.window, "#ffffff", 0.07 if theme.dark else 0.5)
    palette = QPalette(QColor(button), QColor(theme.window))
    texts = (role.WindowText, role.Text, role.ButtonText)
    for roles, colour in (
        ((*texts, role.ToolTipText), theme.text),
        ((role.Base, role.ToolTipBase, role.HighlightedText), theme.background),
        ((role.AlternateBase,), _blend(theme.background, theme.window, 0.5)),
        ((role.Highlight, role.Accent, role.Link, role.LinkVisited), theme.accent),
        ((role.PlaceholderText,), theme.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    faint = QColor(_blend(theme.window, theme.text, 0.4))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, faint)
    return palette


def _blend(under: str, over: str, share: float) -> str:
    low, high = bytes.fromhex(under[1:]), bytes.fromhex(over[1:])
    return "#" + bytes(round(a + share * (b - a)) for a, b in zip(low, high, strict=True)).hex()
