"""From columns of numbers to named channels in the units that fits use."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermobench.app.data import units
from thermobench.app.data.importing.limits import check_size
from thermobench.app.setups.data_table import DataOptions
from thermobench.app.setups.messages import suggestion
from thermobench.errors import InputError
from thermobench.estimators.experiment import Series
from thermobench.estimators.result import Notice
from thermobench.models.arrays import Array

_SENTINELS = (
    999,
    999.9,
    999.99,
    999.999,
    6999,
    7999,
    9999,
    9999.9,
    9999.99,
    9999.999,
    99999,
    999999,
    32767,
    32768,
    3276.7,
    3276.8,
    8888,
)
_ABSURD = 1e30  # instruments write 9.9E37 for an overload


class RawChannel(NamedTuple):
    heading: str
    unit: str
    time: Array
    value: Array


def note(text: str) -> Notice:
    return Notice("import", text)


def make_channels(columns: Sequence[RawChannel], options: DataOptions) -> tuple[dict[str, Series], list[Notice]]:
    check_size(0, len(columns))
    parts = [_name_and_unit(column) for column in columns]
    short = [name.casefold() for name, _ in parts]
    stated = {name.casefold(): unit for name, unit in options.units.items()}
    channels, notices = dict[str, Series](), []
    for column, (name, unit) in zip(columns, parts, strict=True):
        unit = stated.pop(column.heading.casefold(), stated.pop(name.casefold(), unit))
        name = name if short.count(name.casefold()) == 1 else column.heading
        if sum(other.heading == column.heading for other in columns) > 1:
            # The first is numbered too, so that neither can be taken for the other unawares.
            number = next(n for n in range(1, len(columns) + 1) if f"{name} ({n})" not in channels)
            notices += [note(f"Several columns are headed {name!r}; they are numbered in order.")] * (number == 1)
            name = f"{name} ({number})"
        value, marked = _without_marks(column.value, unit, options.missing)
        if marked:
            notices.append(note(f"{name}: {marked} read as missing."))
        channels[name] = Series(column.time, *units.converted(value, unit))
    if stated:
        raise InputError(f"it has no column '{min(stated)}' for [data] units. {suggestion(min(stated), channels)}")
    if not any(len(series.time) for series in channels.values()):
        raise InputError("it has no column of readings beside the time.")
    return channels, notices


def _name_and_unit(column: RawChannel) -> tuple[str, str]:
    name, unit = units.split_heading(column.heading)
    if column.unit and not (units.is_unit(unit) or unit == column.unit):
        return column.heading, column.unit
    return (name, column.unit or unit) if name else (column.heading, unit)


def _without_marks(value: Array, unit: str, missing: list[str]) -> tuple[Array, str]:
    """A logger's -9999 is a mark only where it stands far from the column's real readings."""
    stated = []
    for mark in missing:
        try:
            stated.append(float(mark.replace(",", ".")))
        except ValueError:
            continue
    low = np.fmin.reduce(value, initial=np.inf)
    high = np.fmax.reduce(value, initial=-np.inf)
    if not stated and low > -273 and high < min(_SENTINELS):
        return value, ""
    bad = np.isin(value, stated) | (np.abs(value) >= _ABSURD)
    if units.temperature_unit(unit) == units.CELSIUS:
        bad |= value <= -273
    suspect = np.isin(np.abs(value), _SENTINELS)
    if len(rest := value[~(bad | suspect | np.isnan(value))]):
        margin = max(float(np.ptp(rest)), 0.2 * float(np.abs(rest).max()))
        suspect &= (value < rest.min() - margin) | (value > rest.max() + margin)
    elif not units.temperature_unit(unit):
        suspect &= value < 0
    if not (bad := bad | suspect).any():
        return value, ""
    marks = ", ".join(f"{mark:g}" for mark in np.unique(value[bad])[:4])
    return np.where(bad, np.nan, value), f"{int(bad.sum()):,} readings of {marks} are"
