"""NI-DAQmx's errors in words, and what is plugged in."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from thermobench.errors import DeviceError

INSTALL = "Install NI-DAQmx from NI, or run: python -m nidaqmx installdriver"
TIMEOUT = 1.0  # s; NI's own 10 would hold up a cut-off

_ERRORS = {
    -200220: "the device is unknown; check its name in NI MAX",
    -200170: "the device has no such channel",
    -200077: "the device does not support a setting",
    -200561: "the voltage is outside the output's range",
    -50103: "another program holds the device",
    -200279: "samples were overwritten before they were read",
    -200284: "the device did not answer in time",
    -200678: "the hardware watchdog has switched the output off",
    **dict.fromkeys((-201003, -200045, -50405, -88705, -88709), "the device is unplugged or unreachable"),
}


@contextmanager
def daq(name: str) -> Iterator[Any]:
    """Yield the nidaqmx package, and turn its errors into DeviceError."""
    try:
        import nidaqmx
        import nidaqmx.system
    except ImportError as error:
        raise DeviceError("The nidaqmx package is not installed. Run: pip install nidaqmx") from error
    try:
        yield nidaqmx
    except nidaqmx.errors.DaqError as error:
        reason = _ERRORS.get(error.error_code) or str(error).partition("\n")[0].rstrip(".")
        raise DeviceError(f"{name}: {reason} (NI error {error.error_code}).") from error
    except nidaqmx.errors.Error as error:
        raise DeviceError(f"The NI-DAQmx driver is not installed, or is too old. {INSTALL}") from error


def discard(task: Any) -> None:
    """Close a task whose device may be gone."""
    if task is not None:
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            task.close()


def identity(nidaqmx: Any, device_name: str) -> dict[str, str]:
    device = nidaqmx.system.Device(device_name)
    return {"kind": f"NI {device.product_type}", "device": device_name, "serial": f"{device.serial_num:X}"}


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
