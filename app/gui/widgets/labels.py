"""One-line labels that stay readable where they have too little room."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy

from thermobench.app.gui.widgets.theme import set_look

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter


class _Yielding(QLabel):
    """It takes the width that is left, and never makes its window wider."""

    def __init__(self, text: str = "", look: str = "") -> None:
        super().__init__(text)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        set_look(self, look)


class ElidedLabel(_Yielding):
    """For a name, whose middle matters least."""

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            shown = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideMiddle, self.width())
            painter.drawText(self.rect(), _LEFT, shown)


class ShrinkingLabel(_Yielding):
    """For a reading, which must lose neither a digit nor its unit."""

    def paintEvent(self, event: QPaintEvent) -> None:
        font, wanted = self.font(), self.fontMetrics().horizontalAdvance(self.text()) + 4
        font.setPointSizeF(font.pointSizeF() * min(self.width() / wanted, 1.0))
        with QPainter(self) as painter:
            painter.setFont(font)
            painter.drawText(self.rect(), _LEFT, self.text())
