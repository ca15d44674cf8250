"""Before a run: what it should look like, how well it should fix each parameter, and what would do better."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thermobench.errors import FitError, InputError
from thermobench.estimators.design.simulation import Design
from thermobench.estimators.plots import Plot, Trace, thinned
from thermobench.estimators.result import Estimate, number
from thermobench.estimators.whole_fit import choose_estimator, estimate, numerics

_LADDER = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)  # times the planned duration
_REPLICATES = 3
SOURCE_UNITS = {"power": "W", "flux": "W/m²", "temperature_step": "K", "inlet": "K", "unstated": "W"}


@dataclass(frozen=True, eq=False)
class Plan:
    expected: dict[str, Estimate]  # the true values, with the errors of the run as it is set up
    peak_rise: float
    source: str
    level: float  # the suggested power, flux or step
    unit: str
    duration: float  # the suggested time from the step to the end
    precision: float  # that the suggestion should reach; infinite where a parameter stays undetermined
    advice: str
    plots: list[Plot]

    def to_json(self) -> dict[str, Any]:
        suggested = {self.source: self.level, "duration": self.duration, "precision": number(self.precision)}
        expected = {name: e.to_json() for name, e in self.expected.items()}
        return {"parameters": expected, "peak_rise": self.peak_rise, "suggested": suggested, "advice": self.advice}


def precision_of(estimates: dict[str, Estimate]) -> float:
    """The widest 95 % half-interval among the main results, as a fraction of the value."""
    widths = [
        (e.high - e.low) / 2 / abs(e.value) if e.value and e.low is not None and e.high is not None else np.inf
        for e in estimates.values()
        if e.main
    ]
    return float(max(widths, default=np.inf))


def _expected(design: Design, estimator_name: str | None) -> dict[str, Estimate]:
    """The errors that fits of a few simulated runs report, about the true values."""
    runs = [design.draw(np.random.default_rng(seed), mistakes=False) for seed in range(_REPLICATES)]
    estimator = choose_estimator(design.method, runs[0], estimator_name)
    truth = replace(design, experiment=runs[0]).true_values(estimator.truth)
    fits = [estimate(design.method, run, estimator, design.ideal) for run in runs]
    found = {}
    for name in (name for name in fits[0] if name in truth):
        middle = sorted((fit[name] for fit in fits if name in fit), key=lambda e: np.inf if e.sd is None else e.sd)
        e, value = middle[len(middle) // 2], truth[name]
        if e.low is None or e.high is None:
            found[name] = replace(e, value=value)
        else:
            found[name] = replace(e, value=value, low=value - (e.high - e.low) / 2, high=value + (e.high - e.low) / 2)
    return found


def _scaled(design: Design, factor: float) -> Design:
    experiment = design.experiment
    if experiment.inlet is not None:
        return replace(design, inlet_step=design.inlet_step * factor)
    # The error of a power or a step is mostly that of a meter's gain, and grows with it.
    uncertainty = {
        name: sd * (factor if name == experiment.source else 1) for name, sd in experiment.uncertainty.items()
    }
    scaled = replace(experiment, steps=experiment.steps.scaled(factor), uncertainty=uncertainty)
    return replace(design, experiment=scaled, clean=design.clean and _scaled(design.clean, factor))


def _plots(design: Design) -> list[Plot]:
    times, names = design.times, design.channels
    curves = [Trace(*thinned(times, row), name, "line", name) for name, row in zip(names, design.rises, strict=True)]
    traces = []
    for name, value in design.truth.items():
        if value and not name.startswith("clean_") and design.method.parameter(name).role == "model":
            change = (replace(design, truth={**design.truth, name: value * 1.001}).rises - design.rises) / 1e-3
            best = int(np.abs(change).max(axis=1).argmax())
            symbol = design.method.parameter(name).symbol + "".join(name.partition("[")[1:])
            traces.append(Trace(*thinned(times, change[best]), f"{symbol} at {names[best]}", "line", f"#{name}"))
    return [
        Plot("Predicted thermograms", "Time after the start (s)", "Rise (K)", curves),
        Plot("Reduced sensitivities, each at its best sensor", "Time after the start (s)", "β ∂T/∂β (K)", traces),
    ]


def plan(design: Design, estimator_name: str | None, rise: float | None, precision: float) -> Plan:
    """Suggest the shortest duration that reaches `precision` with the hottest sensor at `rise`."""
    if not (0 < precision < 1 and (rise is None or 0 < rise < np.inf)):
        raise InputError("The precision must lie between 0 and 1, and the rise must be above 0.")
    experiment = design.experiment
    with numerics():
        peak = float(np.abs(design.rises).max())
        if not peak > 1e-3 * design.noise:
            raise FitError("No heat reaches a sensor in this time. Check the positions and the rough values.")
        tried = []
        for duration in design.times[-1] * np.array(_LADDER):
            trial = design.until(duration)
            factor = (rise or peak) / max(float(np.abs(trial.rises).max()), 1e-300)
            try:
                reached = precision_of(_expected(_scaled(trial, factor), estimator_name))
            except (FitError, InputError):
                reached = np.inf
            tried.append((reached, float(duration), factor))
            if reached <= precision:
                break
        best = min(reached for reached, _, _ in tried)
        reached, duration, factor = next(t for t in tried if t[0] <= max(precision, 1.1 * best))
        expected, plots = _expected(design, estimator_name), _plots(design)

    level = factor * (design.inlet_step if experiment.inlet else experiment.steps.jumps[0])
    unit = SOURCE_UNITS[experiment.source]
    advice = f"{level:.3g} {unit} for {duration:.4g} s gives a rise of {rise or peak:.3g} K"
    if not np.isfinite(reached):
        advice += ", but no duration determines every main parameter. State one as known, or add a sensor."
    elif reached > precision:
        advice += (
            f" and ±{reached:.1%}. No duration reaches ±{precision:.1%}: allow a larger rise, or reduce the source "
            "with the largest share of the error."
        )
    else:
        advice += f" and 95 % intervals within ±{reached:.1%}."
    return Plan(expected, peak, experiment.source, level, unit, duration, reached, advice, plots)
