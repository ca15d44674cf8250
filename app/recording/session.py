"""The recorder's loop: take readings, obey commands, keep the run and the supervisor up to date."""

import logging
import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from thermobench.app.data.dataset import CURRENT, FLOW, POWER, VOLTAGE, Event
from thermobench.app.data.runs.writer import RunWriter
from thermobench.app.data.units import CELSIUS
from thermobench.app.recording.bench import METER_UNITS, Bench, check_plan
from thermobench.app.recording.guard import Guard
from thermobench.app.recording.links import Link, News, ThreadedLink, flow_link, logger_link
from thermobench.app.recording.sequence import Sequence
from thermobench.app.recording.store import Row, Store
from thermobench.app.setups.setup import Setup, relocated
from thermobench.drivers.clock import SimulatedClock
from thermobench.drivers.protocols import HeaterState, Reading
from thermobench.errors import DeviceError, InputError

Message = dict[str, Any]

_TICK = 0.05  # s of the computer's time, between looks at the heater and between reports
_MOST_MISSING = 3  # readings in a row, before a channel is called open
_LOG = logging.getLogger("thermobench")


class Session:
    def __init__(self, setup: Setup, bench: Bench, tell: Callable[[Message], None], send_readings: bool = True) -> None:
        self.commands: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self.wake = threading.Event()
        self._setup = setup
        self._bench = bench
        self._clock = bench.clock
        self._tell = tell
        self._send_readings = send_readings
        self._period, kind = setup.recording.period, Link if bench.world else ThreadedLink
        self._links = [logger_link(kind, logger, bench.clock, self._period) for logger in bench.loggers]
        self._guard = Guard(setup, [link.channels for link in self._links], bench.flowmeter is not None)
        if bench.flowmeter is not None:
            self._links.append(flow_link(kind, bench.flowmeter, bench.clock, self._period))
        self._sequence = Sequence(setup, bench, self._guard, self._event)
        self._units: dict[str, str] = {}
        self._index: dict[str, int] = {}
        self._missing = dict.fromkeys(self._guard.temperatures, 0)
        self._instruments: list[dict[str, str]] = []
        self._store: Store | None = None
        self._unsent: list[Row] = []
        self._origin, self._reported, self._metered, self._running = 0.0, 0.0, -1, True

    def run(self, path: Path | None) -> Message:
        """Monitor, and record into `path` or where a command says. On every way out the heater goes off first."""
        sequence, error, bad_input = self._sequence, "", False
        with ExitStack() as awake:
            try:
                self._connect()
                if self._bench.world is None:
                    self._stay_awake(awake)
                if path is not None:
                    self._begin(path, self._clock.now())
                self._loop()
            except BaseException as failure:
                if self._instruments:  # else the heater was never reached, which the error says
                    sequence.heater_off()
                expected = isinstance(failure, DeviceError | InputError)
                bad_input = isinstance(failure, InputError)
                error = str(failure) if expected else f"The recorder failed: {failure!r}."
                _LOG.error("%s", error, exc_info=not expected)
                sequence.abort(error, "interrupted")
            else:
                sequence.heater_off()
            self._close()
        status, reason = sequence.outcome
        if self._store is not None and self._store.failure:
            status, reason = "interrupted", self._store.failure
        ending = {"status": status, "reason": reason, "error": error, "bad_input": bad_input}
        return {"kind": "ended", **ending, "recorded": self._store is not None, "heater_on": sequence.heater_on}

    def _connect(self) -> None:
        heater = self._bench.heater
        self._instruments.append({"name": heater.name, **heater.open()})
        self._sequence.heater_off()
        if self._sequence.heater_on:
            raise DeviceError("The heater is on although its output is written off. Check the relay and the wiring.")
        self._instruments += [link.open() for link in self._links]
        state = heater.measure()
        meters = {POWER: state.power, VOLTAGE: state.voltage, CURRENT: state.current, FLOW: self._bench.flowmeter}
        self._units = dict.fromkeys(self._guard.temperatures, CELSIUS)
        self._units |= {name: METER_UNITS[name] for name, present in meters.items() if present is not None}
        self._index = {name: index for index, name in enumerate(self._units)}
        for link in self._links:
            link.start(self.wake)
        self._tell({"kind": "ready", "units": self._units, "instruments": self._instruments, "by_hand": heater.by_hand})

    def _stay_awake(self, stack: ExitStack) -> None:
        try:
            from wakepy import keep

            stack.enter_context(keep.running(on_fail="error"))
        except Exception:
            self._instruments[0]["sleep"] = "not prevented"
            self._event(
                Event(
                    self._clock.now(), "warning", "The computer could not be kept awake. Turn its sleep off yourself."
                )
            )

    def _begin(self, path: Path, origin: float) -> None:
        check_plan(self._setup)
        power = self._setup.excitation.power
        self._bench.heater.check(power if isinstance(power, float) else None)
        meta = {
            "setup": relocated(self._setup, path.absolute().parent),
            "simulated": self._bench.world is not None,
            "started": time.time(),
            "instruments": self._instruments,
        }
        self._report()
        self._store = Store(RunWriter(path, self._units, meta), self.wake)
        self._origin = origin
        if self._bench.world is not None:
            self._bench.world.recording_from = origin
        self._sequence.begin(origin)
        self._missing = dict.fromkeys(self._missing, 0)
        self._tell({"kind": "recording", "path": str(path)})

    def _loop(self) -> None:
        clock, sequence = self._clock, self._sequence
        while True:
            self.wake.clear()
            while not self.commands.empty():
                self._obey(self.commands.get())
            if self._store is not None and self._store.failure:
                sequence.abort(self._store.failure, "interrupted")
                return
            if not self._running:
                return
            state = sequence.measure()
            self._take(self._meter_readings(state))
            for link in self._links:
                self._take(link.take())
            if not sequence.advance(state):
                return
            if time.monotonic() - self._reported >= _TICK:
                self._report()
            tick = clock.now() + _TICK * (clock.speed if isinstance(clock, SimulatedClock) else 1)
            clock.wait_until(min(self._next_sample(), tick, sequence.next_moment()), self.wake)

    def _next_sample(self) -> float:
        return (int(self._clock.now() / self._period + 1e-6) + 1) * self._period

    def _obey(self, command: Message) -> None:
        sequence, reason = self._sequence, command.get("reason", "")
        match command["do"]:
            case "record" if self._store is None:
                self._begin(Path(command["path"]), self._next_sample() if self._bench.world else self._clock.now())
            case "heater-off":
                sequence.cancel_step(reason)
            case "mark":
                sequence.mark()
            case "note":
                self._event(Event(self._clock.now(), "note", command["text"]))
            case "finish":
                sequence.outcome = ("complete", reason) if sequence.outcome[0] == "complete" else sequence.outcome
                self._running = False
            case "stop":
                sequence.abort(reason, command.get("status", "aborted"))
                self._running = False

    def _meter_readings(self, state: HeaterState) -> News:
        now = self._clock.now()
        if (due := int(now / self._period + 1e-6)) == self._metered:
            return []
        self._metered = due
        values = {POWER: state.power, VOLTAGE: state.voltage, CURRENT: state.current}
        return [
            Reading(name, now, math.nan if value is None else value)
            for name, value in values.items()
            if name in self._index
        ]

    def _take(self, news: News) -> None:
        now, sequence = self._clock.now(), self._sequence
        settling = self._setup.recording.settle_drift is not None and sequence.phase in ("baseline", "settling")
        lost = any(isinstance(item, Event) for item in news)
        for item in news:
            if isinstance(item, Event):
                self._event(item)
                continue
            name, moment, value = item
            self._guard.observe(item, now)
            if name in self._missing:
                if not lost:
                    self._count_missing(item)
                if settling:
                    sequence.drift_meter.observe(item)
            if (moment := round(moment - self._origin, 6)) >= 0:
                row = (self._index[name], moment, value if math.isfinite(value) else math.nan)
                if self._store is not None:
                    self._store.add(row)
                if self._send_readings:
                    self._unsent.append(row)

    def _count_missing(self, reading: Reading) -> None:
        name, moment, value = reading
        before = self._missing[name]
        self._missing[name] = 0 if math.isfinite(value) else self._missing[name] + 1
        if self._missing[name] == _MOST_MISSING:
            why = "is over its range" if value == math.inf else "gives no reading"
            self._event(Event(moment, "alarm", f"{name} {why}: its thermocouple may be open."))
        elif before >= _MOST_MISSING and not self._missing[name]:
            self._event(Event(moment, "reconnected", f"{name} reads again."))

    def _event(self, event: Event) -> None:
        event = event._replace(time=round(event.time - self._origin, 6))
        _LOG.info("%s at %.3f s: %s", event.kind, event.time, event.text)
        if self._store is not None:
            self._store.add_event(event)
        self._tell({"kind": "event", "event": event})

    def _report(self) -> None:
        sequence, self._reported = self._sequence, time.monotonic()
        plan = [moment - self._origin for moment in (sequence.step_at, sequence.off_at, sequence.end_at)]
        state = {
            "phase": sequence.phase,
            "fault": sequence.fault,
            "heater_on": sequence.heater_on,
            "drift": sequence.drift,
        }
        readings, self._unsent = self._unsent, []
        now = {
            "time": self._clock.now() - self._origin,
            "hottest": self._guard.hottest(),
            "meters": dict(self._guard.meters),
        }
        self._tell({"kind": "state", **state, **now, "plan": plan, "readings": readings})

    def _close(self) -> None:
        """Each step is guarded alone, so that one that fails skips no other."""
        for link in self._links:
            with suppress(Exception):
                self._take(link.close())
        with suppress(Exception):
            self._bench.heater.close()
        if self._store is not None:
            self._store.close(*self._sequence.outcome)
        self._report()
