"""The four pages and the list of runs, and what passes between them."""

from collections.abc import Callable, Iterator
from pathlib import Path

from PySide6.QtCore import QObject

from thermobench.app.data.loading import is_run
from thermobench.app.data.runs.listing import RunSummary
from thermobench.app.gui.campaign.campaign_page import CampaignPage
from thermobench.app.gui.fit.fit_page import FitPage
from thermobench.app.gui.importing.import_dialog import ImportDialog
from thermobench.app.gui.jobs import tasks
from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.record.bench_control import BenchControl
from thermobench.app.gui.record.record_page import RecordPage
from thermobench.app.gui.setup.setup_editor import SetupEditor
from thermobench.app.gui.setup.setup_page import SetupPage
from thermobench.app.gui.shell.frame import Frame
from thermobench.app.gui.shell.run_list import RunList
from thermobench.app.gui.widgets import dialogs
from thermobench.app.recording.session import Message
from thermobench.app.setups.setup import Setup, load_setup
from thermobench.app.setups.shelf import ready_made
from thermobench.drivers.protocols import STILL_ON
from thermobench.errors import InputError


def prepare() -> None:
    """The first setup to be read builds the validators, which is slow."""
    load_setup(ready_made()[0].path).to_dict()


class Workspace(QObject):
    def __init__(self, window: Frame) -> None:
        super().__init__(window)
        self._window = window
        self.control = BenchControl(self)
        self._job = Job(self)
        self._offered: set[Path] = set()
        self._closing = False

    def build(self) -> Iterator[None]:
        """In steps, between which the window stays alive."""
        window = self._window
        editor = SetupEditor()
        yield
        self.setup_page = SetupPage(editor)
        yield
        window.add_page("Setup", self.setup_page)
        yield
        self.record_page = RecordPage(self.control, lambda: self.setup_page.setup)
        yield
        window.add_page("Record", self.record_page)
        yield
        self.fit_page = FitPage()
        yield
        window.add_page("Fit", self.fit_page)
        yield
        self.campaign_page, self.run_list = CampaignPage(), RunList()
        yield
        window.add_page("Campaign", self.campaign_page)
        window.add_run_list(self.run_list)
        self._connect()
        self.run_list.refresh()
        Job(self).start(lambda _: None, tasks.warm_up)

    def _connect(self) -> None:
        window, control = self._window, self.control
        self.setup_page.start_requested.connect(self.start)
        self.setup_page.queue_requested.connect(self._enqueue)
        self.setup_page.another_requested.connect(lambda: window.show_page("Start"))
        self.setup_page.changed.connect(self.record_page.update_controls)
        control.changed.connect(lambda: window.state.show_state(control.state))
        control.alarmed.connect(window.alarm.sound)
        control.began.connect(self.run_list.refresh)
        control.ended.connect(self._ended)
        for told in (control.told, self.fit_page.told):
            told.connect(window.tell)
        self.run_list.listed.connect(self._listed)
        self.run_list.open_requested.connect(self.open_run)
        self.run_list.replay_requested.connect(self._replay)
        self.run_list.reuse_requested.connect(lambda path: self._job.start(self.use_setup, tasks.setup_of, path))
        self._job.failed.connect(lambda text: dialogs.tell(window, "Thermobench", text))

    def method(self) -> str | None:
        setup = self.fit_page.setup if self._window.page == "Fit" else self.setup_page.setup
        return setup.method if setup and self._window.page != "Start" else None

    def open(self, path: Path) -> None:
        try:
            if path.suffix.lower() == ".toml":
                self.use_setup(load_setup(path))
            elif is_run(path):
                self.open_run(path.absolute())
            else:
                dialogs.present(ImportDialog(self._window, path, self.setup_page.setup, self.open_run))
        except InputError as error:
            dialogs.tell(self._window, "It cannot be opened", str(error))

    def _unless_edited(self, action: Callable[[], object], verb: str) -> None:
        if self.setup_page.editor.modified:
            text = "The setup has changes that are neither saved nor recorded with a run."
            dialogs.ask(
                self._window, "Unsaved setup", text, {verb: action, "Go back": lambda: self._window.show_page("Setup")}
            )
        else:
            action()

    def use_setup(self, setup: Setup) -> None:
        def load() -> None:
            self.setup_page.load(setup)
            self._window.has_setup = True
            self._window.show_page("Setup")

        self._unless_edited(load, "Replace it")

    def open_run(self, path: Path) -> None:
        self.run_list.include(path)
        self.fit_page.open(path)
        self._window.show_page("Fit")

    def _replay(self, path: Path) -> None:
        self.record_page.open_replay(path)
        self._window.show_page("Record")

    def start(self, record: bool) -> None:
        if self.record_page.start(record):
            if record:
                self.setup_page.editor.mark_saved()
            self._window.show_page("Record")

    def _enqueue(self) -> None:
        self.record_page.queue.add()
        self.setup_page.editor.mark_saved()
        self.record_page.tabs.setCurrentWidget(self.record_page.queue)
        self._window.tell(f"The queue on the Record page now holds {len(self.record_page.queue.entries)}.")

    def heater_off(self) -> None:
        self.control.heater_off(self.setup_page.setup)
        self.record_page.queue.pause()

    def add_note(self) -> None:
        self._window.show_page("Record")
        self.record_page.note.setFocus()

    def _ended(self, ending: Message) -> None:
        if self._closing:
            self._closing = False
            if not ending["heater_on"]:  # else the window stays, with its alarm
                self._window.close_now()
        elif (
            ending["path"]
            and self._window.page == "Record"
            and not self.record_page.queue.running
            and ending["status"] == "complete"
        ):
            self.open_run(ending["path"])
        elif ending["path"]:
            self.run_list.refresh()
            self._window.tell(
                f"{ending['path'].name} is {ending['status']}: {ending['reason']}. Choose it in the list to fit it."
            )

    def _listed(self, runs: list[RunSummary]) -> None:
        for page in (self.fit_page, self.campaign_page, self.record_page.thermograms):
            page.offer_runs(runs)
        if paths := [run.path for run in runs if run.unclosed and run.path not in self._offered]:
            self._offered.update(paths)
            text = (
                f"{', '.join(path.stem for path in paths[:5])}: the recording was cut off, by a crash or a loss "
                "of power. Its readings up to then are safe.\n\n"
                "Recovering closes the run, writes its heater off, and opens it."
            )
            dialogs.ask(
                self._window, "An interrupted run", text, {"Not now": None, "Recover": lambda: self._recover(paths)}
            )

    def _recover(self, paths: list[Path]) -> None:
        def done(problems: list[str]) -> None:
            if problems:
                self._window.alarm.sound(f"{problems[0]} {STILL_ON}")
            self.run_list.refresh()
            self.open_run(paths[0])

        self._job.start(done, tasks.recover_runs, paths)

    def request_close(self) -> None:
        def close() -> None:
            self.record_page.queue.pause()
            if self.control.recorder is None:
                self._window.close_now()
            else:
                self._closing = True
                self.control.stop("the window was closed")

        if self.control.recording:
            text = "A run is being recorded. Closing switches the heater off and ends the run; its readings are kept."
            dialogs.ask(
                self._window, "Close in mid-run?", text, {"Stop the run and close": close, "Keep recording": None}
            )
        elif self.fit_page.output.job.busy:
            dialogs.ask(
                self._window, "Close now?", "A file is still being written.", {"Close without it": close, "Wait": None}
            )
        else:
            self._unless_edited(close, "Close anyway")

    def shut_down(self) -> None:
        """The last resort, when the program ends without asking."""
        if (recorder := self.control.recorder) is not None:
            recorder.stop("the window was closed")
            recorder.ended.wait(20)
        for job in self._window.findChildren(Job):
            job.cancel()
