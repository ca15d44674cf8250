"""The radial and the layered model, bound to an experiment."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from thermobench.errors import InputError
from thermobench.estimators.experiment import Experiment, Sensor, Values
from thermobench.estimators.fitting.objective import Model, Objective
from thermobench.estimators.fitting.unknowns import Unknown, for_each_sensor, unknowns_among
from thermobench.estimators.least_squares import fit_model
from thermobench.estimators.methods.hot_wire import parameters as p
from thermobench.estimators.methods.hot_wire.options import LAYERS
from thermobench.models import hot_wire
from thermobench.models.arrays import Array
from thermobench.models.excitation import StepResponse

TYPICAL_HEAT_CAPACITY = 2e6
_STEP = 1e-5


def per_length(experiment: Experiment) -> float:
    """From watts to the W/m that heat the ground. The calibration factor stands for what the probe gains or loses."""
    return experiment.known.get("calibration_factor", 1.0) / experiment.heated_length()


def knows_probe(experiment: Experiment) -> bool:
    return all(parameter.name in experiment.known for parameter in p.PROBE)


def probe_of(experiment: Experiment, contact_resistance: float) -> hot_wire.Probe:
    rc, kc, cc, rr, kr, cr = experiment.require((q.name for q in p.PROBE), "A model of the probe")
    if rr < rc:
        raise InputError("[known] probe_radius is smaller than core_radius.")
    return hot_wire.Probe(rc, kc, cc, rr, kr, cr, contact_resistance)


def layers(experiment: Experiment) -> tuple[list[float], list[list[Sensor]]]:
    """The layers' bounds, and the sensors in each."""
    (height,) = experiment.require(["height"], "The layered model")
    depths = sorted({sensor.z for sensor in experiment.sensors})
    if depths[0] < 0 or depths[-1] > height:
        raise InputError(f"Every sensor's z must lie between 0 and the height, {height:g} m.")
    if len(depths) == 1 < len(experiment.sensors):
        raise InputError("The layered model needs each sensor's depth: [[sensors]] z.")
    given = LAYERS.of(experiment)
    inner = [(a + b) / 2 for a, b in pairwise(depths)] if given is None else given
    bounds = [0.0, *sorted({bound for bound in inner if 0 < bound < height}), height]
    members: list[list[Sensor]] = [[] for _ in bounds[1:]]
    for sensor in experiment.sensors:
        members[int(np.searchsorted(bounds[1:-1], sensor.z, "right"))].append(sensor)
    for (top, bottom), inside in zip(pairwise(bounds), members, strict=True):
        if not inside:
            raise InputError(f"No sensor lies in the layer from {top:g} to {bottom:g} m. Change [fit] layers.")
    return bounds, members


def _unknowns(experiment: Experiment, leaders: list[Sensor]) -> tuple[list[Unknown], list[int]]:
    """And the place of each among k of every layer, C of every layer, and R."""
    unknowns, places = [], []
    known, priors = experiment.known, experiment.priors
    for block, parameter in enumerate((p.CONDUCTIVITY, p.HEAT_CAPACITY)):
        for index, sensor in enumerate(leaders):
            if (key := sensor.key(parameter.name)) not in known and parameter.name not in known:
                unknowns.append(Unknown(key, parameter, priors.get(key, priors.get(parameter.name))))
                places.append(block * len(leaders) + index)
    contact = unknowns_among(experiment, [p.CONTACT])
    return unknowns + contact, places + [2 * len(leaders)] * len(contact)


def radial_model(experiment: Experiment) -> Model:
    sensors, scale = list(experiment.sensors), per_length(experiment)
    unknowns, places = _unknowns(experiment, sensors)
    probe = probe_of(experiment, 0.0)

    def rise(k: Array, capacity: Array, contact: float, which: Array, times: Array) -> Array:
        return scale * hot_wire.radial_response(replace(probe, contact_resistance=contact), k, capacity, which, times)

    def state(values: Values) -> tuple[Array, Array, float]:
        k, capacity = (for_each_sensor(values, name, sensors) for name in ("conductivity", "heat_capacity"))
        return k, capacity, values["contact_resistance"]

    def gradient(values: Values) -> StepResponse:
        k, capacity, contact = state(values)

        def evaluate(which: Array, times: Array) -> Array:
            # The sensors are independent, so one difference serves the same parameter of all.
            centre, rows = rise(k, capacity, contact, which, times), np.arange(len(times))
            slopes = np.zeros((len(times), 2 * len(sensors) + 1))
            by_k = rise(k * (1 + _STEP), capacity, contact, which, times) - centre
            by_capacity = rise(k, capacity * (1 + _STEP), contact, which, times) - centre
            slopes[rows, which] = by_k / (_STEP * k[which])
            slopes[rows, len(sensors) + which] = by_capacity / (_STEP * capacity[which])
            slopes[:, -1] = (rise(k, capacity, contact + 1e-8, which, times) - centre) / 1e-8
            return np.column_stack([centre, slopes[:, places]])

        return evaluate

    return Model(unknowns, lambda values: lambda i, t: rise(*state(values), i, t), _radial_starts, gradient)


def _radial_starts(objective: Objective) -> list[Values]:
    experiment = objective.experiment
    source = experiment.level() * per_length(experiment) / (4 * np.pi)
    slopes = {}
    for sensor, rise in zip(experiment.sensors, objective.rough_rises(), strict=True):
        end = min(rise.time[-1], experiment.duration or np.inf)
        early, late = np.interp([end / 4, end], rise.time, rise.value)
        slopes[sensor.key("conductivity")] = float(np.clip(source * np.log(4) / max(late - early, 1e-9), 0.02, 50))
    candidates = [
        {**slopes, **{s.key("heat_capacity"): capacity for s in experiment.sensors}, "contact_resistance": 1e-3}
        for capacity in (5e5, TYPICAL_HEAT_CAPACITY, 6e6)
    ]
    return objective.ranked({name: values[name] for name in objective.names} for values in candidates)


def layered_model(experiment: Experiment) -> Model:
    if len(experiment.sensors) == 1:
        return radial_model(experiment)
    bounds, members = layers(experiment)
    leaders = [inside[0] for inside in members]
    scale = per_length(experiment)
    depths = experiment.positions("z")
    unknowns, places = _unknowns(experiment, leaders)
    columns = [0, *(1 + place for place in places)]

    def evaluate(values: Values, which: Array, times: Array, derivatives: bool) -> Array:
        k, capacity = (for_each_sensor(values, name, leaders).tolist() for name in ("conductivity", "heat_capacity"))
        probe = probe_of(experiment, values["contact_resistance"])
        ground = hot_wire.Ground(bounds, k, capacity)
        return scale * hot_wire.layered_response(probe, ground, depths, which, times, derivatives=derivatives)

    def starts(objective: Objective) -> Iterator[Values]:
        yield fit_model(experiment, radial_model(experiment)).values
        yield from _radial_starts(Objective(experiment, radial_model(experiment)))[:1]

    return Model(
        unknowns,
        lambda values: lambda i, t: evaluate(values, i, t, False),
        starts,
        lambda values: lambda i, t: evaluate(values, i, t, True)[:, columns],
    )
