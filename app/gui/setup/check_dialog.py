"""The guided check of a bench."""

import threading
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QDialog, QProgressBar, QWidget

from thermobench.app.gui.widgets.basic import button, column, label, lay_out, row
from thermobench.app.gui.widgets.table_view import TableView
from thermobench.app.gui.widgets.theme import say
from thermobench.app.recording.bench import check_plan
from thermobench.app.recording.check.procedure import BenchCheck, describe_step
from thermobench.app.recording.check.report import Report
from thermobench.app.recording.heater_watch import WATCH
from thermobench.app.setups.setup import Setup
from thermobench.errors import InputError

_STEPS = (
    "1. Connect every instrument, and close other programs that use them.\n"
    "2. Let the bench come to rest, with the flow running if it has one.\n"
    "3. Press Start. The check measures the period, the noise, the read-back, the flowmeter and the watchdog.\n"
    "4. When that passes, put a dummy load in the heater's place, tick the box, and check again."
)


class CheckDialog(QDialog):
    _progressed = Signal(int)
    _done = Signal(object)  # the report, or what was raised

    def __init__(self, parent: QWidget, setup: Setup) -> None:
        super().__init__(parent)
        self.setWindowTitle("Check the bench")
        self.resize(900, 600)
        self._setup = setup
        self._check: BenchCheck | None = None
        self.saved: Path | None = None
        self.consent = QCheckBox(f"Also make a step: switch {describe_step(setup)}, within the setup's limits")
        self.table, self.message = TableView(), label(wrap=True)
        self._bar = QProgressBar()
        self.start_button = button("Start", self._toggle, look="primary")
        self.report_button = button(
            "Open the report", self._open_report, "It holds the log of calls. Send it with a bug"
        )
        self.report_button.setEnabled(False)
        self._offer_step()
        buttons = row(self.start_button, (self._bar, 1), self.report_button, button("Close", self.reject))
        lay_out(self, column(label(_STEPS, wrap=True), self.consent, (self.table, 1), self.message, buttons), 10)
        self._progressed.connect(self._bar.setValue)
        self._done.connect(self._show)
        self.finished.connect(self._cancel)

    def _offer_step(self) -> None:
        try:
            BenchCheck(self._setup, step=True)
            check_plan(self._setup)
        except InputError as error:
            self.consent.setEnabled(False)
            say(self.message, f"No step can be made. {error}", "muted")

    def _cancel(self) -> None:
        if self._check is not None:
            self._check.cancel()

    def _toggle(self) -> None:
        if self._check is not None:
            self._cancel()
        elif self.consent.isChecked() and WATCH.warning:
            say(self.message, "The heater may be on. See that it is off, and acknowledge the alarm first.", "bad")
        else:
            self._check = BenchCheck(self._setup, self.consent.isChecked())
            self.consent.setChecked(False)  # it is given for one step
            self.start_button.setText("Stop")
            self.table.show_rows([])
            say(self.message, f"Checking, for about {self._check.seconds:.0f} s. Leave the bench alone.", "note")
            threading.Thread(target=self._work, args=(self._check,), daemon=True).start()

    def _work(self, check: BenchCheck) -> None:
        with suppress(RuntimeError):  # the dialog has been closed
            try:
                self._done.emit(check.run(lambda fraction: self._progressed.emit(round(100 * fraction))))
            except Exception as error:
                self._done.emit(error)

    def _show(self, report: Report | Exception) -> None:
        self._check = None
        self._bar.reset()
        self.start_button.setText("Start")
        if isinstance(report, Exception):
            say(self.message, str(report), "bad")
            return
        rows = [[finding.subject, str(finding.verdict), finding.text] for finding in report.findings]
        self.table.show_rows([["Check", "Result", "What was measured"], *rows])
        try:
            self.saved = report.save()
        except (InputError, OSError) as error:
            say(self.message, f"{report.conclusion()} The report could not be saved: {error}", "bad")
            return
        self.report_button.setEnabled(True)
        say(self.message, f"{report.conclusion()} The report is {self.saved}", "good" if report.passed else "bad")

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.saved)))
