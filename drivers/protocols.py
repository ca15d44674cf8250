"""What the recorder asks of an instrument."""

from typing import NamedTuple, Protocol

from thermobench.errors import DeviceError

STILL_ON = "THE HEATER MAY STILL BE ON. Cut its power by hand now."


class BadReply(DeviceError):
    """One reply was garbled, late or out of range. The next may be good."""


class Reading(NamedTuple):
    """NaN is a missing reading, and infinity one beyond the input's range."""

    channel: str
    time: float
    value: float


class HeaterState(NamedTuple):
    """What is read back. Each part is None where nothing is wired to tell."""

    on: bool | None = None
    power: float | None = None
    voltage: float | None = None
    current: float | None = None


class Device(Protocol):
    name: str

    def open(self) -> dict[str, str]:
        """Connect, and return the instrument's identity. It may be called again after `close`."""

    def close(self) -> None:
        """Never raises, and may be called twice or without `open`."""


class Logger(Device, Protocol):
    """Samples from `open` on, at the period that it was made with."""

    channels: list[str]

    def read(self) -> list[Reading]:
        """The readings, in °C, made since the last call. It does not wait for one."""


class Heater(Device, Protocol):
    """`open` and `close` both write "off"."""

    by_hand: bool

    def check(self, power: float | None) -> None:
        """Refuse a power that it cannot give, without switching on."""

    def on(self, power: float | None) -> None:
        """In watts; None switches a lamp, a boiler or a valve."""

    def off(self) -> None: ...

    def measure(self) -> HeaterState:
        """Also feeds the hardware watchdog, so it must be called often."""


class Flowmeter(Device, Protocol):
    def read(self) -> float:
        """The bed's Darcy velocity, in m/s. It may wait for the meter."""
