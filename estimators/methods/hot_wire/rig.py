"""The rig, as it is drawn."""

import numpy as np

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.methods.hot_wire.options import LAYERS
from thermobench.estimators.plots import Plot, outline, sensor_marks
from thermobench.models.arrays import floats


def sketch(experiment: Experiment) -> Plot:
    z = 1e3 * experiment.positions("z")
    height = 1e3 * experiment.known.get("height", experiment.length or 0.1)
    given = LAYERS.of(experiment)
    inner = (np.sort(z)[1:] + np.sort(z)[:-1]) / 2 if given is None else 1e3 * floats(given)
    traces = [outline([0, height], [0, 0], "heater"), *(outline([at, at], [-10, 10], style="faint") for at in inner)]
    traces += sensor_marks([sensor.channel for sensor in experiment.sensors], z, np.zeros(len(z)))
    return Plot("Needle, sensors and layers", "Depth z (mm)", "r (mm)", traces)
