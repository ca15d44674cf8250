"""The rig, as it is drawn."""

import math

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.plots import Plot, outline, sensor_marks


def sketch(experiment: Experiment) -> Plot:
    radius = 1e3 * experiment.known.get("heater_radius", 0.01)
    heated = 1e3 * (experiment.length or 0.0)
    traces = []
    for label, length, arc in (
        ("wall", 1e3 * experiment.known.get("tube_length", 0.2), 2 * math.pi * radius),
        ("heater", heated, radius * experiment.known.get("heated_angle", 0.0)),
    ):
        z, y = length / 2, arc / 2
        traces.append(outline([-z, z, z, -z, -z], [-y, -y, y, y, -y], label))
    channels = [sensor.channel for sensor in experiment.sensors]
    traces += sensor_marks(channels, 1e3 * experiment.positions("z"), 1e3 * experiment.positions("y"))
    return Plot("The tube's wall, unrolled", "z, along the tube (mm)", "y, round the tube (mm)", traces)
