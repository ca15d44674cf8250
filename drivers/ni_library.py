"""NI-DAQmx's errors in words, and what is plugged in."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from thermobench.errors import DeviceError

TIMEOUT = 1.0  # s; NI's own 10 would hold up a cut-off

_EXPIRED = (-200678, -200644, -200681, -200712, -201434, -201478)
_ERRORS = {
    -200220: "the device is unknown; check its name in NI MAX",
    -200170: "the device has no such channel",
    -200077: "the device does not support a setting",
    -200561: "the voltage is outside the output's range",
    -50103: "the device is reserved by another task, of this setup or of another program",
    -200662: "the device has no watchdog",
    -200452: "the device does not support it for this channel",
    -200279: "samples were overwritten before they were read",
    -200284: "the device did not answer in time",
    **dict.fromkeys(_EXPIRED, "the hardware watchdog has switched the output off"),
    **dict.fromkeys((-201003, -200045, -50405, -88705, -88709), "the device is unplugged or unreachable"),
}


@contextmanager
def daq(name: str) -> Iterator[Any]:
    """Yield the nidaqmx package, and turn its errors into DeviceError."""
    try:
        import nidaqmx
        import nidaqmx.system
    except ImportError as error:
        raise DeviceError(f"The nidaqmx package is not installed. Run: {_python()} -m pip install nidaqmx") from error
    try:
        yield nidaqmx
    except nidaqmx.errors.DaqError as error:
        raise DeviceError(f"{name}: {reason_of(error)}.") from error
    except nidaqmx.errors.Error as error:
        install = f"Install NI-DAQmx from NI, or run: {_python()} -m nidaqmx installdriver"
        raise DeviceError(f"The NI-DAQmx driver is not installed, or is too old. {install}") from error


def _python() -> str:
    """The Python that has our packages, which plain `python` seldom is. pythonw would show no output."""
    path = sys.executable.replace("pythonw.exe", "python.exe")
    return f'"{path}"' if " " in path else path


def reason_of(error: Any) -> str:
    reason = _ERRORS.get(error.error_code) or str(error).partition("\n")[0].rstrip(".")
    return f"{reason} (NI error {error.error_code})"


def has_expired(error: Any) -> bool:
    """Whether a DaqError comes from a watchdog that has expired."""
    return error.error_code in _EXPIRED


def device_of(channel: str) -> str:
    return channel.partition("/")[0]


def owner_of(nidaqmx: Any, device_name: str) -> Any:
    """The device that has the timing engines and the watchdog: a module's chassis, or a board itself."""
    device = nidaqmx.system.Device(device_name)
    with suppress(nidaqmx.errors.DaqError):
        if (chassis := device.compact_daq_chassis_device).name:
            return chassis
    return device


def widest(ranges: list[float], device: str) -> tuple[float, float]:
    if not ranges:
        raise DeviceError(f"{device} has no analog channel of the kind that the setup names.")
    return max(zip(ranges[::2], ranges[1::2], strict=True), key=lambda pair: pair[1] - pair[0])


def discard(task: Any) -> None:
    """Close a task whose device may be gone."""
    if task is not None:
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            task.close()


def identity(nidaqmx: Any, device_name: str) -> dict[str, str]:
    device = nidaqmx.system.Device(device_name)
    product = device.product_type.removeprefix("NI ")
    return {"kind": f"NI {product}", "device": device_name, "serial": f"{device.serial_num:X}"}


def list_devices() -> list[dict[str, Any]]:
    with daq("NI-DAQmx") as nidaqmx:
        found = []
        for device in nidaqmx.system.System.local().devices:
            inputs = device.ai_physical_chans.channel_names
            thermocouples = (
                bool(inputs) and nidaqmx.constants.UsageTypeAI.TEMPERATURE_THERMOCOUPLE in device.ai_meas_types
            )
            outputs = {"analog": device.ao_physical_chans.channel_names, "lines": device.do_lines.channel_names}
            found.append(
                {**identity(nidaqmx, device.name), **outputs, "inputs": inputs, "thermocouples": thermocouples}
            )
        return found
