"""What a background job is doing, with a way to cancel it."""

from PySide6.QtWidgets import QProgressBar, QWidget

from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.widgets.basic import button, lay_out, row


class Activity(QWidget):
    def __init__(self, job: Job) -> None:
        super().__init__()
        self._bar, self.cancel_button = QProgressBar(), button("Cancel", job.cancel)
        self._bar.setMinimumWidth(50)
        lay_out(self, row((self._bar, 1), self.cancel_button))
        self.hide()
        job.busy_changed.connect(self._show)
        job.progressed.connect(self._advance)

    def _show(self, busy: bool) -> None:
        self._bar.setRange(0, 0)
        self.setVisible(busy)

    def _advance(self, done: int, total: int) -> None:
        self._bar.setRange(0, total)
        self._bar.setValue(done)
