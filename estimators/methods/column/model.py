"""The two models of the column, and their starting values."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from thermobench.errors import InputError
from thermobench.estimators.experiment import Experiment, Values
from thermobench.estimators.fitting.objective import Model, Objective
from thermobench.estimators.fitting.unknowns import unknowns_among
from thermobench.estimators.least_squares import fit_model
from thermobench.estimators.method import Solution
from thermobench.estimators.methods.column import parameters as p
from thermobench.models import column
from thermobench.models.arrays import Array
from thermobench.models.excitation import StepResponse


def distances(experiment: Experiment) -> Array:
    x = experiment.positions("x") - (experiment.inlet.x if experiment.inlet else 0.0)
    if x.min() < 0 or x.max() <= 0:
        channel = experiment.sensors[int(x.argmin())].channel
        raise InputError(f"{channel} is not downstream of the inlet. Check its x, or leave it out.")
    return x


def equilibrium(values: Values) -> dict[str, float]:
    """The one-temperature front with the same mean and variance."""
    v, beta = values["velocity"], values["capacity_ratio"]
    exchange = (v * beta / (1 + beta)) ** 2 / values["exchange_rate"]
    return {"front_velocity": v / (1 + beta), "dispersion": (values["dispersion"] + exchange) / (1 + beta)}


def one_temperature_model(experiment: Experiment) -> Model:
    x = distances(experiment)

    def response(values: Values) -> StepResponse:
        return lambda i, t: column.equilibrium_response(values["front_velocity"], values["dispersion"], x[i], t)

    def starts(objective: Objective) -> list[Values]:
        def shape(speed: float, peclet: float) -> Values:
            values = {"front_velocity": speed, "dispersion": speed * x.max() / peclet}
            return {name: values[name] for name in objective.names}

        speeds = x.max() / objective.time.max() * np.geomspace(0.3, 200, 12)
        nearest = objective.ranked(shape(speed, 10) for speed in speeds)[0]
        speed = nearest.get("front_velocity") or experiment.known["front_velocity"]
        return objective.ranked(shape(speed * factor, pe) for factor, pe in product((0.8, 1, 1.25), (1, 10, 100)))[:3]

    return Model(unknowns_among(experiment, (p.FRONT_VELOCITY, p.DISPERSION)), response, starts)


def free_front(experiment: Experiment) -> Solution:
    free = replace(experiment, known={}, priors={}, hint=None)
    return fit_model(free, one_temperature_model(free))


def two_temperature_model(experiment: Experiment, front: Values | None = None) -> Model:
    x, solid = distances(experiment), experiment.solid()
    wanted = (p.VELOCITY, p.DISPERSION, p.EXCHANGE_RATE, p.CAPACITY_RATIO)

    def response(values: Values) -> StepResponse:
        medium = column.Column(*(values[parameter.name] for parameter in wanted))
        return lambda i, t: column.step_response(medium, x, solid, i, t)

    def starts(objective: Objective) -> Iterator[Values]:
        candidates = _splits(experiment, front or free_front(experiment).values, float(x.max()))
        # The nearest few would all be of one kind, and end in the same valley.
        kinds = [objective.ranked({name: v[name] for name in objective.names} for v in kind) for kind in candidates]
        yield from objective.ranked(kind[0] for kind in kinds)
        yield from objective.ranked(kind[1] for kind in kinds)

    return Model(unknowns_among(experiment, wanted), response, starts)


def shared_out(velocity: float, beta: float, spread: float, share: float) -> dict[str, float]:
    """The medium in which exchange gives this share of the front's spread, and dispersion the rest."""
    rate = (velocity * beta / (1 + beta)) ** 2 / (share * spread * (1 + beta))
    dispersion = (1 - share) * spread * (1 + beta)
    return {"velocity": velocity, "dispersion": dispersion, "exchange_rate": rate, "capacity_ratio": beta}


def _splits(experiment: Experiment, front: Values, length: float) -> tuple[list[Values], list[Values]]:
    """Ways to give the front its speed and spread: by fast exchange, and by a slow one that hardly holds it back."""
    stated = experiment.stated()
    speed, spread = front["front_velocity"], front["dispersion"]
    if "capacity_ratio" in stated:
        ratios = [stated["capacity_ratio"]]
    else:
        ratios = [max(stated["velocity"] / speed - 1, 0.05), 0.5] if "velocity" in stated else [0.3, 1.5]
    fast: list[Values] = []
    slow: list[Values] = []
    for beta in ratios:
        fast += [shared_out(stated.get("velocity", speed * (1 + beta)), beta, spread, s) for s in (0.15, 0.5, 0.9)]
        for damkohler, held in ((0.03, 0.0), (0.3, 0.1), (1.0, 0.4)):
            v = stated.get("velocity", speed * (1 + held * beta))
            exchange = {"exchange_rate": damkohler * v / length, "capacity_ratio": beta}
            slow.append({"velocity": v, "dispersion": spread * (1 - 2 * held), **exchange})
    return fast, slow
