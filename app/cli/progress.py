"""Progress on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thermobench.app.recording.recorder import Recorder

_CLEAR = "\r" + " " * 79 + "\r"


def say(text: str, passing: bool = False) -> None:
    """On a terminal a passing line is written over by the next. A closed terminal must not end a run."""
    with suppress(OSError):
        if sys.stderr.isatty():
            print(_CLEAR + text, end="" if passing else "\n", file=sys.stderr, flush=True)
        else:
            print(text, file=sys.stderr, flush=True)


def _interval() -> float:
    return 0.2 if sys.stderr.isatty() else 10.0


def counter(what: str) -> Callable[[int, int], None]:
    shown = time.monotonic()

    def show(done: int, total: int) -> None:
        nonlocal shown
        if done == total or time.monotonic() - shown > _interval():
            shown = time.monotonic()
            say(f"{what}: {done} of {total}", passing=done < total)

    return show


@contextmanager
def passing_progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """For work that is usually quick: it says nothing at first, and on a terminal leaves no line behind."""
    show = counter(what)
    try:
        yield lambda done, total: show(done, total) if done < total else None
    finally:
        if sys.stderr.isatty():
            say("", passing=True)


class RecordingProgress:
    def __init__(self, recorder: "Recorder") -> None:
        self._recorder, self._shown = recorder, 0.0

    def __call__(self, message: dict[str, Any]) -> None:
        if message["kind"] == "ready":
            say(f"Recording with: {', '.join(entry['name'] for entry in message['instruments'])}. Ctrl+C stops.")
            if message["by_hand"]:
                say("Press Enter each time you switch the heater on or off by hand.")
                threading.Thread(target=self._mark_on_enter, daemon=True).start()
        elif message["kind"] == "event":
            moment, kind, text = message["event"]
            say(f"{moment:9.2f} s  " + (f"\aALARM: {text}" if kind == "alarm" else f"{kind}: {text}"))
        elif message["kind"] == "state" and message["hottest"] and time.monotonic() - self._shown > _interval():
            self._shown, (channel, value) = time.monotonic(), message["hottest"]
            say(f"{message['time']:9.2f} s  {message['phase']}, hottest {channel[:20]} at {value:.2f} °C", passing=True)

    def _mark_on_enter(self) -> None:
        with suppress(OSError, ValueError), open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as keys:
            while keys.readline():
                self._recorder.mark()
