"""The line source, bound to an experiment, and where to start looking."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from thermobench.errors import InputError
from thermobench.estimators.effects.end_loss import END_LOSS
from thermobench.estimators.experiment import Experiment, Prior, Values
from thermobench.estimators.fitting.objective import Model, Objective
from thermobench.estimators.fitting.unknowns import Unknown, unknowns_among
from thermobench.estimators.methods.line_source import parameters as p
from thermobench.estimators.methods.line_source.options import ISOTROPIC, POSITION_SD
from thermobench.models import line_source
from thermobench.models.arrays import Array, floats
from thermobench.models.excitation import StepResponse
from thermobench.models.line_source import Column

_TYPICAL_HEAT_CAPACITY = 2e6


def bed_of(values: Values) -> line_source.Bed:
    along, across = (values.get(f"conductivity_{axis}") or values["conductivity"] for axis in "xy")
    velocity = values["velocity"]
    fluid = values["fluid_heat_capacity"] if velocity else 0.0
    return line_source.Bed(along, across, velocity, values["heat_capacity"], fluid)


def _unknowns(experiment: Experiment) -> list[Unknown]:
    known = experiment.known
    unused = ("conductivity_x", "conductivity_y") if ISOTROPIC.of(experiment) else ("conductivity",)
    if stated := [name for name in unused if name in known or name in experiment.priors]:
        raise InputError(f"{stated[0]} does not apply with [fit] isotropic = {str(ISOTROPIC.of(experiment)).lower()}.")
    wanted = [p.CONDUCTIVITY] if ISOTROPIC.of(experiment) else [p.CONDUCTIVITY_X, p.CONDUCTIVITY_Y]
    wanted += [p.VELOCITY, p.HEAT_CAPACITY] + ([] if known.get("velocity") == 0 else [p.FLUID_HEAT_CAPACITY])
    unknowns = unknowns_among(experiment, wanted)
    # Stretching x with √λx and y with √λy changes no temperature, so the search moves them together.
    along, across = ("conductivity",) * 2 if ISOTROPIC.of(experiment) else ("conductivity_x", "conductivity_y")
    for sensor in experiment.sensors:
        if sensor.x == sensor.y == 0:
            raise InputError(f"{sensor.channel} lies on the wire. Give its x and y, in metres from the wire.")
        if sd := POSITION_SD.of(experiment):
            unknowns.append(Unknown(sensor.key("x"), p.X, Prior(sensor.x, sd), "positions", follows=along))
            unknowns.append(
                Unknown(sensor.key("y"), p.Y, Prior(sensor.y, sd), "positions", squared=True, follows=across)
            )
    return unknowns


def model(experiment: Experiment) -> Model:
    unknowns = _unknowns(experiment)
    sensors = experiment.sensors
    length = experiment.heated_length()
    finite = length if END_LOSS.acts_in(experiment) else None
    shared = [unknown.name for unknown in unknowns if not unknown.parameter.per_sensor]
    places = [[(sensor.key(axis), getattr(sensor, axis)) for sensor in sensors] for axis in "xy"]

    def columns(values: Values) -> StepResponse:
        bed = bed_of(values)
        x, y = (floats([values.get(key, nominal) for key, nominal in axis]) for axis in places)
        return lambda which, times: line_source.step_response(bed, x, y, which, times, finite) / length

    def response(values: Values) -> StepResponse:
        return lambda which, times: columns(values)(which, times)[:, Column.RISE]

    def gradient(values: Values) -> StepResponse:
        derivative_by = {
            "conductivity_x": {Column.BY_CONDUCTIVITY_X: 1.0},
            "conductivity_y": {Column.BY_CONDUCTIVITY_Y: 1.0},
            "conductivity": {Column.BY_CONDUCTIVITY_X: 1.0, Column.BY_CONDUCTIVITY_Y: 1.0},
            "velocity": {Column.BY_FLOW: values.get("fluid_heat_capacity", 0.0)},
            "fluid_heat_capacity": {Column.BY_FLOW: values["velocity"]},
            "heat_capacity": {Column.BY_HEAT_CAPACITY: 1.0},
        }
        chain = np.zeros((len(Column), 1 + len(unknowns)))
        chain[Column.RISE, 0] = 1.0
        for place, name in enumerate(shared, 1):
            for column, factor in derivative_by[name].items():
                chain[column, place] = factor

        def evaluate(which: Array, times: Array) -> Array:
            found = columns(values)(which, times)
            out = floats(found @ chain)
            if POSITION_SD.of(experiment):
                rows, own = np.arange(len(times)), 1 + len(shared) + 2 * which
                out[rows, own] = found[:, Column.BY_X]
                out[rows, own + 1] = found[:, Column.BY_Y_SQUARED]
            return out

        return evaluate

    return Model(unknowns, response, _starts, gradient, quiet=1 / 31)


def _starts(objective: Objective) -> Iterator[Values]:
    """The curves' shape depends on the front's speed and two diffusivities; the rest is an amplitude."""
    experiment = objective.experiment
    distance = float(np.median(np.hypot(experiment.positions("x"), experiment.positions("y"))))
    if experiment.known.get("velocity") != 0 and (front := _front(objective)):
        yield _scaled(objective, *front, 0.25, rate=False)[0]
    times = experiment.fit_window()[1] if experiment.window else experiment.last_time()
    arrivals = min(times, experiment.last_time()) * np.geomspace(0.004, 4, 9)
    if experiment.known.get("velocity") == 0:
        shapes = [(0.0, distance**2 / (4 * arrival), 1.0) for arrival in arrivals]
    else:
        grid = product(distance / arrivals, (0.3, 2, 12, 80), (1.0,) if ISOTROPIC.of(experiment) else (0.6, 0.08))
        shapes = [(speed, speed * distance / peclet, ratio) for speed, peclet, ratio in grid]
    ranked = sorted((_scaled(objective, *shape) for shape in shapes), key=lambda candidate: candidate[1])
    yield from (values for values, cost in ranked[:6:2] if np.isfinite(cost))


def _front(objective: Objective) -> tuple[float, float] | None:
    """Its speed and diffusivity, from when the downstream sensors pass a sixth and a half of their rise."""
    found = []
    rises = objective.rough_rises()
    largest = max(rise.value.max() for rise in rises)
    for sensor, rise in zip(objective.experiment.sensors, rises, strict=True):
        climb = np.maximum.accumulate(rise.value)
        if sensor.x > 0 and climb[-1] > 0.2 * largest:
            early, half = np.interp([0.16 * climb[-1], 0.5 * climb[-1]], climb, rise.time)
            if half > early:
                found.append((sensor.x / half, np.log(half / early) ** 2 * sensor.x**2 / (2 * half)))
    if not found:
        return None
    speeds, diffusivities = (sorted(column) for column in zip(*found, strict=True))
    return float(speeds[len(found) // 2]), float(diffusivities[len(found) // 2])


def _scaled(
    objective: Objective, speed: float, diffusivity: float, ratio: float, rate: bool = True
) -> tuple[Values, float]:
    """Parameters with this shape, as near to the data's amplitude as the stated ones allow, and their cost."""
    experiment = objective.experiment
    stated = experiment.stated()
    flow = stated.get("velocity", 0) * stated.get("fluid_heat_capacity", 0)
    capacity = stated.get("heat_capacity") or (flow / speed if flow else _TYPICAL_HEAT_CAPACITY)

    def values(capacity: float, ratio: float) -> dict[str, float]:
        velocity = stated.get("velocity")
        fluid = stated.get("fluid_heat_capacity") or (speed * capacity / velocity if velocity else 1e5)
        along = diffusivity * capacity
        found = {"conductivity": along, "conductivity_x": along, "conductivity_y": along * ratio}
        found |= {"heat_capacity": capacity, "fluid_heat_capacity": fluid, "velocity": speed * capacity / fluid}
        return {name: stated.get(name, found[name]) for name in objective.names if name in found}

    if not rate and ("heat_capacity" in stated or flow):
        return values(capacity, ratio), 0.0  # the search's first step finds λy as quickly
    amplitude, cost = objective.amplitude_and_cost(values(capacity, ratio))
    if "heat_capacity" not in stated and not flow:
        return values(capacity / amplitude, ratio), cost
    return values(capacity, ratio / min(max(amplitude, 0.25), 4) ** 2), cost
