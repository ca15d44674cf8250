"""Live readings from a bench that is being set up, and its channels' offsets."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from statistics import fmean
from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from thermobench.app.data.units import CELSIUS
from thermobench.app.gui.widgets.basic import button, column, label, lay_out, row
from thermobench.app.gui.widgets.table_view import TableView
from thermobench.app.gui.widgets.theme import say
from thermobench.app.recording.recorder import Recorder
from thermobench.app.setups.setup import Setup
from thermobench.drivers.protocols import STILL_ON
from thermobench.drivers.settings import Instruments
from thermobench.errors import InputError

_AVERAGED = 20  # readings of each channel, for its offset
_LARGEST_OFFSET = 2.0  # K: more is no thermocouple's error
_STEADY = 0.15  # K, between the two halves of those readings


def isothermal_offsets(readings: Mapping[str, list[float]]) -> dict[str, float]:
    """Each channel's distance from the mean of all."""
    means = {name: fmean(values) for name, values in readings.items()}
    offsets = {name: round(mean - fmean(means.values()), 4) for name, mean in means.items()}
    worst = max(offsets, key=lambda name: abs(offsets[name]))
    if abs(offsets[worst]) > _LARGEST_OFFSET:
        raise InputError(
            f"{worst} is {offsets[worst]:+.1f} K from the mean, so the bed is not isothermal. No offset was changed."
        )
    for name, values in readings.items():
        if abs(fmean(values[: len(values) // 2]) - fmean(values[len(values) // 2 :])) > _STEADY:
            raise InputError(f"{name} is still changing. Let the bed settle, and try again. No offset was changed.")
    return offsets


class BenchTest(QWidget):
    calibrated = Signal(object)

    def __init__(self, instruments: Callable[[], Instruments]) -> None:
        super().__init__()
        self._instruments = instruments
        self._recorder: Recorder | None = None
        self._units: dict[str, str] = {}
        self._latest: dict[str, float] = {}
        self._collected: dict[str, list[float]] | None = None
        self.table = TableView()
        self.message = label("The test writes the heater off, and leaves it off.", "muted", wrap=True)
        self.test_button = button(
            "Test", self._toggle, "Connect, and show each channel's reading. Warm a sensor to see which it is"
        )
        hint = "With every sensor at one temperature, average each and store its offset from the mean"
        self.calibrate_button = button("Calibrate offsets", self._calibrate, hint)
        self.calibrate_button.setEnabled(False)
        lay_out(self, column(row(self.test_button, self.calibrate_button, None), self.message, (self.table, 1)))
        self._timer = QTimer(self, interval=200)
        self._timer.timeout.connect(self._look)

    def stop(self) -> None:
        if self._recorder is not None:
            self._recorder.stop()

    def _toggle(self) -> None:
        if self._recorder is not None:
            self.stop()
            return
        try:
            self._tested = instruments = self._instruments()
            table: dict[str, Any] = {
                "method": "lumped",
                "sensors": [{"channel": instruments.channel_names()[0]}],
            }  # any method can monitor
            table |= {
                "recording": {"period": max(instruments.fastest_period(), 0.25)},
                "instruments": instruments.model_dump(exclude_none=True),
            }
            self._recorder = Recorder(Setup.from_dict(table))
        except InputError as error:
            say(self.message, str(error), "bad")
            return
        say(self.message, "Connecting…", "muted")
        self.test_button.setText("End the test")
        self._timer.start()

    def _calibrate(self) -> None:
        self._collected = defaultdict(list)
        say(self.message, f"Averaging {_AVERAGED} readings of each channel…", "note")

    def _look(self) -> None:
        while self._recorder is not None and not self._recorder.messages.empty():
            message = self._recorder.messages.get()
            if message["kind"] == "ready":
                self._units, self._latest = message["units"], {}
                self.calibrate_button.setEnabled(True)
                say(
                    self.message,
                    "Connected: "
                    + "; ".join(f"{i['kind']} {i.get('serial', '')}".strip() for i in message["instruments"]),
                    "good",
                )
            elif message["kind"] == "event" and message["event"][1] in ("alarm", "gap"):
                say(self.message, message["event"][2], "bad")
            elif message["kind"] == "state":
                self._take(message["readings"])
            elif message["kind"] == "ended":
                self._recorder = self._collected = None
                self._timer.stop()
                self.test_button.setText("Test")
                self.calibrate_button.setEnabled(False)
                problem = f"{message['error']} {STILL_ON * message['heater_on']}".strip()
                say(self.message, problem or "The test is over.", "bad" if problem else "muted")
        rows = [
            [name, f"{value:.5g} {self._units[name]}" if math.isfinite(value) else "no reading"]
            for name, value in self._latest.items()
        ]
        self.table.show_rows([["Channel", "Raw reading"], *rows] if self._recorder else [])

    def _take(self, readings: list[list[float]]) -> None:
        names, wired = list(self._units), self._tested.channel_names()
        for index, _, value in readings:
            name = names[int(index)]
            self._latest[name] = value
            if self._collected is not None and self._units[name] == CELSIUS and name in wired:
                self._collected[name].append(value)
        if self._collected is not None and all(len(self._collected[name]) >= _AVERAGED for name in wired):
            collected, self._collected = self._collected, None
            try:
                if missing := [name for name, values in collected.items() if not all(map(math.isfinite, values))]:
                    raise InputError(f"{missing[0]} has missing readings. No offset was changed.")
                self.calibrated.emit(offsets := isothermal_offsets(collected))
                say(
                    self.message,
                    f"The offsets are stored; the largest is {max(offsets.values(), key=abs):+.3f} K.",
                    "good",
                )
            except InputError as error:
                say(self.message, str(error), "bad")
