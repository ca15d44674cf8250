"""The real drivers, by the `kind` that a setup gives. A new driver is a settings class and one line here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from thermobench.drivers import ni_library, settings, tc08_library
from thermobench.drivers.manual import ManualHeater
from thermobench.drivers.ni_heater import NiHeater
from thermobench.drivers.ni_logger import NiLogger
from thermobench.drivers.protocols import Flowmeter, Heater, Logger
from thermobench.drivers.schema import Table
from thermobench.drivers.serial_meter import list_ports
from thermobench.drivers.tc08 import Tc08Logger
from thermobench.drivers.text_meters import LineMeter, StreamMeter, TsiMeter
from thermobench.drivers.tuf2000 import TufMeter
from thermobench.errors import DeviceError

Made = TypeVar("Made")


@dataclass(frozen=True)
class Driver(Generic[Made]):
    title: str
    settings: type[Table]
    make: Callable[..., Made]
    resource: Callable[[Any], str]  # what only one program may hold


def _ni_output(heater: settings.NiAnalogSettings | settings.NiRelaySettings) -> str:
    return "output of " + heater.output.partition("/")[0]


LOGGERS: dict[str, Driver[Logger]] = {
    "tc08": Driver("Pico TC-08", settings.Tc08Settings, Tc08Logger, lambda s: f"TC-08 {s.serial}".strip()),
    "ni": Driver("NI thermocouple module", settings.NiLoggerSettings, NiLogger, lambda s: f"inputs of {s.device}"),
}
HEATERS: dict[str, Driver[Heater]] = {
    "ni-analog": Driver("NI analog output to a supply", settings.NiAnalogSettings, NiHeater, _ni_output),
    "ni-relay": Driver("NI line to a relay", settings.NiRelaySettings, NiHeater, _ni_output),
    "manual": Driver("Switched by hand", settings.ManualSettings, lambda _: ManualHeater(), lambda _: ""),
}
FLOWMETERS: dict[str, Driver[Flowmeter]] = {
    "tuf2000": Driver("TUF-2000 ultrasonic flowmeter", settings.TufSettings, TufMeter, lambda s: s.port),
    "tsi4000": Driver("TSI 4000 series", settings.TsiSettings, TsiMeter, lambda s: s.port),
    "stream16": Driver("Anemometer with a 16-byte stream", settings.StreamSettings, StreamMeter, lambda s: s.port),
    "line": Driver("Other meter that answers in lines", settings.LineSettings, LineMeter, lambda s: s.port),
}


@dataclass(frozen=True)
class Finding:
    family: str
    devices: list[dict[str, Any]]
    problem: str = ""

    def summary(self) -> str:
        keys = ("device", "port", "kind", "description", "serial")
        named = [
            " ".join(str(device[key]) for key in keys if device.get(key, "n/a") != "n/a") for device in self.devices
        ]
        return (
            self.problem or "; ".join(named) or "none found. Check the cables, and close other programs that use them."
        )


def find_instruments() -> list[Finding]:
    """Serial ports are listed but not spoken to: what hangs on them is unknown."""
    searches: dict[str, Callable[[], list[dict[str, Any]]]] = {
        "Pico TC-08": lambda: [{"serial": serial} for serial in tc08_library.free_serials()],
        "NI-DAQmx": ni_library.list_devices,
        "Serial ports": list_ports,
    }
    findings = []
    for family, search in searches.items():
        try:
            findings.append(Finding(family, search()))
        except DeviceError as error:
            findings.append(Finding(family, [], str(error)))
    return findings
