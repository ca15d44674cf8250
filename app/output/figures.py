"""Draw plots into PNG and SVG, with no window."""

import io
import warnings
from collections.abc import Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from thermobench.app.output.palette import Palette
from thermobench.app.system.files import replacing
from thermobench.errors import InputError
from thermobench.estimators.plots import INK, Plot, Trace
from thermobench.estimators.result import FitResult

_STYLE: Any = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "svg.hashsalt": "thermobench",
}
_LINES = {"line": ("-", 1.0, 1.0), "dashed": ("--", 1.1, 1.0), "faint": ("-", 1.0, 0.45)}


def fit_plots(result: FitResult) -> list[Plot]:
    """Data and model, and the residuals, on one time axis."""
    curves = [curve.thinned() for curve in result.curves]
    traces = [Trace(c.time, c.rise, c.channel, "line", c.channel) for c in curves]
    traces += [
        Trace(c.time[c.used], c.model[c.used], "" if i else "model", "dashed", INK) for i, c in enumerate(curves)
    ]
    residuals = [Trace(c.time[c.used], c.residual[c.used], "", "faint", c.channel) for c in curves]
    window = (max(result.window[0], 0.0), min(result.window[1], max(float(c.time[-1]) for c in curves)))
    title = "Data and model" + " (simulated)" * result.simulated
    time = "Time after the start (s)"
    return [Plot(title, time, "Rise (K)", traces, shaded=window), Plot("", time, "Residual (K)", residuals)]


def _draw(axes: Any, plot: Plot, palette: Palette) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    colours, handles = palette.for_keys(trace.colour for trace in plot.traces), []
    for trace in plot.traces:
        colour = colours[trace.colour]
        x = [datetime.fromtimestamp(t) for t in trace.x] if plot.dates else trace.x
        if trace.style in _LINES:
            dashes, width, alpha = _LINES[trace.style]
            (drawn,) = axes.plot(x, trace.y, dashes, color=colour, linewidth=width, alpha=alpha)
        else:
            face = colour if trace.style == "points" else "none"
            errors = (trace.y_error, None if plot.dates else trace.x_error)
            drawn = axes.errorbar(x, trace.y, *errors, "o", color=colour, markerfacecolor=face, markersize=5, capsize=2)
        handles += [(drawn, trace.label)] if trace.label else []
    for axis, log, scale in ((axes.xaxis, plot.log_x, axes.set_xscale), (axes.yaxis, plot.log_y, axes.set_yscale)):
        if log:
            scale("log")
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set_major_formatter(
                FuncFormatter(lambda value, _: f"{value:g}")
            )  # the usual labels are mathematical text
            axis.set_minor_formatter(NullFormatter())
    if plot.shaded:
        axes.axvspan(*plot.shaded, color="#808080", alpha=0.1, linewidth=0)
    if plot.dates:
        axes.tick_params(axis="x", labelrotation=30)
    axes.set(title=plot.title, ylabel=plot.y_label)
    if handles:
        drawn, labels = zip(*handles, strict=True)
        legend = axes.legend(
            drawn,
            ["-"] * len(labels),
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            fontsize=8,
            ncols=1 + len(labels) // 15,
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label[:60])  # given to the legend, a name that starts with _ would be hidden


def picture(plots: Sequence[Plot], palette: Palette, kind: str) -> bytes:
    """Several plots are stacked on one x axis."""
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(7.5, 2.0 + 1.4 * len(plots)), layout="constrained")
        rows = figure.subplots(len(plots), sharex=True, squeeze=False, height_ratios=[2.2] + [1] * (len(plots) - 1))[
            :, 0
        ]
        for axes, plot in zip(rows, plots, strict=True):
            _draw(axes, plot, palette)
        rows[-1].set_xlabel(plots[-1].x_label)
        data = io.BytesIO()
        unsigned: dict[str, Any] = dict.fromkeys(
            ("Creator", "Date", "Format", "Type") if kind == "svg" else ("Software",)
        )
        figure.savefig(data, format=kind, dpi=200, metadata=unsigned)
    return data.getvalue()


def save_picture(plots: Sequence[Plot], palette: Palette, path: str | PathLike[str]) -> None:
    if (kind := Path(path).suffix.lower()[1:]) not in ("png", "svg"):
        raise InputError(f"A plot is saved as .png or .svg, not as {Path(path).name}.")
    with replacing(Path(path)) as draft:
        draft.write_bytes(picture(plots, palette, kind))
