"""The limits, held against the newest readings."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from thermobench.app.data.dataset import FLOW, POWER
from thermobench.app.setups.setup import Setup
from thermobench.drivers.protocols import Reading

_MARGIN = 30.0  # s over the planned heating
_WARM = 1.0  # K: below this no channel is yet the hottest
_SMOOTHING = 0.1


class Guard:
    def __init__(self, setup: Setup, loggers: Sequence[Sequence[str]], has_flow: bool) -> None:
        """`loggers` gives each logger's channels."""
        limits, period = setup.limits, setup.recording.period
        self._setup, self._limits, self._loggers = setup, limits, loggers
        self._stale = limits.stale or max(3 * period, 5.0)
        self._watches_flow = (
            has_flow and limits.least_flow != 0 and bool(limits.least_flow or setup.known.get("velocity") != 0)
        )
        self.temperatures = dict.fromkeys((name for channels in loggers for name in channels), math.nan)
        self.meters: dict[str, float] = {}
        self._heard: dict[str, float] = {}
        self._flows: deque[float] = deque(maxlen=max(10, round((setup.excitation.start or 0) / period)))
        self._initial: dict[str, float] = {}
        self._smooth: dict[str, float] = {}
        self._swing: dict[str, float] = {}
        self._least_flow, self._longest, self._began = 0.0, math.inf, math.inf
        self._tripped: str | None = None

    def observe(self, reading: Reading, now: float) -> None:
        """Every reading is judged, so that a spike between two looks is not missed."""
        name, _, value = reading
        if not math.isfinite(value):
            if value == math.inf and self._initial and name == self._warmest():
                self._trip(f"temperature limit: {name}, the hottest channel, is over its range")
            return
        self._heard[name] = now
        if name not in self.temperatures:
            self.meters[name] = value
            if name == FLOW and not self._initial:
                self._flows.append(value)
            elif name == FLOW and self._watches_flow and value < self._least_flow:
                self._trip(self._too_slow(value))
            return
        self.temperatures[name] = value
        if self._initial:
            rise = value - self._initial.setdefault(name, value)
            if value > self._limits.temperature:
                self._trip(self._too_hot(name))
            elif rise > self._limits.rise:
                self._trip(f"rise limit: {name} has risen by {rise:.1f} K, above {self._limits.rise:g} K")
            smooth = self._smooth[name] = (1 - _SMOOTHING) * self._smooth.get(name, 0.0) + _SMOOTHING * rise
            self._swing[name] = max(self._swing.get(name, 0.0), abs(smooth))

    def _trip(self, why: str) -> None:
        self._tripped = self._tripped or why

    def _too_hot(self, name: str) -> str:
        return (
            f"temperature limit: {name} reads {self.temperatures[name]:.1f} °C, above {self._limits.temperature:g} °C"
        )

    def _too_slow(self, flow: float) -> str:
        return f"least flow limit: the flow is {flow:.3g} m/s, below {self._least_flow:.3g} m/s"

    def _warmest(self) -> str | None:
        name = max(self._initial, key=lambda name: self.temperatures[name] - self._initial[name])
        return name if self.temperatures[name] - self._initial[name] > _WARM else None

    def hottest(self) -> tuple[str, float] | None:
        present = [(name, value) for name, value in self.temperatures.items() if not math.isnan(value)]
        return max(present, key=lambda pair: pair[1], default=None)

    def has_heard_all(self) -> bool:
        return all(any(name in self._heard for name in channels) for channels in self._loggers) and (
            FLOW in self._heard or not self._watches_flow
        )

    def arm(self, now: float, planned: float) -> str | None:
        """Take the state before the step. Returns the limit that forbids the step, if one does."""
        self._initial = {name: value for name, value in self.temperatures.items() if not math.isnan(value)}
        self._began = now
        self._longest = self._limits.heating_time or planned * 1.05 + _MARGIN
        usual = float(np.quantile(self._flows, 0.9)) if self._flows else 0.0
        self._least_flow = self._limits.least_flow or max(usual / 2, 1e-9)
        if (hottest := self.hottest()) and hottest[1] > self._limits.temperature:
            return self._too_hot(hottest[0])
        if self._watches_flow and self.meters.get(FLOW, math.inf) < self._least_flow:
            return self._too_slow(self.meters[FLOW])
        return self.breach(now, None)

    @property
    def deadline(self) -> float:
        return self._began + self._longest

    def breach(self, now: float, power: float | None) -> str | None:
        """While heating: the limit that is broken, named and with its figures."""
        if power is not None and power > self._limits.power:
            self._trip(f"power limit: the {POWER} is {power:.4g} W, above {self._limits.power:g} W")
        if now >= self.deadline - 1e-7:
            self._trip(f"heating time limit: the heater has been on for {self._longest:g} s")
        watched = [*self._loggers, *([[FLOW]] if self._watches_flow else [])]
        if self._initial and (warmest := self._warmest()):
            watched.append([warmest])
        for channels in watched:
            if now - max(self._heard.get(name, -math.inf) for name in channels) > self._stale:
                self._trip(f"stale readings limit: nothing from {', '.join(channels)} for {self._stale:g} s")
        return self._tripped

    def unmoved(self) -> list[str]:
        """The sensors that have hardly followed a step that others have."""
        largest = max(self._swing.values(), default=0.0)
        sensors = {s.channel.casefold() for s in self._setup.sensors}
        quiet = [name for name, swing in self._swing.items() if swing < max(0.02 * largest, 0.1) < largest / 5]
        return [name for name in quiet if name.casefold() in sensors and name != self._setup.fit.reference]
