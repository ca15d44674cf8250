"""Pico's native library, as C function pointers with the header's types, under the real picosdk."""

import ctypes
import math
import random
import time
from ctypes import CFUNCTYPE, POINTER, c_float, c_int8, c_int16, c_int32, c_void_p
from types import SimpleNamespace

from fakes.lab import AMBIENT, Lab

NO_CHANNELS_SET, INVALID_PARAMETER, INCORRECT_MODE, COMMUNICATION = 2, 3, 5, 16
_RING = 600
UNITS = {}  # the open ones, by handle


def _unit(handle):
    """None where the cable is out."""
    unit = UNITS.get(handle)
    if unit and unit.serial not in Lab().get("tc08", []):
        unit.lost = True
    if unit and unit.lost:
        return _refuse(unit, COMMUNICATION, None)
    return unit


def _refuse(unit, code, result=0):
    unit.error = code
    return result


def open_unit():
    Lab().hang_at("tc08 open")
    taken = {unit.serial for unit in UNITS.values() if not unit.lost}
    for serial in reversed(Lab().get("tc08", [])):  # the order is not promised
        if serial not in taken:
            time.sleep(Lab().get("tc08_opening", 0))
            handle = max(UNITS, default=0) + 1
            UNITS[handle] = SimpleNamespace(serial=serial, types={}, mains=None, error=0, lost=False, began=None)
            return handle
    return 0


def close_unit(handle):
    return int(UNITS.pop(handle, None) is not None)


def stop(handle):
    if unit := _unit(handle):
        unit.began = None
    return int(bool(unit))


def get_last_error(handle):
    return UNITS[handle].error if handle in UNITS else -1


def get_unit_info2(handle, text, length, line):
    data = (_unit(handle).serial if line == 4 else "3").encode()[: length - 1]
    ctypes.memmove(text, data + b"\0", len(data) + 1)
    return len(data)


def set_mains(handle, sixty):
    if unit := _unit(handle):
        unit.mains = 60 if sixty else 50
    return int(bool(unit))


def set_channel(handle, channel, code):
    if not (unit := _unit(handle)):
        return 0
    if not 0 <= channel <= 8 or chr(code) not in ("BEJKNRSTX " if channel else "C "):
        return _refuse(unit, INVALID_PARAMETER)
    unit.types = {n: kind for n, kind in sorted({**unit.types, channel: chr(code)}.items()) if kind != " "}
    return 1


def get_minimum_interval_ms(handle):
    if not (unit := _unit(handle)):
        return 0
    if not unit.types:
        return _refuse(unit, NO_CHANNELS_SET)
    return Lab().get("tc08_fastest") or 100 * (1 + sum(map(bool, unit.types)))


def run(handle, interval):
    if not (fastest := get_minimum_interval_ms(handle)):
        return 0
    unit = UNITS[handle]
    unit.began, unit.interval, unit.sent = time.monotonic(), max(interval, fastest), dict.fromkeys(unit.types, 0)
    return unit.interval


def _value(lab, unit, channel, index, when):
    place = f"{unit.serial}:{channel}"
    fault = lab.get("thermocouples", {}).get(place)
    if fault in ("nan", "over"):
        return math.nan if fault == "nan" else 3.4e38
    true = AMBIENT if fault == "adrift" or channel == 0 else lab.temperature(place, when)
    return true + lab.get("offsets", {}).get(place, 0.0) + random.Random(f"{place} {index}").gauss(0, 0.005)


def _get(deskew, handle, values, times, length, overflow, channel, units, fill_missing):
    if not (unit := _unit(handle)):
        return -1
    if unit.began is None or channel not in unit.types or units or fill_missing:
        return _refuse(unit, INCORRECT_MODE if unit.began is None else INVALID_PARAMETER, -1)
    Lab().hang_at("tc08 read")
    lab, scan = Lab(), 100 * sum(map(bool, unit.types))
    skew = 100 * sum(0 < n <= channel for n in unit.types)
    ready = max(math.floor(((time.monotonic() - unit.began) * 1000 - scan) / unit.interval) + 1, 0)
    indices = range(max(unit.sent[channel], ready - _RING), ready)[: min(length, _RING)]
    overflow[0] = 0
    for at, index in enumerate(indices):
        values[at] = _value(lab, unit, channel, index, unit.began + (index * unit.interval + skew) / 1000)
        times[at] = (index * unit.interval + skew * deskew + lab.get("tc08_counter", 0)) % 2**31
        overflow[0] |= values[at] > 1e30
        unit.sent[channel] = index + 1
    return len(indices)


def _library():
    i16, i32 = c_int16, c_int32
    reading = (i32, i16, POINTER(c_float), POINTER(i32), i32, POINTER(i16), i16, i16, i16)
    functions = {
        "open_unit": (open_unit, i16),
        "close_unit": (close_unit, i16, i16),
        "stop": (stop, i16, i16),
        "get_last_error": (get_last_error, i16, i16),
        "get_unit_info2": (get_unit_info2, i16, i16, c_void_p, i16, i16),
        "set_mains": (set_mains, i16, i16, i16),
        "set_channel": (set_channel, i16, i16, i16, c_int8),
        "get_minimum_interval_ms": (get_minimum_interval_ms, i32, i16),
        "run": (run, i32, i16, i32),
        "get_temp": (lambda *given: _get(False, *given), *reading),
        "get_temp_deskew": (lambda *given: _get(True, *given), *reading),
    }
    for name in ("open_unit_async", "open_unit_progress", "get_unit_info", "get_formatted_info", "get_single"):
        functions[name] = (lambda: 0, i16)  # picosdk wants all 16 symbols; these only ever fail
    return SimpleNamespace(
        **{f"usb_tc08_{name}": CFUNCTYPE(*types)(function) for name, (function, *types) in functions.items()}
    )


def install():
    import picosdk.library

    picosdk.library.Library._load = lambda _: _library()
