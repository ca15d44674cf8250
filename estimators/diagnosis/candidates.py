"""One run fitted with one set of effects, and how such fits are ranked.

A candidate's score is its χ², plus a price for each effect that noise alone pays once in 500 runs. Where no candidate
leaves mere noise, χ² is counted in units of the misfit that remains: any further unknown takes up some of a smooth
misfit, so an effect must then remove nine tenths of it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from thermobench.estimators.effect import Effect
from thermobench.estimators.experiment import Experiment, Values
from thermobench.estimators.fitting.noise import short_run_variance
from thermobench.estimators.fitting.objective import Objective
from thermobench.estimators.uncertainty.covariance import Linearised
from thermobench.estimators.uncertainty.misfit import excess_of, least_variance, shared_variance

_CHANCE = 2e-3
_PRICE = 9.55  # of an effect with one unknown: the χ² that has that chance
_PRICE_OF_DETAIL = 15.0  # a size for each sensor can mimic nearly anything
_WORTH_PURSUING = 0.3  # of the misfit that remains
_ENOUGH_TO_TELL = 100  # samples, for residuals that look like noise to be so
_PRICE_OF_NO_PARAMETER = 6.0  # of an effect with a fixed size, which noise passes as seldom


@dataclass(frozen=True, eq=False)
class Cost:
    squares: float  # K², of the residuals
    priors: float  # in χ²
    sizes: Sequence[int]  # the number of unknowns of each effect
    others: int  # and of the model itself
    detailed: int  # how many of the effects have a size for each sensor or phase, with no prior
    unlikely: int  # how many of the effects are


@dataclass(frozen=True, eq=False)
class Candidate:
    experiment: Experiment  # with its effects, their variants, and the fitted values as its hint
    linearised: Linearised
    cost: Cost
    variants: Mapping[str, Mapping[str, object]]  # for each effect, the options that its trial set

    @property
    def values(self) -> Values:
        return self.linearised.values

    @cached_property
    def misfit(self) -> float:
        """The part of its sum of squares that is proven not to be noise."""
        linearised = self.linearised
        return excess_of(self.experiment, linearised.misfits(with_lags=False), linearised.peak()).squares

    @property
    def explains_all(self) -> bool:
        return not self.misfit and self.linearised.objective.samples >= _ENOUGH_TO_TELL

    @cached_property
    def kind(self) -> str:
        """Equal for two fits of the same model, even in different minima."""
        return kind_of(self.experiment, self.linearised.objective.names)


def kind_of(experiment: Experiment, names: Sequence[str]) -> str:
    words = {name: value for name, value in experiment.options.items() if isinstance(value, str)}
    return repr((sorted(experiment.effects), sorted(names), sorted(words.items())))


def cost_of(objective: Objective, effects: Sequence[Effect], fit: tuple[float, float]) -> Cost:
    """`fit` is the sum of squares and the priors' χ²."""
    experiment, unknowns = objective.experiment, objective.model.unknowns
    acting = [effect for effect in effects if effect.acts_in(experiment)]
    own = [[unknown for unknown in unknowns if effect.is_stated_in([unknown.name])] for effect in acting]
    sizes = [len(each) for each in own]
    detailed = sum(sum(unknown.prior is None for unknown in each) > 1 for each in own)
    return Cost(*fit, sizes, len(unknowns) - sum(sizes), detailed, sum(not each.likely(experiment) for each in acting))


class Scale:
    """Scores, in the units that the closest fit leaves. A scale that is not `wary` says which fits to build on."""

    def __init__(self, closest: Candidate, wary: bool) -> None:
        linearised, objective = closest.linearised, closest.linearised.objective
        if wary:
            variance = float(linearised.variances.mean())
        else:
            short_run = np.mean([short_run_variance(residuals) for residuals in linearised.own_residuals])
            variance = min(float(short_run), 3 * objective.noise**2)
        # A variance that rests on few samples may be far too small.
        variance *= (scipy.special.stdtrit(objective.dof, 1 - _CHANCE / 2) / scipy.special.ndtri(1 - _CHANCE / 2)) ** 2
        variance = max(variance, least_variance(objective.samples, linearised.peak()), 1e-300)
        # Noise that all sensors share weighs as much as theirs together, but along one direction only.
        self._sharing = 1 + len(objective.channels) * shared_variance(closest.experiment) / variance
        self._variance = max(variance * self._sharing, closest.misfit * (1.0 if wary else _WORTH_PURSUING / _PRICE))
        self._price_if_unlikely = 9 * _PRICE if wary and not closest.explains_all else 0.0

    def score(self, cost: Cost) -> float:
        prices = [
            _PRICE + (scipy.special.chdtri(size, _CHANCE) - _PRICE) / self._sharing if size else _PRICE_OF_NO_PARAMETER
            for size in cost.sizes
        ]
        price = sum(prices) + cost.detailed * _PRICE_OF_DETAIL / self._sharing + cost.unlikely * self._price_if_unlikely
        return float(cost.squares / self._variance + cost.priors + price + cost.others)
