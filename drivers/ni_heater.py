"""A heater on an NI DAQ: an analog output to a programmable supply, or a line to a relay.

An output keeps its level when its task closes or the program dies, so "off" is always written.
"""

import math
import time
from contextlib import suppress
from typing import Any

from thermobench.drivers.ni_library import TIMEOUT, daq, discard, identity
from thermobench.drivers.protocols import HeaterState
from thermobench.drivers.settings import NiAnalogSettings, NiRelaySettings
from thermobench.errors import DeviceError

_WATCHDOG = 5.0  # s
_RELAY_MOVES = 0.5  # s


class NiHeater:
    by_hand = False

    def __init__(self, settings: NiAnalogSettings | NiRelaySettings) -> None:
        self.name, self._settings = f"Heater on {settings.output}", settings
        self._device = settings.output.partition("/")[0]
        self._inputs = [name for name in (settings.voltage_input, settings.current_input) if name]
        self._off: float | bool = settings.active == "low" if isinstance(settings, NiRelaySettings) else 0.0
        self._output: Any = None
        self._readback: Any = None
        self._watchdog: Any = None
        self._range = (0.0, 0.0)

    def open(self) -> dict[str, str]:
        try:
            with daq(self.name) as nidaqmx:
                self._open_output(nidaqmx)
                self._release_watchdog()
                try:
                    self._output.write(self._off, timeout=TIMEOUT)
                except nidaqmx.errors.DaqError:
                    # A watchdog that expired in an earlier run blocks every write until it is cleared.
                    self._open_watchdog(nidaqmx)
                    self._output.write(self._off, timeout=TIMEOUT)
                self._open_readback(nidaqmx)
                self._check_polarity()
                if self._settings.watchdog and self._watchdog is None:
                    self._open_watchdog(nidaqmx)
                return identity(nidaqmx, self._device) | {
                    "output": self._settings.output,
                    "read-back": ", ".join(self._inputs) or "none",
                    "watchdog": "none" if self._watchdog is None else f"{_WATCHDOG:g} s",
                }
        except BaseException:
            self.close()
            raise

    def _open_output(self, nidaqmx: Any) -> None:
        self._output = nidaqmx.Task()
        if isinstance(self._settings, NiRelaySettings):
            self._output.do_channels.add_do_chan(self._settings.output)
        else:
            low, high = self._range = _widest(nidaqmx.system.Device(self._device).ao_voltage_rngs, self._device)
            self._output.ao_channels.add_ao_voltage_chan(self._settings.output, min_val=low, max_val=high)

    def _open_readback(self, nidaqmx: Any) -> None:
        if self._inputs:
            self._readback = nidaqmx.Task()
            wiring = nidaqmx.constants.TerminalConfiguration[self._settings.terminal]
            for name in self._inputs:
                device = name.partition("/")[0]
                low, high = _widest(nidaqmx.system.Device(device).ai_voltage_rngs, device)
                # No pin takes more than 10 V, whatever a differential range says.
                limits = {"min_val": max(low, -10.0), "max_val": min(high, 10.0)}
                self._readback.ai_channels.add_ai_voltage_chan(name, terminal_config=wiring, **limits)

    def _check_polarity(self) -> None:
        """With the wrong polarity, "off" heats. The line is then left at the level that reads back as off."""
        if not isinstance(self._settings, NiRelaySettings) or self._goes_off():
            return
        self._write(not self._off)
        if not self._goes_off():
            self.off()
            return
        self._off = not self._off
        right = "low" if self._off else "high"
        raise DeviceError(f'{self.name} has the wrong polarity: set active = "{right}". The heater reads back as off.')

    def _goes_off(self) -> bool:
        deadline = time.monotonic() + _RELAY_MOVES
        while (on := self.measure().on) and time.monotonic() < deadline:
            time.sleep(0.005)
        return not on

    def _open_watchdog(self, nidaqmx: Any) -> None:
        watchdog, constants, output = nidaqmx.system.watchdog, nidaqmx.constants, self._settings.output
        task = None
        try:
            task = watchdog.WatchdogTask(self._device, timeout=_WATCHDOG)
            if isinstance(self._settings, NiRelaySettings):
                level = constants.Level.HIGH if self._off else constants.Level.LOW
                task.cfg_watchdog_do_expir_states([nidaqmx.types.DOExpirationState(output, level)])
            else:
                kind = constants.WatchdogAOExpirState.VOLTAGE
                task.cfg_watchdog_ao_expir_states([nidaqmx.types.AOExpirationState(output, 0.0, kind)])
            if task.expired:
                task.clear_expiration()
            task.start()
            self._watchdog = task
        except nidaqmx.errors.DaqError:
            discard(task)  # most devices have none; the identity says so

    def _level(self, power: float | None) -> float | bool:
        settings = self._settings
        if isinstance(settings, NiRelaySettings):
            return not self._off
        if power is None:
            if settings.on_voltage is None:
                raise DeviceError(f"{self.name} needs on_voltage to switch a lamp, a boiler or a valve.")
            volts = settings.on_voltage
        elif settings.resistance is None:
            raise DeviceError(f"{self.name} needs the heater's resistance to turn watts into volts.")
        else:
            volts = math.sqrt(power * settings.resistance) / settings.supply_gain
        if not self._range[0] <= volts <= self._range[1]:
            raise DeviceError(
                f"{self.name} would need {volts:.3g} V, and gives {self._range[0]:g} to {self._range[1]:g} V."
            )
        return volts

    def check(self, power: float | None) -> None:
        self._level(power)

    def on(self, power: float | None) -> None:
        self._write(self._level(power))

    def off(self) -> None:
        self._write(self._off)

    def _write(self, level: float | bool) -> None:
        if self._output is None:
            raise DeviceError(f"{self.name} is not open.")
        with daq(self.name):
            self._output.write(level, timeout=TIMEOUT)

    def measure(self) -> HeaterState:
        if self._output is None:
            raise DeviceError(f"{self.name} is not open.")
        with daq(self.name):
            if self._watchdog is not None:
                if self._watchdog.expired:
                    raise DeviceError(f"{self.name}: the hardware watchdog has switched the output off.")
                self._watchdog.reset_timer()
            if self._readback is None:
                return HeaterState()
            read = self._readback.read(timeout=TIMEOUT)
        pins = dict(zip(self._inputs, read if isinstance(read, list) else [read], strict=True))
        settings, resistance = self._settings, self._settings.resistance
        voltage = pins[settings.voltage_input] * settings.voltage_gain if settings.voltage_input else None
        current = pins[settings.current_input] * settings.current_gain if settings.current_input else None
        power = None
        if voltage is not None and current is not None:
            power = abs(voltage * current)
        elif resistance is not None:
            power = voltage**2 / resistance if voltage is not None else (current or 0.0) ** 2 * resistance
        return HeaterState(max(map(abs, pins.values())) > settings.off_below, power, voltage, current)

    def close(self) -> None:
        written = False
        with suppress(Exception):
            self.off()
            written = True
        discard(self._output)
        discard(self._readback)
        # A watchdog left running is the last thing that can still switch off an output that we could not reach.
        if written:
            self._release_watchdog()
        self._output = self._readback = None

    def _release_watchdog(self) -> None:
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is not None:
            with suppress(Exception):
                watchdog.stop()
            discard(watchdog)


def _widest(ranges: list[float], device: str) -> tuple[float, float]:
    if not ranges:
        raise DeviceError(f"{device} has no analog channel of the kind that the setup names.")
    return max(zip(ranges[::2], ranges[1::2], strict=True), key=lambda pair: pair[1] - pair[0])
