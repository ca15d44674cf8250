"""One whole fit, for any method and estimator."""

import difflib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from thermobench.errors import FitError, InputError
from thermobench.estimators.experiment import Experiment
from thermobench.estimators.method import Estimator, Method, Solution
from thermobench.estimators.result import Estimate, FitResult, Notice
from thermobench.estimators.screening import screen
from thermobench.estimators.uncertainty import checklist, intervals


def choose_estimator(method: Method, experiment: Experiment, name: str | None) -> Estimator:
    named = {estimator.name: estimator for estimator in method.estimators}
    if name is None:
        return named[method.default_estimator(experiment)] if method.default_estimator else method.estimators[0]
    if name not in named:
        guess = "".join(f" Did you mean '{near}'?" for near in difflib.get_close_matches(name, named, 1))
        raise InputError(f"The {method.name} method has no estimator '{name}'; it has {', '.join(named)}.{guess}")
    return named[name]


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def breakdown_as_fit_error() -> Iterator[None]:
    try:
        yield
    except (np.linalg.LinAlgError, ZeroDivisionError, OverflowError) as error:
        raise FitError(f"The computation broke down ({error}). Check the positions, units and known values.") from error


@contextmanager
def numerics() -> Iterator[None]:
    """One BLAS thread, since more slow these small matrices down, and no noise from a search's wild trial points."""
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"), breakdown_as_fit_error():
        yield


def estimates_of(
    method: Method, experiment: Experiment, estimator: Estimator, solution: Solution
) -> dict[str, Estimate]:
    if not solution.converged:
        raise FitError("The search stopped before it found a minimum.")
    return intervals.estimates(
        method, experiment, solution, intervals.propagate(method, estimator, experiment, solution)
    )


def estimate(method: Method, experiment: Experiment, estimator: Estimator) -> dict[str, Estimate]:
    """The numbers alone, for callers that fit many times. They hold `numerics()` meanwhile."""
    return estimates_of(method, experiment, estimator, estimator.solve(experiment))


def fit(method: Method, experiment: Experiment, estimator_name: str | None = None) -> FitResult:
    estimator = choose_estimator(method, experiment, estimator_name)
    with numerics():
        experiment, dead = screen(method, experiment)
        solution = estimator.solve(experiment)
        errors = intervals.propagate(method, estimator, experiment, solution)
        estimates = intervals.estimates(method, experiment, solution, errors)
        curves = solution.curves()
        fitted = [curve for curve in curves if curve.used.any()]
        checks = [
            checklist.converged(solution),
            checklist.sensors_alive(dead),
            *checklist.residual_checks(experiment, solution, max(float(np.ptp(c.rise)) for c in fitted)),
            *solution.checks,
            checklist.determined(solution, estimates),
            checklist.stable(method, estimator, experiment, solution, estimates),
            *method.assumptions(experiment, estimates),
        ]
        plots = [*method.plots(experiment, estimates, curves), *solution.plots()]
        squares = sum(float(np.sum(curve.residual[curve.used] ** 2)) for curve in fitted)
        spread = sum(float(np.var(curve.rise[curve.used]) * curve.used.sum()) for curve in fitted)
    failures = [Notice(c.code, f"{c.text} {c.advice}".strip()) for c in checks if c.passed is False]
    return FitResult(
        method=method.name,
        estimator=estimator.name,
        rms=(squares / sum(int(curve.used.sum()) for curve in fitted)) ** 0.5,
        r_squared=1 - squares / max(spread, 1e-300),
        window=(float(solution.window[0]), float(solution.window[1])),
        parameters=estimates,
        warnings=failures + solution.notices,
        checks=checks,
        correlations=intervals.correlations(solution, errors),
        curves=curves,
        plots=plots,
    )
