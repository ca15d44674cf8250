"""The limits, held against the newest readings."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermobench.app.data.dataset import FLOW, POWER
from thermobench.app.setups.setup import Setup
from thermobench.drivers.protocols import Reading

_MARGIN = 30.0  # s over the planned heating
_WARM = 1.0  # K: below this no channel is yet the hottest
_SMOOTHING = 0.1
_OVERSHOOT, _LEAST_OVERSHOOT = 0.1, 0.5  # of the rise, and K: what heat already on its way may still add
_FORGET = 10.0  # s within the limits, at the least, after which overheating is news again


class Overheating(NamedTuple):
    why: str
    news: bool  # it is the first, or worse than the last that was news by more than an overshoot


class Guard:
    """Temperature and rise are judged at all times. Power, time, flow and silence matter only while heating."""

    def __init__(self, setup: Setup, loggers: Sequence[Sequence[str]], has_flow: bool) -> None:
        """`loggers` gives each logger's channels."""
        limits, period = setup.limits, setup.recording.period
        self._setup, self._limits, self._loggers = setup, limits, loggers
        self._stale = limits.stale or max(3 * period, 5.0)
        self._watches_flow = (
            has_flow and limits.least_flow != 0 and bool(limits.least_flow or setup.known.get("velocity") != 0)
        )
        self.temperatures = dict.fromkeys((name for channels in loggers for name in channels), math.nan)
        self._heard: dict[str, float] = {}
        self._flows: deque[float] = deque(maxlen=max(10, round((setup.excitation.start or 0) / period)))
        self._initial: dict[str, float] = {}
        self._smooth: dict[str, float] = {}
        self._swing: dict[str, float] = {}
        self._armed = False
        self._least_flow, self._longest, self._began = 0.0, math.inf, math.inf
        self._slow_flow: float | None = None
        self._overheating: Overheating | None = None
        self._tolerated = self._overheated_at = -math.inf  # K over a limit that is no news, and until when

    def observe(self, reading: Reading, now: float) -> None:
        """Every reading is judged, so that a spike between two looks is not missed."""
        name, _, value = reading
        if math.isfinite(value):
            self._heard[name] = now
            if name in self.temperatures:
                self._observe_temperature(name, value, now)
            elif name == FLOW and not self._armed:
                self._flows.append(value)
            elif name == FLOW and self._watches_flow and value < self._least_flow:
                self._slow_flow = value
        elif value == math.inf and name == self._warmest():
            self._overheated(f"temperature limit: {name}, the hottest channel, is over its range", 0.0, 0.0, now)

    def _observe_temperature(self, name: str, value: float, now: float) -> None:
        limits = self._limits
        self.temperatures[name] = value
        rise = value - self._initial.setdefault(name, value)
        excess = max(value - limits.temperature, rise - limits.rise)
        if value > limits.temperature:
            why = f"temperature limit: {name} reads {value:.1f} °C, above {limits.temperature:g} °C"
            self._overheated(why, excess, rise, now)
        elif rise > limits.rise:
            self._overheated(
                f"rise limit: {name} has risen by {rise:.1f} K, above {limits.rise:g} K", excess, rise, now
            )
        if self._armed:
            smooth = (1 - _SMOOTHING) * self._smooth.get(name, 0.0) + _SMOOTHING * rise
            self._smooth[name] = smooth
            self._swing[name] = max(self._swing.get(name, 0.0), abs(smooth))

    def _overheated(self, why: str, excess: float, rise: float, now: float) -> None:
        if now - self._overheated_at > max(_FORGET, 2 * self._stale):
            self._tolerated = -math.inf
        self._overheated_at = now
        if excess > self._tolerated:
            self._tolerated = excess + max(_OVERSHOOT * rise, _LEAST_OVERSHOOT)
            self._overheating = Overheating(why, news=True)
        elif self._overheating is None:
            self._overheating = Overheating(why, news=False)

    def take_overheating(self) -> Overheating | None:
        """The limit on temperature or rise that a reading has passed since the last call."""
        found, self._overheating = self._overheating, None
        return found

    def _warmest(self) -> str | None:
        rises = {name: self.temperatures[name] - initial for name, initial in self._initial.items()}
        return max((name for name in rises if rises[name] > _WARM), key=rises.__getitem__, default=None)

    def hottest(self) -> tuple[str, float] | None:
        present = [(name, value) for name, value in self.temperatures.items() if not math.isnan(value)]
        return max(present, key=lambda pair: pair[1], default=None)

    def has_heard_all(self) -> bool:
        return all(any(name in self._heard for name in channels) for channels in self._loggers) and (
            FLOW in self._heard or not self._watches_flow
        )

    def start_afresh(self) -> None:
        """For a run that follows monitoring: its step waits for readings of its own, and rises count from them."""
        self._initial, self._heard = {}, {}
        self._tolerated = -math.inf

    def arm(self, now: float) -> str | None:
        """Take the state before the step. Returns the limit that forbids the step, if one does."""
        self._armed = True
        self._initial = {name: value for name, value in self.temperatures.items() if not math.isnan(value)}
        usual = float(np.quantile(self._flows, 0.9)) if self._flows else 0.0
        self._least_flow = self._limits.least_flow or max(usual / 2, 1e-9)
        if self._watches_flow and self._flows and self._flows[-1] < self._least_flow:
            self._slow_flow = self._flows[-1]
        return self.breach(now, None)

    def heating_from(self, moment: float, planned: float) -> None:
        self._began = moment
        self._longest = self._limits.heating_time or planned * 1.05 + _MARGIN

    @property
    def deadline(self) -> float:
        return self._began + self._longest

    def breach(self, now: float, power: float | None) -> str | None:
        """While heating: the limit on power, time, flow or silence that is broken, named and with its figures."""
        if self._slow_flow is not None:
            return f"least flow limit: the flow is {self._slow_flow:.3g} m/s, below {self._least_flow:.3g} m/s"
        if power is not None and power > self._limits.power:
            return f"power limit: the {POWER} is {power:.4g} W, above {self._limits.power:g} W"
        if now >= self.deadline - 1e-7:
            return f"heating time limit: the heater has been on for {self._longest:g} s"
        watched = list(self._loggers)
        if self._watches_flow:
            watched.append([FLOW])
        if warmest := self._warmest():
            watched.append([warmest])
        return self._silence(watched, now)

    def silent_logger(self, now: float) -> str | None:
        """At any time: the limit on silence, if a whole logger breaks it."""
        return self._silence(self._loggers, now)

    def _silence(self, watched: Sequence[Sequence[str]], now: float) -> str | None:
        for channels in watched:
            if now - max(self._heard.get(name, -math.inf) for name in channels) > self._stale:
                return f"stale readings limit: nothing from {', '.join(channels)} for {self._stale:g} s"
        return None

    def unmoved(self) -> list[str]:
        """The sensors that have hardly followed a step that others have."""
        largest = max(self._swing.values(), default=0.0)
        sensors = {s.channel.casefold() for s in self._setup.sensors}
        quiet = [name for name, swing in self._swing.items() if swing < max(0.02 * largest, 0.1) < largest / 5]
        return [name for name in quiet if name.casefold() in sensors and name != self._setup.fit.reference]
