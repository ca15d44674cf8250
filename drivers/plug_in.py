"""All that another package needs to add a logger, a heater or a flowmeter. The manual's page on drivers says how."""

from thermobench.drivers.catalogue import Driver
from thermobench.drivers.clock import Clock
from thermobench.drivers.protocols import BadReply, Caution, Cautious, Flowmeter, Heater, HeaterState, Logger, Reading
from thermobench.drivers.schema import Table, key
from thermobench.drivers.settings import LoggerTable
from thermobench.errors import DeviceError

__all__ = [
    "BadReply",
    "Caution",
    "Cautious",
    "Clock",
    "DeviceError",
    "Driver",
    "Flowmeter",
    "Heater",
    "HeaterState",
    "Logger",
    "LoggerTable",
    "Reading",
    "Table",
    "key",
]
