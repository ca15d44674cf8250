"""The rig, as it is drawn."""

import numpy as np

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.plots import INK, Plot, Trace, outline, sensor_marks


def sketch(experiment: Experiment) -> Plot:
    x, y = 1e3 * experiment.positions("x"), 1e3 * experiment.positions("y")
    traces = [Trace(np.zeros(1), np.zeros(1), "wire", "rings", INK)]
    traces += sensor_marks([sensor.channel for sensor in experiment.sensors], x, y)
    traces.append(outline([min(x.min(), 0), x.max()], [0, 0], style="faint"))
    return Plot("Wire and sensors", "x, along the flow (mm)", "y (mm)", traces)
