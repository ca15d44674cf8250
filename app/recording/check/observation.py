"""All that a recorder says during a check."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple

from thermobench.app.data.dataset import Event
from thermobench.app.recording.messages import Began, Called, Connected, Listener, Status

_FIRST_CALLS, _LAST_CALLS = 1500, 1500


class Sample(NamedTuple):
    time: float  # by its instrument
    value: float
    arrived: float  # by the computer


class Observation(Listener):
    def __init__(self, elapsed: Callable[[float], object]) -> None:
        """`elapsed` is told the seconds since the instruments were open."""
        self._elapsed = elapsed
        self.connected: Connected | None = None
        self.events: list[Event] = []
        self.samples: dict[str, list[Sample]] = defaultdict(list)
        self.seconds = 0.0
        self._since: float | None = None
        self._first_calls: list[str] = []
        self._last_calls: deque[str] = deque(maxlen=_LAST_CALLS)
        self._call_count = 0

    def on_connected(self, connected: Connected) -> None:
        self.connected = connected

    def on_began(self, began: Began) -> None:
        self.samples.clear()
        self._since = 0.0

    def on_status(self, status: Status) -> None:
        if self.connected is None:
            return
        names = list(self.connected.units)
        for index, time, value in status.readings:
            self.samples[names[index]].append(Sample(time, value, status.time))
        if self._since is None:
            self._since = status.time
        self.seconds = status.time - self._since
        self._elapsed(self.seconds)

    def on_event(self, event: Event) -> None:
        self.events.append(event)

    def on_call(self, call: Called) -> None:
        self._call_count += 1
        (self._first_calls if self._call_count <= _FIRST_CALLS else self._last_calls).append(call.text)

    def calls(self) -> list[str]:
        """The first and the last of them, if there were very many."""
        left_out = self._call_count - len(self._first_calls) - len(self._last_calls)
        gap = [f"... {left_out} lines left out ..."] if left_out else []
        return [*self._first_calls, *gap, *self._last_calls]

    def first(self, kind: str) -> Event | None:
        return next((event for event in self.events if event.kind == kind), None)

    def at_rest(self, channel: str) -> list[Sample]:
        """The samples before the step."""
        step = self.first("heater-on")
        return [sample for sample in self.samples[channel] if step is None or sample.time < step.time]
