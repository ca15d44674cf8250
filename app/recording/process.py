"""The recorder's entry point. It reads commands and writes messages as lines of JSON.

When its input closes, whoever started it has died: it switches the heater off and closes the run.
"""

import json
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import FrameType
from typing import BinaryIO

from thermobench.app.recording.bench import claimed, make_bench
from thermobench.app.recording.session import Message, Session
from thermobench.app.setups.setup import Setup
from thermobench.app.system.home import start_log
from thermobench.errors import DeviceError, FitError, InputError


def _listen(source: BinaryIO, session: Session) -> None:
    with suppress(OSError, ValueError):
        for line in source:
            session.commands.put(json.loads(line))
            session.wake.set()
    session.commands.put(
        {"do": "stop", "status": "interrupted", "reason": "the program that started the recorder died"}
    )
    session.wake.set()


def _speak(outbox: "queue.SimpleQueue[Message | None]", sink: BinaryIO) -> None:
    """From a thread, since a frozen window would otherwise block the recorder on a full pipe."""
    with suppress(OSError), sink:
        while (message := outbox.get()) is not None:
            sink.write(json.dumps(message).encode() + b"\n")
            sink.flush()


def main() -> None:
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a vendor's library may print
    if not (line := source.readline()):
        return
    job, outbox = json.loads(line), queue.SimpleQueue[Message | None]()
    start_log("recorder")
    speaker = threading.Thread(target=_speak, args=(outbox, sink), daemon=True)
    speaker.start()
    try:
        setup = Setup.from_dict(job["setup"], job["folder"])
        bench = make_bench(setup, job["speed"])
        session = Session(setup, bench, outbox.put, job["readings"])

        def stop(number: int, _: FrameType | None) -> None:
            session.commands.put({"do": "stop", "reason": f"stopped by {signal.Signals(number).name}"})

        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), stop)
        threading.Thread(target=_listen, args=(source, session), daemon=True).start()
        with claimed(bench.resources):
            ending = session.run(Path(job["path"]) if job["path"] else None)
    except (InputError, FitError, DeviceError) as error:
        about = {"reason": str(error), "error": str(error), "bad_input": isinstance(error, InputError)}
        ending = {"kind": "ended", "status": "aborted", **about, "recorded": False, "heater_on": False}
    outbox.put(ending)
    outbox.put(None)
    speaker.join()
    sys.stderr.flush()
    os._exit(0)  # a vendor's thread, or the one that still reads the commands, must not keep the bench


if __name__ == "__main__":
    main()
