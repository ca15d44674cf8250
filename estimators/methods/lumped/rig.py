"""The rig, as it is drawn."""

import numpy as np

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.plots import Plot, outline, sensor_marks


def sketch(experiment: Experiment) -> Plot:
    length, count = 1e3 * experiment.known.get("wire_length", 0.1), len(experiment.sensors)
    along = length * (np.arange(count) + 1) / (count + 1)
    marks = sensor_marks([sensor.channel for sensor in experiment.sensors], along, np.zeros(count))
    return Plot(
        "Heated wire, at one temperature", "Along the wire (mm)", "", [outline([0, length], [0, 0], "wire"), *marks]
    )
