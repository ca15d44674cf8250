"""Which step of a run the paper's formulas look at: the one at the start, or the one back at the switch-off."""

from dataclasses import dataclass

import numpy as np

from thermobench.estimators.experiment import Experiment

_ALL_BUT_OVER = 0.9  # of the duration: a window that starts later than this is meant for what follows


@dataclass(frozen=True)
class Stage:
    step_time: float  # s after the start
    window: tuple[float, float]  # the part of the fit's window that belongs to it
    level: float  # of the excitation meanwhile
    rising: bool

    @classmethod
    def of(cls, experiment: Experiment) -> "Stage":
        if not experiment.readings:  # as in a campaign or a plan
            first, last = experiment.window or (0.0, np.inf)
            level = experiment.steps.jumps[0]
        else:
            first, last = experiment.fit_window()
            last, level = min(last, experiment.last_time()), experiment.level()
        off = experiment.duration or np.inf
        warming = _warms_first(experiment)
        if first >= _ALL_BUT_OVER * off and last - off > off - first:
            return cls(off, (max(first, off), last), 0.0, not warming)
        return cls(0.0, (first, min(last, off)), level, warming)


def _warms_first(experiment: Experiment) -> bool:
    if experiment.inlet is None or experiment.inlet.channel not in experiment.readings:
        return experiment.steps.jumps[0] > 0
    inlet = experiment.readings[experiment.inlet.channel].value
    return bool(inlet.mean() > inlet[0])
