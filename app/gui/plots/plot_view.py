"""Draws the plots that methods describe as data, with a legend below and a way to save them."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.plots.canvas import broken, dress, new_axes, new_canvas, pen
from thermobench.app.gui.widgets import dialogs
from thermobench.app.gui.widgets.basic import button, column, combo, fill, label, lay_out, row
from thermobench.app.gui.widgets.theme import THEME
from thermobench.app.output.figures import save_picture
from thermobench.app.output.palette import Palette
from thermobench.app.system.files import safe_name
from thermobench.estimators.plots import Plot, Trace

_MARKS = {"points": "●", "rings": "○", "dashed": "╌╌"}
_MOST_DASHED = 200  # points


def save_plots(parent: QWidget, job: Job, plots: Sequence[Plot], channels: Sequence[str]) -> None:
    kinds = {".png": "PNG picture", ".svg": "SVG drawing"}
    if plots and (path := dialogs.choose_target(parent, "Save the plot", safe_name(plots[0].title or "plot"), kinds)):
        job.start(lambda _: None, save_picture, plots, Palette(channels), path)


class PlotView(QWidget):
    """Offers several views, each one plot or a stack on one x axis."""

    drawn = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._canvas = new_canvas()
        self._legend = label(wrap=True)
        self._title = label(look="heading")
        self._legend.setTextFormat(Qt.TextFormat.RichText)
        self.chooser = combo("Other plots", 24)
        self.chooser.activated.connect(self.draw)
        self.axes: list[Any] = []
        self._views: list[Sequence[Plot]] = []
        self._channels: Sequence[str] = ()
        self._job, self._stale, self._shape = Job(self), False, (0, False)
        self._job.failed.connect(lambda text: dialogs.tell(self, "The plot was not saved", text))
        whole = button("Whole", self.show_whole, "Undo the zoom. The wheel zooms, and dragging pans")
        self.header = row((self.chooser, 3), (self._title, 3), None, whole, button("Save…", self.save, "As PNG or SVG"))
        lay_out(self, column(self.header, (self._canvas, 1), self._legend))
        self.show_views([])
        THEME.changed.connect(self.draw)

    @property
    def plots(self) -> Sequence[Plot]:
        return self._views[self.chooser.currentIndex()] if self._views else ()

    def show_views(self, views: Sequence[Plot | Sequence[Plot]], channels: Sequence[str] = ()) -> None:
        """The view of the same title stays chosen."""
        self._views = [[view] if isinstance(view, Plot) else view for view in views]
        self._channels = channels
        titles = [view[0].title for view in self._views]
        fill(self.chooser, zip(titles, titles, strict=True), self.chooser.currentData())
        self.chooser.setVisible(len(titles) > 1)
        self._title.setVisible(len(titles) <= 1)
        self._title.setText("".join(titles[:1]))
        self.draw()

    def showEvent(self, event: QShowEvent) -> None:
        if self._stale:
            self.draw()

    def draw(self) -> None:
        self._stale = not self.isVisible()
        if self._stale:
            return
        plots = self.plots or [Plot("", "", "", [])]
        if (shape := (len(plots), plots[0].dates)) != self._shape:
            self._canvas.clear()
            self._shape = shape
            self.axes = [new_axes(self._canvas, index, shape[1]) for index in range(len(plots))]
            for index, axes in enumerate(self.axes):
                self._canvas.ci.layout.setRowStretchFactor(index, 4 if index else 8)
                if index:
                    axes.setXLink(self.axes[0])
        palette, entries = Palette(self._channels, THEME.dark), []
        for axes, plot in zip(self.axes, plots, strict=True):
            axes.clear()
            axes.disableAutoRange()
            axes.getAxis("bottom").setLogMode(plot.log_x)
            axes.getAxis("left").setLogMode(plot.log_y)
            axes.getAxis("bottom").setStyle(showValues=plot is plots[-1])
            dress(self._canvas, axes, plot.x_label if plot is plots[-1] else "", plot.y_label)
            colours = palette.for_keys(trace.colour for trace in plot.traces)
            for trace in plot.traces:
                _add(axes, plot, trace, colours[trace.colour])
                mark = f'<span style="color: {colours[trace.colour]}">{_MARKS.get(trace.style, "▬")}</span>'
                entries += [f"{mark}&nbsp;{escape(trace.label).replace(' ', '&nbsp;')}"] * bool(trace.label)
            if plot.shaded:
                shade = pg.LinearRegionItem(
                    _scaled(np.array(plot.shaded), plot.log_x), movable=False, pen=pg.mkPen(None)
                )
                shade.setBrush(pg.mkBrush(128, 128, 128, 35))
                axes.addItem(shade, ignoreBounds=True)
        self._legend.setText(" &nbsp; ".join(entries))
        self.show_whole()
        self.drawn.emit()

    def show_whole(self) -> None:
        for axes in reversed(self.axes):
            axes.autoRange(padding=0.04)

    def save(self) -> None:
        save_plots(self, self._job, self.plots, self._channels)


def _scaled(values: Any, log: bool) -> Any:
    with np.errstate(all="ignore"):
        return np.log10(values) if log else values


def _add(axes: Any, plot: Plot, trace: Trace, colour: str) -> None:
    x, y = _scaled(trace.x, plot.log_x), _scaled(trace.y, plot.log_y)
    if not (np.isfinite(x) & np.isfinite(y)).any():
        return
    if trace.style in ("line", "dashed", "faint"):
        short, dashed = len(x) <= _MOST_DASHED, trace.style == "dashed"
        drawing = pen(colour, 130 if trace.style == "faint" else 255, dashed and short)
        y = broken(y) if dashed and not short else y
        axes.addItem(pg.PlotCurveItem(x, y, pen=drawing, connect="finite", antialias=short))
        return
    for dx, dy in ((trace.x_error, 0.0), (0.0, trace.y_error)):
        if dx is not None and dy is not None:
            xs, ys = (
                np.stack([middle - d, middle + d], axis=1).ravel() for middle, d in ((trace.x, dx), (trace.y, dy))
            )
            axes.addItem(
                pg.PlotCurveItem(_scaled(xs, plot.log_x), _scaled(ys, plot.log_y), pen=pen(colour), connect="pairs")
            )
    filled = trace.style == "points"
    axes.addItem(pg.ScatterPlotItem(x, y, pen=pen(colour), brush=colour if filled else None, size=8 if filled else 12))
