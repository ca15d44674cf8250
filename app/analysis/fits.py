"""Fits, Monte Carlo and plans, from setups and data. The window, the command line and scripts all come here."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike

import numpy as np

from thermobench.app.analysis.experiments import build_design, build_experiment, stored_setup
from thermobench.app.data.dataset import Dataset
from thermobench.app.data.loading import open_data
from thermobench.app.setups.setup import Setup, load_setup, method_of
from thermobench.errors import FitError, InputError
from thermobench.estimators import whole_fit
from thermobench.estimators.design import planning
from thermobench.estimators.design.montecarlo import MonteCarloResult, Progress, bias_corrected, simulate_and_refit
from thermobench.estimators.design.simulation import Design
from thermobench.estimators.experiment import Experiment
from thermobench.estimators.fitting.corrections import inlet_history
from thermobench.estimators.fitting.noise import noise_level
from thermobench.estimators.result import Estimate, FitResult, Notice

DataSource = Dataset | str | PathLike[str]
SetupSource = Setup | str | PathLike[str]


def as_setup(setup: SetupSource) -> Setup:
    return setup if isinstance(setup, Setup) else load_setup(setup)


def resolve(
    data: DataSource, setup: SetupSource | None, estimator: str | None = None, window: Sequence[float] | None = None
) -> tuple[Dataset, Setup]:
    """The data, and the setup given or else the one that they carry, with any options put in."""
    given = None if setup is None else as_setup(setup)
    data = data if isinstance(data, Dataset) else open_data(data, given)
    options = {"estimator": estimator, "window": None if window is None else [float(t) for t in window]}
    return data, (given or stored_setup(data)).changed(fit={key: v for key, v in options.items() if v is not None})


def fit(
    data: DataSource,
    setup: SetupSource | None = None,
    *,
    estimator: str | None = None,
    window: Sequence[float] | None = None,
    bias_runs: int = 0,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a run or a data file. With `bias_runs`, take off the bias that so many simulated runs show."""
    data, setup = resolve(data, setup, estimator, window)
    experiment = build_experiment(setup, data)
    result = whole_fit.fit(method_of(setup), experiment, setup.fit.estimator)
    if bias_runs:
        design = _design_of(setup, experiment, result)
        result = bias_corrected(result, simulate_and_refit(design, result.estimator, bias_runs, 0, None, progress))
    notices = list(data.notices)
    if data.status in ("aborted", "interrupted", "recording"):
        notices.append(
            Notice("incomplete-run", f"This run is {data.status}" + (f": {data.reason}." if data.reason else "."))
        )
    notices += [Notice("alarm", f"At {e.time:.1f} s of the run: {e.text}") for e in data.events if e.kind == "alarm"][
        :5
    ]
    return replace(result, simulated=data.simulated, warnings=result.warnings + notices)


def _design_of(setup: Setup, experiment: Experiment, result: FitResult) -> Design:
    """This very run, with the fitted values for the truth."""
    method, fitted = method_of(setup), {curve.channel for curve in result.curves}
    experiment = replace(experiment, sensors=tuple(s for s in experiment.sensors if s.channel in fitted))
    values = {name: e.value for name, e in result.parameters.items() if e.value is not None and e.sd is not None}
    truth = {name: value for name, value in values.items() if method.parameter(name).role == "model"}
    noise = float(np.sqrt(np.mean([noise_level(experiment.readings[name]) ** 2 for name in fitted])))
    times = experiment.readings[experiment.sensors[0].channel].time
    design = Design(setup.method, replace(experiment, readings={}, clean=None), truth, times, noise)
    if experiment.inlet is not None:
        design = replace(design, inlet_history=inlet_history(experiment, experiment.inlet.channel))
    if experiment.clean is not None and (cleans := {n[6:]: v for n, v in values.items() if n.startswith("clean_")}):
        design = replace(
            design, truth=truth | {f"clean_{n}": v for n, v in cleans.items()}, clean=replace(design, truth=cleans)
        )
    try:
        design.step_response()
    except InputError as error:
        raise FitError(
            "A bias correction simulates the fitted model, so every one of its parameters must be determined."
        ) from error
    return design


def compare(data: DataSource, setup: SetupSource | None = None) -> dict[str, FitResult | str]:
    """Each of the method's estimators on one run: its result, or why it gives none."""
    data, setup = resolve(data, setup)
    found: dict[str, FitResult | str] = {}
    for estimator in method_of(setup).estimators:
        try:
            found[estimator.name] = fit(data, setup, estimator=estimator.name)
        except (FitError, InputError) as error:
            found[estimator.name] = str(error)
    return found


def montecarlo(
    setup: SetupSource,
    runs: int = 400,
    seed: int = 0,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> MonteCarloResult:
    """The result depends on the seed alone, not on the executor. `progress(done, total)` cancels by raising."""
    setup = as_setup(setup)
    return simulate_and_refit(build_design(setup), setup.fit.estimator, runs, seed, executor, progress)


def plan(setup: SetupSource, *, rise: float | None = None, precision: float = 0.05) -> planning.Plan:
    """The rough values are those of [simulation]. `precision` is the half-width of a 95 % interval, as a fraction."""
    setup = as_setup(setup)
    found = planning.plan(build_design(setup), setup.fit.estimator, rise, precision)
    if found.source == "power" and found.level > setup.limits.power:
        return replace(found, advice=f"{found.advice} That is above the limit of {setup.limits.power:g} W.")
    return found


def calibrate(data: DataSource, reference: float, setup: SetupSource | None = None) -> Estimate:
    """The probe's calibration factor, from a run in a material whose true value is `reference`."""
    data, setup = resolve(data, setup)
    if (name := method_of(setup).calibrated) is None:
        raise InputError(f"The {setup.method} method has no calibration factor.")
    if not 0 < reference < np.inf:
        raise InputError(f"The reference {name} must be above 0.")
    factor, error = 1.0, 0.0
    for _ in range(4):  # the factor scales the power, and with a probe's model the result follows it only nearly
        result = fit(data, setup.changed(known={"calibration_factor": factor}))
        found = [e for key, e in result.distinct().items() if key.partition("[")[0] == name]
        if not found or any(e.value is None or e.sd is None for e in found):
            raise FitError(f"This run does not determine the {name}, so it cannot calibrate the probe.")
        values = np.array([e.value for e in found], float)
        spread = values.std(ddof=1) / len(values) ** 0.5 if len(values) > 1 else 0.0
        error = max(float(np.mean([e.sd or 0.0 for e in found])), float(spread)) / float(values.mean())
        factor *= reference / float(values.mean())
        if not 0.5 < factor < 2:
            raise FitError(
                f"The run gives {values.mean():.3g}, too far from {reference:g} for a calibration. Check the setup."
            )
    sd = factor * error
    return Estimate(factor, sd, factor - 1.96 * sd, factor + 1.96 * sd, "", "F", "Calibration factor")


def probe_table(setup: Setup, factor: Estimate) -> dict[str, dict[str, float]]:
    """What belongs to a calibrated probe, to be merged into later setups."""
    method = method_of(setup)
    known = {name: value for name, value in setup.known.items() if name in method.probe}
    return {
        "known": {**known, "calibration_factor": factor.value or 1.0},
        "uncertainty": {"calibration_factor": factor.sd or 0.0},
    }
