"""What the serial flowmeters share: the port, whole lines, and the way to the bed's Darcy velocity."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import serial
from serial.tools.list_ports import comports

from thermobench.drivers.protocols import CALLS, BadReply
from thermobench.drivers.settings import SerialSettings
from thermobench.errors import DeviceError

_VELOCITIES = {
    "m/s": 1.0,
    "cm/s": 0.01,
    "mm/s": 1e-3,
    "km/h": 1 / 3.6,
    "ft/min": 0.00508,
    "knot": 1852 / 3600,
    "mph": 0.44704,
}
_RATES = {"m3/s": 1.0, "m3/min": 1 / 60, "m3/h": 1 / 3600, "L/s": 1e-3, "L/min": 1e-3 / 60, "L/h": 1e-3 / 3600}
_RATES["ft3/min"] = 0.3048**3 / 60
_LONGEST_LINE = 512


class _LoggedPort(serial.Serial):
    """Logs the bytes that pass, a line at a time."""

    _heard = b""

    def write(self, data: Any) -> int | None:
        self._log_heard()
        CALLS.debug("%s <- %r", self.port, bytes(data))
        return super().write(data)

    def read(self, size: int = 1) -> bytes:
        data = super().read(size)
        self._heard += data
        if size > 1 or data in (b"", b"\r", b"\n"):
            self._log_heard()
        return data

    def _log_heard(self) -> None:
        heard, self._heard = self._heard, b""
        if heard:
            CALLS.debug("%s -> %r", self.port, heard)


class SerialMeter:
    title = "Serial meter"

    def __init__(self, settings: SerialSettings) -> None:
        self.name, self._link = f"{self.title} on {settings.port}", settings
        self._opened: serial.Serial | None = None
        self._at_line_start = False

    @property
    def _port(self) -> serial.Serial:
        if self._opened is None:
            raise DeviceError(f"{self.name} is not open.")
        return self._opened

    def open(self) -> dict[str, str]:
        link, (bits, parity, stops) = self._link, tuple(self._link.framing)
        try:
            self._opened = (_LoggedPort if CALLS.isEnabledFor(logging.DEBUG) else serial.Serial)(
                link.port,
                link.baud,
                int(bits),
                parity,
                int(stops),
                link.timeout,
                write_timeout=link.timeout,
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"{self.name} cannot be opened ({error}). Check the cable and the port's name."
            ) from error
        try:
            with self._talking():
                return {"kind": self.title, "port": link.port, **self._greet()}
        except BaseException:
            self.close()
            raise

    def read(self) -> float:
        with self._talking():
            value, unit = self._measure()
        if not math.isfinite(value):
            raise BadReply(f"{self.name} gave no number.")
        link = self._link
        if unit in _RATES:
            return link.factor * value * _RATES[unit] / link.bed_area
        if link.duct_area is None:
            raise DeviceError(f"{self.name} reads a velocity, so it needs duct_area: the cross-section at the meter.")
        return link.factor * value * _VELOCITIES[unit] * link.duct_area / link.bed_area

    def close(self) -> None:
        port, self._opened, self._at_line_start = self._opened, None, False
        if port is not None:
            with suppress(Exception):
                port.close()

    def _greet(self) -> dict[str, str]:
        """Prove that the right meter answers. The first reply may be the tail of an earlier one."""
        with suppress(BadReply):
            self.read()
            return {}
        self.read()
        return {}

    def _measure(self) -> tuple[float, str]:
        raise NotImplementedError

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except DeviceError:
            raise
        except Exception as error:  # a pulled cable also raises termios.error, which is no OSError
            raise DeviceError(f"{self.name} is lost ({error}). Check the cable.") from error

    def _send(self, text: str) -> None:
        self._port.reset_input_buffer()  # a late answer to the last query is not the answer to this one
        self._port.write(text.encode("latin-1"))

    def _line(self) -> str:
        """The next line that is not empty. One that is cut short is never returned: "1.2" may have been "1.25"."""
        line, deadline = bytearray(), time.monotonic() + self._link.timeout
        while len(line) < _LONGEST_LINE and time.monotonic() < deadline and (byte := self._port.read(1)):
            if byte not in b"\r\n":
                line += byte
            elif line:
                return line.decode("latin-1")
        raise BadReply(f"{self.name} sent half a line." if line else f"{self.name} is silent. Check the baud rate.")

    def _fresh_line(self) -> str:
        """For a meter that talks unasked: a whole line sent from now on."""
        waiting = self._port.read(self._port.in_waiting)
        if waiting[-1:] not in (b"\r", b"\n") if waiting else not self._at_line_start:
            self._line()  # the rest of one whose beginning is gone
        self._at_line_start = False
        line = self._line()
        self._at_line_start = True
        return line


def list_ports() -> list[dict[str, str]]:
    return [{"port": port.device, "description": port.description} for port in sorted(comports())]
