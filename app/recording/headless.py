"""Record a whole run with no window."""

import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from thermobench.app.analysis.fits import SetupSource, as_setup
from thermobench.app.data.dataset import Dataset
from thermobench.app.data.loading import open_data
from thermobench.app.recording.live import PrecisionWatch, live_fit
from thermobench.app.recording.recorder import Recorder
from thermobench.app.recording.session import Message
from thermobench.drivers.protocols import STILL_ON
from thermobench.errors import DeviceError, InputError


@contextmanager
def _stopping_on_signals(recorder: Recorder) -> Iterator[None]:
    """So that Ctrl+C ends the run in order, and this returns only once the heater is off."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN]
    before = [signal.signal(n, lambda n, _: recorder.stop(f"stopped by {signal.Signals(n).name}")) for n in numbers]
    try:
        yield
    finally:
        recorder.stop("stopped by an error in the calling program")
        recorder.ended.wait()
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def _end_when_precise(recorder: Recorder, path: Path) -> None:
    watch, pause = PrecisionWatch(recorder.setup.recording.target_precision), 0.5
    while not recorder.ended.wait(pause):
        began = time.monotonic()
        if reason := watch.reached(live_fit(path, recorder.setup)):
            recorder.finish(reason)
        pause = max(0.3, time.monotonic() - began)


def supervise(recorder: Recorder, listener: Callable[[Message], None] | None = None) -> Message:
    """Wait for the end, and return its message. A recording that never began raises."""
    with _stopping_on_signals(recorder):
        if recorder.path is not None and recorder.setup.recording.target_precision:
            threading.Thread(target=_end_when_precise, args=(recorder, recorder.path), daemon=True).start()
        while True:
            try:
                message = recorder.messages.get(timeout=0.2)  # on Windows an endless wait would hide Ctrl+C
            except queue.Empty:
                continue
            if message["kind"] == "ended":
                break
            if listener is not None:
                listener(message)
    if message["heater_on"]:
        cause = message["error"] or f"The run is {message['status']}: {message['reason']}."
        raise DeviceError(cause if STILL_ON in cause else f"{cause} {STILL_ON}")
    if not message["recorded"]:
        raise (InputError if message["bad_input"] else DeviceError)(
            message["error"] or "It was stopped before it began."
        )
    return message


def record(setup: SetupSource, path: str | PathLike[str], *, speed: float = 1.0) -> Dataset:
    """Record into a new file, and return the run. Its `status` says whether it ran to its end."""
    supervise(Recorder(as_setup(setup), Path(path), speed, readings=False))
    return open_data(path)
