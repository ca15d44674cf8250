"""pyqtgraph, set up the same way for every plot."""

from functools import cache
from html import escape
from typing import Any

import numpy as np
from PySide6.QtCore import Qt

from thermobench.app.gui.widgets.theme import THEME
from thermobench.app.system.lazy import LazyModule
from thermobench.models.arrays import Array

pg: Any = LazyModule("pyqtgraph")  # a third of the window's start, which shows no plot
AXIS_WIDTH = 66
_DASHES = 160


@cache
def _axis_type() -> Any:
    class Axis(pg.AxisItem):  # type: ignore[misc]
        def logTickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
            """pyqtgraph labels 1 to 9 in every decade, on top of each other."""
            decades = abs(self.range[1] - self.range[0])
            leading = "1" if decades > 3.5 else "125" if decades > 0.8 else "0123456789"
            numbers = [10.0 ** min(value, 300) for value in values]
            return [f"{number:.5g}" if f"{number:.3e}"[0] in leading else "" for number in numbers]

    return Axis


def new_canvas() -> Any:
    canvas = pg.GraphicsLayoutWidget()
    canvas.ci.setContentsMargins(4, 6, 14, 2)
    canvas.ci.setSpacing(2)
    canvas.setMinimumSize(240, 140)
    return canvas


def new_axes(canvas: Any, row: int, dates: bool = False) -> Any:
    sides = {"left": _axis_type()("left"), "bottom": pg.DateAxisItem() if dates else _axis_type()("bottom")}
    axes = canvas.addPlot(row=row, col=0, enableMenu=False, axisItems=sides)
    axes.getAxis("left").setWidth(AXIS_WIDTH)
    for side in ("left", "bottom"):
        axes.getAxis(side).enableAutoSIPrefix(False)
        axes.getAxis(side).setStyle(maxTickLevel=1)
    return axes


def dress(canvas: Any, axes: Any, x_label: str, y_label: str) -> None:
    """Colours by the theme, and labels. pyqtgraph reads labels as HTML."""
    canvas.setBackground(THEME["base"])
    for side, text in (("bottom", x_label), ("left", y_label)):
        axis = axes.getAxis(side)
        axis.setPen(THEME["muted"])
        axis.setTextPen(THEME["text"])
        axis.setLabel(escape(text), color=THEME["text"])
        axis.showLabel(bool(text))


def broken(y: Array) -> Array:
    """A long curve with points left out, which looks dashed. Qt's own dashes are slow on one."""
    return np.where(np.arange(len(y)) // max(len(y) // _DASHES, 2) % 2, np.nan, y)


def pen(colour: str, alpha: int = 255, dashed: bool = False, width: float = 1) -> Any:
    """Keep a width over 1 for short curves: it is five times slower."""
    made = pg.mkColor(colour)
    made.setAlpha(alpha)
    return pg.mkPen(made, width=width, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
