"""A heated wire across a flowing bed (Testu et al. 2005)."""

import numpy as np

from thermobench.estimators.effects.end_loss import END_LOSS
from thermobench.estimators.experiment import Experiment, Values
from thermobench.estimators.least_squares import fit_model
from thermobench.estimators.method import Estimates, Estimator, Method, values_of
from thermobench.estimators.methods.line_source.figures import plots_of
from thermobench.estimators.methods.line_source.laws import LAWS
from thermobench.estimators.methods.line_source.model import bed_of, model
from thermobench.estimators.methods.line_source.options import ISOTROPIC, OPTIONS, POSITION_SD
from thermobench.estimators.methods.line_source.parameters import PARAMETERS
from thermobench.estimators.methods.line_source.rig import sketch
from thermobench.estimators.result import Check
from thermobench.models.arrays import floats
from thermobench.models.line_source import step_response

_FELT = 0.02  # of the largest rise at a sensor


def _derive(experiment: Experiment, values: Values) -> dict[str, float]:
    bed, found = bed_of(values), {}
    if fluid := values.get("fluid_conductivity"):
        if bed.velocity and "grain_diameter" in values:
            found["peclet"] = bed.fluid_heat_capacity * bed.velocity * values["grain_diameter"] / fluid
        found |= {
            "conductivity_x_ratio": bed.conductivity_x / fluid,
            "conductivity_y_ratio": bed.conductivity_y / fluid,
        }
    if ISOTROPIC.of(experiment):
        found["diffusivity"] = bed.conductivity_x / bed.heat_capacity
    return found


def _assumptions(experiment: Experiment, estimates: Estimates) -> list[Check]:
    bed = bed_of(values_of(experiment, estimates))
    x, y = experiment.positions("x"), experiment.positions("y")
    times = min(experiment.fit_window()[1], experiment.last_time()) * np.linspace(0.05, 1, 20)

    def peak(xs: list[float], ys: list[float]) -> float:
        which = np.repeat(np.arange(len(xs)), len(times))
        rises = experiment.steps.respond(
            lambda i, t: step_response(bed, floats(xs), floats(ys), i, t)[:, 0], which, np.tile(times, len(xs))
        )
        return float(np.abs(rises).max())

    def check(place: str, key: str, along: list[float], sideways: bool) -> Check:
        name = f"Heat clear of the {place}"
        if key not in experiment.known:
            return Check(name, None, f"Give [known] {key} to check this.")
        far = experiment.known[key]
        share = (peak(along, [far] * len(along)) if sideways else peak([-far], [0.0])) / peak(list(x), list(y))
        text = f"The rise at the {place} is {share:.1%} of the sensors' largest."
        return Check(name, share < _FELT, text, "heat-at-boundary", "End the window earlier, or raise the flow.")

    return [
        check("wall", "half_width", [0.0, float(x.max()) / 2, float(x.max())], sideways=True),
        check("upstream sensors", "upstream_length", [], sideways=False),
    ]


METHOD = Method(
    name="line-source",
    title="Line source in a flowing bed",
    parameters=PARAMETERS,
    axes=("x", "y"),
    sources=("power",),
    estimators=[Estimator("least-squares", "The whole model, all sensors together", lambda e: fit_model(e, model(e)))],
    model=model,
    derive=_derive,
    assumptions=_assumptions,
    plots=plots_of,
    sketch=sketch,
    correlations=LAWS,
    takes=("length", "flow_sd"),
    options=OPTIONS,
    effects=(END_LOSS,),
    misplacement=lambda experiment: POSITION_SD.of(experiment) or 0.0,
)
