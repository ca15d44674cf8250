"""The ready-made setups, which a first start shows."""

from collections.abc import Iterable
from itertools import groupby

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QPushButton, QSizePolicy, QWidget

from thermobench.app.gui.widgets.basic import box, button, column, label, lay_out, row, scrolled
from thermobench.app.setups.shelf import ReadyMade, ready_made

_MOST_ACROSS = 4  # cards


class _Card(QPushButton):
    """A button that is as tall as its wrapped text needs."""

    def __init__(self, entry: ReadyMade) -> None:
        super().__init__()
        self.setProperty("look", "card")
        self.setAccessibleName(entry.title)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        text = column(label(entry.title, "heading", wrap=True), label(entry.description, "muted", wrap=True), None)
        text.setSpacing(1)
        lay_out(self, text, 7)


class StartPage(QWidget):
    chosen = Signal(object)
    open_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        grid, self.cards = QGridLayout(), dict[str, QPushButton]()
        grid.setSpacing(6)
        grid.setColumnStretch(1, 1)
        for index, (family, entries) in enumerate(groupby(ready_made(), lambda entry: entry.family)):
            name = label(family, "heading", wrap=True)
            name.setFixedWidth(110)
            grid.addWidget(name, index, 0)
            grid.addLayout(self._family(entries), index, 1)
        lead = "Each runs on the simulated bench as it is. Then change it to match yours, and add your instruments."
        opening = button(
            "Open a setup, a run or a data file…", self.open_requested.emit, "Or drop the file on this window"
        )
        heading = row(label("Choose an experiment", "title"), None, opening)
        lay_out(self, column(scrolled(box(column(heading, label(lead, "muted", wrap=True), grid, None), 4))))

    def _family(self, entries: Iterable[ReadyMade]) -> QGridLayout:
        grid = QGridLayout()
        for place, entry in enumerate(entries):
            card = self.cards[entry.path.stem] = _Card(entry)
            card.clicked.connect(lambda _=False, path=entry.path: self.chosen.emit(path))
            grid.addWidget(card, *divmod(place, _MOST_ACROSS))
            grid.setColumnStretch(place % _MOST_ACROSS, 1)
        return grid
