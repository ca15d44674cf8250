"""What a data file's channels seem to be, and what kind of curve they draw."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from thermobench.app.analysis.guided.shapes import COMES_BACK, Response, is_switched, response_of, settles
from thermobench.app.data import units
from thermobench.app.data.computed import watts_per_product
from thermobench.app.data.dataset import Dataset
from thermobench.app.data.power import heating_level, switch_on
from thermobench.estimators.experiment import Series

_NAMED_POWER = re.compile(r"power|watt|leistung|puissance|potencia|^p(?:_?el|\d)?$", re.IGNORECASE)
_NAMED_DRIVE = re.compile(r"^q\d?$|duty|pwm|fraction|^heater\W*\d?$|^u\d?$", re.IGNORECASE)
_NAMED_OTHER = re.compile(r"humid|^rh\b|pressure|batt|flow|light|lux", re.IGNORECASE)
_HOURS = 5 * 3600.0


class Use(StrEnum):
    """What a column is taken as."""

    SENSOR = "sensor"
    INLET = "inlet"
    REFERENCE = "reference"
    POWER = "power"
    SCALED_POWER = "scaled-power"
    VOLTS = "volts"
    AMPS = "amps"
    FLOW = "flow"


POWERS = (Use.POWER, Use.SCALED_POWER, Use.VOLTS, Use.AMPS)


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    span: tuple[float, float] | None  # its lowest and highest readings
    seems: Use | None
    response: Response | None = None  # of a temperature that changes
    switch_on: float | None = None  # of a power, if the data show it


@dataclass(frozen=True)
class Survey:
    """Small enough to hand to the window."""

    file_name: str
    channels: list[Channel]
    span: tuple[float, float]
    traits: frozenset[str]

    def channel(self, name: str) -> Channel | None:
        return next((channel for channel in self.channels if channel.name == name), None)

    @property
    def words(self) -> str:
        return " ".join([self.file_name, *(channel.name for channel in self.channels)])


def survey(data: Dataset) -> Survey:
    channels = [_channel(name, series.finite(), data.span()[0]) for name, series in data.channels.items()]
    return Survey(data.path.stem, channels, data.span(), frozenset(_traits(data, channels)))


def _seems(name: str, series: Series) -> Use | None:
    unit = series.unit
    if unit in (units.CELSIUS, "K"):
        return Use.SENSOR
    if unit in ("W", "m/s"):
        return Use.POWER if unit == "W" else Use.FLOW
    volts, amps = watts_per_product([unit, "A"]), watts_per_product([unit, "V"])
    if volts or amps:
        supplied = is_switched(series) or re.search(r"heat|supply|^(?:volt\w*|current|[uvi])$", name, re.IGNORECASE)
        return (Use.VOLTS if volts else Use.AMPS) if supplied else None
    if _NAMED_OTHER.search(name):
        return None
    if _NAMED_POWER.search(name):
        return Use.SCALED_POWER if unit else Use.POWER
    if is_switched(series) or (_NAMED_DRIVE.search(name) and len(np.unique(series.value)) <= 5):
        return Use.SCALED_POWER
    return None if units.is_unit(unit) or unit == units.RAW_COUNTS else Use.SENSOR


def _channel(name: str, series: Series, log_begins: float) -> Channel:
    if not len(series.value):
        return Channel(name, series.unit, None, None)
    span, seems = (float(series.value.min()), float(series.value.max())), _seems(name, series)
    if seems is Use.SENSOR:
        return Channel(name, series.unit, span, seems, response_of(series))
    if not heating_level(series.value) > 0:
        return Channel(name, series.unit, span, None if seems in POWERS else seems)
    return Channel(name, series.unit, span, seems, switch_on=switch_on(series, log_begins))


def responding(channels: list[Channel]) -> list[tuple[Channel, Response]]:
    """The temperatures that answer the step, the strongest first. A room's wander is not among them."""
    found = [(channel, channel.response) for channel in channels if channel.response]
    found.sort(key=lambda pair: -abs(pair[1].change))
    return [pair for pair in found if abs(pair[1].change) > 0.03 * abs(found[0][1].change)]


def first_onset(responses: Sequence[Response]) -> float:
    """That of the quickest among the strong ones, since noise and drift blur a weak one's."""
    strongest = max(abs(response.change) for response in responses)
    strong = [response for response in responses if abs(response.change) > 0.3 * strongest]
    return min(strong, key=lambda response: response.half_time).onset


def _traits(data: Dataset, channels: list[Channel]) -> Iterator[str]:
    """The names that the cues of resources/experiments.toml use."""
    powers = [channel for channel in channels if channel.seems in POWERS]
    first, last = data.span()
    if powers:
        yield "power"
    if last - first > _HOURS:
        yield "hours"
    if not (found := responding(channels)):
        return
    yield "few" if len(found) <= 2 else "many"
    strongest, response = found[0]
    start = min([c.switch_on for c in powers if c.switch_on is not None] or [first_onset([r for _, r in found])])
    series = data.channels[strongest.name].finite()
    if series.count_until(start) <= 2:
        yield "no-baseline"
        start = min(start, 0.0) if powers else start
    if response.change < 0:
        yield "falls"
    end = response.peak_time if response.comes_back > COMES_BACK else float(series.time[-1])
    if response.comes_back > 0.25 and end - start < (last - start) / 2.5:
        yield "returns"
    elif end > max(start, series.time[0]):
        yield "settles" if settles(series, start, end) else "logarithmic"
    if len(found) > 1:
        delays = [r.half_time - start for _, r in found]
        onsets = [r.onset - start for _, r in found]
        if max(delays) > 1.5 * min(delays) and max(onsets) > 0.25 * max(delays):
            yield "staggered"
        if max(delays) < 1.15 * min(delays):
            yield "together"
        if abs(found[-1][1].change) > 0.75 * abs(response.change):
            yield "same-change"
