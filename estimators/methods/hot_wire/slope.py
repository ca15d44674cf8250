"""T = q/(4πk) ln t + c for each sensor, and T = q/(4πk) ln(t/(t−th)) + c after the switch-off."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from thermobench.errors import FitError, InputError
from thermobench.estimators.experiment import Experiment, Sensor, Series
from thermobench.estimators.fitting.corrections import corrected, line_before, referenced
from thermobench.estimators.fitting.noise import describe, inflation, long_run_sd
from thermobench.estimators.least_squares import fit_model
from thermobench.estimators.method import Solution
from thermobench.estimators.methods.hot_wire.model import radial_model
from thermobench.estimators.methods.hot_wire.probe import diffusivity, per_length, unstated
from thermobench.estimators.plots import Plot, Trace
from thermobench.estimators.result import Curve, Notice
from thermobench.estimators.uncertainty.covariance import BASELINE, NOISE
from thermobench.estimators.uncertainty.resampling import allow_for_bias
from thermobench.models.arrays import Array, floats

_SHORTEST = 3.0  # the ratio of a window's end to its start
_STRAIGHT = 0.02  # how far the slope of a third of the window may be from that of the whole
_PAST_THE_PROBE = (4.0, 2.0)  # times rr²/a: the second where the heating is too short for the first
_FEWEST = 4


@dataclass(frozen=True, eq=False)
class _Line:
    slope: float
    intercept: float
    residuals: Array
    variance: float  # of the slope
    by_drift: float  # the slope's gain from a drift of 1 K/s


def _line(x: Array, time: Array, value: Array) -> _Line:
    centred = x - x.mean()
    gain = centred / (centred @ centred)
    slope = float(gain @ value)
    residuals = value - value.mean() - slope * centred
    variance = float(residuals @ residuals / (len(x) - 2) * inflation(residuals) * (gain @ gain))
    return _Line(slope, float(value.mean() - slope * x.mean()), residuals, variance, float(gain @ time))


class _Slopes:
    """The slope against ln t of any span of one curve, and its standard error, from running sums."""

    def __init__(self, series: Series) -> None:
        after = series.count_until(0)
        self.time, self.noise = series.time[after:], long_run_sd(series)
        x, y = np.log(self.time), series.value[after:] - series.value[-1]
        self._sums = np.pad(np.cumsum([np.ones(len(x)), x, x * x, y, x * y], axis=1), ((0, 0), (1, 0)))

    def between(self, first: Array, last: Array) -> tuple[Array, Array]:
        start = self.time.searchsorted(first - 1e-7)
        stop = self.time.searchsorted(last + 1e-7)
        n, sx, sxx, sy, sxy = self._sums[:, stop] - self._sums[:, start]
        spread = np.where(n >= _FEWEST, sxx - sx * sx / n, np.nan)
        return (sxy - sx * sy / n) / spread, self.noise / np.sqrt(spread)


def _undrifted(experiment: Experiment, channel: str) -> tuple[Series, float]:
    """The readings less their drift, and that drift's variance. A line in ln t cannot tell a drift from its slope."""
    series = corrected(experiment, channel)
    if experiment.drift == "none":
        return series, 0.0
    raw = referenced(experiment, channel)
    if experiment.drift == "before":
        return series, long_run_sd(raw) ** 2 * line_before(raw, channel)[1][1, 1]
    (_, drift), inverse = line_before(raw, channel, np.inf)
    return Series(series.time, series.value - drift * series.time), long_run_sd(raw) ** 2 * inverse[1, 1]


def _find_window(experiment: Experiment, curves: list[_Slopes], source: float) -> tuple[float, float]:
    """The latest and then widest span in which most sensors are straight."""
    end = experiment.heating_window()[1]
    for past, last in product(_PAST_THE_PROBE, end / 1.4 ** np.arange(6)):
        first = last / _SHORTEST / 1.15 ** np.arange(30)
        cuts = [first * (last / first) ** (third / 3) for third in range(4)]
        votes = np.zeros(len(first))
        for sensor, curve in zip(experiment.sensors, curves, strict=True):
            slope, error = curve.between(cuts[0], cuts[3])
            good = (error < 0.1 * slope * np.sign(source)) & (first > curve.time[0] / 1.15)
            for third in range(3):
                part, part_error = curve.between(cuts[third], cuts[third + 1])
                good &= np.abs(part - slope) < _STRAIGHT * np.abs(slope) + 2 * part_error
            if radius := experiment.known.get("probe_radius"):
                good &= first > past * radius**2 / diffusivity(experiment.known, sensor, 1.0) * slope / source
            votes += good
        if (enough := np.flatnonzero(votes > len(curves) / 2)).size:
            # A wider span that is straight again after a bent one is straight by chance.
            run = enough[: int(np.argmax(np.diff(enough, append=10**6) > 1)) + 1]
            return float(first[run[-1]]), float(last)
    raise FitError(
        "No part of the heating is straight against ln t, so there is no valid window for the slope. "
        "Heat for longer, give a window yourself, or use the radial or layered estimator."
    )


