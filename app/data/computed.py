"""Channels that a setup computes from those of the data: a mean, a scaled power, volts times amps."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermobench.app.data import units
from thermobench.app.data.dataset import Dataset
from thermobench.app.setups.data_table import Computed
from thermobench.errors import InputError
from thermobench.estimators.experiment import Series
from thermobench.models.arrays import Array, floats

_VOLTS = re.compile(r"([mk]?)v(?:olts?)?(?: ?[ad]c)?", re.IGNORECASE)
_AMPS = re.compile(r"([mk]?)a(?:mps?|mperes?)?(?: ?[ad]c)?", re.IGNORECASE)
_PREFIXES = {"": 1.0, "m": 1e-3, "k": 1e3}


def with_computed(data: Dataset, entries: Sequence[Computed]) -> Dataset:
    """The data with these channels too. Each replaces any of its name, so doing it twice changes nothing."""
    for entry in entries:
        try:
            inputs = [data.channel(name) for name in entry.inputs]
        except InputError as error:
            raise InputError(f"[data] computed {entry.name}: {error}") from error
        if entry.name in map(data.find, entry.inputs):
            raise InputError(f"[data] computed {entry.name} has the name of one of its own channels. Give it another.")
        others = {name: series for name, series in data.channels.items() if name.casefold() != entry.name.casefold()}
        data = replace(data, channels={**others, entry.name: _computed(entry, inputs)})
    return data


def _computed(entry: Computed, inputs: list[Series]) -> Series:
    time = inputs[0].time
    values = np.array([_at(time, series) for series in inputs])
    given = [series.unit for series in inputs]
    if entry.sum:
        factors = floats(list(entry.sum.values()))
        value, unit = factors @ values + entry.offset, entry.unit or _unit_of_sum(given, float(factors.sum()))
    elif watts := watts_per_product(given):
        value, unit = watts * values.prod(axis=0), "W"
    else:
        value, unit = values.prod(axis=0), entry.unit or ""
    return Series(time, *units.converted(value, unit))


def _at(time: Array, series: Series) -> Array:
    """Its readings at another channel's times. There is none beside a missing one, or a period past an end."""
    if np.array_equal(series.time, time):
        return series.value
    if len(series.time) < 2:
        return np.full(len(time), np.nan)
    period = np.median(np.diff(series.time))
    covered = (time > series.time[0] - period) & (time < series.time[-1] + period)
    return np.where(covered, np.interp(time, series.time, series.value), np.nan)


def _unit_of_sum(given: list[str], total: float) -> str:
    """Factors may turn volts into anything, so only a mean keeps a unit that fits do not use."""
    if len(set(given)) > 1:
        return ""
    if given[0] == units.CELSIUS and math.isclose(total, 0, abs_tol=1e-9):
        return "K"
    return given[0] if given[0] in (units.CELSIUS, "W", "m/s") or math.isclose(total, 1) else ""


def watts_per_product(given: Sequence[str]) -> float | None:
    """What makes watts of the product, where the units are those of a voltage and a current."""
    for first, second in (given, given[::-1]) if len(given) == 2 else ():
        volts, amps = _VOLTS.fullmatch(first), _AMPS.fullmatch(second)
        if volts and amps:
            return _PREFIXES[volts[1].lower()] * _PREFIXES[amps[1].lower()]
    return None
