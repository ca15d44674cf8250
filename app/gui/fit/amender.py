"""Amends runs one after another in the background. Unlike a fit, an amendment is never dropped for a later one."""

from collections import deque
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from thermobench.app.gui.jobs import tasks
from thermobench.app.gui.jobs.worker import Job
from thermobench.app.setups.setup import Setup


class Amender(QObject):
    amended = Signal(object, object, object)  # the setup that was asked for, what changed, and the run as it now stands
    refused = Signal(object, str)  # the run's path, and why

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._waiting: deque[tuple[Path, Setup]] = deque()
        self._job = Job(self)
        self._job.failed.connect(self._failed)

    @property
    def busy(self) -> bool:
        return bool(self._waiting)

    def amend(self, path: Path, setup: Setup) -> None:
        self._waiting.append((path, setup))
        self._next()

    def _next(self) -> None:
        if self._waiting and not self._job.busy:
            self._job.start(self._done, tasks.amend_run, *self._waiting[0])

    def _done(self, outcome: tuple[list[str], tasks.OpenedRun]) -> None:
        _, setup = self._waiting.popleft()
        self._next()
        self.amended.emit(setup, *outcome)

    def _failed(self, text: str) -> None:
        path, _ = self._waiting.popleft()
        self._next()
        self.refused.emit(path, text)
