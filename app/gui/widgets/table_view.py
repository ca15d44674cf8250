"""Rows of text that can be copied."""

import re
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QAction, QColor, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QApplication, QTableView

from thermobench.app.gui.widgets.basic import tip
from thermobench.app.gui.widgets.theme import THEME
from thermobench.app.output.tables import Rows, as_text

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_FIGURE = re.compile(r"[-+]?[\d.]+(?:e[-+]?\d+)?")
_MARKED = {"FAILS": "bad", "not determined": "bad", "passes": "good"}
_MOST_WRAPPED = 30  # rows; a longer table keeps to one line each


class _Model(QAbstractTableModel):
    rows: Rows = [[]]  # noqa: RUF012

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return len(self.rows) - 1

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.rows[0])

    def data(self, index: _Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return self.rows[index.row() + 1][index.column()]
        if role == Qt.ItemDataRole.BackgroundRole and (look := _MARKED.get(self.rows[index.row() + 1][index.column()])):
            return QColor(THEME[look])
        return tip(self.rows[index.row() + 1][index.column()]) if role == Qt.ItemDataRole.ToolTipRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        return (
            self.rows[0][section]
            if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
            else None
        )


class TableView(QTableView):
    def __init__(self, even: bool = False) -> None:
        """With `even`, the columns after the first share the width and wrap."""
        super().__init__()
        self._model, self._even = _Model(self), even
        self.setModel(self._model)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setToolTip(tip("Right-click, or Ctrl+C, copies the table"))
        copy = QAction("Copy the table", self)
        copy.setShortcut(QKeySequence.StandardKey.Copy)
        copy.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        copy.triggered.connect(self.copy)
        self.addAction(copy)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)

    @property
    def rows(self) -> Rows:
        return self._model.rows

    def show_rows(self, rows: Rows) -> None:
        self._model.beginResetModel()
        self._model.rows = rows or [[]]
        self._model.endResetModel()
        self._fit()

    def _fit(self) -> None:
        metrics, header = self.fontMetrics(), self.rows[0]
        widths = [
            max(metrics.horizontalAdvance(row[index]) for row in self.rows[:200]) + 18 for index in range(len(header))
        ]
        if self._even and len(widths) > 1:
            widths[1:] = [max((self.viewport().width() - widths[0]) // (len(widths) - 1), 130)] * (len(widths) - 1)
        elif widths:
            widths[-1] = min(widths[-1], max(self.viewport().width() - sum(widths[:-1]), 110))
        for index, width in enumerate(widths):
            self.setColumnWidth(index, width)
        for number, row in enumerate(self.rows[1 : _MOST_WRAPPED + 1]):
            heights = [
                metrics.boundingRect(0, 0, width - 10, 0, Qt.TextFlag.TextWordWrap, cell).height()
                for cell, width in zip(row, widths, strict=True)
                if len(cell) * metrics.maxWidth() > width
            ]
            self.setRowHeight(number, max([metrics.height(), *heights]) + 8)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            self._fit()

    def copy(self) -> None:
        def cell(text: str) -> str:
            return text if _FIGURE.fullmatch(text) else as_text(" ".join(text.replace('"', "″").split()))

        QApplication.clipboard().setText("\n".join("\t".join(map(cell, row)) for row in self.rows))
