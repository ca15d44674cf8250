"""The ready-made setups, which a first start shows."""

from itertools import groupby

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QPushButton, QSizePolicy, QWidget

from thermobench.app.gui.widgets.basic import box, button, column, label, lay_out, row, scrolled
from thermobench.app.setups.shelf import ReadyMade, ready_made


class StartPage(QWidget):
    chosen = Signal(object)
    open_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        grid, self.cards = QGridLayout(), dict[str, QPushButton]()
        grid.setSpacing(8)
        for index, (family, entries) in enumerate(groupby(ready_made(), lambda entry: entry.family)):
            name = label(family, "heading", wrap=True)
            name.setFixedWidth(150)
            grid.addWidget(name, index, 0)
            for place, entry in enumerate(entries, 1):
                grid.addWidget(self._card(entry), index, place)
                grid.setColumnStretch(place, 1)
        lead = "Each runs on the simulated bench as it is. Then change it to match yours, and add your instruments."
        opening = button(
            "Open a setup, a run or a data file…", self.open_requested.emit, "Or drop the file on this window"
        )
        heading = row(label("Choose an experiment", "title"), None, opening)
        lay_out(self, column(scrolled(box(column(heading, label(lead, "muted", wrap=True), grid, None), 4))))

    def _card(self, entry: ReadyMade) -> QPushButton:
        card = self.cards[entry.path.stem] = button("", lambda: self.chosen.emit(entry.path), look="card")
        card.setAccessibleName(entry.title)
        card.setCursor(Qt.CursorShape.PointingHandCursor)
        card.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        card.setMinimumHeight(6 * self.fontMetrics().height())
        lay_out(
            card, column(None, label(entry.title, "heading"), label(entry.description, "muted", wrap=True), None), 10
        )
        return card
