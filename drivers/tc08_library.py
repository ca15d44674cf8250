"""Pico's usbtc08 library, through picosdk, with the wrapper's types put right."""

import ctypes
import ctypes.util
import os
import threading
from functools import cache
from pathlib import Path
from typing import Any

from thermobench.errors import DeviceError

LOCK = threading.RLock()  # Pico does not say that the library is safe for threads
INSTALL = "Install PicoSDK from Pico Technology (64-bit, as Python is), or its libusbtc08 package on Linux."

_SERIAL_LINE = 4
_ERRORS = {
    1: "the driver does not support this operating system",
    2: "no channel is set",
    3: "a setting is invalid",
    4: "the driver does not support this variant; update PicoSDK",
    5: "the unit is in the wrong mode",
    6: "the search for units is not finished",
    7: "the unit does not respond",
    8: "its firmware could not be loaded",
    9: "its stored configuration is damaged",
    10: "the unit is not found",
    11: "a thread of the driver failed",
    12: "the USB pipe failed",
    13: "the unit is not calibrated",
    14: "the USB kernel driver is too old",
    15: "a driver function failed, or the USB link is lost",
    16: "the USB link is lost",
}


@cache
def library() -> Any:
    folder = Path(os.environ.get("PROGRAMFILES", "."), "Pico Technology", "SDK", "lib")
    if folder.is_dir():  # on Windows picosdk looks along PATH alone
        os.environ["PATH"] += os.pathsep + str(folder)
    try:
        from picosdk.usbtc08 import usbtc08
    except (OSError, ImportError, AttributeError) as error:
        if (path := ctypes.util.find_library("usbtc08")) is None:
            raise DeviceError(f"The TC-08 driver is not installed. {INSTALL}") from error
        cause = error.__context__ or error  # picosdk's own message blames 32 bits for everything
        raise DeviceError(
            f"The TC-08 driver is at {path}, but it does not load ({cause}). It may be for 32 bits, too old, or lack "
            f"a library that it needs. {INSTALL}"
        ) from error
    # The wrapper cuts these results to 16 bits, and takes get_temp's channel for a pointer.
    i16, i32, pointer = ctypes.c_int16, ctypes.c_int32, ctypes.c_void_p
    for name in ("run", "get_minimum_interval_ms", "get_temp", "get_temp_deskew"):
        getattr(usbtc08, f"usb_tc08_{name}").restype = i32
    for function in (usbtc08.usb_tc08_get_temp, usbtc08.usb_tc08_get_temp_deskew):
        function.argtypes = [i16, pointer, pointer, i32, pointer, i16, i16, i16]
    return usbtc08


def last_error(handle: int) -> str:
    code = library().usb_tc08_get_last_error(handle)
    return _ERRORS.get(code, f"error {code}")


def open_units() -> dict[str, int]:
    """The handle of every unit that is free, by serial number. The library has no other way to list them."""
    units: dict[str, int] = {}
    while (handle := library().usb_tc08_open_unit()) > 0:
        text = ctypes.create_string_buffer(64)
        library().usb_tc08_get_unit_info2(handle, text, len(text), _SERIAL_LINE)
        units[text.value.decode("ascii", "replace").strip() or f"unknown {handle}"] = handle
    if handle < 0 and not units:
        raise DeviceError(f"A TC-08 could not be opened: {last_error(0)}.")
    return units


def free_serials() -> list[str]:
    with LOCK:
        units = open_units()
        for handle in units.values():
            library().usb_tc08_close_unit(handle)
    return sorted(units)
