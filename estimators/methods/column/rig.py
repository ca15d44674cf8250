"""The rig, as it is drawn."""

import numpy as np

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.plots import INK, Plot, Trace, outline, sensor_marks


def sketch(experiment: Experiment) -> Plot:
    sensors = [*([experiment.inlet] if experiment.inlet else []), *experiment.sensors]
    x = [1e3 * sensor.x for sensor in sensors]
    radius = 500 * experiment.known.get("column_diameter", 0.1)
    end = 1.1 * max(x)
    traces = [outline([0, end], [side * radius] * 2) for side in (1, -1)]
    traces.append(Trace(np.zeros(2), np.array([-radius, radius]), "inflow", "dashed", INK))
    traces += sensor_marks([sensor.channel for sensor in sensors], x, np.zeros(len(x)))
    return Plot("Column and sensors", "x, along the flow (mm)", "r (mm)", traces)
