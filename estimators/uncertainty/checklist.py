"""Whether to believe a fit: the checks that every method shares."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy

from thermobench.errors import FitError, InputError
from thermobench.estimators.experiment import Experiment
from thermobench.estimators.fitting.corrections import referenced
from thermobench.estimators.fitting.noise import Misfit, noise_level, scatter
from thermobench.estimators.method import Estimates, Estimator, Method, Solution
from thermobench.estimators.result import Check
from thermobench.estimators.uncertainty.covariance import BASELINE, NOISE

_NEGLIGIBLE = 3e-4  # of the rise: no model here claims to be closer
_MOST_INFLATION = 3.0


def converged(solution: Solution) -> Check:
    if solution.converged:
        return Check("Converged", True, "The estimator reached its answer.")
    advice = "Check the setup, or hold a poorly known parameter fixed."
    return Check("Converged", False, "The search stopped before it found a minimum.", "not-converged", advice)


def sensors_alive(dead: Mapping[str, str]) -> Check:
    if not dead:
        return Check("Sensors alive", True, "Every sensor that the heat reaches responds.")
    text = "; ".join(f"{channel} {why}" for channel, why in dead.items()) + ", and the fit leaves it out."
    return Check("Sensors alive", False, text, "dead-sensor", "Check the wire and the plug, or untick the channel.")


def residual_checks(experiment: Experiment, solution: Solution, peak: float) -> list[Check]:
    level, memory = "Residuals at the noise level", "Residuals uncorrelated"
    if solution.misfits is None:
        return [Check(name, None, "This estimator does not fit the temperatures.") for name in (level, memory)]
    misfits = solution.misfits()
    telling = [misfit for misfit in misfits if misfit.rms > _NEGLIGIBLE * peak]
    faults = [fault for misfit in sorted(telling, key=lambda m: -m.rms) if (fault := _fault(experiment, misfit))]
    faults += _strained_priors(solution)
    if faults:
        advice = (
            'The line from before the step may not hold: try drift = "fitted".'
            if experiment.drift == "before"
            else "Look at the residuals, and for swapped or slow sensors, moisture, drift or a wrong start time."
        )
        text = "Lack of fit: " + "; ".join(faults[:3]) + (f"; and {len(faults) - 3} more." if len(faults) > 3 else ".")
        first = Check(level, False, text, "lack-of-fit", advice)
    else:
        first = Check(level, True, "The model follows the data to within their noise.")

    worst = max(telling, key=lambda misfit: misfit.inflation, default=None)
    if worst is None or worst.inflation <= _MOST_INFLATION:
        return [first, Check(memory, True, "Successive residuals are close to independent.")]
    text = f"{worst.channel} has correlated residuals, so its errors are widened {worst.inflation**0.5:.1f} times."
    advice = "Look for drift, a filter in the logger, or something that the model lacks."
    return [first, Check(memory, False, text, "correlated-residuals", advice)]


def _fault(experiment: Experiment, misfit: Misfit) -> str | None:
    series = referenced(experiment, misfit.channel)
    noise = max(noise_level(series), scatter(series))
    chance = scipy.special.fdtri(misfit.count, max(series.count_until(0), len(series.time) // 3, 4), 1 - 1e-4) ** 0.5
    if misfit.rms > noise * max(1.4, chance):
        return f"{misfit.channel} is off by {misfit.rms:.2g} K, {misfit.rms / noise:.1f} times its noise"
    if misfit.lag:
        return f"{misfit.channel} lags the model by about {misfit.lag:.2g} s"
    if misfit.pattern:
        return f"{misfit.channel} shows a slow pattern of {misfit.pattern:.2g} K"
    return None


def _strained_priors(solution: Solution) -> list[str]:
    pulls = {name: (solution.values[name] - prior.value) / prior.sd for name, prior in solution.priors.items()}
    if not pulls or sum(pull**2 for pull in pulls.values()) < scipy.special.chdtri(len(pulls), 1e-3):
        return []
    name = max(pulls, key=lambda name: abs(pulls[name]))
    return [f"{name} lies {abs(pulls[name]):.1f} standard deviations from its stated value"]


def determined(solution: Solution, estimates: Estimates) -> Check:
    name = "Parameters determined"
    lost = [
        estimates[key].symbol
        for key in solution.values
        if estimates[key].sd is None and estimates[key].value is not None
    ]
    if not lost:
        return Check(name, True, "The data fix every estimated parameter.")
    advice = "Give one of them as known or as a prior, record for longer, or raise the signal."
    return Check(name, False, f"The data do not determine {', '.join(lost)}.", "poorly-determined", advice)


def stable(
    method: Method, estimator: Estimator, experiment: Experiment, solution: Solution, estimates: Estimates
) -> Check:
    """Refit with the window's start later, and with its end earlier. Less data may move a result, but only so far."""
    name = "Stable when the window moves"
    first = max(solution.window[0], 0.0)
    last = min(solution.window[1], experiment.last_time())
    watched = [key for key in solution.values if method.parameter(key).main and estimates[key].sd is not None]
    variances, tested = _variances(solution), False
    for window in ((first + 0.08 * (last - first), last), (first, first + 0.75 * (last - first))):
        try:
            moved = estimator.solve(replace(experiment, window=window, hint=solution.values))
        except (FitError, InputError):
            continue
        moved_variances = _variances(moved)
        for key in watched:
            shift = moved.values.get(key, np.nan) - solution.values[key]
            if not np.isfinite(shift) or key in moved.undetermined:
                continue
            tested = True
            random, total = variances[key]
            moved_random, moved_total = moved_variances[key]
            allowed = 4 * max(moved_total - total, moved_random - random, total / 4) ** 0.5
            if abs(shift) > max(allowed, 0.003 * abs(solution.values[key])):
                text = (
                    f"{estimates[key].symbol} moves by {abs(shift / solution.values[key]):.1%} when the window is "
                    f"{window[0]:.4g} to {window[1]:.4g} s, more than its error allows."
                )
                return Check(name, False, text, "unstable-window", "Fit only the times at which the model holds.")
    if not tested:
        return Check(name, None, "A shorter window gives no result to compare.")
    return Check(name, True, "A later start and an earlier end give the same result.")


def _variances(solution: Solution) -> dict[str, tuple[float, float]]:
    """For each parameter: the variance that comes from the readings, and the whole.

    A wrong model widens its own errors, and would so excuse any move: that widening is taken out.
    """
    diagonals = {source: np.diagonal(matrix) for source, matrix in solution.covariance.items()}
    read = (diagonals.pop(NOISE) + diagonals.pop(BASELINE, 0.0)) / max(solution.widening, 1.0)
    return dict(zip(solution.values, zip(read, read + sum(diagonals.values()), strict=True), strict=True))
