"""HTML to PDF, by Qt's text engine."""

import sys

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import (
    QFont,
    QGuiApplication,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
    QTextFormat,
)

_DOTS = 96  # to the inch, which the widths in the HTML assume
_FOOTER = 28
_LEAST_UNDER_HEADING = 110  # pixels: the heading itself, and a few rows


def _keep_headings_with_their_text(document: QTextDocument, height: float) -> None:
    """Qt's engine has no rule for this, so a heading that would end a page is told to begin the next."""
    layout, block = document.documentLayout(), document.begin()
    while block.next().isValid():
        if block.blockFormat().headingLevel():
            top, following = layout.blockBoundingRect(block).top(), layout.blockBoundingRect(block.next())
            if max(top + _LEAST_UNDER_HEADING, following.bottom() - 1) // height > top // height:
                moved = block.blockFormat()
                moved.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                QTextCursor(block).setBlockFormat(moved)
                document.setPageSize(document.pageSize())  # lays it all out again; a partial layout loses pictures
        block = block.next()


def pdf_bytes(html: str, title: str, footer: str) -> bytes:
    if QGuiApplication.instance() is not None:
        return _typeset(html, title, footer)
    # Windows' offscreen platform has no fonts, and its own needs no display.
    application = QGuiApplication(["thermobench"] + ["-platform", "offscreen"] * (sys.platform != "win32"))
    try:
        return _typeset(html, title, footer)
    finally:
        application.shutdown()  # a process has one at a time, and a script's next window would abort under this one


def _typeset(html: str, title: str, footer: str) -> bytes:
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(title)
    writer.setCreator("Thermobench")
    writer.setResolution(_DOTS)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(18, 15, 15, 12), QPageLayout.Unit.Millimeter)
    width, height = writer.width(), writer.height() - _FOOTER

    document, font = QTextDocument(), QFont()
    font.setPointSizeF(8)
    document.setDefaultFont(font)
    document.documentLayout().setPaintDevice(writer)
    document.setHtml(html)
    document.setPageSize(QSizeF(width, height))
    _keep_headings_with_their_text(document, height)
    painter = QPainter(writer)
    for page in range(document.pageCount()):
        if page:
            writer.newPage()
        painter.save()
        painter.translate(0, -page * height)
        document.drawContents(painter, QRectF(0, page * height, width, height))
        painter.restore()
        painter.setFont(font)
        place = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom
        painter.drawText(
            QRectF(0, height, width, _FOOTER), place, f"{footer} · page {page + 1} of {document.pageCount()}"
        )
    painter.end()
    return bytes(buffer.data().data())
