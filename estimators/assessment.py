"""A fit's numbers and what to think of them: intervals widened for each doubt, the checklist, and the findings."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from thermobench.errors import FitError, InputError
from thermobench.estimators.diagnosis import contradictions
from thermobench.estimators.diagnosis.findings import findings_of, sizes_in
from thermobench.estimators.diagnosis.settling import Settled, for_estimator, settle, solved_as
from thermobench.estimators.effects.spikes import spikes_in
from thermobench.estimators.experiment import Experiment
from thermobench.estimators.method import Estimator, Method
from thermobench.estimators.progress import Progress
from thermobench.estimators.result import Check, Estimate, Finding
from thermobench.estimators.uncertainty import checklist, intervals, widening, windows
from thermobench.estimators.uncertainty.intervals import Errors
from thermobench.estimators.uncertainty.misfit import Excess, excess_of
from thermobench.estimators.uncertainty.widening import Alternative, widened

_SUSPICIOUS = 0.1  # residuals with more shape than noise has this often are searched for effects
_MOST_RIVALS = 8
_MOST_SIZES = 12


@dataclass(frozen=True, eq=False)
class Assessment:
    settled: Settled
    errors: Errors
    estimates: dict[str, Estimate]
    checks: list[Check]
    fuller: "Assessment | None" = None  # with the effects that this fit was not allowed, where the data call for any


def assess(
    method: Method, experiment: Experiment, estimator: Estimator, progress: Progress | None = None, search: bool = True
) -> Assessment:
    """Without `search`, no effect is tried that the experiment does not ask for."""
    with contradictions.blaming_a_wrong_start(method, experiment):
        settled = settle(method, experiment, estimator, progress)
    given, solution = settled.experiment, settled.solution
    peak = max(float(np.ptp(given.readings[sensor.channel].value)) for sensor in given.sensors)
    misfits = solution.misfits() if solution.misfits else None
    excess = _excess(settled, excess_of(given, misfits or [], peak), peak)
    residual_checks = checklist.residual_checks(given, solution, misfits, excess, peak)
    doubted = any(check.passed is False for check in (*residual_checks, *solution.checks))

    fuller = None
    suspicious = doubted or excess.chance < _SUSPICIOUS or estimator.formula
    if search and not experiment.seeks_effects and (suspicious or (not given.spikes and spikes_in(given))):
        fuller = _with_more_effects(method, experiment, estimator, settled, progress)

    moves = windows.Moves(method, estimator, given, solution)
    stable = moves.check(doubted)
    errors = _allowing_for_effects(method, estimator, settled, intervals.with_errors(method, given, solution))
    if fuller is not None:
        own = {source: part for source, part in fuller.errors.covariance.items() if not source.startswith("stated")}
        spanning = widening.for_alternatives(method, errors, [Alternative(Errors(fuller.errors.values, own))])
        errors = widened(errors, widening.LEFT_OUT, spanning)
    elif excess.squares or residual_checks[0].passed is False or stable.passed is False:
        if misfits and excess.squares:
            errors = widened(errors, widening.MISFIT, widening.for_misfit(errors, misfits, excess.squares))
        errors = widened(errors, widening.WINDOW, widening.for_windows(method, *moves.errors()))
    errors = intervals.with_stated_errors(method, estimator, given, solution, errors)

    estimates = intervals.estimates(method, given, solution, errors)
    if estimator.formula and settled.selection:
        estimates |= sizes_in(method, settled.selection.best)
    checks = [
        checklist.converged(solution),
        *contradictions.step_at_start(method, settled.modelled),
        *(fuller or Assessment(settled, errors, {}, [])).settled.contradictions,
        checklist.sensors_alive(settled.dead),
        *residual_checks,
        *solution.checks,
        checklist.determined(solution, estimates),
        stable,
        *checklist.useful(method, solution, errors, estimates),
        *method.assumptions(given, estimates),
    ]
    return Assessment(settled, errors, estimates, checks, fuller)


def _excess(settled: Settled, own: Excess, peak: float) -> Excess:
    """A formula that leaves no residuals is judged by those of the model that found its effects."""
    if settled.solution.misfits is None and settled.selection is not None:
        best = settled.selection.best
        return excess_of(best.experiment, best.linearised.misfits(), peak)
    return own


def _with_more_effects(
    method: Method, experiment: Experiment, estimator: Estimator, settled: Settled, progress: Progress | None
) -> Assessment | None:
    guess = None if estimator.formula else settled.solution.values
    with suppress(FitError, InputError):
        fuller = assess(method, replace(experiment, seeks_effects=True, guess=guess), estimator, progress)
        if fuller.settled.contradictions or fuller.settled.modelled.effects > settled.modelled.effects:
            return fuller
    return None


def _allowing_for_effects(method: Method, estimator: Estimator, settled: Settled, errors: Errors) -> Errors:
    if settled.selection is None:
        return errors
    if estimator.formula:
        moves = list(_moves_with_the_sizes(method, estimator, settled, errors))
        errors = widened(
            errors, widening.ALLOWANCE, dict(zip(errors.values, sum(moves, np.zeros(len(errors.values))), strict=True))
        )
    alternatives = [
        Alternative(intervals.with_errors(method, experiment, solution), 1.96 * standing**0.5)
        for rival, standing in settled.selection.rivals[:_MOST_RIVALS]
        for experiment, solution in solved_as(method, estimator, settled, rival)
    ]
    return widened(errors, widening.RIVALS, widening.for_alternatives(method, errors, alternatives))


def _moves_with_the_sizes(
    method: Method, estimator: Estimator, settled: Settled, errors: Errors
) -> Iterator[np.ndarray]:
    """A formula's readings were corrected by effects of uncertain size. These are the squares of its moves, as the
    sizes go one standard error along each of their independent directions."""
    assert settled.selection is not None
    best = settled.selection.best
    names = list(best.values)
    own = [at for at, name in enumerate(names) if any(effect.is_stated_in([name]) for effect in method.effects)]
    total = sum(best.linearised.covariance().values(), np.zeros((len(names),) * 2))
    for _ in own[:_MOST_SIZES]:
        at = own.pop(0)
        if total[at, at] > 0:
            step = total[at] / total[at, at] ** 0.5
            total = total - np.outer(step, step)
            bounds = [method.parameter(name) for name in names]
            values = {
                name: float(
                    np.clip(
                        best.values[name] + move, max(p.low, 0.5 * best.values[name]) if p.positive else p.low, p.high
                    )
                )
                for name, move, p in zip(names, step, bounds, strict=True)
            }
            moved = replace(for_estimator(method, estimator, best, values), hint=settled.solution.values)
            with suppress(FitError, InputError):
                found = intervals.with_derived(method, moved, estimator.solve(moved).values)
                yield np.nan_to_num([found.get(name, value) - value for name, value in errors.values.items()]) ** 2


def findings_and_checks(method: Method, estimator: Estimator, found: Assessment) -> tuple[list[Finding], list[Check]]:
    """The findings, and the checklist with a line on the effects that the model lacks."""
    findings, name = findings_of(method, estimator, found.settled, found.estimates), "No effect left out"
    lacking = []
    if found.fuller is not None:
        kept = {finding.effect for finding in findings if finding.state == "kept"}
        fuller = findings_of(method, estimator, found.fuller.settled, found.fuller.estimates)
        lacking = [
            replace(finding, state="called-for", parameters=())
            for finding in fuller
            if finding.state == "kept" and finding.effect not in kept
        ]
    if not lacking:
        return findings, found.checks
    *others, last = (finding.effect for finding in lacking)
    names = f"effects {', '.join(others)} and {last}" if others else f"effect {last}"
    text = f"The residuals call for the {names}. "
    text += " ".join(finding.text for finding in lacking)
    check = Check(name, False, text, "effect-called-for", 'Tick it under Effects, or set [fit] effects = "auto".')
    by_name = {finding.effect: finding for finding in (*findings, *lacking)}
    at = next(at for at, each in enumerate(found.checks) if each.name == checklist.AT_NOISE_LEVEL)
    return list(by_name.values()), [*found.checks[:at], check, *found.checks[at:]]
