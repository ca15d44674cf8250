"""A campaign as rows of text, for the terminal, the window and its report."""

from thermobench.app.analysis.campaigns import Campaign
from thermobench.app.analysis.campaigns.entries import Entry
from thermobench.app.analysis.campaigns.trends import Trend
from thermobench.app.output.tables import Rows, date_text, in_one_unit, interval_text
from thermobench.estimators import wording
from thermobench.estimators.result import Estimate

_SCATTERED = 1.5  # times the error bars: more is worth a remark


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def summary(campaign: Campaign) -> tuple[str, str]:
    """What became of the runs, in plain words, and whether that is good, bad or worth a note."""
    entries = campaign.entries
    fitted = [entry for entry in entries if entry.result]
    left_out = sum(not entry.counted for entry in fitted)
    ticked = sum(entry.counted and entry.unreliable for entry in fitted)
    simulated = sum(entry.simulated for entry in fitted)
    sentences = [f"{len(fitted)} of {counted(len(entries), 'run')} fitted."]
    if left_out:
        sentences.append(f"The laws leave out {counted(left_out, 'run')} graded unreliable.")
    if ticked:
        sentences.append(f"The laws include {counted(ticked, 'run')} graded unreliable, by your choice.")
    if simulated:
        sentences.append(f"{simulated} SIMULATED.")
    look = "note" if left_out or simulated or campaign.sharing.notes else "good"
    return " ".join([*sentences, *campaign.sharing.notes]), "bad" if ticked or len(fitted) < len(entries) else look


def grade_text(entry: Entry) -> str:
    if entry.result is None:
        return f"no fit: {entry.problem}"
    text: str = entry.result.grade
    if entry.unreliable:
        text += ", but included" if entry.counted else ", left out"
    if failed := [check.code for check in entry.result.checks if check.passed is False]:
        text += f": {', '.join(dict.fromkeys(failed))}"
    return f"{text} (simulated)" if entry.simulated else text


def result_columns(campaign: Campaign) -> list[list[str]]:
    """For each quantity, its heading and then a cell for each run."""
    columns = []
    for name in campaign.columns():
        heading, cells = in_one_unit([e.result.parameters.get(name) if e.result else None for e in campaign.entries])
        columns.append([heading, *cells])
    return columns


def run_rows(campaign: Campaign) -> Rows:
    rows = [
        [str(number), entry.path.stem, date_text(entry.started), entry.sample, grade_text(entry)]
        for number, entry in enumerate(campaign.entries, 1)
    ]
    if len({entry.result.estimator for entry in campaign.entries if entry.result}) > 1:
        for row, entry in zip(rows, campaign.entries, strict=True):
            row[1] += f" ({entry.result.estimator})" if entry.result else ""
    return [["No.", "Run", "Date", "Sample", "Grade"], *rows]


def campaign_rows(campaign: Campaign) -> Rows:
    columns = result_columns(campaign)
    return [
        [*row[:-1], *(column[index] for column in columns), row[-1]] for index, row in enumerate(run_rows(campaign))
    ]


def _with_interval(found: Estimate) -> str:
    ends = interval_text(found)
    return f"{found} (95 %: {ends})" if ends else str(found)


def _law_text(trend: Trend) -> str:
    law = trend.law
    if law is None:
        return trend.problem
    coefficients = "; ".join(f"{name} {_with_interval(found)}" for name, found in law.coefficients.items())
    text = f"{law.formula}: {coefficients}."
    if law.undetermined:
        text += " These runs do not determine the whole law: add runs over a wider range."
    if law.scatter > _SCATTERED:
        text += f" The runs scatter {law.scatter:.1f} times their error bars, which the errors allow for."
    return text


def law_rows(campaign: Campaign) -> Rows:
    rows = [["Across the runs", "Sample", "Result"]]
    rows += [[f"Shared {e.symbol}", sample, _with_interval(e)] for sample, e in campaign.sharing.by_sample.items()]
    for trend in sorted(campaign.trends, key=lambda trend: trend.law is None):
        rows.append([trend.correlation.title, trend.name, _law_text(trend)])
    columns = campaign.columns()
    for repeats in campaign.repeats:
        about = columns[repeats.name]
        unit, factor = wording.scale_for(about.unit, repeats.mean)
        mean = f"{wording.figure(repeats.mean * factor, 5)} {unit}".strip()
        scatter, stated = (wording.figure(value * factor, 2) for value in (repeats.scatter, repeats.stated))
        figures = f"mean {mean}, scatter {scatter}, against standard errors of {stated}"
        rows.append([f"{about.symbol} in {len(repeats.runs)} repeats", repeats.sample, figures])
    return rows
