"""A heat tracer through a packed column (Pastore et al.)."""

import numpy as np

from thermobench.estimators.experiment import Experiment, Values
from thermobench.estimators.fitting.corrections import inlet_history
from thermobench.estimators.fitting.objective import Model
from thermobench.estimators.method import Correlation, Estimates, Estimator, Method, determined_values
from thermobench.estimators.methods.column import comparison, model
from thermobench.estimators.methods.column.derived import derive
from thermobench.estimators.methods.column.parameters import PARAMETERS
from thermobench.estimators.plots import INK, Plot, Trace, outline, sensor_marks, thinned
from thermobench.estimators.result import Check, Curve

_AGREEMENT = 0.3  # the paper's own fitted and measured velocities differ by up to this


def _assumptions(experiment: Experiment, estimates: Estimates) -> list[Check]:
    name = "Velocity agrees with the flowmeter"
    if (ratio := determined_values(experiment, estimates).get("velocity_ratio")) is None:
        return [Check(name, None, "This needs a measured flow, the porosity and a determined velocity.")]
    text = f"The fitted velocity is {ratio:.2f} times the measured flux over the porosity."
    advice = "Check the flow's unit and the porosity, and look for channelling along the wall."
    return [Check(name, abs(ratio - 1) <= _AGREEMENT, text, "velocity-mismatch", advice)]


def _plots(experiment: Experiment, estimates: Estimates, curves: list[Curve]) -> list[Plot]:
    traces = [Trace(*thinned(curve.time, curve.rise), curve.channel, "line", curve.channel) for curve in curves]
    if (inlet := experiment.inlet) is not None:
        history = inlet_history(experiment, inlet.channel)
        traces.insert(
            0, Trace(*thinned(history.times, history.levels), f"{inlet.channel}, inlet", "line", inlet.channel)
        )
    plots = [Plot("Inlet and breakthrough curves", "Time after the start (s)", "Rise (K)", traces)]
    if len(curves) > 1:
        x = experiment.positions("x")
        end = min(experiment.fit_window()[1], experiment.last_time())
        order, profiles = np.argsort(x), []
        for time in end * np.array([0.1, 0.2, 0.35, 0.6, 1.0]):
            data = np.array([np.interp(time, c.time, c.rise) for c in curves])[order]
            fitted = np.array([np.interp(time, c.time, c.model) for c in curves])[order]
            profiles.append(Trace(x[order], data, f"{time:.4g} s", "points", f"{time:.4g} s"))
            profiles.append(Trace(x[order], fitted, "", "line", f"{time:.4g} s"))
        plots.append(Plot("Profiles along the column", "x (m)", "Rise (K)", profiles))
    return plots


def _sketch(experiment: Experiment) -> Plot:
    sensors = [*([experiment.inlet] if experiment.inlet else []), *experiment.sensors]
    x = [1e3 * sensor.x for sensor in sensors]
    radius = 500 * experiment.known.get("column_diameter", 0.1)
    end = 1.1 * max(x)
    traces = [outline([0, end], [side * radius] * 2) for side in (1, -1)]
    traces.append(Trace(np.zeros(2), np.array([-radius, radius]), "inflow", "dashed", INK))
    traces += sensor_marks([sensor.channel for sensor in sensors], x, np.zeros(len(x)))
    return Plot("Column and sensors", "x, along the flow (mm)", "r (mm)", traces)


def _model(experiment: Experiment) -> Model:
    front_alone = "front_velocity" in experiment.known and "exchange_rate" not in experiment.known
    return (model.one_temperature_model if front_alone else model.two_temperature_model)(experiment)


def _as_one_temperature(values: Values) -> Values:
    if "exchange_rate" not in values:
        return values
    return {name: value for name, value in values.items() if name != "exchange_rate"} | model.equilibrium(values)


METHOD = Method(
    name="column",
    title="Heat-tracer column",
    parameters=PARAMETERS,
    axes=("x",),
    sources=("inlet", "temperature_step"),
    estimators=[
        Estimator("two-temperature", "Fluid and solid exchange heat at a finite rate", comparison.two_temperature),
        Estimator(
            "one-temperature", "Fluid and solid are in equilibrium", comparison.one_temperature, _as_one_temperature
        ),
    ],
    model=_model,
    derive=derive,
    assumptions=_assumptions,
    plots=_plots,
    sketch=_sketch,
    correlations=[
        Correlation("keff/kf against Pe", "peclet", "conductivity_ratio", "offset-power"),
        Correlation("Nuv against Re", "reynolds", "volumetric_nusselt", "power"),
        Correlation("Nu against Pe", "peclet", "nusselt", "proportional"),
        Correlation("Nu over head loss against Pe", "peclet", "nusselt_per_head_loss", "power"),
    ],
    options=("phase", "flow_sd"),
    velocity_over_flow=lambda experiment: 1 / experiment.require(["porosity"], "A flowmeter's reading")[0],
    shareable=("capacity_ratio",),
)
