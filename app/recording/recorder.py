"""Start the recorder's process and watch it. If it dies or hangs, switch the heater off from here."""

import json
import logging
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from thermobench.app.data.dataset import Event
from thermobench.app.data.runs.reader import recover
from thermobench.app.data.runs.writer import refuse_existing
from thermobench.app.recording.bench import check_bench, check_plan, claimed, make_bench
from thermobench.app.recording.session import Message
from thermobench.app.recording.switching import Switched, switch_off
from thermobench.app.setups.setup import Setup, folder_of
from thermobench.drivers.protocols import STILL_ON
from thermobench.errors import DeviceError, InputError

_HUNG = 10.0  # s of silence while the heater may be on
_LOOK = 0.25  # s


def force_off(setup: Setup) -> Switched:
    """Write the setup's heater off with no recorder running."""
    if setup.instruments is None:
        return Switched(True, 0.0, "The simulated heater is off.")
    try:
        bench = make_bench(setup.changed(recording={"period": 60.0}), 1.0)
        if bench.heater.by_hand:
            return Switched(False, 0.0, "This heater is switched by hand.")
        with claimed(bench.resources[:1]):
            try:
                return switch_off(bench.heater, bench.clock)
            finally:
                bench.heater.close()
    except (DeviceError, InputError, OSError) as error:
        return Switched(False, 0.0, str(error))


class Recorder:
    """Messages arrive in `messages`; the last is always of the kind "ended"."""

    def __init__(self, setup: Setup, path: Path | None = None, speed: float = 1.0, readings: bool = True) -> None:
        """With no path it monitors, until `record` gives one."""
        check_bench(setup, speed)
        self.setup, self.path = setup, path
        if path is not None:
            check_plan(setup)
            refuse_existing(path)
        self.messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self.ended = threading.Event()
        self._sending = threading.RLock()
        self._silent = 0
        self._state = Message()
        # In a group of its own, Ctrl+C or a kill of ours does not reach it before it has switched off.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "thermobench.app.recording.process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            **apart,
        )
        job = {"setup": setup.to_dict(), "folder": str(folder_of(setup)), "speed": speed, "readings": readings}
        self._write({**job, "path": str(path.absolute()) if path else None})
        threading.Thread(target=self._read, name="recorder's messages", daemon=True).start()
        threading.Thread(target=self._watch, name="recorder's pulse", daemon=True).start()

    def _write(self, message: Message) -> None:
        with self._sending, suppress(OSError, ValueError):  # it has ended, which the reading thread reports
            assert self.process.stdin is not None
            os.write(self.process.stdin.fileno(), json.dumps(message).encode() + b"\n")

    def record(self, path: Path) -> None:
        check_plan(self.setup)
        refuse_existing(path)
        self.path = path
        self._write({"do": "record", "path": str(path.absolute())})

    def stop(self, reason: str = "stopped by the operator") -> None:
        self._write({"do": "stop", "reason": reason})

    def finish(self, reason: str) -> None:
        """End early, as complete."""
        self._write({"do": "finish", "reason": reason})

    def heater_off(self, reason: str = "the operator switched the heater off") -> None:
        self._write({"do": "heater-off", "reason": reason})

    def mark(self) -> None:
        self._write({"do": "mark"})

    def note(self, text: str) -> None:
        self._write({"do": "note", "text": text[:2000]})

    def _read(self) -> None:
        assert self.process.stdout is not None and self.process.stdin is not None
        ending = None
        with self.process.stdout, suppress(OSError, ValueError):
            for line in self.process.stdout:
                message, self._silent = json.loads(line), 0
                if message["kind"] == "ended":
                    ending = message
                else:
                    self._state = message if message["kind"] == "state" else self._state
                    self.messages.put(message)
        if ending is None:
            self.process.kill()
        self.process.wait()
        with self._sending, suppress(OSError):
            self.process.stdin.close()
        self.messages.put(ending or self._rescue())
        self.ended.set()

    def _watch(self) -> None:
        """Counts looks, not seconds, so that a computer that slept does not seem hung."""
        while not self.ended.is_set():
            time.sleep(_LOOK)
            self._silent += 1
            if self._silent * _LOOK > _HUNG and self._state and self.setup.instruments is not None:
                self.process.kill()

    def _rescue(self) -> Message:
        done, _, text = force_off(self.setup)
        error = f"The recorder died (exit status {self.process.returncode}). {text}" + ("" if done else f" {STILL_ON}")
        logging.getLogger("thermobench").error("%s", error)
        now = self._state.get("time", 0.0)
        recorded = self.path is not None and self.path.exists()
        events = [Event(now, "alarm", error)]
        if done and self._state.get("heater_on"):
            events.append(
                Event(now + 1.0, "heater-off", "Switched off after the recorder died; the time is approximate.")
            )
        if self.path is not None and recorded:
            with suppress(OSError, InputError):
                recover(self.path, events)
        about = {"status": "interrupted", "reason": "the recorder died", "error": error, "bad_input": False}
        return {"kind": "ended", **about, "recorded": recorded, "heater_on": not done}
