"""A fit's answer in plain words, in the order in which every route gives it."""

import textwrap
from typing import NamedTuple

from thermobench.app.output import budget, tables
from thermobench.estimators import wording
from thermobench.estimators.result import Estimate, FitResult

GRADE_LOOKS = {"good": "good", "usable": "note", "unreliable": "bad"}
_CAUTIONS = ("bias-corrected", "incomplete-run", "overruled", "clean-by-name")
_WIDTH = 100  # characters


class Groups(NamedTuple):
    main: dict[str, Estimate]
    others: dict[str, Estimate]
    by_sensor: dict[str, Estimate]  # positions, offsets and the like, which few readers want


def grouped(result: FitResult) -> Groups:
    groups = Groups({}, {}, {})
    for name, e in result.distinct().items():
        if e.main:
            groups.main[name] = e
        elif "[" in name:
            groups.by_sensor[name] = e
        else:
            groups.others[name] = e
    return groups


def how_fitted(result: FitResult) -> str:
    first, last = (wording.figure(time, 6) for time in result.window)
    return f"{result.method}, {result.estimator}, {first} to {last} s, residuals {wording.figure(result.rms, 2)} K rms"


def effect_sentences(result: FitResult) -> list[str]:
    """What was found of the bench: first the effects in the model, then those that the residuals call for."""
    order = ("kept", "rival", "called-for")
    return [finding.text for state in order for finding in result.findings if finding.state == state and finding.text]


def left_out(result: FitResult) -> str:
    """What the intervals do not allow for."""
    if not result.leaves_out:
        return ""
    *others, last = (name.replace("_", " ") for name in result.leaves_out)
    names = f"{', '.join(others)} and {last}" if others else last
    return f"The intervals leave out the errors of {names}, which the setup does not state in [uncertainty]."


def cautions(result: FitResult) -> list[str]:
    """What a reader of the main results alone must also know."""
    said = [notice.message for notice in result.warnings if notice.code in _CAUTIONS]
    return list(dict.fromkeys(filter(None, [*said, left_out(result)])))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ")


def _values(estimates: dict[str, Estimate], *header: str) -> str:
    rows = [[name, str(e), tables.interval_text(e)] for name, e in estimates.items()]
    return tables.aligned([list(header), *rows])


def brief(result: FitResult) -> str:
    """The grade, the main results and the effects."""
    marked = " (SIMULATED)" if result.simulated else ""
    main = _values(grouped(result).main, "", "Value ± standard error", "95 % interval")
    sentences = [result.verdict, *effect_sentences(result), *(f"Note: {text}" for text in tables.remarks(result))]
    return "\n".join([f"Fit{marked}: {how_fitted(result)}", main, *map(_wrapped, sentences)])


def for_terminal(result: FitResult, name: str, everything: bool) -> str:
    """The whole answer first. Each sensor's own values, and the checks that pass, are given only with `everything`."""
    main, others, by_sensor = grouped(result)
    marked = " (SIMULATED)" if result.simulated else ""
    parts = [
        f"{name}{marked}: {how_fitted(result)}",
        _wrapped(result.verdict),
        _values(main, "Main results", "Value ± standard error", "95 % interval"),
        "\n".join(map(_wrapped, effect_sentences(result))),
        _variance(result),
    ]
    rest = others | by_sensor if everything else others
    if rest:
        parts.append(_values(rest, "Other results", "", ""))
    parts.append(_checks(result, everything))
    parts.append("\n".join(_wrapped(f"Note: {text}") for text in tables.remarks(result)))
    if not everything:
        folded = f"the {len(by_sensor)} values of single sensors, and " if by_sensor else ""
        parts.append(f"Add --all to see {folded}every check.")
    return "\n\n".join(filter(None, parts))


def _variance(result: FitResult) -> str:
    e = budget.least_certain(result.distinct())
    if e is None:
        return ""
    rows = [[f"  {source}", budget.text_bar(part), f"{100 * part:3.0f} %"] for source, part in budget.shares_of(e)]
    advice = _wrapped(budget.best_change(result.distinct()))
    return "\n".join([f"The variance of {e.symbol} comes from", tables.aligned(rows), advice])


def _checks(result: FitResult, everything: bool) -> str:
    passed = sum(check.passed is True for check in result.checks)
    made = sum(check.passed is not None for check in result.checks)
    shown = [row for row in tables.check_rows(result)[1:] if everything or row[1] == tables.FAILS]
    lines = [_wrapped(f"{name}: {outcome}. {detail}") for name, outcome, detail in shown]
    return "\n".join([f"{passed} of {made} checks pass.", *lines])
