"""The window's end of the recorder: its messages as signals, and the live fit."""

import threading
import time
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from thermobench.app.data.dataset import Event
from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.widgets.preferences import runs_folder
from thermobench.app.recording.live import LiveFit, PrecisionWatch, live_fit
from thermobench.app.recording.recorder import Recorder, force_off
from thermobench.app.recording.session import Message
from thermobench.app.setups.setup import Setup
from thermobench.app.system.files import safe_name, unused
from thermobench.drivers.protocols import STILL_ON
from thermobench.errors import InputError

_BUDGET = 0.02  # s of the window's time for each look at the messages


class BenchControl(QObject):
    changed = Signal()  # what it is doing
    connected = Signal(object)
    began = Signal()
    reported = Signal(object)
    happened = Signal(object)
    fitted = Signal(object)
    ended = Signal(object)
    alarmed = Signal(str)
    told = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.recorder: Recorder | None = None
        self.state, self.by_hand = "idle", False
        self._next: tuple[Setup, bool, float] | None = None
        self._last_real: Setup | None = None
        self._speed, self._fit_due, self._fit_began = 1.0, 0.0, 0.0
        self._live, self._timer = Job(self), QTimer(self, interval=40)
        self._timer.timeout.connect(self._look)

    @property
    def recording(self) -> bool:
        return self.recorder is not None and self.recorder.path is not None

    def start(self, setup: Setup, record: bool, speed: float) -> None:
        if self.recording:
            raise InputError("A run is being recorded. Stop it first, or add this one to the queue.")
        if self.recorder is None:
            self.recorder = Recorder(setup, _new_path(setup) if record else None, speed)
            self._last_real = setup if setup.instruments else self._last_real
            self._speed, self.state, self.by_hand = speed, "starting", False
            self._timer.start()
        elif (self.recorder.setup, self._speed) != (setup, speed):
            self._next = (setup, record, speed)
            self.recorder.stop()
        elif record:
            self.recorder.record(_new_path(setup))
        self._watch = PrecisionWatch(setup.recording.target_precision)
        self.changed.emit()

    def stop(self, reason: str = "stopped by the operator") -> None:
        self._next = None
        if self.recorder is not None:
            self.recorder.stop(reason)

    def heater_off(self, shown: Setup | None) -> None:
        """With no recorder running it still writes "off": to the bench last used, and to the one on the Setup page."""
        self._next = None
        if self.recorder is not None:
            self.recorder.heater_off()
            if self.recorder.setup.instruments is not None:
                return
        real = {
            s.instruments.heater: s for s in (self._last_real, shown) if s is not None and s.instruments is not None
        }
        if real:
            threading.Thread(target=self._force_off, args=(list(real.values()),)).start()
        elif self.recorder is None:
            self.told.emit("No heater is connected.")

    def _force_off(self, setups: list[Setup]) -> None:
        for done, _, text in map(force_off, setups):
            (self.told if done else self.alarmed).emit(text if done else f"{text} {STILL_ON}")

    def _look(self) -> None:
        deadline = time.monotonic() + _BUDGET
        while self.recorder is not None and not self.recorder.messages.empty() and time.monotonic() < deadline:
            self._handle(self.recorder, self.recorder.messages.get())
        recorder = self.recorder
        if (
            recorder
            and recorder.path
            and self.state in ("heating", "cooling")
            and not self._live.busy
            and time.monotonic() > self._fit_due
        ):
            self._fit_began = self._fit_due = time.monotonic()
            self._fit_due += 1.0
            self._live.start(self._show_fit, live_fit, recorder.path, recorder.setup)

    def _show_fit(self, fit: LiveFit | None) -> None:
        self._fit_due = time.monotonic() + max(0.5, time.monotonic() - self._fit_began)
        if fit is not None:
            self.fitted.emit(fit)
        if (reason := self._watch.reached(fit)) and self.recorder is not None:
            self.recorder.finish(reason)

    def _handle(self, recorder: Recorder, message: Message) -> None:
        before = self.state
        match message["kind"]:
            case "ready":
                self.by_hand = message["by_hand"]
                self.connected.emit(message["units"])
            case "recording":
                self.began.emit()
            case "state":
                self.state = "fault" if message["fault"] else message["phase"]
                self.reported.emit(message)
            case "event":
                self.happened.emit(event := Event(*message["event"]))
                if event.kind in ("alarm", "gap", "prompt"):
                    self.alarmed.emit(event.text)
            case "ended":
                self._end(recorder, message)
        if self.state != before:
            self.changed.emit()

    def _end(self, recorder: Recorder, message: Message) -> None:
        self.recorder, self.state = None, "fault" if message["heater_on"] else "idle"
        self._timer.stop()
        self._live.cancel()
        if message["heater_on"]:
            self.alarmed.emit(
                message["error"] if STILL_ON in message["error"] else f"{message['error']} {STILL_ON}".strip()
            )
        elif message["status"] == "interrupted" and message["recorded"]:
            self.alarmed.emit(
                f"The run was interrupted: {(message['error'] or message['reason']).rstrip('.')}. The heater is off."
            )
        following, self._next = self._next, None
        self.changed.emit()
        self.ended.emit({**message, "path": recorder.path if message["recorded"] else None})
        if following is not None and not message["heater_on"]:
            try:
                self.start(*following)
            except InputError as error:
                self.alarmed.emit(str(error))


def _new_path(setup: Setup) -> Path:
    try:
        runs_folder().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder for runs, {runs_folder()}, cannot be made: {error.strerror}.") from error
    return unused(
        runs_folder() / f"{datetime.now():%Y-%m-%d %H%M} {safe_name(setup.sample or setup.title or setup.method)}.run"
    )
