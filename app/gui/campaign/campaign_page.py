"""Many runs together."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QListWidget, QListWidgetItem, QTabWidget, QWidget

from thermobench.app.analysis.campaigns import Campaign, campaign
from thermobench.app.data.runs.listing import RunSummary
from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.plots.plot_view import PlotView
from thermobench.app.gui.widgets.activity import Activity
from thermobench.app.gui.widgets.basic import box, button, column, label, lay_out, row, splitter
from thermobench.app.gui.widgets.fields import ChoiceField
from thermobench.app.gui.widgets.table_view import TableView
from thermobench.app.gui.widgets.theme import say
from thermobench.app.output import campaign_tables
from thermobench.app.setups.setup import channels_of
from thermobench.estimators.methods import METHODS


class CampaignPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._runs: Sequence[RunSummary] = ()
        self._ticks: dict[Path, bool] = {}
        self._chosen_method = False
        self.method = ChoiceField()
        self.estimator = ChoiceField()
        self.share = QCheckBox()
        self.run_list = QListWidget()
        self.method.offer(list(METHODS), titles=[method.title for method in METHODS.values()])
        self.run_list.setWordWrap(True)
        self.job, self.message = Job(self), label(wrap=True)
        self.plots = PlotView()
        self.table = TableView()
        self.laws = TableView()
        tabs = QTabWidget()
        tabs.addTab(self.table, "Runs")
        tabs.addTab(self.laws, "Correlations and repeats")
        self.start_button = button(
            "Refit and tabulate", self.start, "Each run is refitted with the options of its latest fit", "primary"
        )
        ticking = row(button("All", lambda: self._tick_all(True)), button("None", lambda: self._tick_all(False)), None)
        options = (row(label("Estimator"), (self.estimator, 1)), self.share, Activity(self.job), self.start_button)
        side = box(column(self.method, (self.run_list, 1), ticking, *options))
        results = box(column(self.message, (splitter("campaign tables", self.plots, tabs, (62, 38), vertical=True), 1)))
        lay_out(self, column(splitter("campaign", side, results, (24, 76))))
        self.method.edited.connect(self._choose_method)
        self.run_list.itemChanged.connect(self._ticked)
        self.job.failed.connect(lambda text: say(self.message, text, "bad"))
        self._list_runs()

    def offer_runs(self, runs: Sequence[RunSummary]) -> None:
        self._runs = [run for run in runs if run.method in METHODS and run.status != "recording"]
        if self._runs and not self._chosen_method:
            self.method.set_value(self._runs[0].method)
        self._list_runs()

    def _choose_method(self) -> None:
        self._chosen_method = True
        self._list_runs()

    def _own(self) -> list[RunSummary]:
        return [run for run in reversed(self._runs) if run.method == self.method.value()]

    def _list_runs(self) -> None:
        method = METHODS[self.method.value()]
        estimator = self.estimator.value()
        runs = self._own()
        self.estimator.offer([e.name for e in method.estimators], "each run's own")
        self.estimator.set_value(estimator)
        self.share.setVisible(bool(method.shareable))
        self.share.setText(
            "".join(f"Fit one {method.parameter(name).symbol} to all runs" for name in method.shareable[:1])
        )
        self.run_list.clear()
        measured = any(not run.simulated for run in runs)  # then simulated ones are not mixed in unasked
        for run in runs:
            item = QListWidgetItem(run.path.stem + " (simulated)" * run.simulated)
            ticked = self._ticks.setdefault(
                run.path, run.status in ("complete", "imported") and not (measured and run.simulated)
            )
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
            self.run_list.addItem(item)
        self.start_button.setEnabled(bool(runs))
        if len(self.table.rows) < 2:
            say(
                self.message,
                "Tick the runs to take together." if runs else "There are no runs of this method yet.",
                "muted",
            )

    def _ticked(self, item: QListWidgetItem) -> None:
        self._ticks[self._own()[self.run_list.row(item)].path] = item.checkState() == Qt.CheckState.Checked

    def _tick_all(self, ticked: bool) -> None:
        self._ticks |= dict.fromkeys((run.path for run in self._own()), ticked)
        self._list_runs()

    def start(self) -> None:
        paths = [run.path for run in self._own() if self._ticks[run.path]]
        shareable = METHODS[self.method.value()].shareable
        share = shareable[0] if shareable and self.share.isChecked() else None
        self._chosen_method = True
        self.job.start(self._show, campaign, paths, estimator=self.estimator.value(), share=share, progress=True)

    def _show(self, found: Campaign) -> None:
        results = [entry.result for entry in found.entries if entry.result]
        doubtful = len(found.entries) - sum(r.trusted for r in results)
        simulated = sum(r.simulated for r in results)
        text = (
            f"{len(results)} of {len(found.entries)} runs fitted."
            + f" {doubtful} with a failed check or no fit." * bool(doubtful)
        )
        say(
            self.message,
            text + f" {simulated} SIMULATED." * bool(simulated),
            "bad" if doubtful else "note" if simulated else "good",
        )
        self.table.show_rows(campaign_tables.campaign_rows(found))
        self.laws.show_rows(campaign_tables.law_rows(found))
        self.plots.show_views(found.plots, channels_of(found.entries[0].setup))