def solve(experiment: Experiment) -> Solution:
    sensors, scale = experiment.sensors, per_length(experiment) / (4 * np.pi)
    readings = [_undrifted(experiment, sensor.channel) for sensor in sensors]
    running = [_Slopes(series) for series, _ in readings]
    window = experiment.window or _find_window(experiment, running, experiment.level() * scale)
    first, last = max(window[0], 2e-7), min(window[1], experiment.duration or np.inf)

    found: dict[str, tuple[float, _Line, float]] = {}
    curves = []
    for sensor, (series, drift_variance) in zip(sensors, readings, strict=True):
        span = series.span(first, last)
        time = series.time[span]
        if len(time) < 3 or time[0] == time[-1]:
            raise InputError(f"{sensor.channel} has under 3 samples of heating between {first:.4g} and {last:.4g} s.")
        line = _line(np.log(time), time, series.value[span])
        source = float(experiment.steps.level(time).mean()) * scale
        if not line.slope * source > 0:
            raise FitError(f"{sensor.channel} does not warm in the window, so its slope gives no conductivity.")
        found[sensor.key("conductivity")] = (source / line.slope, line, drift_variance)
        if (cooling := _cooling(experiment, series, time[0])) and cooling.slope * source > 0:
            found[sensor.key("conductivity_cooling")] = (source / cooling.slope, cooling, drift_variance)
        curves.append(_curve(sensor, series, span, line, experiment.duration))

    covariance = {
        NOISE: np.diag([(k / line.slope) ** 2 * line.variance for k, line, _ in found.values()]),
        BASELINE: np.diag([(k / line.slope * line.by_drift) ** 2 * drift for k, line, drift in found.values()]),
    }
    heating = [found[sensor.key("conductivity")][1] for sensor in sensors]
    solution = Solution(
        values={name: k for name, (k, _, _) in found.items()},
        covariance=covariance,
        window=window,
        curves=lambda: curves,
        dof=min(len(line.residuals) for line in heating) - 2,
        misfits=lambda: [describe(s.channel, line.residuals) for s, line in zip(sensors, heating, strict=True)],
        widening=float(np.mean([inflation(line.residuals) for line in heating])),
        plots=lambda: [_by_window_start(experiment, running, scale, min(last, experiment.last_time()))],
    )
    if exact := _by_radial_model(experiment):
        allow_for_bias(solution, exact)
    else:
        text = "With no model of the probe, the error leaves out the bias that the probe itself gives a slope."
        solution.notices.append(Notice("slope-approximation", text))
    return solution


def _cooling(experiment: Experiment, series: Series, delay: float) -> _Line | None:
    if experiment.duration is None:
        return None
    span = series.span(experiment.duration + max(delay, experiment.duration / 20), np.inf)
    time = series.time[span]
    if len(time) < 2 * _FEWEST or time[-1] - experiment.duration < 1.5 * (time[0] - experiment.duration):
        return None
    return _line(np.log(time / (time - experiment.duration)), time, series.value[span])


def _by_radial_model(experiment: Experiment) -> dict[str, float]:
    """What the same readings give once the probe is modelled. Empty where it cannot be."""
    if unstated(experiment):
        return {}
    free = {name: value for name, value in experiment.known.items() if name.partition("[")[0] != "conductivity"}
    whole = replace(experiment, known=free, window=(0.0, experiment.fit_window()[1]), hint=None)
    try:
        found = fit_model(whole, radial_model(whole)).values
    except FitError:
        return {}
    names = ("conductivity", "conductivity_cooling")
    return {sensor.key(name): found[sensor.key("conductivity")] for sensor in experiment.sensors for name in names}


def _curve(sensor: Sensor, series: Series, span: slice, line: _Line, duration: float | None) -> Curve:
    time, before = series.time, series.count_until(0)
    origin = series.value[: max(before, 1)].mean()
    model = np.where(time > 0, line.slope * np.log(np.maximum(time, 1e-9)) + line.intercept - origin, 0.0)
    if duration is not None:
        late = time > duration
        model[late] = line.slope * np.log(time[late] / (time[late] - duration))
    used = np.zeros(len(time), bool)
    used[span] = True
    return Curve(sensor.channel, time, series.value - origin, model, used)


def _by_window_start(experiment: Experiment, running: list[_Slopes], scale: float, last: float) -> Plot:
    traces = []
    for sensor, curve in zip(experiment.sensors, running, strict=True):
        first = np.geomspace(max(curve.time[0], last / 200), max(last / 1.5, curve.time[0]), 40)
        slope, _ = curve.between(first, np.full(len(first), last))
        conductivity = floats(np.where(slope > 0, experiment.level() * scale / slope, np.nan))
        traces.append(Trace(first, conductivity, sensor.channel, "line", sensor.channel))
    return Plot("Conductivity against the window's start", "Start of the window (s)", "k (W/(m·K))", traces, log_x=True)
