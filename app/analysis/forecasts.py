"""Monte Carlo and plans, from a setup."""

from concurrent.futures import Executor
from dataclasses import replace

from thermobench.app.analysis.designs import build_design
from thermobench.app.analysis.fits import SetupSource, as_setup
from thermobench.estimators.design import planning
from thermobench.estimators.design.montecarlo import MonteCarloResult, simulate_and_refit
from thermobench.estimators.progress import Progress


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
