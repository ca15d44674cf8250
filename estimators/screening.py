"""Find sensors that ignore the step, before they can pull a fit away."""

from dataclasses import replace

import numpy as np

from thermobench.errors import FitError, InputError
from thermobench.estimators.experiment import Experiment, Sensor, Series, Values
from thermobench.estimators.fitting.corrections import referenced
from thermobench.estimators.fitting.noise import long_run_sd
from thermobench.estimators.fitting.objective import Objective
from thermobench.estimators.least_squares import fit_model
from thermobench.estimators.method import Method

_BLOCKS = 12


def _swing(series: Series) -> tuple[float, float]:
    """The range of a channel's block means, and the range that its noise alone might reach."""
    before = series.count_until(0)
    blocks = [*np.array_split(series.value[before:], min(_BLOCKS, len(series.value) - before))]
    if before >= 3:
        blocks.append(series.value[:before])
    fewest = min(map(len, blocks))
    chance = 7 * long_run_sd(series) / fewest**0.5 if fewest > 2 else 0.0
    return float(np.ptp([block.mean() for block in blocks])), chance


def screen(method: Method, experiment: Experiment) -> tuple[Experiment, dict[str, str]]:
    """The experiment without its dead sensors, and why each was left out."""
    experiment, dead = _without_dead(method, experiment)
    if experiment.clean is not None:
        try:
            clean, dead_when_clean = _without_dead(method, experiment.clean)
        except (FitError, InputError) as error:
            raise InputError(f"The clean run cannot be used. {error}") from error
        experiment = replace(experiment, clean=clean)
        dead |= {f"{channel} of the clean run": why for channel, why in dead_when_clean.items()}
    return experiment, dead


def _without_dead(method: Method, experiment: Experiment) -> tuple[Experiment, dict[str, str]]:
    if not any(len(experiment.readings[sensor.channel].time) for sensor in experiment.sensors):
        raise FitError("Every reading of the sensors is missing. Check the thermocouples and the channels' names.")
    dead = {}
    first, last = experiment.fit_window()
    for sensor in experiment.sensors:
        series = experiment.readings[sensor.channel]
        span = series.span(max(first, 2e-7), last)
        if span.stop - span.start < 1:
            dead[sensor.channel] = "has no readings in the window"
    alive = [sensor for sensor in experiment.sensors if sensor.channel not in dead]
    if not alive:
        raise InputError(
            f"No sensor has readings between {first:g} s and {last:g} s after the start. Check start and window."
        )

    swings = {sensor: _swing(referenced(experiment, sensor.channel)) for sensor in alive}
    largest = max(swing for swing, _ in swings.values())
    quiet = [sensor for sensor, (swing, chance) in swings.items() if swing <= max(chance, 0.03 * largest)]
    if len(quiet) == len(alive):
        raise FitError("No sensor responds to the step. Check that the heater worked, and the start time and channels.")
    if quiet:
        expected, fitted = _expected_rises(method, replace(experiment, sensors=tuple(alive)), quiet)
        experiment = replace(experiment, guess=experiment.guess or fitted)
        for sensor in quiet:
            if expected[sensor] > 4 * max(swings[sensor]):
                dead[sensor.channel] = "ignores the step"
    sensors = tuple(sensor for sensor in experiment.sensors if sensor.channel not in dead)
    readings = {name: series for name, series in experiment.readings.items() if name not in dead}
    return replace(experiment, sensors=sensors, readings=readings), dead


def _expected_rises(
    method: Method, experiment: Experiment, quiet: list[Sensor]
) -> tuple[dict[Sensor, float], Values | None]:
    """What the other sensors predict for the quiet ones, some of which the heat may not reach; and their fit."""
    if method.sensors_on_heater:
        return dict.fromkeys(quiet, np.inf), None
    model = method.model(experiment)
    others = replace(experiment, sensors=tuple(sensor for sensor in experiment.sensors if sensor not in quiet))
    values = {u.name: u.prior.value for u in model.unknowns if u.prior} | fit_model(others, method.model(others)).values
    objective = Objective(experiment, model)
    rise = np.abs(objective.predicted(values) / objective.weight)
    expected = [float(rise[rows].max()) for rows in objective.rows]
    return dict(zip(experiment.sensors, expected, strict=True)), values
