"""One Pico USB TC-08, streaming."""

import ctypes
import math

from thermobench.drivers.alignment import Alignment
from thermobench.drivers.clock import Clock
from thermobench.drivers.protocols import CALLS, Reading
from thermobench.drivers.settings import Tc08Settings
from thermobench.drivers.tc08_library import LOCK, last_error, library, open_units
from thermobench.drivers.thermocouples import is_impossible
from thermobench.errors import DeviceError

_BUFFER = 600  # the most that one call returns
_CELSIUS, _KEEP_GAPS = 0, 0
_LONGEST_MS = 65_535


class Tc08Logger:
    def __init__(self, settings: Tc08Settings, period: float, clock: Clock) -> None:
        self.name = f"TC-08 {settings.serial}".strip()
        self._settings = settings
        self._interval = round(period * 1000)
        self._clock = clock
        self._inputs = {channel.input: (channel.name, str(channel.type)) for channel in settings.channels}
        if settings.cold_junction:
            self._inputs[0] = (f"cold junction {settings.serial}".strip(), "C")
        self.channels = [name for name, _ in self._inputs.values()]
        self._serial, self._handle = settings.serial, 0
        self._values = (ctypes.c_float * _BUFFER)()
        self._times = (ctypes.c_int32 * _BUFFER)()

    def open(self) -> dict[str, str]:
        with LOCK:
            self._take_unit()
            try:
                self._start()
            except BaseException:
                self.close()
                raise
        return {"kind": "Pico TC-08", "serial": self._serial, "period": f"{self._interval / 1000:g} s"}

    def _take_unit(self) -> None:
        units = open_units()
        found = ", ".join(units) or "none"
        if not self._serial and len(units) == 1:
            self._serial = next(iter(units))  # and no other unit will do after a reconnection
        self._handle = units.pop(self._serial, 0)
        for handle in units.values():
            library().usb_tc08_close_unit(handle)
        if not self._handle:
            advice = "Give the serial number of one" if units else "Check the USB cable, and close PicoLog"
            raise DeviceError(f"{self.name} is not found (free units: {found}). {advice}.")

    def _start(self) -> None:
        pico, handle = library(), self._handle
        self._checked(pico.usb_tc08_set_mains(handle, int(self._settings.mains == 60)), "set the mains frequency")
        for number in range(1, 9) if 0 not in self._inputs else range(9):
            code = ord(self._inputs[number][1] if number in self._inputs else " ")
            self._checked(pico.usb_tc08_set_channel(handle, number, code), f"set channel {number}")
        fastest = self._checked(pico.usb_tc08_get_minimum_interval_ms(handle), "give its fastest period")
        if not fastest <= self._interval <= _LONGEST_MS:
            raise DeviceError(
                f"{self.name} cannot sample every {self._interval / 1000:g} s. With {len(self._settings.channels)} "
                f"thermocouples its period lies between {fastest / 1000:g} and {_LONGEST_MS / 1000:g} s."
            )
        before = self._clock.now()
        self._interval = self._checked(pico.usb_tc08_run(handle, self._interval), "start")
        self._alignment = Alignment((before + self._clock.now()) / 2)
        self._last = dict.fromkeys(self._inputs, 0)
        self._wrapped = dict.fromkeys(self._inputs, 0)

    def _checked(self, result: int, action: str) -> int:
        CALLS.debug("%s: %s -> %d", self.name, action, result)
        if result <= 0:
            raise DeviceError(f"{self.name} could not {action}: {last_error(self._handle)}.")
        return result

    def read(self) -> list[Reading]:
        if not self._handle:
            raise DeviceError(f"{self.name} is not open.")
        with LOCK:
            found = [(name, *pair) for number, (name, _) in self._inputs.items() for pair in self._drain(number)]
        if found:
            self._alignment.observe(max(time for _, time, _ in found), self._clock.now())
        return [Reading(name, self._alignment.to_host(time), value) for name, time, value in found]

    def _drain(self, number: int) -> list[tuple[float, float]]:
        pico, overflow = library(), ctypes.c_int16()
        get = pico.usb_tc08_get_temp_deskew if self._settings.deskew else pico.usb_tc08_get_temp
        count = get(
            self._handle, self._values, self._times, _BUFFER, ctypes.byref(overflow), number, _CELSIUS, _KEEP_GAPS
        )
        if count < 0:
            raise DeviceError(f"{self.name} could not be read: {last_error(self._handle)}.")
        values = self._values[:count]
        if overflow.value:
            # The flag is for the whole call: it condemns the absurd readings, or all where none stands out.
            absurd = [is_impossible(self._inputs[number][1], value) for value in values]
            values = [math.inf if bad or not any(absurd) else value for value, bad in zip(values, absurd, strict=True)]
        times = []
        for stamp in self._times[:count]:
            if stamp < self._last[number] - 2**29:  # the counter returns to zero after some 24 days
                self._wrapped[number] += self._last[number] + self._interval - stamp
            self._last[number] = stamp
            times.append((stamp + self._wrapped[number]) / 1000)
        return list(zip(times, values, strict=True))

    def close(self) -> None:
        with LOCK:
            if handle := self._handle:
                self._handle = 0
                library().usb_tc08_stop(handle)
                library().usb_tc08_close_unit(handle)
