"""Units in column headings, and the conversion to those that fits use."""

import re

import numpy as np

from thermobench.models.arrays import Array

CELSIUS = "°C"
ZERO_CELSIUS = 273.15

_DEGREES = r"(?:[^\w\s]{1,2}|[ºoøâÂ]\W?|deg(?:rees?|\.)?[ _]?|grad[ _]?)?\s?"
_TEMPERATURES = {
    CELSIUS: re.compile(rf"{_DEGREES}(?:c|celsius|centigrade)|℃", re.IGNORECASE),
    "°F": re.compile(rf"{_DEGREES}(?:f|fahrenheit)|℉", re.IGNORECASE),
    "K": re.compile(rf"{_DEGREES}(?:k|kelvin)", re.IGNORECASE),
}
SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_TIMES = {
    "us": r"[uµμ]s(?:ec)?|mi[ck]rose[ck]\w*",
    "ms": r"ms(?:ecs?)?|millis\w*",
    "s": r"s|se[ckg]s?\.?|se[ckg][ou]nd\w*",
    "min": r"mins?\.?|minut\w*",
    "h": r"h|hrs?|hours?|std\.?|stunden?|heures?|horas?",
    "d": r"d|days?|tage?|jours?",
}
_SCALED = {
    "kw": ("W", 1e3),
    "mw": ("W", 1e-3),
    "w": ("W", 1.0),
    "watt": ("W", 1.0),
    "watts": ("W", 1.0),
    "m/s": ("m/s", 1.0),
    "cm/s": ("m/s", 1e-2),
    "mm/s": ("m/s", 1e-3),
}
_OTHERS = re.compile(
    r"[mk]?v|volts?|m?a|amps?|%|[hk]?pa|m?bar|l/(?:s|min|h)|m3/h|hz|ts|rn|-|h+:mm(?::ss)?.*|yyyy.*", re.IGNORECASE
)
_BRACKETED = re.compile(r"(?P<name>.*?)\s*[(\[{（]\s*(?P<unit>[^()\[\]{}]*?)\s*[)\]}）]\s*")
_TRAILING = re.compile(r"(?P<name>.*?\S)(?:\s*[/,]\s*|\s+in\s+|[\s_]+)(?P<unit>(?:deg )?[^\s_]+)", re.IGNORECASE)


def time_unit(text: str) -> str | None:
    return next((unit for unit, pattern in _TIMES.items() if re.fullmatch(pattern, text.strip(), re.IGNORECASE)), None)


def temperature_unit(text: str) -> str | None:
    return next((unit for unit, pattern in _TEMPERATURES.items() if pattern.fullmatch(text.strip())), None)


def is_unit(text: str) -> bool:
    return bool(time_unit(text) or temperature_unit(text) or text.casefold() in _SCALED or _OTHERS.fullmatch(text))


def split_heading(heading: str) -> tuple[str, str]:
    """`TC2 (°C)` gives `TC2` and `°C`. In `Probe F` and `BattV_Min` the last part belongs to the name."""
    heading = heading.strip()
    if match := _BRACKETED.fullmatch(heading):
        return match["name"], match["unit"]
    if (match := _TRAILING.fullmatch(heading)) and is_unit(unit := match["unit"]):
        told_apart = re.search(r"/|\sin\s", heading[len(match["name"]) : -len(unit)])
        least = unit.casefold().startswith("min") and not re.search(r"(?i:time|zeit)|^t$", match["name"])
        if told_apart or (not least and (len(unit) > 1 or unit in "sh℃℉")):
            return match["name"], unit
    return heading, ""


def converted(values: Array, unit: str) -> tuple[Array, str]:
    """Temperatures in °C, powers in W and velocities in m/s. Kelvins near zero are a rise, and stay as they are."""
    temperature = temperature_unit(unit)
    if temperature == "°F":
        return (values - 32) / 1.8, CELSIUS
    if temperature == "K":
        present = values[np.isfinite(values)]
        return (values - ZERO_CELSIUS, CELSIUS) if len(present) and present[0] > 150 else (values, "K")
    if temperature:
        return values, CELSIUS
    unit, factor = _SCALED.get(unit.casefold(), (unit, 1.0))
    return values * factor if factor != 1 else values, unit
