"""Runs that follow one another, each after the bench has settled."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtWidgets import QListWidget, QWidget

from thermobench.app.gui.record.bench_control import BenchControl
from thermobench.app.gui.widgets import dialogs
from thermobench.app.gui.widgets.basic import button, column, label, lay_out, row, tip
from thermobench.app.gui.widgets.fields import TextField
from thermobench.app.recording.heater_watch import WATCH
from thermobench.app.recording.messages import Ended
from thermobench.app.setups.setup import Setup

_SETTLED = 0.05  # K/min, for a setup that states none


class _Queued(NamedTuple):
    setup: Setup
    prompt: str
    recorded: Callable[[Path], object] | None
    label: str

    def text(self) -> str:
        name = self.setup.sample or self.setup.title or self.setup.method
        lines = [f"{name}, {self.label}" if self.label else name]
        if self.prompt:
            lines.append(f"asks: {self.prompt}")
        return "\n".join(lines)


def _velocity(setup: Setup) -> float | None:
    stated = setup.priors["velocity"].value if "velocity" in setup.priors else None
    return setup.known.get("velocity", setup.simulation.truth.get("velocity", stated))


class RunQueue(QWidget):
    def __init__(
        self, control: BenchControl, current: Callable[[], Setup | None], record: Callable[[Setup], bool]
    ) -> None:
        super().__init__()
        self._control, self._current, self._record = control, current, record
        self.entries: list[_Queued] = []
        self.running = False
        self._last: Setup | None = None
        self._under_way: _Queued | None = None
        self._list = QListWidget()
        self.prompt = TextField(placeholder="Ask first, e.g. Set 20 L/min")
        self._list.setWordWrap(True)
        self.prompt.setToolTip(tip("The queue waits before the next run that you add, and shows this"))
        self.start_button = button(
            "Start", self._toggle, f"Each run waits until the drift is under its setup's limit, or {_SETTLED} K/min"
        )
        buttons = row(
            button("Add", self.add, "The setup on the Setup page, as it is now"),
            button("Remove", self._remove),
            self.start_button,
        )
        hint = label("Each run waits for the bench to settle.", "muted", wrap=True)
        lay_out(self, column(hint, (self._list, 1), self.prompt, buttons), 4)
        control.ended.connect(self._run_ended)
        control.changed.connect(self._pause_if_in_doubt)
        self._show()

    def add(self) -> None:
        if (setup := self._current()) is None:
            return
        prompt, velocity = self.prompt.value() or "", _velocity(setup)
        if not prompt and self._last is not None and velocity not in (None, _velocity(self._last)):
            prompt = f"Change the flow, to a velocity of {velocity:g} m/s."
        self.enqueue(setup, prompt)
        self.prompt.set_value(None)

    def enqueue(
        self, setup: Setup, prompt: str = "", recorded: Callable[[Path], object] | None = None, label: str = ""
    ) -> None:
        """The operator is shown `prompt` first, if there is one. `recorded` gets the run if it ends complete."""
        self._last = setup
        settled = setup.changed(recording={"settle_drift": setup.recording.settle_drift or _SETTLED})
        self.entries.append(_Queued(settled, prompt, recorded, label))
        self._show()

    def _remove(self) -> None:
        if self.entries:
            del self.entries[self._list.currentRow()]
            self._show()

    def _show(self) -> None:
        self._list.clear()
        self._list.addItems([f"{number}. {entry.text()}" for number, entry in enumerate(self.entries, 1)])
        self.start_button.setText("Pause" if self.running else "Start")
        self.start_button.setEnabled(self.running or bool(self.entries))

    def pause(self) -> None:
        self.running = False
        self._show()

    def _pause_if_in_doubt(self) -> None:
        """A heater in doubt during a run may yet be marked off. That run's ending decides."""
        if self.running and WATCH.warning and self._control.recorder is None:
            self.pause()

    def start(self) -> None:
        if not self.running:
            self.running = True
            if not self._control.recording:
                self._advance()
            self._show()

    def _toggle(self) -> None:
        if self.running:
            self.pause()
        else:
            self.start()

    def _run_ended(self, ended: Ended) -> None:
        if self._control.restarting:
            return  # monitoring has made way for the queue's run
        entry, self._under_way = self._under_way, None
        if entry is not None and entry.recorded is not None and ended.status == "complete" and ended.path:
            entry.recorded(ended.path)
        if self.running and ended.went_well:
            self._advance()
        else:
            self.pause()  # after a stop or a fault, nothing heats again unasked

    def _advance(self) -> None:
        if not self.entries:
            self.pause()
        elif prompt := self.entries[0].prompt:
            dialogs.ask(
                self, "Before the next run", prompt, {"Done, go on": self._begin, "Pause the queue": self.pause}
            )
        else:
            self._begin()

    def _begin(self) -> None:
        if self.running and self.entries and self._record(self.entries[0].setup):
            self._under_way = self.entries.pop(0)
            self._show()
        else:
            self.pause()
