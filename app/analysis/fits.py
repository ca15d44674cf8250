"""Fits, from setups and data."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from thermobench.app.analysis.designs import design_of
from thermobench.app.analysis.experiments import build_experiment, stored_setup
from thermobench.app.data.dataset import Dataset
from thermobench.app.data.loading import open_data
from thermobench.app.setups.setup import Effects, Setup, load_setup, method_of, with_options
from thermobench.errors import FitError, InputError
from thermobench.estimators import whole_fit
from thermobench.estimators.design.montecarlo import Progress, bias_corrected, simulate_and_refit
from thermobench.estimators.result import FitResult, Notice

DataSource = Dataset | str | PathLike[str]
SetupSource = Setup | str | PathLike[str]


def as_setup(setup: SetupSource) -> Setup:
    return setup if isinstance(setup, Setup) else load_setup(setup)


def resolve(
    data: DataSource,
    setup: SetupSource | None,
    estimator: str | None = None,
    window: Sequence[float] | None = None,
    effects: Effects | None = None,
) -> tuple[Dataset, Setup]:
    """The data, and the setup given or else the one that they carry, with any options put in."""
    given = None if setup is None else as_setup(setup)
    data = data if isinstance(data, Dataset) else open_data(data, given)
    return data, with_options(given or stored_setup(data), estimator, window, effects)


def fit(
    data: DataSource,
    setup: SetupSource | None = None,
    *,
    estimator: str | None = None,
    window: Sequence[float] | None = None,
    effects: Effects | None = None,
    bias_runs: int = 0,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a run or a data file. With `bias_runs`, take off the bias that so many simulated runs show."""
    data, setup = resolve(data, setup, estimator, window, effects)
    experiment = build_experiment(setup, data)
    result = whole_fit.fit(method_of(setup), experiment, setup.fit.estimator)
    if bias_runs:
        design = design_of(setup, experiment, result)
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
