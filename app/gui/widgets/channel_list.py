"""Channels in their colours, to tick or to pick, with a value beside each."""

from collections.abc import Callable, Collection, Iterable, Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QBrush, QColor, QMouseEvent
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem

from thermobench.app.gui.widgets.basic import swatch, tip
from thermobench.app.gui.widgets.picked import PICKED
from thermobench.app.gui.widgets.theme import THEME


class ChannelList(QTreeWidget):
    toggled = Signal()

    def __init__(self, hint: str) -> None:
        super().__init__()
        self.setHeaderLabels(["Channel", ""])
        self.setRootIsDecorated(False)
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.setColumnWidth(0, 120)
        self.setToolTip(tip(f"{hint}. Click its name to bring it forward in every plot"))
        self.entries: dict[str, QTreeWidgetItem] = {}
        self._colour: Callable[[str], str] = str
        self._unticked: set[str] = set()
        self.itemChanged.connect(self._changed)
        THEME.changed.connect(self._paint)
        PICKED.changed.connect(self._paint)

    def show_channels(self, names: Iterable[str], colour: Callable[[str], str], unticked: Collection[str] = ()) -> None:
        self.clear()
        self.entries = {name: QTreeWidgetItem([name, ""]) for name in names}
        self._colour = colour
        for name, item in self.entries.items():
            item.setCheckState(0, Qt.CheckState.Unchecked if name in unticked else Qt.CheckState.Checked)
        self._unticked = self.unticked()
        self._paint()
        self.addTopLevelItems(list(self.entries.values()))

    def _paint(self) -> None:
        for name, item in self.entries.items():
            item.setIcon(0, swatch(self._colour(name)))
            for place in range(self.columnCount()):
                item.setBackground(place, QBrush(QColor(THEME["picked"])) if PICKED.holds(name) else QBrush())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        item, before = self.itemAt(event.position().toPoint()), self.unticked()
        name = item.text(0) if item is not None else None
        super().mouseReleaseEvent(event)
        if event.button() == Qt.MouseButton.LeftButton and self.unticked() == before:
            PICKED.pick(name)

    def show_values(self, heading: str, values: Mapping[str, str]) -> None:
        self.headerItem().setText(1, heading)
        for name, item in self.entries.items():
            item.setText(1, values.get(name, ""))

    def unticked(self) -> set[str]:
        return {name for name, item in self.entries.items() if item.checkState(0) != Qt.CheckState.Checked}

    def _changed(self, _: QTreeWidgetItem, column: int) -> None:
        if column == 0 and self.unticked() != self._unticked:
            self._unticked = self.unticked()
            self.toggled.emit()
