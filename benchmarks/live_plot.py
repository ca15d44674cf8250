"""One live frame of 16 channels: ours against pyqtgraph's peak downsampling with clip-to-view.

A frame takes in one new sample on each channel, and paints. The last line is how many times faster ours is.
"""

import timing  # noqa: F401  # isort: skip

import os
import time

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import pyqtgraph as pg
import shiboken6
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication

from thermobench.app.gui.jobs.pyramid import Pyramid
from thermobench.app.gui.record.live_plot import LivePlot

CHANNELS, FRAMES, SIZE = 16, 25, (1200, 600)


def curves(points):
    x = np.arange(points + FRAMES, dtype=float)
    noise = np.random.default_rng(0).normal(0, 0.02, (CHANNELS, len(x)))
    return x, 20 + np.linspace(0.5, 8, CHANNELS)[:, None] * -np.expm1(-5 * x / points) + noise


class PaintCounter(QObject):
    count = 0

    def eventFilter(self, _, event):
        self.count += event.type() == QEvent.Type.Paint
        return False


def median_frame(widget, canvas, advance, points):
    widget.resize(*SIZE)
    widget.show()
    QApplication.processEvents()
    canvas.viewport().installEventFilter(paints := PaintCounter())
    times = []
    for count in range(points + 1, points + FRAMES):
        began, painted = time.perf_counter(), paints.count
        advance(count)
        while paints.count == painted:
            QApplication.processEvents()
        times.append(time.perf_counter() - began)
    canvas.viewport().removeEventFilter(paints)
    shiboken6.delete(widget)
    return float(np.median(times[4:]))


def ours(points):
    (x, y), plot = curves(points), LivePlot()
    plot.reset({f"TC{n}": Pyramid(x[:points], y[n, :points]) for n in range(CHANNELS)}, ())

    def advance(count):
        for row, pyramid in zip(y, plot.pyramids.values(), strict=True):
            pyramid.extend(x[count - 1 : count], row[count - 1 : count])
        plot.refresh()

    return median_frame(plot, plot.canvas, advance, points)


def theirs(points):
    (x, y), plot = curves(points), pg.PlotWidget()
    plot.setDownsampling(auto=True, mode="peak")
    plot.setClipToView(True)
    plot.setRange(xRange=(0, len(x)), yRange=(19, 29))
    items = [plot.plot(pen=pg.intColor(n, CHANNELS)) for n in range(CHANNELS)]

    def advance(count):
        for row, item in zip(y, items, strict=True):
            item.setData(x[:count], row[:count])

    return median_frame(plot, plot, advance, points)


def main():
    application = QApplication([])
    rounds = [(ours(8_640), ours(864_000), theirs(864_000)) for _ in range(4)]
    short, long, baseline = np.min(rounds, axis=0)  # in turns, since a machine's speed wanders
    print(
        f"ours: {short * 1e3:.1f} ms at 8,640 points, {long * 1e3:.1f} ms at 864,000: {long / short:.2f} times as long"
    )
    print(f"pyqtgraph: {baseline * 1e3:.1f} ms at 864,000 points. Ours is this many times faster:")
    print(f"{baseline / long:.1f}")
    application.quit()


if __name__ == "__main__":
    main()
