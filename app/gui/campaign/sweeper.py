"""Puts a sweep's runs in the queue, and gathers them into a campaign as they end."""

from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from thermobench.app.analysis.campaigns.recipe import SUFFIX
from thermobench.app.gui.campaign.sweep_dialog import SweepDialog
from thermobench.app.gui.record.run_queue import RunQueue
from thermobench.app.gui.widgets import dialogs
from thermobench.app.gui.widgets.preferences import runs_folder
from thermobench.app.recording.sweeps import Step, add_to_campaign
from thermobench.app.setups.setup import Setup
from thermobench.app.system.files import safe_name, unused
from thermobench.errors import InputError


class Sweeper(QObject):
    queued = Signal()
    finished = Signal(object)  # the campaign's file

    def __init__(self, window: QWidget, queue: RunQueue) -> None:
        super().__init__(window)
        self._window, self._queue = window, queue

    def offer(self, setup: Setup | None) -> None:
        if setup is None:
            text = "Choose an experiment on the Setup page first, or mend the one that is there."
            dialogs.tell(self._window, "There is nothing to sweep", text)
        else:
            dialogs.present(SweepDialog(self._window, setup, self.begin))

    def begin(self, steps: list[Step]) -> None:
        """Runs that already wait in the queue are not started unasked."""
        waiting, files = bool(self._queue.entries), list[Path]()
        for step in steps:
            self._queue.enqueue(
                step.setup, step.prompt, partial(self._recorded, files, step, step is steps[-1]), step.label
            )
        self.queued.emit()
        if not waiting:
            self._queue.start()

    def _recorded(self, files: list[Path], step: Step, last: bool, run: Path) -> None:
        """`files` holds the sweep's campaign from its first run on: only then is the name taken."""
        if not files:
            name = safe_name(step.setup.sample or step.setup.title or step.setup.method)
            files.append(unused(runs_folder() / f"{datetime.now():%Y-%m-%d %H%M} {name}{SUFFIX}"))
        try:
            add_to_campaign(files[0], run, step)
        except (InputError, OSError) as error:
            dialogs.tell(self._window, "The run is safe, but is not in the sweep's campaign", str(error))
            return
        if last or not self._queue.entries:
            QTimer.singleShot(0, self, lambda: self.finished.emit(files[0]))
