"""A needle with many thermocouples in layered ground (Coment et al. 2004)."""

from collections.abc import Callable
from itertools import pairwise, product

import numpy as np

from thermobench.estimators.effects.end_loss import END_LOSS
from thermobench.estimators.experiment import Experiment, Values
from thermobench.estimators.least_squares import fit_model
from thermobench.estimators.method import Estimator, Method, Solution
from thermobench.estimators.methods.hot_wire import slope
from thermobench.estimators.methods.hot_wire.boundary import BOUNDARY
from thermobench.estimators.methods.hot_wire.figures import plots_of
from thermobench.estimators.methods.hot_wire.interfaces import INTERFACES
from thermobench.estimators.methods.hot_wire.laws import LAWS
from thermobench.estimators.methods.hot_wire.layers import Layers
from thermobench.estimators.methods.hot_wire.model import cylinder_model, layered_model, model_of, radial_model
from thermobench.estimators.methods.hot_wire.options import OPTIONS
from thermobench.estimators.methods.hot_wire.parameters import PARAMETERS, PROBE
from thermobench.estimators.methods.hot_wire.probe import diffusivity, unstated
from thermobench.estimators.methods.hot_wire.rig import sketch
from thermobench.estimators.result import Check

_CONTRAST = 1.25  # between neighbours' conductivities, for an interface
_REACH = 1.6  # times √(a t)


def _layered(experiment: Experiment) -> Solution:
    solution = fit_model(experiment, layered_model(experiment))
    if len(experiment.sensors) > 1:
        # Sensors that share a layer share its values, and their errors.
        source = {name: name for name in solution.values}
        for members, name in product(
            Layers.of(experiment).members, ("conductivity", "heat_capacity", "contact_resistance")
        ):
            keys = [sensor.key(name) for sensor in members]
            if fitted := [key for key in keys if key in solution.values]:
                source |= dict.fromkeys(keys, fitted[0])
        at = [list(solution.values).index(name) for name in source.values()]
        solution.covariance = {name: matrix[np.ix_(at, at)] for name, matrix in solution.covariance.items()}
        solution.values = {name: solution.values[leader] for name, leader in source.items()}
    return solution


def _sensor_by_sensor(solve: Callable[[Experiment], Solution]) -> Callable[[Experiment], Solution]:
    """An estimator that takes the ground around each sensor as uniform must say where it is not."""

    def checked(experiment: Experiment) -> Solution:
        solution = solve(experiment)
        if len({sensor.z for sensor in experiment.sensors}) > 1:
            solution.checks.append(_interfaces(experiment, solution.values, solution.window[1]))
        return solution

    return checked


def _interfaces(experiment: Experiment, values: Values, end: float) -> Check:
    name, time = "Sensors clear of interfaces", min(end, experiment.heating_window()[1])
    found = {s: values[s.key("conductivity")] for s in experiment.sensors if s.key("conductivity") in values}
    bent: set[str] = set()
    for pair in pairwise(sorted(found, key=lambda sensor: sensor.z)):
        if max(found[s] for s in pair) > _CONTRAST * min(found[s] for s in pair):
            reach = _REACH * (max(diffusivity(experiment.known, s, found[s]) for s in pair) * time) ** 0.5
            bent |= {s.channel for s in found if abs(s.z - (pair[0].z + pair[1].z) / 2) < reach}
    if not bent:
        return Check(name, True, "No sensor's heat reaches ground of another conductivity.")
    text = f"A nearby interface bends the curve of {', '.join(s.channel for s in found if s.channel in bent)}."
    return Check(
        name, False, text, "near-interface", "Use the layered estimator, or end the window earlier.", grave=True
    )


def _default(experiment: Experiment) -> str:
    if unstated(experiment):
        return "slope"
    return "layered" if "height" in experiment.known and len(experiment.sensors) > 1 else "radial"


METHOD = Method(
    name="hot-wire",
    title="Hot wire in layered ground",
    parameters=PARAMETERS,
    axes=("z",),
    sources=("power",),
    estimators=[
        Estimator("layered", "The two-dimensional model, all sensors together", _layered, model=layered_model),
        Estimator(
            "radial",
            "The radial model, sensor by sensor",
            _sensor_by_sensor(lambda e: fit_model(e, radial_model(e))),
            model=radial_model,
        ),
        Estimator(
            "cylinder",
            "A borehole, or a probe known only by its radius",
            _sensor_by_sensor(lambda e: fit_model(e, cylinder_model(e))),
            model=cylinder_model,
        ),
        Estimator("slope", "The slope against ln t. Needs no probe data", _sensor_by_sensor(slope.solve), formula=True),
    ],
    model=model_of,
    derive=lambda experiment, values: {},
    assumptions=lambda experiment, estimates: [],
    plots=plots_of,
    sketch=sketch,
    correlations=LAWS,
    takes=("length",),
    options=OPTIONS,
    effects=(END_LOSS, BOUNDARY, INTERFACES),
    sensors_on_heater=True,
    default_estimator=_default,
    calibrated="conductivity",
    probe=tuple(parameter.name for parameter in PROBE),
)
