"""Plots over their tables; or, on a low screen, as the first of the tables' tabs."""

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from thermobench.app.gui.widgets.basic import column, lay_out, splitter

_ROOM_FOR_BOTH = 400  # pixels


class PlotsAndTables(QWidget):
    def __init__(
        self, name: str, plots: QWidget, tables: QTabWidget, title: str = "Plots", shares: tuple[int, int] = (69, 31)
    ) -> None:
        """`name` is the one under which the divider's place is remembered, and `title` that of the plots' tab."""
        super().__init__()
        self._plots, self._tables, self._title = plots, tables, title
        self._splitter = splitter(name, plots, tables, shares, vertical=True)
        self._divided = self._splitter.saveState()
        lay_out(self, column(self._splitter))
        self.setMinimumHeight(200)

    def resizeEvent(self, event: QResizeEvent) -> None:
        low, as_tab = self.height() < _ROOM_FOR_BOTH, self._tables.indexOf(self._plots) == 0
        if low and not as_tab:
            self._divided = self._splitter.saveState()
            self._tables.setCurrentIndex(self._tables.insertTab(0, self._plots, self._title))
        elif as_tab and not low:
            self._tables.removeTab(0)
            self._splitter.insertWidget(0, self._plots)
            self._plots.show()
            self._splitter.restoreState(self._divided)
