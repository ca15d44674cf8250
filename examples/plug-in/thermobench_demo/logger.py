from typing import Literal

from thermobench.drivers.plug_in import Clock, DeviceError, Driver, LoggerTable, Reading, key
from thermobench_demo.box import Box


class Settings(LoggerTable):
    kind: Literal["demo.logger"]
    box: str = key(..., "Box", help="The file that stands for its address")

    def fastest_period(self) -> float:
        return 0.05


class DemoLogger:
    def __init__(self, settings: Settings, period: float, clock: Clock) -> None:
        self.name = "Demo logger"
        self.channels = [channel.name for channel in settings.channels]
        self._address, self._period, self._clock = settings.box, period, clock
        self._box: Box | None = None
        self._due = 0.0

    def open(self) -> dict[str, str]:
        try:
            self._box = Box(self._address)
        except OSError as error:
            raise DeviceError(f"{self.name} is not found at {self._address}: {error.strerror}.") from error
        self._due = self._clock.now()
        return {"kind": "demo logger"}

    def read(self) -> list[Reading]:
        if self._box is None:
            raise DeviceError(f"{self.name} is not open.")
        readings = []
        while self._due <= self._clock.now():
            for name in self.channels:
                readings.append(Reading(name, self._due, self._box.temperature(self._clock.now() - self._due)))
            self._due += self._period
        return readings

    def close(self) -> None:
        self._box = None


DRIVER = Driver("Demo logger", Settings, DemoLogger, resource=lambda settings: f"inputs of {settings.box}")
