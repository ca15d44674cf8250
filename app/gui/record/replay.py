"""Play a stored run again."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QSlider, QWidget

from thermobench.app.gui.widgets.basic import button, combo, fill, label, lay_out, row

_STEPS = 10_000
_FRAME = 50  # ms


class ReplayBar(QWidget):
    moved = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self._speed = combo("Speed of the replay", 6)
        self._timer = QTimer(self, interval=_FRAME)
        self.play_button = button("Pause", self._toggle)
        self._span, self._now = (0.0, 1.0), 0.0
        self.slider.setRange(0, _STEPS)
        self.slider.setPageStep(_STEPS // 20)
        self.slider.valueChanged.connect(
            lambda step: self._go(self._span[0] + step / _STEPS * (self._span[1] - self._span[0]))
        )
        self._timer.timeout.connect(lambda: self._go(self._now + self._speed.currentData() * _FRAME / 1000))
        lay_out(self, row(label("Replay", "heading"), self.play_button, (self.slider, 1), self._speed))
        self.hide()

    def play(self, span: tuple[float, float]) -> None:
        self._span, speeds = span, [10**power for power in range(5)]
        fill(
            self._speed,
            [(f"{speed:,} ×", speed) for speed in speeds],
            next((s for s in speeds if span[1] - span[0] < 40 * s), speeds[-1]),
        )
        self.show()
        self._timer.start()
        self._go(span[0])

    def end(self) -> None:
        self._timer.stop()
        self.hide()

    def _toggle(self) -> None:
        self._timer.stop() if self._timer.isActive() else self._timer.start()
        self._go(self._span[0] if self._now >= self._span[1] else self._now)

    def _go(self, time: float) -> None:
        first, last = self._span
        self._now = min(time, last)
        if self._now >= last:
            self._timer.stop()
        self.play_button.setText("Pause" if self._timer.isActive() else "Play")
        self.slider.blockSignals(True)
        self.slider.setValue(round(_STEPS * (self._now - first) / max(last - first, 1e-9)))
        self.slider.blockSignals(False)
        self.moved.emit(self._now)
