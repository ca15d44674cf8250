"""A report for the lab book: one file of HTML or PDF that needs nothing else."""

import base64
import time
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

from thermobench.app.analysis.experiments import as_recorded, blank_experiment
from thermobench.app.analysis.fits import DataSource, SetupSource, fit, resolve
from thermobench.app.data.dataset import Dataset
from thermobench.app.output import tables
from thermobench.app.output.figures import fit_plots, picture
from thermobench.app.output.palette import Palette
from thermobench.app.setups.setup import Setup, channels_of, method_of
from thermobench.app.system import files
from thermobench.errors import FitError, InputError
from thermobench.estimators.plots import Plot, Trace, thinned
from thermobench.estimators.result import FitResult
from thermobench.version import VERSION

_MOST_CORRELATED = 8  # parameters: a wider matrix does not fit on the page
_STYLE = """
body { font-family: 'Segoe UI', 'DejaVu Sans', Helvetica, sans-serif; color: #1a1a1a; background: #ffffff; }
h1 { font-size: 17pt; margin-bottom: 4px; }
h2 { font-size: 12pt; margin-top: 16px; margin-bottom: 4px; }
table { border-collapse: collapse; margin-top: 4px; margin-bottom: 4px; }
th { text-align: left; background: #eeeeee; }
th, td { padding: 3px 6px; border-bottom: 1px solid #d8d8d8; vertical-align: top; }
.good { background: #dff2e6; } .bad { background: #fde6d8; } .simulated { background: #fff3c4; }
"""
_SCREEN = "body { max-width: 60em; margin: 2em auto; padding: 0 1em; } img { width: 100%; break-inside: avoid; }"


def _table(rows: tables.Rows, unbroken: Sequence[int] = ()) -> str:
    def cells(row: list[str], tag: str) -> str:
        nowrap = ' style="white-space: nowrap"'
        return "".join(
            f'<{tag} align="left"{nowrap * (i in unbroken)}>{escape(cell)}</{tag}>' for i, cell in enumerate(row)
        )

    head = cells(rows[0], "th")
    body = "".join(f"<tr>{cells(row, 'td')}</tr>" for row in rows[1:])
    return f'<table width="100%"><thead><tr>{head}</tr></thead>{body}</table>'


def _banner(kind: str, text: str) -> str:
    return f'<table width="100%"><tr><td class="{kind}"><b>{escape(text)}</b></td></tr></table>'


def _stated(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_stated(item)}" for key, item in value.items())
    if isinstance(value, list):
        return "[" + "; ".join(map(_stated, value)) + "]"
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def _setup_tables(setup: Setup) -> Iterator[str]:
    method, table = method_of(setup), setup.to_dict()
    known = [["", "Known", "Value"]]
    for name, value in setup.known.items():
        about, sd = method.parameter(name), setup.uncertainty.get(name)
        known.append([about.symbol, f"{about.label} ({name})", f"{value:.8g}{f' ± {sd:g}' if sd else ''} {about.unit}"])
    if setup.known:
        yield _table(known, (0, 2))
    axes = [*method.axes, *["phase"] * ("phase" in method.takes)]
    header = ["Sensor", *(axis if axis == "phase" else f"{axis} (m)" for axis in axes)]
    yield _table([header, *([s.channel, *(_stated(getattr(s, axis)) for axis in axes)] for s in setup.sensors)])
    shown = ("excitation", "priors", "uncertainty", "fit", "recording", "limits", "simulation", "data")
    yield _table(
        [["Table", "Settings, in SI units"], *([name, _stated(table[name])] for name in shown if table.get(name))], (0,)
    )


