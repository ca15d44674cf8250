"""The heater's voltage and current, as an NI device reads them back."""

import time
from statistics import fmean
from typing import Any

from thermobench.drivers.ni_inputs import Inputs, Pins, inputs_of
from thermobench.drivers.ni_library import device_of
from thermobench.drivers.protocols import HeaterState
from thermobench.drivers.settings import NiHeaterSettings

# A steady reading with the output off is the input's own offset if, taken at its word, it is too small to be heating.
_OFFSET_AT_PIN, _OFFSET_VOLTS, _OFFSET_AMPS, _OFFSET_WATTS = 0.25, 1.0, 0.1, 0.1
_OFFSET_SAMPLES, _OFFSET_PAUSE = 20, 0.01
_OHMS_LAW = 0.1  # two offsets are seldom so near to the ratio that the heater gives
_CONFIRMATIONS = 3
_FLOATING = (1.2, 1.6)  # V, at an unconnected input of a USB-6008 or 6009


class ReadBack:
    def __init__(self, settings: NiHeaterSettings) -> None:
        self._settings = settings
        self.names = [name for name in (settings.voltage_input, settings.current_input) if name]
        self.offsets = dict.fromkeys(self.names, 0.0)  # V, at each pin
        self._pins = Pins(self.names, settings.terminal)
        self._inputs: Inputs | None = None

    def _read(self, nidaqmx: Any) -> tuple[dict[str, float], float]:
        if self._inputs is None:
            self._inputs = inputs_of(nidaqmx, device_of(self.names[0]))
            self._inputs.add_pins(self._pins)
        volts, age = self._inputs.read_pins(nidaqmx, self._pins)
        return dict(zip(self.names, volts, strict=True)), age

    def measure(self, nidaqmx: Any) -> HeaterState:
        if not self.names:
            return HeaterState()
        pins, age = self._read(nidaqmx)
        net = {name: volts - self.offsets[name] for name, volts in pins.items()}
        on = any(min(abs(pins[name]), abs(net[name])) > self._settings.off_below for name in pins)
        return self._state(net)._replace(on=on, age=age)

    def _state(self, pins: dict[str, float]) -> HeaterState:
        settings, resistance = self._settings, self._settings.resistance
        voltage = pins[settings.voltage_input] * settings.voltage_gain if settings.voltage_input else None
        current = pins[settings.current_input] * settings.current_gain if settings.current_input else None
        power = None
        if voltage is not None and current is not None:
            power = abs(voltage * current)
        elif resistance is not None:
            power = voltage**2 / resistance if voltage is not None else (current or 0.0) ** 2 * resistance
        return HeaterState(None, power, voltage, current)

    def at_rest(self, nidaqmx: Any) -> dict[str, float] | None:
        """The pins' volts, if they are steady and show no power. It gives up at the first reading that does."""
        first, off_below = self._read(nidaqmx)[0], self._settings.off_below
        if max(map(abs, first.values())) > off_below and not self._is_offset(first):
            return None
        for _ in range(_OFFSET_SAMPLES // 2):
            time.sleep(_OFFSET_PAUSE)
            if any(abs(volts - first[name]) > off_below / 2 for name, volts in self._read(nidaqmx)[0].items()):
                return None
        return first

    def has_risen(self, nidaqmx: Any, at_rest: dict[str, float]) -> bool:
        """Power moves every pin, and keeps it there. A loose wire, or a spike, does not."""
        for _ in range(_CONFIRMATIONS):
            pins = self._read(nidaqmx)[0]
            if any(abs(volts - at_rest[name]) <= self._settings.off_below for name, volts in pins.items()):
                return False
            time.sleep(_OFFSET_PAUSE / 2)
        return True

    def explain(self, nidaqmx: Any) -> str:
        """For a reading that stays with the output off: take it off if it is an offset, and say what it may be."""
        samples = []
        for _ in range(_OFFSET_SAMPLES):
            samples.append(self._read(nidaqmx)[0])
            time.sleep(_OFFSET_PAUSE)
        early, late = (
            {name: fmean(sample[name] for sample in half) for name in self.names}
            for half in (samples[: _OFFSET_SAMPLES // 2], samples[_OFFSET_SAMPLES // 2 :])
        )
        off_below = self._settings.off_below
        high = [name for name in self.names if abs(late[name]) > off_below]
        if not high:
            return ""
        reads = f"With the output off, {' and '.join(f'{name} reads {late[name]:.2f} V' for name in high)}."
        if all(abs(early[name] - late[name]) < off_below / 5 for name in self.names) and self._is_offset(late):
            self.offsets = late
            return f"{reads} That is steady, and too small to be power, so it is taken off as the input's offset."
        if len(high) < len(self.names) or all(_FLOATING[0] < late[name] < _FLOATING[1] for name in high):
            return f"{reads} A read-back wire may be loose: an unconnected input floats to about 1.4 V."
        return f"{reads} That looks like real power."

    def _is_offset(self, pins: dict[str, float]) -> bool:
        state, resistance = self._state(pins), self._settings.resistance
        volts, amps = abs(state.voltage or 0.0), abs(state.current or 0.0)
        watts = max(volts**2 / resistance, amps**2 * resistance) if resistance else volts * amps
        small = volts <= _OFFSET_VOLTS and amps <= _OFFSET_AMPS and watts <= _OFFSET_WATTS
        through_the_heater = resistance and amps and abs(volts / amps / resistance - 1) < _OHMS_LAW
        return small and not through_the_heater and max(map(abs, pins.values())) <= _OFFSET_AT_PIN

    def offset_watts(self) -> float:
        """What the offsets that were taken off would be, if they were power."""
        return self._state(self.offsets).power or 0.0

    def close(self) -> None:
        inputs, self._inputs = self._inputs, None
        if inputs is not None:
            inputs.remove_pins(self._pins)
