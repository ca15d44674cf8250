"""The course of one run: baseline, step, cooling, and what cuts it short."""

import math
from collections.abc import Callable

from thermobench.app.data.dataset import Event
from thermobench.app.recording.bench import Bench
from thermobench.app.recording.guard import Guard
from thermobench.app.recording.settling import DriftMeter
from thermobench.app.recording.switching import switch_off, switch_on
from thermobench.app.setups.setup import Setup
from thermobench.drivers.protocols import STILL_ON, HeaterState
from thermobench.errors import DeviceError

_SOON = 1e-7  # s
_RETRY = 1.0  # s
_DRIFT_SPAN = 60.0  # s: over less, noise alone looks like a drift
_FIRST_READINGS = 5.0  # s that a step with no baseline waits for them


class Sequence:
    """Times are the bench clock's. Phases: monitoring, baseline, settling, waiting (for a hand), heating, cooling."""

    def __init__(self, setup: Setup, bench: Bench, guard: Guard, emit: Callable[[Event], None]) -> None:
        self._setup, self._heater, self._clock, self._guard, self._emit = setup, bench.heater, bench.clock, guard, emit
        self.phase, self.fault = "monitoring", ""
        self.outcome: tuple[str, str] = ("complete", "the planned end was reached")
        self.heater_on = False  # until a read-back or the operator says otherwise
        self.step_at = self.off_at = self.end_at = math.inf
        self._start, self._power = setup.excitation.start or 0.0, setup.excitation.power
        self._span = (setup.recording.end or math.inf) - self._start
        self.drift_meter = DriftMeter(max(self._start, 10 * setup.recording.period, _DRIFT_SPAN))
        self.drift: float | None = None
        self._planned = self._retry_at = 0.0
        self._heater_lost = False

    def begin(self, origin: float) -> None:
        self.phase, self._planned = "baseline", origin + self._start
        self.step_at, self.end_at = self._planned, self._planned + self._span

    def next_moment(self) -> float:
        heating = (self.off_at, self._guard.deadline) if self.phase == "heating" else ()
        return min(
            moment for moment in (self.step_at, self.end_at, *heating, math.inf) if moment > self._clock.now() + _SOON
        )

    def _event(self, kind: str, text: str) -> None:
        self._emit(Event(self._clock.now(), kind, text))

    def _alarm(self, text: str) -> None:
        if text != self.fault:
            self.fault = text
            self._event("alarm", text)

    def abort(self, reason: str, status: str = "aborted") -> None:
        if self.outcome[0] == "complete" or status == "interrupted":
            self.outcome = (status, reason)

    def measure(self) -> HeaterState:
        """A heater that cannot be read is a heater whose state is unknown."""
        now = self._clock.now()
        if self._heater_lost and now < self._retry_at:
            return HeaterState()
        try:
            if self._heater_lost:
                self._heater.open()
                self._heater_lost = False
                self._event("reconnected", f"{self._heater.name} is back, and written off.")
            return self._heater.measure()
        except DeviceError as error:
            if not self._heater_lost:
                self._event("gap", f"{error} Trying to reconnect.")
            self._heater.close()
            self._heater_lost, self._retry_at = True, now + _RETRY
            if self.phase == "heating":
                self._cut("stale readings limit: the heater's DAQ was lost")
            return HeaterState()

    def advance(self, state: HeaterState) -> bool:
        """Do what is due. False once the run is over."""
        now = self._clock.now()
        if self.phase == "heating":
            if why := self._guard.breach(now, state.power):
                self._cut(why)
            elif state.on is False:
                self._cut("the read-back shows no power while the heater should be on")
            elif now >= self.off_at - _SOON:
                self.heater_off()
        elif (state.on or self.heater_on) and not self._heater.by_hand and now >= self._retry_at:
            self._insist(state)
        if self.phase in ("baseline", "settling") and now >= self.step_at - _SOON:
            self._prepare_step(now)
        return now < self.end_at - _SOON

    def _insist(self, state: HeaterState) -> None:
        """It is on, or may be, when it should not."""
        self._retry_at = self._clock.now() + _RETRY
        if state.on and not self.heater_on:
            self._alarm(f"The read-back shows the heater on while it is switched off. {STILL_ON}")
            self.abort("the heater was on while switched off")
        self.heater_on = True
        try:
            self._heater.off()
        except DeviceError:
            return
        if not state.on and not self._heater_lost:
            self.heater_on, self.fault = False, ""
            self._event("heater-off", "The heater is off at last.")

    def _prepare_step(self, now: float) -> None:
        recording = self._setup.recording
        if not self._guard.has_heard_all() and now < self._planned + _FIRST_READINGS + 2 * recording.period:
            self._postpone(now + min(recording.period, 0.1))
            return
        if recording.settle_drift is not None:
            self.drift = self.drift_meter.drift()
            if self.drift > recording.settle_drift:
                self.phase = "settling"
                self._postpone(now + max(recording.period, self._start / 20))
                if now - self._planned >= recording.settle_longest:
                    self._refuse(f"the drift was still {self.drift:.2g} K/min after {recording.settle_longest:g} s")
                return
        if self._heater.by_hand:
            self.phase, self.step_at, self.end_at = "waiting", math.inf, math.inf
            self._event("prompt", "Make the step by hand now, and mark it.")
        else:
            self._step(now)

    def _postpone(self, moment: float) -> None:
        self.step_at, self.end_at = moment, moment + self._span

    def _refuse(self, why: str) -> None:
        self._alarm(f"The step was not made: {why}.")
        self.abort(why)
        self.phase = "cooling"
        self.step_at = math.inf
        self.end_at = self._clock.now()

    def _step(self, now: float) -> None:
        duration = min(self._setup.excitation.duration or math.inf, self._span)
        why = self._guard.arm(now, duration)
        if self._heater.by_hand:  # the step is already made, so a broken limit becomes an alarm at the next look
            time, text = now, "Marked by hand."
        elif why or self._heater_lost or self.heater_on:
            self._refuse(why or "the heater could not be reached, or was not off")
            return
        else:
            self.heater_on = True
            done, time, text = switch_on(
                self._heater, self._clock, self._power if isinstance(self._power, float) else None
            )
            if not done:
                self.heater_off()
                self._refuse("the read-back shows no power. Check the supply, the wiring and off_below")
                return
        self.phase, self.heater_on, self.step_at = "heating", True, math.inf
        self.off_at, self.end_at = time + duration, time + self._span
        self._emit(Event(time, "heater-on", text))

    def mark(self) -> None:
        """The operator has just switched by hand."""
        if not self._heater.by_hand:
            return
        if self.heater_on:
            self.phase, self.heater_on, self.fault = "cooling", False, ""
            self._event("heater-off", "Marked by hand.")
        elif self.phase in ("baseline", "settling", "waiting"):
            self._step(self._clock.now())

    def _cut(self, why: str) -> None:
        self.heater_off()
        still = f" {STILL_ON}" if self.heater_on else ""
        self._alarm(f"Heater cut by the {why}.{still}" if " limit" in why else f"Heater cut: {why}.{still}")
        self.abort(why)

    def cancel_step(self, reason: str) -> None:
        """Off now, and no step later."""
        if self.phase in ("baseline", "settling", "waiting"):
            self.step_at, self.end_at = math.inf, self._clock.now()
        if self.phase not in ("monitoring", "cooling"):
            self.abort(reason)
        self.heater_off()

    def heater_off(self) -> None:
        """Always writes "off", whatever the phase. It never raises."""
        done, time, text = switch_off(self._heater, self._clock)
        was_heating = self.phase == "heating"
        self.phase = "monitoring" if self.phase == "monitoring" else "cooling"
        if self._heater.by_hand:
            if self.heater_on:
                self._alarm("Switch the heater off by hand now, and mark it.")
        elif done:
            if self.heater_on:
                self._emit(Event(time, "heater-off", text))
            self.heater_on = self._heater_lost = False
        else:
            self.heater_on = True
            self._alarm(f"{text} {STILL_ON}")
            self.abort("the heater could not be switched off")
        if was_heating and (quiet := self._guard.unmoved()):
            self._event(
                "dead-sensor", f"{', '.join(quiet)} did not follow the step. If the heat should reach it, check it."
            )
