"""Many runs of one method: refitted, tabulated, and fitted by the method's correlations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from thermobench.app.analysis.experiments import blank_experiment, build_experiment
from thermobench.app.analysis.fits import DataSource, SetupSource, fit, resolve
from thermobench.app.data.loading import is_run
from thermobench.app.data.runs.fits import list_fits, load_fit
from thermobench.app.setups.setup import Setup, method_of
from thermobench.errors import FitError, InputError
from thermobench.estimators.across_runs import joint
from thermobench.estimators.across_runs.laws import Law, fit_law
from thermobench.estimators.correlation import Correlation, FittedRun
from thermobench.estimators.design.montecarlo import Progress
from thermobench.estimators.method import Method
from thermobench.estimators.plots import INK, Plot, Trace
from thermobench.estimators.result import Estimate, FitResult, number
from thermobench.models.arrays import floats

_DAY = 86400.0


@dataclass(frozen=True, eq=False)
class Entry:
    path: Path
    setup: Setup
    started: float | None
    result: FitResult | None
    problem: str = ""
    flow: float | None = None

    def point(self, name: str) -> tuple[float, float] | None:
        """A determined result or a known value, with its error."""
        if name == "date":
            return None if self.started is None else (self.started, 0.0)
        if self.result and (e := self.result.parameters.get(name)):
            return None if e.value is None or e.sd is None else (e.value, e.sd)
        return (self.setup.known[name], self.setup.uncertainty.get(name, 0.0)) if name in self.setup.known else None


@dataclass(frozen=True, eq=False)
class Trend:
    correlation: Correlation
    law: Law | None
    problem: str
    plot: Plot


@dataclass(frozen=True, eq=False)
class Repeats:
    runs: list[str]
    name: str
    mean: float
    scatter: float  # the standard deviation between the runs
    stated: float  # the root mean square of their standard errors


@dataclass(frozen=True, eq=False)
class Campaign:
    method: str
    entries: list[Entry]
    trends: list[Trend]
    repeats: list[Repeats]
    plots: list[Plot]
    shared: dict[str, Estimate]

    def columns(self) -> dict[str, Estimate]:
        """The main results, and those that the correlations use."""
        used = {name for trend in self.trends for name in (trend.correlation.x, trend.correlation.y)}
        results = [entry.result.distinct() for entry in self.entries if entry.result]
        return {name: e for found in results for name, e in found.items() if e.main or name in used}

    def to_json(self) -> dict[str, Any]:
        def run(entry: Entry) -> dict[str, Any]:
            fitted = entry.result.to_json() if entry.result else {"parameters": {}}
            about = {"file": str(entry.path), "sample": entry.setup.sample, "started": entry.started}
            return {**about, "error": entry.problem or None, **fitted}

        def trend(found: Trend) -> dict[str, Any]:
            law, about = found.law, found.correlation
            return {
                "title": about.title,
                "x": about.x,
                "y": about.y,
                "formula": law and law.formula,
                "coefficients": {name: e.to_json() for name, e in law.coefficients.items()} if law else {},
                "scatter": number(law.scatter) if law else None,
                "error": found.problem or None,
            }

        return {
            "method": self.method,
            "runs": [run(entry) for entry in self.entries],
            "correlations": [trend(found) for found in self.trends],
            "repeats": [vars(repeats) for repeats in self.repeats],
            "shared": {name: e.to_json() for name, e in self.shared.items()},
        }


def campaign(
    runs: Sequence[DataSource],
    setup: SetupSource | None = None,
    *,
    estimator: str | None = None,
    share: str | None = None,
    progress: Progress | None = None,
) -> Campaign:
    """Each run is refitted with the options of its latest fit, unless a setup is given. `share` names a parameter
    that all runs are fitted to have in common."""
    if not runs:
        raise InputError("A campaign needs at least one run.")
    opened = []
    for run in runs:
        data, own = resolve(run, setup, estimator)
        if setup is None and is_run(data.path) and (fits := list_fits(data.path)):
            own = resolve(data, load_fit(data.path, fits[-1].number)[0], estimator)[1]
        opened.append((data, own))
    if len(methods := {own.method for _, own in opened}) > 1:
        raise InputError(f"A campaign takes runs of one method, and these are of {' and '.join(sorted(methods))}.")
    method, shared = method_of(opened[0][1]), {}
    if share is not None:
        value, sd = joint.share(method, [build_experiment(own, data) for data, own in opened], share)
        about = method.parameter(share)
        shared[share] = Estimate(value, sd, value - 1.96 * sd, value + 1.96 * sd, about.unit, about.symbol, about.label)
        changes = {"known": {share: value}, "priors": {share: None}, "uncertainty": {share: sd}}
        opened = [(data, own.changed(**changes)) for data, own in opened]

    entries = []
    for data, own in opened:
        try:
            result = replace(fit(data, own), curves=[], plots=[])
            entries.append(Entry(data.path, own, data.started, result, flow=build_experiment(own, data).flow))
        except (FitError, InputError) as error:
            entries.append(Entry(data.path, own, data.started, None, str(error)))
        if progress is not None:
            progress(len(entries), len(opened))
    if not any(entry.result for entry in entries):
        raise FitError(f"None of the runs could be fitted. {entries[0].path.name}: {entries[0].problem}")
    with np.errstate(all="ignore"):
        trends = [_trend(method, correlation, entries) for correlation in method.correlations]
    plots = [trend.plot for trend in trends if trend.plot.traces] + _by_run(entries)
    return Campaign(method.name, entries, trends, _repeats(entries), plots, shared)


def _label(method: Method, name: str) -> str:
    parameter = method.parameter(name)
    return f"{parameter.symbol} ({parameter.unit})" if parameter.unit else parameter.symbol


def _trend(method: Method, correlation: Correlation, entries: list[Entry]) -> Trend:
    dates, logs = correlation.x == "date", correlation.form == "power"
    x_label = "Date" if dates else _label(method, correlation.x)
    plot = Plot(correlation.title, x_label, _label(method, correlation.y), [], logs, logs, dates=dates)
    points = [(entry, entry.point(correlation.x), entry.point(correlation.y)) for entry in entries]
    rows = floats(
        [(*x, *y, bool(entry.result and entry.result.trusted)) for entry, x, y in points if x and y and entry.result]
    )
    if not len(rows):
        needs = f"No run gives both {correlation.x} and {correlation.y}; the setups may lack the material's properties."
        return Trend(correlation, None, needs, plot)
    if correlation.published:
        plot.traces.extend(correlation.published([FittedRun("", blank_experiment(entries[0].setup), {})]))
    for trusted, label in ((1, "runs"), (0, "runs that fail a check")):
        if len(part := rows[rows[:, 4] == trusted]):
            style = "points" if trusted else "rings"
            plot.traces.append(Trace(part[:, 0], part[:, 2], label, style, INK, part[:, 1], part[:, 3]))  # type: ignore[arg-type]
    origin, scale = (rows[:, 0].min(), _DAY) if dates else (0.0, 1.0)
    try:
        law = fit_law(correlation.form, (rows[:, 0] - origin) / scale, rows[:, 1], rows[:, 2], rows[:, 3], dates)
    except FitError as error:
        return Trend(correlation, None, str(error), plot)
    if dates:
        law = replace(law, formula=f"{law.formula}, x in days from the first run")
    plot.traces.append(Trace(origin + scale * law.x, law.y, "fitted law", "line", INK))
    return Trend(correlation, law, "", plot)


def _main_names(entries: Sequence[Entry]) -> dict[str, Estimate]:
    return {name: e for entry in entries if entry.result for name, e in entry.result.distinct().items() if e.main}


def _by_run(entries: list[Entry]) -> list[Plot]:
    traces: dict[tuple[str, str], list[Trace]] = defaultdict(list)
    for name, e in _main_names(entries).items():
        if points := [(index + 1, *point) for index, entry in enumerate(entries) if (point := entry.point(name))]:
            x, y, sd = floats(points).T
            channel = name.partition("[")[2][:-1]
            traces[e.symbol.partition("[")[0], e.unit].append(
                Trace(x, y, channel, "points", channel or INK, y_error=sd)
            )
    return [
        Plot(f"{symbol}, run by run", "Run", f"{symbol} ({unit})" if unit else symbol, found)
        for (symbol, unit), found in traces.items()
    ]


def _repeats(entries: list[Entry]) -> list[Repeats]:
    """Runs are repeats where the sample, the known values and, within 3 %, the flow are the same."""
    groups: list[list[Entry]] = []
    for entry in (entry for entry in entries if entry.result):
        if (group := next((group for group in groups if _alike(group[0], entry)), None)) is None:
            groups.append([entry])
        else:
            group.append(entry)
    found = []
    for group in groups:
        for name in _main_names(group):
            if len(points := floats([point for entry in group if (point := entry.point(name))])) > 1:
                values, errors = points.T
                figures = float(values.mean()), float(values.std(ddof=1)), float(np.sqrt(np.mean(errors**2)))
                found.append(Repeats([entry.path.name for entry in group], name, *figures))
    return found


def _alike(a: Entry, b: Entry) -> bool:
    flows = [entry.flow or (entry.point("velocity") or entry.point("front_velocity") or (0.0,))[0] for entry in (a, b)]
    same = a.setup.sample == b.setup.sample and a.setup.known == b.setup.known
    return same and abs(flows[0] - flows[1]) <= 0.03 * max(flows)
