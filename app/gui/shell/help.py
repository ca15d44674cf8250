"""The manual's pages, inside the window."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from thermobench.app.gui.widgets.basic import button, column, combo, fill, lay_out, row
from thermobench.app.setups.shelf import manual_folder

_WIDEST = 780  # pixels, of a picture


class _Page(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        """Qt would show a picture at its full size, however narrow the page."""
        data = super().loadResource(kind, name)
        if kind != QTextDocument.ResourceType.ImageResource.value or not isinstance(data, QByteArray):
            return data
        picture = QImage.fromData(data)
        if picture.width() > _WIDEST:
            sharpness = self.devicePixelRatioF()
            picture = picture.scaledToWidth(round(_WIDEST * sharpness), Qt.TransformationMode.SmoothTransformation)
            picture.setDevicePixelRatio(sharpness)
        return picture

    def go_to_heading(self, anchor: str) -> None:
        """Qt gives the headings of a Markdown page no anchors."""
        block = self.document().begin()
        while block.isValid():
            name = re.sub(r"[^\w\- ]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and name == anchor:
                self.verticalScrollBar().setValue(
                    round(self.document().documentLayout().blockBoundingRect(block).top())
                )
                return
            block = block.next()


class HelpDialog(QDialog):
    def __init__(self, parent: QWidget, page: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Thermobench manual")
        self.resize(860, 640)
        self._pages, self.text = combo(characters=30), _Page()
        paths = sorted(manual_folder().rglob("*.md"))
        titles = [path.read_text("utf-8").partition("\n")[0].lstrip("# ") for path in paths]
        fill(
            self._pages,
            zip(titles, map(str, paths), strict=True),
            next(str(path) for path in paths if path.stem == page),
        )
        self.text.document().setDocumentMargin(14)
        self.text.setOpenExternalLinks(True)
        self.text.sourceChanged.connect(self._followed)
        self._pages.activated.connect(self._show)
        lay_out(self, column(row(self._pages, None, button("Close", self.reject)), self.text), 10)
        self._show()

    def _followed(self, url: QUrl) -> None:
        if (index := self._pages.findData(str(Path(url.toLocalFile())))) >= 0:
            self._pages.setCurrentIndex(index)
        self.text.go_to_heading(url.fragment())

    def _show(self) -> None:
        self.text.setSource(QUrl.fromLocalFile(self._pages.currentData()))
