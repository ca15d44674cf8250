"""Thermocouple inputs of an NI module, paced by its own sample clock."""

import math
from typing import Any

from thermobench.drivers.alignment import Alignment
from thermobench.drivers.clock import Clock
from thermobench.drivers.ni_library import TIMEOUT, daq, discard, identity
from thermobench.drivers.protocols import Reading
from thermobench.drivers.settings import NiLoggerSettings
from thermobench.errors import DeviceError

_RANGE = (-100.0, 400.0)  # °C, to choose the gain
_POSSIBLE = (-270.0, 1820.0)  # an open thermocouple drives the input past these
_BUFFERED = 600.0  # s


class NiLogger:
    def __init__(self, settings: NiLoggerSettings, period: float, clock: Clock) -> None:
        self.name = f"Thermocouples on {settings.device}"
        self.channels = [c.name for c in settings.channels]
        self._settings, self._period, self._clock = settings, period, clock
        self._task: Any = None

    def open(self) -> dict[str, str]:
        try:
            with daq(self.name) as nidaqmx:
                self._task = nidaqmx.Task()
                self._add_channels(nidaqmx.constants)
                timing, continuous = self._task.timing, nidaqmx.constants.AcquisitionType.CONTINUOUS
                timing.cfg_samp_clk_timing(1 / self._period, sample_mode=continuous, samps_per_chan=self._buffer())
                if 1 / self._period > timing.samp_clk_max_rate * (1 + 1e-6):
                    fastest = 1 / timing.samp_clk_max_rate
                    raise DeviceError(
                        f"{self.name} cannot sample every {self._period:g} s; {fastest:.3g} s is its fastest."
                    )
                self._step = 1 / timing.samp_clk_rate  # the device rounds the rate to its own time base
                self._task.start()
                self._alignment, self._count = Alignment(self._clock.now()), 0
                return identity(nidaqmx, self._settings.device) | {"period": f"{self._step:g} s"}
        except BaseException:
            self.close()
            raise

    def _buffer(self) -> int:
        return max(1000, round(_BUFFERED / self._period))

    def _add_channels(self, constants: Any) -> None:
        fixed = self._settings.cold_junction_temperature
        for channel in self._settings.channels:
            self._task.ai_channels.add_ai_thrmcpl_chan(
                f"{self._settings.device}/ai{channel.input}",
                min_val=_RANGE[0] if channel.type in "EJKNT" else 250.0,
                max_val=_RANGE[1] if channel.type in "EJKNT" else 1500.0,
                units=constants.TemperatureUnits.DEG_C,
                thermocouple_type=constants.ThermocoupleType[channel.type],
                cjc_source=constants.CJCSource.BUILT_IN if fixed is None else constants.CJCSource.CONSTANT_USER_VALUE,
                cjc_val=fixed or 0.0,
            )

    def read(self) -> list[Reading]:
        if self._task is None:
            raise DeviceError(f"{self.name} is not open.")
        with daq(self.name):
            if not (count := self._task.in_stream.avail_samp_per_chan):
                return []
            read = self._task.read(count, timeout=TIMEOUT)
        first, self._count = self._count, self._count + count
        self._alignment.observe((self._count - 1) * self._step, self._clock.now())
        return [
            Reading(name, self._alignment.to_host((first + index) * self._step), _in_range(value))
            for name, row in zip(self.channels, read if len(self.channels) > 1 else [read], strict=True)
            for index, value in enumerate(row)
        ]

    def close(self) -> None:
        discard(self._task)
        self._task = None


def _in_range(value: float) -> float:
    return math.inf if value < _POSSIBLE[0] or value > _POSSIBLE[1] else value
