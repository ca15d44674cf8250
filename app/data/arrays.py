"""Data that a script already holds as arrays."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from thermobench.app.data import units
from thermobench.app.data.dataset import Dataset
from thermobench.errors import InputError
from thermobench.estimators.experiment import Series
from thermobench.models.arrays import Array

_NO_FILE = Path("(arrays)")


def from_arrays(time: Any, channels: Mapping[str, Any]) -> Dataset:
    """The arrays are copied. A name may carry its unit, as a column's heading does."""
    if not hasattr(channels, "items"):
        raise InputError('The channels are given by name, as in {"TC1": values}, or as a pandas DataFrame.')
    seconds, found = _seconds(time), dict[str, Series]()
    for heading, given in channels.items():
        name, unit = units.split_heading(str(heading))
        if not name or name in found:
            name = str(heading)
        if name in found:
            raise InputError(f"Two channels are named {name}.")
        values = _numbers(given, f"Channel {name}")
        if len(values) != len(seconds):
            raise InputError(f"Channel {name} has {len(values):,} values for {len(seconds):,} times.")
        values[~np.isfinite(values)] = np.nan
        found[name] = Series(seconds, *units.converted(values, unit))
    if not found:
        raise InputError("There is no channel.")
    return Dataset(_NO_FILE, found)


def _numbers(given: Any, what: str) -> Array:
    try:
        if isinstance(given, np.ma.MaskedArray):
            given = np.ma.filled(given.astype(float), np.nan)
        values = np.asarray(given).astype(float, casting="same_kind" if np.iscomplexobj(given) else "unsafe")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must hold real numbers: {error}.") from error
    if values.ndim != 1:
        raise InputError(f"{what} must be one row of numbers, not an array of shape {values.shape}.")
    return values


def _seconds(time: Any) -> Array:
    """Numbers and durations stand as they are. Dates count from the first."""
    given = time if np.ma.isMaskedArray(time) else np.asarray(time, dtype=None if hasattr(time, "dtype") else object)
    first = given.flat[0] if given.size else None
    if given.dtype.kind in "mM":
        given = (given - first if given.dtype.kind == "M" else given) / np.timedelta64(1, "s")
    elif isinstance(first, datetime | timedelta | np.datetime64 | np.timedelta64):
        try:
            spans = [moment - first for moment in given] if isinstance(first, datetime | np.datetime64) else given
            given = np.array(list(spans), "timedelta64[us]") / np.timedelta64(1, "s")
        except (TypeError, ValueError) as error:
            raise InputError(f"The times must all be of one kind: {error}.") from error
    seconds = _numbers(given, "The time")
    if len(seconds) < 2:
        raise InputError("There must be at least two times.")
    if not np.isfinite(seconds).all():
        raise InputError(f"The time at index {int(np.argmin(np.isfinite(seconds)))} is missing.")
    backwards = np.flatnonzero(np.diff(seconds) < 0)
    if len(backwards):
        raise InputError(f"The time runs backwards at index {backwards[0] + 1}. Sort the samples by time.")
    return seconds
