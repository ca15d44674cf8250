"""From a run as it was brought to the one that an estimator fits: spikes and dead sensors out, effects chosen."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from thermobench.errors import FitError, InputError
from thermobench.estimators.diagnosis.candidates import Candidate
from thermobench.estimators.diagnosis.contradictions import channels_in_place
from thermobench.estimators.diagnosis.search import Search, Selection
from thermobench.estimators.effects import spikes
from thermobench.estimators.effects.common import dressed
from thermobench.estimators.experiment import Experiment, Series, Values
from thermobench.estimators.fitting.objective import Objective
from thermobench.estimators.least_squares import best_fit
from thermobench.estimators.method import Estimator, Method, Solution
from thermobench.estimators.progress import Progress
from thermobench.estimators.result import Check
from thermobench.estimators.screening import screen


@dataclass(frozen=True, eq=False)
class Settled:
    experiment: Experiment  # as the estimator was given it. Refit this with a `hint`
    solution: Solution
    dead: dict[str, str]  # the channels left out, and why
    raw: Experiment  # with its spikes, and no effect
    selection: Selection | None = None
    contradictions: list[Check] = field(default_factory=list)

    @property
    def modelled(self) -> Experiment:
        """With the effects and their variants, which a formula is not given."""
        return self.selection.best.experiment if self.selection else self.experiment


def settle(method: Method, experiment: Experiment, estimator: Estimator, progress: Progress | None = None) -> Settled:
    """Fit with the effects that are asked for and, if it seeks them, with those that the data call for."""
    brought = experiment.readings
    experiment, dead = screen(method, despiked(experiment))
    if experiment.clean is not None:
        experiment = replace(experiment, clean=_settled_clean(method, experiment.clean, estimator))
    readings = {name: brought[name] for name in experiment.readings}
    raw = replace(experiment, readings=readings, effects=frozenset(), spikes={}, seeks_effects=False)
    if not (experiment.seeks_effects or experiment.effects - {spikes.SPIKES.name}):
        return Settled(experiment, estimator.solve(experiment), dead, raw)

    # A model-based estimator knows best how to find its own minimum, so the search sets out from its fit.
    first = None
    if not estimator.formula and not experiment.effects - {spikes.SPIKES.name}:
        first = estimator.solve(experiment)
    try:
        selection, contradictions = _select(method, experiment, estimator, first and first.values, progress)
    except (FitError, InputError):
        if first is None and experiment.effects - {spikes.SPIKES.name}:
            raise
        # No model can be had, as for a slope with no data on the probe. The formula still stands.
        return Settled(experiment, first or estimator.solve(experiment), dead, raw)
    if first is not None and selection.best.experiment.effects == experiment.effects:
        return Settled(experiment, first, dead, raw, selection, contradictions)
    chosen = for_estimator(method, estimator, selection.best)
    chosen = replace(chosen, hint=None, guess=chosen.hint)
    return Settled(chosen, estimator.solve(chosen), dead, raw, selection, contradictions)


def despiked(experiment: Experiment) -> Experiment:
    """Without its spikes and its clean run's, if it seeks effects or names that one."""
    if experiment.clean is not None:
        experiment = replace(experiment, clean=despiked(_asked_like(experiment.clean, experiment)))
    if experiment.spikes or not (experiment.seeks_effects or spikes.SPIKES.acts_in(experiment)):
        return experiment
    masks = spikes.spikes_in(experiment)
    return spikes.without(experiment, masks) if masks else experiment


def _asked_like(clean: Experiment, experiment: Experiment) -> Experiment:
    """Both runs come from one bench, so what is allowed for in one is allowed for in the other."""
    seeks = clean.seeks_effects or experiment.seeks_effects
    return replace(clean, effects=clean.effects | experiment.effects, seeks_effects=seeks)


def _settled_clean(method: Method, clean: Experiment, estimator: Estimator) -> Experiment:
    if not (clean.seeks_effects or clean.effects - {spikes.SPIKES.name}):
        return clean
    best = Search(estimator.model or method.model, method.effects, clean).run(None).best
    settled = for_estimator(method, estimator, best)
    return replace(settled, hint=None, guess=settled.hint, seeks_effects=False)


def _select(
    method: Method, experiment: Experiment, estimator: Estimator, start: Values | None, progress: Progress | None
) -> tuple[Selection, list[Check]]:
    model_of = estimator.model or method.model
    common = {effect.name for effect in method.effects if effect.dress is not None}
    root = replace(experiment, effects=experiment.effects & common)
    start = start or best_fit(root, model_of(root))[0].values
    contradictions = channels_in_place(model_of, root, start)
    if contradictions:
        experiment = replace(experiment, seeks_effects=False)
    return Search(model_of, method.effects, experiment, progress).run(start), contradictions


def for_estimator(
    method: Method, estimator: Estimator, candidate: Candidate, values: Values | None = None
) -> Experiment:
    """A formula cannot allow for effects, so it is given readings from which the model has taken them out."""
    experiment = candidate.experiment
    if not estimator.formula:
        return experiment
    ideal = replace(experiment, effects=frozenset(), hint=None)
    if not experiment.effects - {spikes.SPIKES.name}:
        return ideal
    values, flawed = values or candidate.values, candidate.linearised.objective
    plain = Objective(ideal, dressed(method.model(ideal), ideal))
    readings = dict(experiment.readings)
    for index, sensor in enumerate(experiment.sensors):
        series = readings[sensor.channel]
        which = np.full(len(series.time), index)
        flaw = flawed.rise(values, which, series.time) - plain.rise(values, which, series.time)
        readings[sensor.channel] = Series(series.time, series.value - flaw, series.unit)
    return replace(ideal, readings=readings)


def solved_as(
    method: Method, estimator: Estimator, settled: Settled, *others: Candidate
) -> Iterator[tuple[Experiment, Solution]]:
    """What the estimator gives with each other choice of effects, where it gives anything."""
    for other in others:
        experiment = for_estimator(method, estimator, other)
        if estimator.formula:
            experiment = replace(experiment, hint=settled.solution.values)
        with suppress(FitError, InputError):
            yield experiment, estimator.solve(experiment)
