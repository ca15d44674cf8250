from contextlib import suppress
from typing import Literal

from thermobench.drivers.plug_in import DeviceError, Driver, HeaterState, Table, key
from thermobench_demo.box import Box


class Settings(Table):
    kind: Literal["demo.heater"]
    box: str = key(..., "Box", help="The file that stands for its address")
    most_power: float = key(50.0, "Rated power", "W", gt=0)


class DemoHeater:
    by_hand = False

    def __init__(self, settings: Settings) -> None:
        self.name = f"Demo heater at {settings.box}"
        self._settings = settings
        self._box: Box | None = None

    def _opened(self) -> Box:
        if self._box is None:
            raise DeviceError(f"{self.name} is not open.")
        return self._box

    def open(self) -> dict[str, str]:
        try:
            self._box = Box(self._settings.box)
        except OSError as error:
            raise DeviceError(f"{self.name} is not found: {error.strerror}.") from error
        self.off()
        return {"kind": "demo heater"}

    def check(self, power: float | None) -> None:
        if power is not None and power > self._settings.most_power:
            raise DeviceError(f"{self.name} gives {self._settings.most_power:g} W at most.")

    def on(self, power: float | None) -> None:
        self._opened().set_power(self._settings.most_power if power is None else power)

    def off(self) -> None:
        self._opened().set_power(0.0)

    def measure(self) -> HeaterState:
        watts = self._opened().power()
        return HeaterState(on=watts > 0, power=watts)

    def close(self) -> None:
        with suppress(DeviceError, OSError):
            self.off()
        self._box = None


DRIVER = Driver(
    "Demo heater",
    Settings,
    DemoHeater,
    resource=lambda settings: f"output of {settings.box}",
    sets_power=True,
    has_polarity=False,
)
