"""The search for the effects that a run's residuals call for, alone or together.

From the best fit so far, each further effect is tried with one Gauss-Newton step, and the promising ones are fitted
in full. Effects mimic each other, so an early choice can be wrong: each is also dropped again, and replaced.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from thermobench.errors import FitError, InputError
from thermobench.estimators.diagnosis.candidates import Candidate, Cost, Scale, Variants, cost_of, kind_of
from thermobench.estimators.effect import Effect
from thermobench.estimators.effects.common import dressed
from thermobench.estimators.effects.gains import GAINS
from thermobench.estimators.effects.spikes import SPIKES
from thermobench.estimators.experiment import Experiment, Values
from thermobench.estimators.fitting.minimiser import after_one_step
from thermobench.estimators.fitting.objective import Model, Objective
from thermobench.estimators.least_squares import best_fit, first_start
from thermobench.estimators.progress import Progress
from thermobench.estimators.uncertainty.shared_errors import shared_shapes

_MOST_ROUNDS = 8
_MOST_FITS = 6  # in one round
_LEEWAY = 0.5
_LEAST_SPARE = 6  # degrees of freedom that must remain
_SAME = 0.5  # in the score: two fits of one kind that are this near are one minimum
# A fit is a rival while its score is within this of the best. A bench that shows one flaw is likely to have another.
_MARGIN_WHEN_CLEAN, _MARGIN, _MARGIN_IN_A_MISFIT = 4.5, 8.0, 3.0
_MOST_OF = 0.6
_FAILURES = (FitError, InputError, ArithmeticError, ValueError)  # NumPy's LinAlgError is the last


@dataclass(frozen=True, eq=False)
class Selection:
    root: Candidate  # where the search set out from
    best: Candidate
    rivals: list[tuple[Candidate, float]]  # each with its standing: 1 if as good as the best, down to 0
    without: dict[str, Candidate]  # the best, less each of its effects


@dataclass(frozen=True, eq=False)
class _Trial:
    experiment: Experiment
    variants: Variants
    kind: str
    promise: Cost
    afresh: bool  # it starts from other values than its parent's, so its promise says little


class Search:
    def __init__(
        self,
        model_of: Callable[[Experiment], Model],
        effects: Sequence[Effect],
        experiment: Experiment,
        progress: Progress | None = None,
    ) -> None:
        """The effects that act in `experiment` are kept whatever the data say."""
        self._model_of, self._progress = model_of, progress
        self._effects = [effect for effect in effects if effect is not SPIKES]  # which needs no model
        self._required = [effect for effect in self._effects if effect.acts_in(experiment)]
        self._asked = experiment
        self._found: list[Candidate] = []
        self._rounds = self._own_unknowns = 0

    def run(self, start: Values | None) -> Selection:
        """`start` holds values that were fitted with no more than the common effects."""
        in_model = {effect.name for effect in self._required if effect.dress is None}
        root = replace(self._asked, effects=self._asked.effects - in_model, hint=start, guess=None)
        best = self._root = self._fit(root, {})
        for effect in self._required:
            best = self._with_required(best, effect)
        self._found = [best]
        if self._asked.seeks_effects:
            self._explore()
        return self._selection()

    def _with_required(self, parent: Candidate, effect: Effect) -> Candidate:
        self._found = [parent] if effect.acts_in(parent.experiment) else []
        self._round(parent, [effect])
        if not self._found:  # it has nothing to try here
            return self._fit(
                replace(parent.experiment, effects=parent.experiment.effects | {effect.name}), parent.variants
            )
        return self._ranked(wary=True)[0][0]

    def _explore(self) -> None:
        expanded: list[Candidate] = []
        costly = [effect for effect in self._effects if effect.costly]
        while self._rounds < _MOST_ROUNDS:
            parent = next((each for each in self._worth_building_on() if each not in expanded), None)
            if parent is not None:
                free = [effect for effect in self._effects if self._may_add(effect, parent.experiment)]
                self._round(parent, [effect for effect in free if not (effect.costly and expanded)])
                expanded.append(parent)
                continue
            # The first fit may have been too far off for a costly effect to show.
            leader = self._ranked(wary=False)[0][0]
            costly = [effect for effect in costly if self._may_add(effect, leader.experiment)]
            if leader is expanded[0] or not costly:
                return
            self._round(leader, costly)
            costly = []

    def _worth_building_on(self) -> Iterator[Candidate]:
        yield self._ranked(wary=False)[0][0]  # two effects together may explain what neither is worth alone
        yield (best := self._ranked(wary=True)[0][0])
        yield from self._lesser(best).values()

    def _added(self, candidate: Candidate) -> list[Effect]:
        return [e for e in self._effects if e.acts_in(candidate.experiment) and e not in self._required]

    def _round(self, parent: Candidate, effects: Sequence[Effect]) -> None:
        trials = [trial for effect in effects for trial in self._trials(parent, effect)]
        self._rounds += 1
        for _ in range(_MOST_FITS):
            scale = Scale(self._closest(parent), wary=False)
            trials.sort(key=lambda trial: scale.score(trial.promise))
            trial = next(self._worth_fitting(parent, trials, scale), None)
            if trial is None:
                return
            trials.remove(trial)
            with suppress(*_FAILURES):
                reached = scale.score(self._keep(self._fit(trial.experiment, trial.variants)).cost) - _SAME
                # Another start of this same model must promise more than this one gave, or lie elsewhere.
                trials = [t for t in trials if t.kind != trial.kind or t.afresh or scale.score(t.promise) < reached]

    def _worth_fitting(self, parent: Candidate, trials: Sequence[_Trial], scale: Scale) -> Iterator[_Trial]:
        """One step promises less than a whole fit gives. So the more there is to gain, the more are fitted."""
        least = min((scale.score(each.cost) for each in self._found), default=float("inf"))
        gain = max(scale.score(parent.cost) - least, 0.0)
        yield from (trial for trial in trials[:1] if scale.score(trial.promise) <= least)
        if self._closest(parent).misfit:
            yield from (trial for trial in trials if trial.afresh and trial.promise.merged == parent.cost.merged)
        yield from (trial for trial in trials if scale.score(trial.promise) <= least + _MARGIN + _LEEWAY * gain)

    def _trials(self, parent: Candidate, effect: Effect) -> Iterator[_Trial]:
        switched_on = replace(parent.experiment, effects=parent.experiment.effects | {effect.name})
        values = {**self._root.values, **parent.values}  # an effect may have merged some unknowns
        with suppress(*_FAILURES):
            for experiment in effect.trials(switched_on, values):
                changed = {k: v for k, v in experiment.options.items() if parent.experiment.options.get(k) != v}
                variants = {**parent.variants, effect.name: changed}
                for trial in self._tried(experiment, effect, values, variants):
                    yield trial
                    if trial.promise.merged > parent.cost.merged and self._may_add(GAINS, experiment):
                        # Each sensor's own unknowns had absorbed its gain, which merging them lays bare.
                        with_gains = replace(experiment, effects=experiment.effects | {GAINS.name})
                        for each in GAINS.trials(with_gains, trial.experiment.hint or {}):
                            yield from self._tried(each, effect, values, {**variants, GAINS.name: {}})

    def _may_add(self, effect: Effect, experiment: Experiment) -> bool:
        return self._asked.seeks_effects and not effect.acts_in(experiment) and effect.suits(experiment)

    def _tried(self, experiment: Experiment, effect: Effect, values: Values, variants: Variants) -> Iterator[_Trial]:
        """The trial with what one step from it promises, if it can be made at all."""
        self._tell()
        with suppress(*_FAILURES):
            objective = Objective(experiment, dressed(self._model_of(experiment), experiment))
            if objective.dof < _LEAST_SPARE and effect not in self._required:
                return
            if effect not in self._required and self._is_explored(kind_of(objective)):
                return
            start = experiment.hint or {}
            if not set(objective.names) <= set(start):
                start = first_start(objective)
            promise = self._cost(objective, after_one_step(objective, start, shared_shapes(objective, start)))
            others = [name for name in objective.names if name in values and not effect.is_stated_in([name])]
            afresh = any(start[name] != values[name] for name in others)
            yield _Trial(replace(experiment, hint=start), variants, kind_of(objective), promise, afresh)

    def _is_explored(self, kind: str) -> bool:
        """Whether this model has been fitted already, by another route, and left no misfit to mend."""
        return any(each.kind == kind and not each.misfit for each in self._found)

    def _cost(self, objective: Objective, fit: tuple[float, float]) -> Cost:
        cost = cost_of(objective, self._effects, fit)
        self._own_unknowns = max(self._own_unknowns, cost.others)
        return replace(cost, merged=self._own_unknowns - cost.others)

    def _fit(self, experiment: Experiment, variants: Variants) -> Candidate:
        self._tell()
        linearised, _ = best_fit(experiment, self._model_of(experiment))
        cost = self._cost(linearised.objective, linearised.own_cost())
        return Candidate(replace(experiment, hint=linearised.values), linearised, cost, variants)

    def _keep(self, new: Candidate) -> Candidate:
        scale = Scale(self._closest(new), wary=False)
        for old in self._found:
            if old.kind == new.kind and abs(scale.score(old.cost) - scale.score(new.cost)) < _SAME:
                return old
        self._found.append(new)
        return new

    def _closest(self, *others: Candidate) -> Candidate:
        return min([*self._found, *others], key=lambda candidate: candidate.cost.squares)

    def _ranked(self, wary: bool) -> list[tuple[Candidate, float]]:
        leader = self._closest()
        for _ in range(3):  # a misfit that the leader leaves counts, even if more effects would take some of it up
            scale = Scale(leader, wary)
            ranked = sorted(((each, scale.score(each.cost)) for each in self._found), key=lambda pair: pair[1])
            if not (wary and leader.misfit) or ranked[0][0] is leader:
                break
            leader = ranked[0][0]
        return ranked

    def _lesser(self, candidate: Candidate, effects: Sequence[Effect] | None = None) -> dict[str, Candidate]:
        """The candidate less each of its effects in turn. By default, less those that the search added."""
        found = {}
        for effect in self._added(candidate) if effects is None else effects:
            variants = {name: options for name, options in candidate.variants.items() if name != effect.name}
            options = dict(self._asked.options)
            for each in variants.values():
                options.update(each)
            fewer = candidate.experiment.effects - {effect.name}
            known = [c for c in (*self._found, self._root) if c.experiment.effects == fewer and c.variants == variants]
            with suppress(*_FAILURES):
                if not known:
                    hint = {**self._root.values, **candidate.values}
                    known = [
                        self._fit(replace(candidate.experiment, effects=fewer, options=options, hint=hint), variants)
                    ]
                    known = known if effect in self._required else [self._keep(known[0])]
                found[effect.name] = min(known, key=lambda each: each.cost.squares)
        return found

    def _selection(self) -> Selection:
        best = None
        while best is not (leader := self._ranked(wary=True)[0][0]):
            best = leader
            without = self._lesser(best)
        (best, least), *others = self._ranked(wary=True)
        if not best.explains_all:
            others = [(other, score) for other, score in others if other.cost.unlikely <= best.cost.unlikely]
        margin = _MARGIN_IN_A_MISFIT if best.misfit else _MARGIN if self._added(best) else _MARGIN_WHEN_CLEAN
        rivals = [(other, 1 - (score - least) / margin) for other, score in others if score < least + margin]
        # A likely effect that is not proven, but takes up most of the misfit, shows what that misfit could do.
        rivals += [
            (other, 0.0)
            for other, score in others
            if score >= least + margin
            and best.cost.squares - other.cost.squares > _MOST_OF * best.misfit > 0
            and len(other.cost.sizes) <= len(best.cost.sizes) + 1
        ]
        if self._added(best) and not best.misfit and self._may_add(GAINS, best.experiment):
            rivals = [*((each, 1.0) for each in self._with_gains(best)), *rivals]
        return Selection(self._root, best, rivals, without | self._lesser(best, self._required))

    def _with_gains(self, best: Candidate) -> Iterator[Candidate]:
        """On a real bench the sensors' gains differ, also where the model's own unknowns hide it."""
        switched_on = replace(best.experiment, effects=best.experiment.effects | {GAINS.name})
        for experiment in GAINS.trials(switched_on, {**self._root.values, **best.values}):
            with suppress(*_FAILURES):
                yield self._fit(experiment, {**best.variants, GAINS.name: {}})

    def _tell(self) -> None:
        if self._progress is not None:
            self._progress(min(self._rounds, _MOST_ROUNDS), _MOST_ROUNDS + 1)
