"""Data and model above, residuals below, and a fit window that can be dragged."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Signal

from thermobench.app.gui.plots.canvas import pen
from thermobench.app.gui.plots.plot_view import PlotView
from thermobench.app.gui.widgets.theme import ACCENT
from thermobench.app.output.figures import fit_plots
from thermobench.estimators.plots import Plot
from thermobench.estimators.result import FitResult


class FitPlots(PlotView):
    window_dragged = Signal(float, float)

    def __init__(self) -> None:
        super().__init__()
        self.region: Any = None
        self._window: tuple[float, float] | None = None
        self._last = 0.0
        self.drawn.connect(self._add_region)

    def show_result(self, result: FitResult, channels: Sequence[str]) -> None:
        upper, lower = fit_plots(result)
        self._window = upper.shaded
        self._last = max(float(curve.time[-1]) for curve in result.curves)
        self.show_views([[replace(upper, shaded=None), lower], *result.plots], channels)

    def show_readings(self, readings: Plot | None, channels: Sequence[str] = ()) -> None:
        self._window = None
        self.show_views([readings] if readings else [], channels)

    def _add_region(self) -> None:
        self.region = None
        if self._window is None or self.chooser.currentIndex() != 0:
            return
        edge, hover = pen(ACCENT), pg.mkPen(ACCENT, width=4)
        self.region = pg.LinearRegionItem(
            self._window, brush=(22, 104, 176, 22), pen=edge, hoverPen=hover, bounds=(0, self._last)
        )
        self.region.movable = False  # only its edges drag, so that dragging inside it still pans
        self.region.setZValue(10)
        for line in self.region.lines:
            line.addMarker("<|>", 0.5, 9)
        self.region.sigRegionChangeFinished.connect(self._dragged)
        self.axes[0].addItem(self.region, ignoreBounds=True)

    def _dragged(self) -> None:
        first, last = (float(f"{time:.4g}") for time in self.region.getRegion())
        self.window_dragged.emit(first, last)
