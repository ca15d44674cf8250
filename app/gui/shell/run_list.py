"""The runs in the runs folder, and those opened from elsewhere."""

import json
from pathlib import Path

from PySide6.QtCore import Qt, QUrl, Signal, SignalInstance
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFileDialog, QLineEdit, QListWidget, QListWidgetItem, QWidget

from thermobench.app.data.runs.listing import RunSummary, summarise
from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.widgets.basic import button, column, label, lay_out, row, tip
from thermobench.app.gui.widgets.preferences import recall, remember, runs_folder
from thermobench.app.output.tables import date_text

_MOST_ELSEWHERE = 30


def _elsewhere() -> list[Path]:
    return [Path(name) for name in json.loads(recall("runs/elsewhere", "[]"))]


def _describe(run: RunSummary) -> str:
    flags = [run.operator, "simulated" * run.simulated, run.status * (run.status != "complete")]
    lines = [
        run.sample or run.path.stem,
        f"{date_text(run.started)} · {run.method}".strip(" ·"),
        " · ".join(filter(None, flags)),
    ]
    return "\n".join(filter(None, lines))


class RunList(QWidget):
    listed = Signal(object)
    open_requested = Signal(object)
    replay_requested = Signal(object)
    reuse_requested = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.runs: list[RunSummary] = []
        self._current: Path | None = None
        self.search = QLineEdit()
        self.items = QListWidget()
        self._job = Job(self)
        self._again = False
        self.search.setPlaceholderText("Sample, method, date, operator")
        self.search.setClearButtonEnabled(True)
        self.items.setAlternatingRowColors(True)
        self.items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.items.setStyleSheet("QListWidget::item { padding: 3px; }")
        self.empty = label("No runs yet.", "muted", wrap=True)
        self.replay_button = button(
            "Replay", lambda: self._request(self.replay_requested), "Play the chosen run on the Record page"
        )
        self.reuse_button = button(
            "Use its setup", lambda: self._request(self.reuse_requested), "To record another like it"
        )
        self._buttons(False)
        lay_out(self, column(self.search, self.empty, (self.items, 1), row(self.replay_button, self.reuse_button)))
        self.search.textChanged.connect(self._filter)
        for signal in (self.items.itemClicked, self.items.itemActivated):
            signal.connect(self._choose)
        self.items.currentRowChanged.connect(lambda index: self._buttons(index >= 0))
        self._job.failed.connect(self.empty.setText)

    def _buttons(self, enabled: bool) -> None:
        self.replay_button.setEnabled(enabled)
        self.reuse_button.setEnabled(enabled)

    def _request(self, signal: SignalInstance) -> None:
        signal.emit(self.runs[self.items.currentRow()].path)

    def _choose(self) -> None:
        self._current = self.runs[self.items.currentRow()].path
        self.open_requested.emit(self._current)

    def refresh(self) -> None:
        self._again = self._job.busy
        if not self._again:
            self._job.start(self._show, summarise, runs_folder(), _elsewhere())

    def include(self, path: Path) -> None:
        if path != self._current or path not in [run.path for run in self.runs]:
            self._current = path
            if path.parent != runs_folder():
                remember(
                    "runs/elsewhere",
                    json.dumps([str(p) for p in dict.fromkeys([path, *_elsewhere()])][:_MOST_ELSEWHERE]),
                )
            self.refresh()

    def choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "The folder for runs", str(runs_folder())):
            remember("folders/runs", name)
            self.refresh()

    def show_folder(self) -> None:
        runs_folder().mkdir(parents=True, exist_ok=True)
        QDesktopServices.openUrl(QUrl.fromLocalFile(runs_folder()))

    def _show(self, runs: list[RunSummary]) -> None:
        self.runs = runs
        self.items.clear()
        for run in runs:
            self.items.addItem(item := QListWidgetItem(_describe(run)))
            item.setToolTip(tip(f"{run.path}" + (f" ({run.reason})" if run.reason else "")))
            if run.path == self._current:
                self.items.setCurrentItem(item)
        self._filter()
        self.listed.emit(runs)
        if self._again:
            self.refresh()

    def _filter(self) -> None:
        words, shown = self.search.text().casefold().split(), 0
        for index, run in enumerate(self.runs):
            text = f"{_describe(run)} {run.path.stem}".casefold()
            self.items.item(index).setHidden(hidden := not all(word in text for word in words))
            shown += not hidden
        self.empty.setText("No run matches." if self.runs else "No runs yet.")
        self.empty.setVisible(not shown)
