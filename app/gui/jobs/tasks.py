"""What the window's worker processes run. No Qt here, and nothing returned is larger than a screen needs."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from thermobench.app.analysis import fits, forecasts
from thermobench.app.analysis.experiments import stored_setup
from thermobench.app.data.dataset import Dataset, Event
from thermobench.app.data.importing.step import guess_step
from thermobench.app.data.loading import open_data, open_with
from thermobench.app.data.runs.fits import StoredFit, list_fits, load_fit, store_fit
from thermobench.app.data.runs.reader import recover
from thermobench.app.gui.jobs.pyramid import Pyramid
from thermobench.app.output import tables
from thermobench.app.recording.recorder import force_off
from thermobench.app.setups.data_table import DataOptions
from thermobench.app.setups.setup import Setup
from thermobench.app.system.parallel import worker_pool
from thermobench.errors import InputError
from thermobench.estimators.design.montecarlo import MonteCarloResult, Progress
from thermobench.estimators.plots import Plot, Trace, thinned
from thermobench.estimators.result import FitResult


def warm_up() -> None:
    for name in ("scipy.optimize", "scipy.interpolate"):
        import_module(name)


def _readings(data: Dataset, title: str = "Readings") -> Plot:
    shown = {name: s for name, s in data.channels.items() if s.unit in ("°C", "K", "")} or data.channels
    traces = [Trace(*thinned(s.time, s.value), name, "line", name) for name, s in list(shown.items())[:16]]
    units = {series.unit for series in shown.values()}
    return Plot(title, "Time (s)", "Temperature (°C)" if units == {"°C"} else "Reading", traces)


def _step(data: Dataset) -> float:
    on = data.first_event("heater-on")
    return on.time if on else float((data.stored_setup or {}).get("excitation", {}).get("start", 0.0))


@dataclass(frozen=True, eq=False)
class OpenedRun:
    about: Dataset  # with no channels
    readings: Plot
    setup: Setup | None
    fits: list[StoredFit]
    result: FitResult | None
    last_time: float  # after the step


def open_run(path: Path, number: int | None = None) -> OpenedRun:
    """With the given fit, or the latest."""
    data, fits = open_data(path), list_fits(path)
    setup, result = (
        load_fit(path, number or fits[-1].number) if fits else (data.stored_setup and stored_setup(data), None)
    )
    return OpenedRun(
        replace(data, channels={}), _readings(data), setup or None, fits, result, data.span()[1] - _step(data)
    )


def fit_run(path: Path, setup: Setup, bias_runs: int, progress: Progress) -> tuple[FitResult, list[StoredFit], bool]:
    result = fits.fit(path, setup, bias_runs=bias_runs, progress=progress)
    stored = store_fit(path, setup, result)
    return result.thinned(), list_fits(path), stored


def compare(path: Path, setup: Setup) -> tables.Rows:
    return tables.comparison_rows(fits.compare(path, setup))


def montecarlo(setup: Setup, runs: int, seed: int, progress: Progress) -> MonteCarloResult:
    with worker_pool(None, runs // 4) as executor:  # here a process starts afresh, which takes longer to repay
        return forecasts.montecarlo(setup, runs, seed, executor=executor, progress=progress)


@dataclass(frozen=True, eq=False)
class Playback:
    path: Path
    pyramids: dict[str, Pyramid]
    units: dict[str, str]
    events: list[Event]
    span: tuple[float, float]
    step: float
    setup: Setup | None
    simulated: bool


def playback(path: Path) -> Playback:
    data = open_data(path)
    setup, step = stored_setup(data) if data.stored_setup else None, _step(data)
    pyramids = {name: Pyramid(series.time, series.value) for name, series in data.channels.items()}
    units = {name: series.unit for name, series in data.channels.items()}
    return Playback(path, pyramids, units, data.events, data.span(), step, setup, data.simulated)


@dataclass(frozen=True, eq=False)
class Preview:
    columns: tables.Rows
    plot: Plot
    step: float
    summary: str


def preview(path: Path, options: DataOptions) -> Preview:
    data = open_with(path, options, path.parent)
    summary = f"{data.samples:,} rows, from {data.span()[0]:g} to {data.span()[1]:g} s."
    return Preview(
        tables.channel_rows(data),
        _readings(data, ""),
        guess_step(data),
        " ".join([summary, *(n.message for n in data.notices)]),
    )


def recover_runs(paths: list[Path]) -> list[str]:
    """Returns what stands in the way of knowing that their heaters are off."""
    problems = []
    for path in paths:
        data = open_data(path)
        recover(path)
        on = data.first_event("heater-on")
        if on and data.first_event("heater-off", on.time):
            continue
        switched = force_off(stored_setup(data))  # with no step on record too: the crash may have come just after it
        if on and not switched.done:
            problems.append(switched.text)
    return problems


def setup_of(path: Path) -> Setup:
    """A run's setup as last amended, to record another with."""
    setup = open_data(path).setup
    if setup is None:
        raise InputError(f"{path.name} carries no setup.")
    return setup
