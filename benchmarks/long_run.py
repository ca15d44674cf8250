"""A simulated day at 1 Hz on 16 channels: samples kept, memory, and the time to reopen it."""

from timing import best  # isort: skip

import pickle
import tempfile
from pathlib import Path

import numpy as np
import psutil

from thermobench.app import Setup, open_data
from thermobench.app.gui.jobs.pyramid import Pyramid
from thermobench.app.recording.headless import supervise
from thermobench.app.recording.recorder import Recorder

DAY, CHANNELS = 86_400, 16
SETUP = {
    "method": "lumped",
    "sensors": [{"channel": f"TC{n}"} for n in range(1, CHANNELS + 1)],
    "excitation": {"start": 600, "duration": 43_200, "power": 1.0},
    "recording": {"period": 1.0, "end": DAY},
    "simulation": {"conductance": 0.2, "capacitance": 1000.0},
}


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.run")
        sizes = []
        pyramids = [Pyramid() for _ in range(CHANNELS)]
        recorder = Recorder(Setup.from_dict(SETUP), path, speed=3000)

        def watch(message):
            if message["kind"] == "state" and 3600 < message["time"] < DAY - 3600:
                sizes.append(psutil.Process(recorder.process.pid).memory_info().rss)
            if message["kind"] == "state" and len(rows := np.array(message["readings"])):
                for index, pyramid in enumerate(pyramids):
                    pyramid.extend(*rows[rows[:, 0] == index, 1:].T)

        supervise(recorder, watch)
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
