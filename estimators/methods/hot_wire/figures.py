"""The plots that this method adds to a fit."""

import numpy as np

from thermobench.estimators.experiment import Experiment
from thermobench.estimators.method import Estimates
from thermobench.estimators.plots import INK, Plot, Trace, thinned
from thermobench.estimators.result import Curve
from thermobench.models.arrays import floats


def plots_of(experiment: Experiment, estimates: Estimates, curves: list[Curve]) -> list[Plot]:
    traces, used = [], np.concatenate([curve.time[curve.used] for curve in curves])
    for curve in curves:
        after = curve.time > 0
        traces.append(Trace(*thinned(curve.time[after], curve.rise[after]), curve.channel, "line", curve.channel))
        traces.append(Trace(*thinned(curve.time[curve.used], curve.model[curve.used]), "", "dashed", INK))
    window = (float(used.min()), float(used.max()))
    plots = [Plot("Rise against ln t", "Time (s)", "Rise (K)", traces, log_x=True, shaded=window)]
    profile = []
    for sensor in experiment.sensors:
        if (k := estimates.get(sensor.key("conductivity"))) and k.value is not None and k.sd is not None:
            depth, name = floats([1e3 * sensor.z]), sensor.channel
            profile.append(Trace(depth, floats([k.value]), name, "points", name, y_error=floats([k.sd])))
    if len(profile) > 1:
        plots.insert(0, Plot("Conductivity profile", "Depth z (mm)", "k (W/(m·K))", profile))
    return plots
