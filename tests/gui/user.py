"""Drives the window as a user does: by clicks and keys, and by answering its dialogs."""

from PySide6.QtCore import QObject, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QFileDialog,
    QLabel,
    QLineEdit,
    QMessageBox,
    QProgressDialog,
    QScrollArea,
)

from edmstudio.gui.running.runner import State
from edmstudio.gui.widgets import Card

LEFT = Qt.MouseButton.LeftButton
PATIENCE = 240_000  # The first run compiles kernels.


class User(QObject):
    """Answers are queued before the click that opens their dialog. Any other is a surprise."""

    def __init__(self, qtbot, window):
        super().__init__()
        self.qtbot, self.window = qtbot, window
        self.answers, self.surprises, self.messages = [], [], []
        self._busy_with = []
        self._watch = QTimer(self, interval=5)
        self._watch.timeout.connect(self._look)
        self._watch.start()

    def leave(self):
        self._watch.stop()

    def _look(self):
        dialog = QApplication.activeModalWidget()
        if dialog and not isinstance(dialog, QProgressDialog) and dialog not in self._busy_with:
            self._busy_with.append(dialog)
            QTimer.singleShot(0, self, lambda: self._answer(dialog))

    def _answer(self, dialog):
        text = dialog.text() if isinstance(dialog, QMessageBox) else dialog.windowTitle()
        self.messages.append(text)
        try:
            if self.answers:
                self.answers.pop(0)(dialog)
            else:
                self.surprises.append(text)
        finally:
            self._busy_with.remove(dialog)
            if dialog.isVisible():
                dialog.reject()

    def will_press(self, text):
        self.answers.append(lambda dialog: self.click(self.button(text, dialog)))

    def will_choose(self, path, kind=None):
        def choose(dialog):
            assert isinstance(dialog, QFileDialog)
            if kind:
                dialog.selectNameFilter(next(f for f in dialog.nameFilters() if f.startswith(kind)))
            # Pasted whole: each typed prefix could select a file while the folder loads.
            dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
            dialog.accept()

        self.answers.append(choose)

    def click(self, widget, at=None):
        QApplication.processEvents()
        assert widget.isVisible() and widget.isEnabled()
        parent = widget.parentWidget()
        while parent and not isinstance(parent, QScrollArea):
            parent = parent.parentWidget()
        if parent:
            parent.ensureWidgetVisible(widget)
        QTest.mouseClick(widget, LEFT, pos=at or QPoint())

    def buttons(self, text, within=None):
        QApplication.processEvents()
        found = (within or self.window).findChildren(QAbstractButton)
        return [each for each in found if each.text().replace("&", "") == text and each.isVisible()]

    def button(self, text, within=None):
        """If none shows, it is looked for in the lines of Findings."""
        if not self.buttons(text, within):
            self.open_findings()
        return self.buttons(text, within)[0]

    def open_findings(self):
        """Open every line by its arrow, which selects nothing."""
        for row in self.window.docks.findings.rows.values():
            if not row.arrow.isChecked():
                self.click(row.arrow)

    def tool(self, text):
        """Click a button of the toolbar."""
        self.click(self.button(text, self.window.toolbar))

    def card(self, words, within=None):
        QApplication.processEvents()
        for _ in range(2):
            for card in (within or self.window).findChildren(Card):
                if card.isVisible() and words in card.accessibleName():
                    return card
            self.open_findings()
        raise LookupError(words)

    def menu(self, *path):
        """Click through the menu bar to an entry whose text starts with the last of `path`."""
        menu = self.window.menuBar()
        for text in path:
            action = next(a for a in menu.actions() if a.text().replace("&", "").startswith(text))
            assert action.isEnabled(), text
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())
            if menu := action.menu():
                self.qtbot.waitUntil(menu.isVisible)

    def focus(self):
        """The widget that gets the keys."""
        if QApplication.activeWindow() is not self.window:
            self.window.activateWindow()
            self.qtbot.waitUntil(self.window.isActiveWindow)
        return QApplication.focusWidget() or self.window

    def press(self, keys):
        QTest.keySequence(self.focus(), QKeySequence(keys))

    def type(self, text):
        """Type into whatever has the focus. A new line is the Enter key."""
        for letter in text:
            key = {"\n": Qt.Key.Key_Return, "\t": Qt.Key.Key_Tab}.get(letter, letter)
            QTest.keyClick(self.focus(), key)

    def fill(self, field, text, enter=True):
        field.selectAll()
        QTest.keyClick(field, Qt.Key.Key_Backspace)
        QTest.keyClicks(field, text)
        if enter:
            QTest.keyClick(field, Qt.Key.Key_Return)

    def pick(self, box, text):
        QTest.keyClick(box, Qt.Key.Key_Home)
        for _ in range(box.findText(text, Qt.MatchFlag.MatchStartsWith)):
            QTest.keyClick(box, Qt.Key.Key_Down)
        assert box.currentText().startswith(text)

    def open(self, path):
        self.will_choose(path)
        self.tool("Open")

    def export(self, path, kind=None):
        self.will_choose(path, kind)
        self.tool("Export")

    def run(self):
        """Press Run, and return the result."""
        self.tool("Run")
        return self.wait()

    def wait(self):
        self.qtbot.waitUntil(lambda: self.window.runner.state is State.IDLE, timeout=PATIENCE)
        return self.window.document.result

    def table(self, name):
        table = getattr(self.window.docks, name.lower())
        if self.window.docks.table is not table:
            self.click(self.button(name, self.window.status))
        QApplication.processEvents()
        return table

    def cell(self, table, row, title):
        titles = [column.title.split(" (")[0] for column in table.model.columns]
        return table.model.index(row, titles.index(title))

    def column(self, table, title):
        return [self.cell(table, row, title).data() for row in range(table.model.rowCount())]

    def click_cell(self, table, row, title, modifier=Qt.KeyboardModifier.NoModifier):
        """Click near a cell's left end, where a check box would be."""
        index = self.cell(table, row, title)
        table.view.scrollTo(index)
        box = table.view.visualRect(index)
        box.setWidth(20)
        table.view.setFocus()
        QTest.mouseClick(table.view.viewport(), LEFT, modifier, box.center())

    def type_in_cell(self, table, row, title, text):
        self.click_cell(table, row, title)
        QTest.keyClick(table.view, Qt.Key.Key_F2)
        editor = next(e for e in table.view.findChildren(QLineEdit) if e.isVisible())
        self.fill(editor, text)
        self.qtbot.waitUntil(lambda: table.view.state() != table.view.State.EditingState)

    def will_fill(self, *texts):
        """Type over the first fields of the next form, and press OK."""

        def answer(form):
            for field, text in zip(form.fields, texts, strict=False):
                self.fill(field, text, enter=False)
            self.click(self.button("OK", form))

        self.answers.append(answer)

    def set_frame(self, *names):
        """Set the frame, and return the result that is on show after the run."""
        self.will_fill(*names)
        self.menu("Network", "Set the Frame")
        return self.wait()

    def click_image(self, dialog, pixel):
        """Click a pixel of the image in the floor plan's dialog."""
        dialog.view.grab()
        place = dialog.view.mapFromScene(dialog.box.mapViewToScene(QPointF(*pixel)))
        QTest.mouseClick(dialog.view.viewport(), LEFT, pos=place)

    def will_pin(self, image, pixels, mirror=False):
        """Pin an image by clicks, at `{name: pixel}`. With no image, pin the present one."""

        def answer(dialog):
            while len(dialog.pins) < len(pixels):
                self.click(self.button("Add a Pin", dialog))
            for pin, (name, pixel) in zip(dialog.pins, pixels.items(), strict=True):
                pin.name.setCurrentIndex(pin.name.findText(name))
                pin.active.click()
                self.click_image(dialog, pixel)
            if mirror:
                QTest.mouseClick(dialog.mirror, LEFT, pos=QPoint(8, dialog.mirror.height() // 2))
            self.click(self.button("OK", dialog))

        if image:
            self.will_choose(image)
        self.answers.append(answer)

    def sort(self, table, title):
        header = table.view.horizontalHeader()
        place = header.rect().center()
        place.setX(header.sectionViewportPosition(self.cell(table, 0, title).column()) + 15)
        QTest.mouseClick(header.viewport(), LEFT, pos=place)

    def reads(self, widget):
        """All the text that shows in a widget; in Findings, with its lines opened."""
        if widget is self.window.docks.findings:
            self.open_findings()
        QApplication.processEvents()
        return "\n".join(label.text() for label in widget.findChildren(QLabel) if label.isVisible())
