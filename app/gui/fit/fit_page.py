"""Fit a run, and judge the fit."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QSizePolicy, QWidget

from thermobench.app.data.runs.fits import StoredFit
from thermobench.app.data.runs.listing import RunSummary
from thermobench.app.gui.fit.fit_output import FitOutput, Shown
from thermobench.app.gui.fit.fit_plots import FitPlots
from thermobench.app.gui.fit.fit_tables import FitTables, Headline
from thermobench.app.gui.jobs import tasks
from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.setup.setup_editor import SetupDialog
from thermobench.app.gui.widgets import dialogs
from thermobench.app.gui.widgets.activity import Activity
from thermobench.app.gui.widgets.basic import (
    box,
    button,
    column,
    combo,
    fill,
    label,
    lay_out,
    row,
    scrolled,
    splitter,
    tip,
)
from thermobench.app.gui.widgets.channel_list import ChannelList
from thermobench.app.gui.widgets.fields import ChoiceField, number_field
from thermobench.app.gui.widgets.forms import read
from thermobench.app.gui.widgets.theme import THEME
from thermobench.app.output import tables
from thermobench.app.output.palette import Palette
from thermobench.app.setups.setup import Setup, channels_of, folder_of, method_of
from thermobench.errors import InputError
from thermobench.estimators.result import FitResult

_BIAS_RUNS = 200


class FitPage(QWidget):
    told = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.run: tasks.OpenedRun | None = None
        self.setup: Setup | None = None
        self.result: FitResult | None = None
        self._runs: Sequence[RunSummary] = ()
        self.job, self._comparing = Job(self), Job(self)
        self.plots = FitPlots()
        self.tables = FitTables()
        self.headline = Headline()
        self.output = FitOutput(self._shown)
        self.title = label("No run is open", "title")
        self.simulated = label("SIMULATED", "note")
        self.estimator = ChoiceField()
        self.drift = ChoiceField(["none", "before", "fitted"])
        self.clean = ChoiceField()
        self.first = number_field(placeholder="start")
        self.last = number_field(placeholder="end")
        self.bias = QCheckBox("Correct the bias")
        self.history = combo("The fits stored in this run")
        self.channels = ChannelList("Untick a channel to leave it out of the fit")
        self.fit_button = button("Fit", self.refit, "Fit with these options (F9)")
        self._build()
        self._connect()
        self.headline.say("Record a run, choose one from the list, or drop a data file on this window.", "muted")

    def _build(self) -> None:
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.bias.setToolTip(
            tip(f"Simulate {_BIAS_RUNS} runs at the fitted values, and take off the bias that they show")
        )
        self.drift.setToolTip(
            tip("before: a line through the last 30 s before the step. fitted: estimated with the model")
        )
        self._clean_label, grid = label("Clean run"), QGridLayout()
        window = box(row(self.first, label("to"), self.last, label("s")))
        window.setToolTip(tip("Seconds after the step. You can also drag the edges of the blue band"))
        lines = [
            ("Estimator", self.estimator),
            ("Window", window),
            ("Drift", self.drift),
            ("", self.clean),
            ("Stored fits", self.history),
        ]
        for index, (text, widget) in enumerate(lines):
            grid.addWidget(label(text) if text else self._clean_label, index, 0)
            grid.addWidget(widget, index, 1)
        grid.setVerticalSpacing(4)
        self.channels.setMinimumHeight(110)
        actions = row(
            self.bias,
            None,
            button("Setup…", self.edit_setup, "Known values, positions, errors and other options"),
            self.fit_button,
        )
        self.controls = box(column(grid, actions, (self.channels, 1)))
        side = scrolled(box(column(Activity(self.job), self.headline, (self.controls, 1))))
        side.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        side.setMinimumWidth(320)
        self.tables.setCornerWidget(Activity(self._comparing))
        left = splitter("fit tables", self.plots, self.tables, (69, 31), vertical=True)
        lay_out(
            self, column(row(self.simulated, (self.title, 1), self.output), (splitter("fit", left, side, (70, 30)), 1))
        )
        for widget in (self.simulated, self.clean, self._clean_label):
            widget.hide()
        self.controls.setEnabled(False)
        self.output.setEnabled(False)

    def _connect(self) -> None:
        for changed in (
            self.estimator.edited,
            self.drift.edited,
            self.clean.edited,
            self.channels.toggled,
            self.bias.clicked,
        ):
            changed.connect(self.refit)
        for field in (self.first, self.last):
            field.returnPressed.connect(self.refit)
        self.plots.window_dragged.connect(self._dragged)
        self.history.activated.connect(self._open_stored)
        self.tables.currentChanged.connect(self._compare)
        self.job.failed.connect(self._failed)
        self.job.busy_changed.connect(self._busy)
        self._comparing.failed.connect(
            lambda text: self.tables.comparison.show_rows([["The comparison failed"], [text]])
        )
        self.output.told.connect(self.told)

    def _shown(self) -> Shown | None:
        return Shown(self.run.about.path, self.setup, self.result) if self.run and self.setup else None

    def _busy(self, busy: bool) -> None:
        self.output.setEnabled(not busy and self.setup is not None)
        if not busy and self.result is None:
            self.headline.say("Cancelled. Press Fit to try again.", "muted")

    def offer_runs(self, runs: Sequence[RunSummary]) -> None:
        self._runs = runs
        self._offer_clean()

    def _offer_clean(self) -> None:
        if self.setup is None or self.run is None:
            return
        own = self.run.about.path
        chosen = str(folder_of(self.setup) / self.setup.fit.clean) if self.setup.fit.clean else None
        others = [str(run.path) for run in self._runs if run.method == self.setup.method and run.path != own]
        paths = list(dict.fromkeys([*others, *filter(None, [chosen])]))
        self.clean.offer(paths, "none", [Path(path).stem for path in paths])
        self.clean.set_value(chosen)

    def open(self, path: Path, number: int | None = None) -> None:
        """A run with no stored fit is fitted."""
        self.run = self.setup = None
        self.title.setText(path.stem)
        self.simulated.hide()
        self.controls.setEnabled(False)
        self.tables.events.show_rows([])
        self._clear("Opening…", "muted")
        self.plots.show_readings(None)
        self.job.start(lambda run: self._opened(run, number), tasks.open_run, path, number)

    def _open_stored(self) -> None:
        if self.run is not None:
            self.open(self.run.about.path, self.history.currentData())

    def _opened(self, run: tasks.OpenedRun, number: int | None) -> None:
        self.run = run
        self.simulated.setVisible(run.about.simulated)
        self.tables.events.show_rows(tables.event_rows(run.about))
        self._offer_history(run.fits, number)
        if run.setup is None:
            self._failed("This run carries no setup. Import its data file again in this window, which asks for one.")
            return
        self._use(run.setup)
        self.output.setEnabled(True)
        if run.result is None:
            self.plots.show_readings(run.readings, channels_of(run.setup))
            self.refit()
        else:
            self._show(run.result)

    def _offer_history(self, fits: list[StoredFit], number: int | None = None) -> None:
        fill(
            self.history,
            [(f"{fit.number}. {fit.estimator}, {tables.date_text(fit.created)}", fit.number) for fit in fits[::-1]],
            number,
        )

    def _use(self, setup: Setup) -> None:
        self.setup, method, options = setup, method_of(setup), setup.fit
        self.estimator.offer([estimator.name for estimator in method.estimators], "automatic")
        for index, estimator in enumerate(method.estimators, 1):
            self.estimator.setItemData(index, estimator.summary, Qt.ItemDataRole.ToolTipRole)
        self.estimator.set_value(options.estimator)
        self.drift.set_value(options.drift)
        for field, value in zip((self.first, self.last), options.window or (None, None), strict=True):
            field.set_value(value)
        for widget in (self.clean, self._clean_label):
            widget.setVisible("clean" in method.takes)
        self._offer_clean()
        fitted = [s.channel for s in setup.sensors if s.channel not in (setup.excitation.inlet, options.reference)]
        self.channels.show_channels(fitted, lambda name: Palette(channels_of(setup), THEME.dark)[name], options.exclude)
        self.controls.setEnabled(True)

    def edit_setup(self) -> SetupDialog | None:
        run = self.run

        def apply(setup: Setup) -> None:
            if self.run is run:
                self._use(setup)
                self.refit()

        if self.setup is None:
            return None
        dialogs.present(dialog := SetupDialog(self, self.setup, apply))
        return dialog

    def _dragged(self, first: float, last: float) -> None:
        self.first.set_value(first)
        self.last.set_value(last)
        self.refit()

    def refit(self) -> None:
        if self.run is None or self.setup is None:
            return
        try:
            first = read(self.first, "The window's start")
            last = read(self.last, "The window's end")
            options: dict[str, Any] = {
                "estimator": self.estimator.value(),
                "drift": self.drift.value(),
                "clean": self.clean.value(),
            }
            options["window"] = (
                None if first is last is None else [first or 0.0, self.run.last_time if last is None else last]
            )
            self.setup = self.setup.changed(fit={**options, "exclude": sorted(self.channels.unticked()) or None})
        except InputError as error:
            self.job.cancel()
            self._failed(str(error))
            return
        self._clear("Fitting…", "muted")
        self.job.start(
            self._fitted,
            tasks.fit_run,
            self.run.about.path,
            self.setup,
            _BIAS_RUNS * self.bias.isChecked(),
            progress=True,
        )

    def _fitted(self, outcome: tuple[FitResult, list[StoredFit], bool]) -> None:
        result, fits, stored = outcome
        self._offer_history(fits)
        self._show(result)
        if not stored:
            self.told.emit("The fit is not stored: the run is being recorded, or cannot be written.")

    def _clear(self, text: str, look: str) -> None:
        self.result = None
        self._comparing.cancel()
        self.headline.say(text, look)
        self.tables.show_result(None)
        self.tables.comparison.show_rows([])
        self.channels.show_values("Residuals, rms", {})

    def _failed(self, text: str) -> None:
        self._clear(text, "bad")
        self.plots.show_readings(self.run.readings if self.run else None, channels_of(self.setup) if self.setup else ())

    def _show(self, result: FitResult) -> None:
        assert self.setup is not None
        self.result = result
        self.headline.show_result(result)
        self.tables.show_result(result)
        self.estimator.setItemText(0, "automatic" + f": {result.estimator}" * (self.setup.fit.estimator is None))
        self.channels.show_values("Residuals, rms", {curve.channel: f"{curve.rms:.2g} K" for curve in result.curves})
        self.plots.show_result(result, channels_of(self.setup))
        self._compare()

    def _compare(self) -> None:
        wanted = self.tables.currentWidget() is self.tables.comparison and len(self.tables.comparison.rows) < 2
        if wanted and (shown := self._shown()) and not self._comparing.busy and not self.job.busy:
            self._comparing.start(self.tables.comparison.show_rows, tasks.compare, shown.path, shown.setup)