def _sections(data: Dataset, setup: Setup, result: FitResult | str, kind: str) -> Iterator[str]:
    palette, method = Palette(channels_of(setup)), method_of(setup)

    def figure(*plots: Plot) -> str:
        encoded = base64.b64encode(picture(plots, palette, kind)).decode()
        source = f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{encoded}"
        return f'<p><img alt="{escape(plots[0].title)}" src="{source}" width="640"></p>'

    yield f"<h1>{escape(setup.sample or setup.title or data.path.stem)}</h1>"
    if data.simulated:
        yield _banner("simulated", "SIMULATED DATA: no instrument measured this run.")
    about = {
        "Data": f"{data.path.name}, {data.samples:,} samples, "
        + ("simulated" if data.simulated else "not from the simulated bench"),
        "Status": data.status + (f": {data.reason}" if data.reason else ""),
        "Started": tables.date_text(data.started),
        "Operator": setup.operator,
        "Description": setup.description,
        "Report": f"{tables.date_text(time.time())}, Thermobench {VERSION}",
    }
    yield _table(
        [["Method", f"{method.title} ({method.name})"], *([name, text] for name, text in about.items() if text)], (0,)
    )
    yield "<h2>Results</h2>"
    if isinstance(result, str):
        yield _banner("bad", f"No fit: {result}")
        readings = [(name, data.channel(name)) for name in channels_of(setup)]
        yield figure(
            Plot(
                "Readings",
                "Time (s)",
                "Temperature (°C)",
                [Trace(*thinned(s.time, s.value), n, "line", n) for n, s in readings],
            )
        )
    else:
        yield _banner("good" if result.trusted else "bad", result.verdict)
        window = f"{result.window[0]:.6g} to {result.window[1]:.6g} s after the start"
        residuals = f"Residuals: {result.rms:.3g} K rms; r² = {result.r_squared:.5f}"
        yield f"<p>Estimator {escape(result.estimator)}, on {window}. {residuals}.</p>"
        yield figure(*fit_plots(result))
        parameters = tables.parameter_rows(result.distinct())
        yield _table([row[:-1] for row in parameters], (0, 2, 3))
        yield "<h2>Sources of error</h2>"
        yield _table([[row[0], row[-1]] for row in parameters if row[-1]], (0,))
        yield "<h2>Checklist</h2>" + _table(tables.check_rows(result), (1,))
        yield from (f"<p>{escape(text)}</p>" for text in tables.remarks(result))
        if len(rows := tables.correlation_rows(result)) > 2:
            first = f"first {_MOST_CORRELATED} " if len(rows) > _MOST_CORRELATED + 1 else ""
            yield f"<h2>Correlations of the {first}parameters</h2>"
            yield _table([row[: _MOST_CORRELATED + 1] for row in rows[: _MOST_CORRELATED + 1]])
        yield from (figure(plot) for plot in result.plots)
    yield "<h2>Setup</h2>"
    yield from _setup_tables(setup)
    yield figure(method.sketch(blank_experiment(setup)))
    rows = [[i.get("name", ""), _stated({k: v for k, v in i.items() if k != "name"})] for i in data.instruments]
    yield "<h2>Instruments</h2>" + (
        _table([["Instrument", "Identity"], *rows]) if rows else "<p>The file names none.</p>"
    )
    yield "<h2>Events</h2>" + (_table(tables.event_rows(data), (0, 1)) if data.events else "<p>None.</p>")


def report(
    data: DataSource, path: str | PathLike[str], setup: SetupSource | None = None, *, result: FitResult | None = None
) -> None:
    """Write `.html` or `.pdf`. A run that cannot be fitted still gets a report, which says why."""
    path, suffix = Path(path), Path(path).suffix.lower()
    if suffix not in (".html", ".htm", ".pdf"):
        raise InputError(f"A report is written as .html or .pdf, not as {path.name}.")
    files.check_target(path, data.path if isinstance(data, Dataset) else Path(data))
    data, setup = resolve(data, setup)
    outcome: FitResult | str
    try:
        setup = as_recorded(setup, data)
        outcome = result or fit(data, setup)
    except FitError as error:
        outcome = str(error)
    title = setup.sample or setup.title or data.path.stem
    body = "\n".join(_sections(data, setup, outcome, "png" if suffix == ".pdf" else "svg"))
    style = _STYLE + ("" if suffix == ".pdf" else _SCREEN)
    head = f'<meta charset="utf-8"><title>{escape(title)}</title><style>{style}</style>'
    page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
    if suffix != ".pdf":
        files.write_text(path, page)
        return
    try:
        from thermobench.app.output.pdf import pdf_bytes
    except ImportError as error:
        raise OSError(
            f"A PDF needs Qt, which does not load ({error}). Write .html, or run launch.py to install it."
        ) from error
    with files.replacing(path) as draft:
        draft.write_bytes(
            pdf_bytes(page, title, f"{data.path.name}{' · simulated' * data.simulated} · Thermobench {VERSION}")
        )
