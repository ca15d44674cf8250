"""The manual's pages, inside the window."""

from PySide6.QtCore import QUrl
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from thermobench.app.gui.widgets.basic import button, column, combo, fill, lay_out, row
from thermobench.app.setups.shelf import manual_folder


class HelpDialog(QDialog):
    def __init__(self, parent: QWidget, page: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Thermobench manual")
        self.resize(860, 640)
        self._pages, self.text = combo(characters=30), QTextBrowser()
        paths = sorted(manual_folder().rglob("*.md"))
        titles = [path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths]
        fill(
            self._pages,
            zip(titles, map(str, paths), strict=True),
            next(str(path) for path in paths if path.stem == page),
        )
        self.text.document().setDocumentMargin(14)
        self._pages.activated.connect(self._show)
        lay_out(self, column(row(self._pages, None, button("Close", self.reject)), self.text), 10)
        self._show()

    def _show(self) -> None:
        self.text.setSource(QUrl.fromLocalFile(self._pages.currentData()))
