"""Several runs of one material, fitted together so that they share a parameter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermobench.errors import FitError, InputError
from thermobench.estimators.experiment import Experiment
from thermobench.estimators.fitting.minimiser import minimise_together
from thermobench.estimators.fitting.objective import Objective
from thermobench.estimators.least_squares import fit_model
from thermobench.estimators.method import Method
from thermobench.estimators.screening import screen
from thermobench.estimators.uncertainty.covariance import Linearised
from thermobench.estimators.whole_fit import numerics


def share(method: Method, experiments: Sequence[Experiment], name: str) -> tuple[float, float]:
    """The value of `name` that fits all the runs best, and its standard error."""
    if name not in method.shareable:
        allowed = ", ".join(method.shareable) or "nothing"
        raise InputError(f"Runs of the {method.name} method can share {allowed}, not '{name}'.")
    with numerics():
        free = [screen(method, _without(experiment, name))[0] for experiment in experiments]
        alone = [fit_model(experiment, method.model(experiment)) for experiment in free]
        at = [list(solution.values).index(name) for solution in alone]
        spreads = [
            sum(c[i, i] for c in s.covariance.values()) / s.values[name] ** 2 for s, i in zip(alone, at, strict=True)
        ]
        guess = alone[int(np.argmin(spreads))].values[name]
        held = [replace(experiment, known={**experiment.known, name: guess}) for experiment in free]
        starts = [{**method.estimators[0].solve(experiment).values, name: guess} for experiment in held]
        objectives = [Objective(experiment, method.model(experiment), 3) for experiment in free]
        found = minimise_together(objectives, starts, [name])
        # With the others free, each run's information on the shared parameter is the inverse of its variance.
        information = sum(
            1 / sum(part[i, i] for part in Linearised(objective, values).covariance().values())
            for objective, values, i in zip(objectives, found, at, strict=True)
        )
    value, sd = found[0][name], float(information**-0.5)
    if not sd < 0.35 * value:
        raise FitError(f"Even together these runs do not determine {name}. State it, or a velocity, as known.")
    return value, sd


def _without(experiment: Experiment, name: str) -> Experiment:
    known, priors = dict(experiment.known), dict(experiment.priors)
    known.pop(name, None)
    priors.pop(name, None)
    return replace(experiment, known=known, priors=priors, uncertainty={})
