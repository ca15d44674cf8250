"""A simulated day at 1 Hz on 16 channels: samples kept, memory, and the time to reopen it."""

from timing import best  # isort: skip

import os
import pickle
import tempfile
from pathlib import Path

import numpy as np
import psutil

from thermobench.app import Setup, open_data
from thermobench.app.gui.jobs.pyramid import Pyramid
from thermobench.app.recording.headless import supervise
from thermobench.app.recording.messages import Listener
from thermobench.app.recording.recorder import Recorder

DAY, CHANNELS = 86_400, 16
SETUP = {
    "method": "lumped",
    "sensors": [{"channel": f"TC{n}"} for n in range(1, CHANNELS + 1)],
    "excitation": {"start": 600, "duration": 43_200, "power": 1.0},
    "recording": {"period": 1.0, "end": DAY},
    "simulation": {"conductance": 0.2, "capacitance": 1000.0},
}


class Watcher(Listener):
    """Keeps what the live plot would, and the recorder's size."""

    def __init__(self, recorder):
        self._process = psutil.Process(recorder.process.pid)
        self.sizes, self.pyramids = [], [Pyramid() for _ in range(CHANNELS)]

    def on_status(self, status):
        if 3600 < status.time < DAY - 3600:
            self.sizes.append(self._process.memory_info().rss)
        rows = np.array(status.readings).reshape(-1, 3)
        for index, pyramid in enumerate(self.pyramids if len(rows) else ()):
            pyramid.extend(*rows[rows[:, 0] == index, 1:].T)


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["THERMOBENCH_HOME"] = folder
        path = Path(folder, "day.run")
        recorder = Recorder(Setup.from_dict(SETUP), path, speed=3000)
        watcher = Watcher(recorder)
        supervise(recorder, watcher)
        sizes, pyramids = watcher.sizes, watcher.pyramids
        channels = [series for series in open_data(path).channels.values() if series.unit == "°C"]
        kept = sum(np.array_equal(series.finite().time, np.arange(DAY + 1)) for series in channels)
        print(f"channels with every one of their {DAY + 1:,} samples: {kept} of {CHANNELS}")
        data = 16 * CHANNELS * (DAY + 1)
        print(f"the data are {data / 1e6:.0f} MB; the recorder grew by {(sizes[-1] - sizes[0]) / data:.2f} times that")
        print(f"the live plot holds {len(pickle.dumps(pyramids)) / data:.2f} times that")
        reopening, reading = best(lambda: open_data(path)), best(path.read_bytes)
        print(f"reopening: {reopening:.2f} s, {reopening / reading:.0f} times a plain read of the file")


if __name__ == "__main__":
    main()
