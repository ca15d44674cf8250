"""The rig, as it is drawn."""

import numpy as np

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.plots import Plot, outline, sensor_marks


def sketch(experiment: Experiment) -> Plot:
    x = 1e3 * experiment.positions("x")
    end = 1e3 * experiment.known.get("thickness", 0.0) or x.max()
    traces = [outline([0, end, end, 0, 0], [-2, -2, 2, 2, -2], "slab")]
    traces += sensor_marks([sensor.channel for sensor in experiment.sensors], x, np.where(experiment.solid(), 1, -1))
    return Plot("Slab and sensors", "x, along the flow (mm)", "fluid below, solid above", traces)
