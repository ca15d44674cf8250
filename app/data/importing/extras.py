"""Columns that hold no readings of their own: counters, alarms, and the units of their neighbours."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from thermobench.app.data import units
from thermobench.app.data.importing.columns import Column
from thermobench.models.arrays import Array

COUNTER = re.compile(
    r"#|n[or°º]?\.?|num(?:ber)?|index|idx|id|row|rec(?:ord)?|sample|scan|sweep|count|point|line|place|position"
    r"|unnamed.*|lfd\.? ?nr\.?|(?:sample|scan|sweep|row|record|reading)[ _]?(?:#|n[or]\.?|num(?:ber)?|index)",
    re.IGNORECASE,
)
_ALARM = re.compile(r"alarm|警报|警報|^alm(?:\b|\d)", re.IGNORECASE)
_DISPLAY = re.compile(r"(?:range|disp) digits", re.IGNORECASE)
_SETTING = re.compile(r"status|flags?|math|start group|limit ?\d.*|questionable|channel|serial n\w+", re.IGNORECASE)
_UNIT_HEADING = re.compile(r"(?:^|[\W_\d])(?:units?|einheit|unit[ée]|unidad|単位|单位)(?:$|[\W_\d])", re.IGNORECASE)


def is_bookkeeping(column: Column, values: Array, leads: bool) -> bool:
    """Whether numbers count the rows or tell a state. The values must agree, and the heading say so; but a column
    that `leads` the table, before the time, may be a counter under any name."""
    name, unit = column.name_and_unit()
    if _DISPLAY.fullmatch(name):
        return True
    counter = leads or COUNTER.fullmatch(name)
    if unit not in ("", "RN", "#", "-") and units.is_unit(unit):
        return False
    if not (counter or _ALARM.search(name) or _SETTING.fullmatch(name)):
        return False
    values = values[np.isfinite(values)]
    if (values % 1).any():
        return False
    steps = np.diff(values)
    if not counter:
        return bool(_ALARM.search(name)) or not steps.any()
    by_one = len(steps) > 0 and (np.abs(steps) == 1).mean() > 0.8 and abs(np.sign(steps).mean()) > 0.8
    by_scan = len(values) > 0 and values[0] <= 1 and np.isin(steps, (0, 1)).all() and COUNTER.fullmatch(name)
    return bool(by_one or by_scan)


def _holds_units(column: Column) -> bool:
    cells = [cell for cell in column.sample if cell]
    if column.kind != "text" or not cells:
        return False
    if _UNIT_HEADING.search(column.heading):
        return True
    found = {units.unit_in_cell(cell) for cell in set(cells)}
    if None in found:
        return False
    # A lone F may be "false", and A a sensor's name.
    return not column.heading or any(len(cell) > 1 and units.temperature_unit(cell) for cell in set(cells))


def unit_columns(columns: Sequence[Column], clock: Collection[int]) -> dict[int, int]:
    """For each column of readings that has one, the column that gives its unit row by row."""

    def is_reading(index: int) -> bool:
        if not 0 <= index < len(columns) or index in clock:
            return False
        return columns[index].kind == "number" and not COUNTER.fullmatch(columns[index].heading)

    givers = [index for index, column in enumerate(columns) if _holds_units(column)]
    side = max((-1, 1), key=lambda step: sum(is_reading(index + step) for index in givers))
    found = {index + side: index for index in givers if is_reading(index + side)}
    readings = [index for index in range(len(columns)) if is_reading(index)]
    if len(givers) == 1 and _UNIT_HEADING.search(columns[givers[0]].heading):
        # One column of units serves every reading that is named like a temperature, or like nothing.
        plain = [
            i
            for i in readings
            if re.match(r"(?i)temp|value|reading|(?:t|tc|ch|sensor|probe|kanal)[ _]?\d|\d+ ?ch", columns[i].heading)
        ]
        found = {index: givers[0] for index in plain if not columns[index].name_and_unit()[1]} or found
    return found


def in_one_unit(values: Array, cells: Sequence[str]) -> tuple[Array, str, int]:
    """Readings whose unit may change from row to row: the readings, their unit, and how many had to be left out."""
    named = {cell: units.unit_in_cell(cell) or cell for cell in set(cells)}
    each = np.array([named[cell] for cell in cells])
    counts = Counter(each[np.isfinite(values) & (each != "")].tolist())
    if len(counts) <= 1:
        return values, next(iter(counts), ""), 0
    parts = {unit: units.converted(values[each == unit], unit) for unit in counts}
    usual = parts[counts.most_common(1)[0][0]][1]
    mixed = np.full(len(values), np.nan)
    for unit, (converted, common) in parts.items():
        if common == usual:
            mixed[each == unit] = converted
    return mixed, usual, int(np.isfinite(values).sum() - np.isfinite(mixed).sum())
