"""From a run as it was brought to the one that an estimator fits: spikes and dead sensors out, effects chosen."""

from dataclasses import dataclass, field, replace

from thermobench.errors import FitError, InputError
from thermobench.estimators.diagnosis.candidates import Candidate
from thermobench.estimators.diagnosis.contradictions import channels_in_place
from thermobench.estimators.diagnosis.formulas import without_effects
from thermobench.estimators.diagnosis.search import Selection, select, with_common_effects_only
from thermobench.estimators.effects import spikes
from thermobench.estimators.experiment import Experiment, Values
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
    experiment, brought = _with_suited_effects(method, experiment), experiment.readings
    experiment, dead = screen(method, despiked(experiment))
    if experiment.clean is not None:
        experiment = replace(experiment, clean=_settled_clean(method, experiment.clean, estimator))
    readings = {name: brought[name] for name in experiment.readings}
    raw = replace(experiment, readings=readings, effects=frozenset(), spikes={}, seeks_effects=False)
    is_a_refit = experiment.hint is not None and not estimator.formula
    if is_a_refit or not (experiment.seeks_effects or _names_effects(experiment)):
        return Settled(experiment, estimator.solve(experiment), dead, raw)

    # An estimator that fits a model knows best how to find its minimum, so the search sets out from there.
    ideal = None if estimator.formula or _names_effects(experiment) else estimator.solve(experiment)
    try:
        selection, contradictions = _select(method, experiment, estimator, ideal.values if ideal else None, progress)
    except (FitError, InputError):
        if _names_effects(experiment):
            raise
        # No model can be had, as for a slope with no data on the probe. The formula still stands.
        return Settled(experiment, ideal or estimator.solve(experiment), dead, raw)
    if ideal is not None and selection.best.experiment.effects == experiment.effects:
        return Settled(experiment, ideal, dead, raw, selection, contradictions)
    chosen = _to_fit_whole(method, estimator, selection.best)
    return Settled(chosen, estimator.solve(chosen), dead, raw, selection, contradictions)


def solved_with(method: Method, estimator: Estimator, settled: Settled, other: Candidate) -> Solution | None:
    """What the estimator gives with another choice of effects, if it gives anything."""
    experiment = other.experiment
    if estimator.formula:
        experiment = replace(without_effects(method, other), hint=settled.solution.values)
    try:
        return estimator.solve(experiment)
    except (FitError, InputError):
        return None


def despiked(experiment: Experiment) -> Experiment:
    """Without its spikes and its clean run's, if it seeks effects or names that one."""
    if experiment.clean is not None:
        # Both runs come from one bench, so what is allowed for in one is allowed for in the other.
        clean, seeks = experiment.clean, experiment.clean.seeks_effects or experiment.seeks_effects
        clean = replace(clean, effects=clean.effects | experiment.effects, seeks_effects=seeks)
        experiment = replace(experiment, clean=despiked(clean))
    if experiment.spikes or not (experiment.seeks_effects or spikes.SPIKES.acts_in(experiment)):
        return experiment
    masks = spikes.spikes_in(experiment)
    return spikes.without(experiment, masks) if masks else experiment


def _with_suited_effects(method: Method, experiment: Experiment) -> Experiment:
    """A common effect that does not suit a run has nothing to do there. Any other lacks what its model needs."""
    unsuited = [effect for effect in method.effects if effect.acts_in(experiment) and not effect.suits(experiment)]
    for effect in unsuited:
        if effect.dress is None:
            raise InputError(f"The effect {effect.name} does not suit this setup: it needs {effect.needs}.")
    return replace(experiment, effects=experiment.effects - {effect.name for effect in unsuited})


def _names_effects(experiment: Experiment) -> bool:
    """Any that a model must allow for."""
    return bool(experiment.effects - {spikes.SPIKES.name})


def _to_fit_whole(method: Method, estimator: Estimator, best: Candidate) -> Experiment:
    if estimator.formula:
        return replace(without_effects(method, best), seeks_effects=False)
    return replace(best.experiment, hint=None, guess=best.values, seeks_effects=False)


def _settled_clean(method: Method, clean: Experiment, estimator: Estimator) -> Experiment:
    if not (clean.seeks_effects or _names_effects(clean)):
        return clean
    return _to_fit_whole(method, estimator, select(estimator.model or method.model, method.effects, clean).best)


def _select(
    method: Method, experiment: Experiment, estimator: Estimator, start: Values | None, progress: Progress | None
) -> tuple[Selection, list[Check]]:
    model_of = estimator.model or method.model
    root = with_common_effects_only(experiment, method.effects)
    start = start or best_fit(root, model_of(root))[0].values
    contradictions = channels_in_place(model_of, root, start)
    seeks = experiment.seeks_effects and not contradictions  # effects would only dress a contradiction up
    experiment = replace(experiment, hint=start, guess=None, seeks_effects=seeks)
    return select(model_of, method.effects, experiment, progress), contradictions
