"""The runs of one method, to tick those that a campaign takes."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem

from thermobench.app.analysis.campaigns.recipe import Member
from thermobench.app.data.runs.listing import RunSummary
from thermobench.app.gui.widgets.basic import tip
from thermobench.app.output.tables import date_text


def ticked_state(ticked: bool) -> Qt.CheckState:
    return Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked


class RunPicker(QListWidget):
    """Ticks are kept by the runs' identities, so they outlast a rename."""

    def __init__(self) -> None:
        super().__init__()
        self._runs: list[RunSummary] = []
        self._opened: Sequence[Member] | None = None  # of a saved campaign; some may lie outside the list of runs
        self._ticks: dict[str, bool] = {}
        self._shown: list[Member] = []
        self.setWordWrap(True)
        self.setAlternatingRowColors(True)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setStyleSheet("QListWidget::item { padding: 3px; }")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.itemChanged.connect(self._ticked)

    def offer(self, runs: Sequence[RunSummary]) -> None:
        """Oldest first. Of a run's copies, one is listed."""
        self._runs = list({run.identity: run for run in reversed(runs)}.values())
        self._list()

    def hold_to(self, members: Sequence[Member] | None) -> None:
        """Tick a saved campaign's runs and no others. None goes back to ticking every finished run."""
        self._opened = members
        self._ticks = {_key(member): True for member in members or ()}
        self._list()

    def tick_all(self, ticked: bool) -> None:
        self._ticks |= {_key(member): ticked for member in self._shown}
        self._list()

    def members(self) -> list[Member]:
        return [member for member in self._shown if self._ticks[_key(member)]]

    def _list(self) -> None:
        measured = any(not run.simulated for run in self._runs)  # then simulated ones are not mixed in unasked
        listed = {run.identity: run for run in self._runs}
        members = {_key(member): member for member in self._opened or ()}
        for identity, run in listed.items():
            members[identity] = replace(members.get(identity, Member(run.path, identity)), source=run.path)
            sound = run.status in ("complete", "imported") and not (measured and run.simulated)
            self._ticks.setdefault(identity, sound and self._opened is None)
        self._shown = list(members.values())
        position = self.verticalScrollBar().value()
        self.clear()
        for key, member in members.items():
            item = QListWidgetItem(_describe(listed[key]) if key in listed else member.path.stem)
            item.setToolTip(tip(str(member.path)))
            item.setCheckState(ticked_state(self._ticks[key]))
            self.addItem(item)
        self.verticalScrollBar().setValue(position)

    def _ticked(self, item: QListWidgetItem) -> None:
        self._ticks[_key(self._shown[self.row(item)])] = item.checkState() == Qt.CheckState.Checked


def _key(member: Member) -> str:
    return member.identity or str(member.path)


def _describe(run: RunSummary) -> str:
    name = run.title or run.path.stem
    details = [text for text in (run.sample, date_text(run.started)) if text.replace(":", "") not in name]
    if run.simulated:
        details.append("simulated")
    if run.status not in ("complete", "imported"):
        details.append(run.status)
    return f"{name}\n{' · '.join(details)}".strip()
