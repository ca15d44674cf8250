"""Tables that give each sensor rows of its own, or put one run below another."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from thermobench.app.data.importing.columns import SENSOR_HEADING, Column
from thermobench.models.arrays import Array

_MOST_SENSORS = 256
_PLAINLY_A_SENSOR = re.compile(r"(?:sensor|channel|probe)(?:[ _]?(?:id|name))?$", re.IGNORECASE)


class Group(NamedTuple):
    name: str
    rows: Array
    told_by: tuple[int, ...] = ()  # the columns that name it


class Labels(NamedTuple):
    """A column that may say whose row each is."""

    heading: str
    cells: Array  # of text, or of whole numbers


def may_name_sensors(column: Column) -> bool:
    """By its sample: a few texts or whole numbers that come again and again."""
    cells = [cell for cell in column.sample if cell]
    distinct = set(cells)
    if column.kind == "number":
        whole = all(cell.isdecimal() for cell in distinct) and not column.name_and_unit()[1]
        return whole and bool(cells) and len(distinct) <= max(len(cells) / 2, 1) and _is_varied_or_named(column)
    return column.kind == "text" and len(cells) > len(column.sample) / 2 and _is_varied_or_named(column)


def _is_varied_or_named(column: Column) -> bool:
    return len(set(column.sample)) > 1 or bool(SENSOR_HEADING.fullmatch(column.heading))


def by_sensor(time: Array, readings: Mapping[int, Array], labels: Mapping[int, Labels], group: Group) -> list[Group]:
    """The group's rows, parted by each column that proves to name sensors. `readings` are by column too."""
    for index in sorted(labels, key=lambda at: not SENSOR_HEADING.fullmatch(labels[at].heading)):
        column = labels[index]
        names, codes = np.unique(column.cells[group.rows], return_inverse=True)
        values = [value[group.rows] for at, value in readings.items() if at != index and at not in group.told_by]
        if not 2 <= len(names) <= min(_MOST_SENSORS, len(codes) / 2) or not values:
            continue
        if _parts_sensors(column, codes, time[group.rows], values):
            rest = {at: other for at, other in labels.items() if at != index}
            parts = []
            for code in dict.fromkeys(codes.tolist()):
                label = (
                    names[code] if isinstance(names[code], str) else f"{column.heading or 'sensor'} {names[code]:.0f}"
                )
                part = Group(f"{group.name} {label}".strip(), group.rows[codes == code], (*group.told_by, index))
                parts += by_sensor(time, readings, rest, part)
            return parts
    return [group]


def _parts_sensors(column: Labels, codes: Array, time: Array, values: Sequence[Array]) -> bool:
    """A column may as well tell a state, such as a heater's. Sensors take turns, or share their times."""
    order = np.argsort(codes, kind="stable")
    same = np.diff(codes[order]) == 0
    own_steps, steps = np.diff(time[order])[same], np.diff(time)
    if (steps <= 0).all():  # the newest row comes first
        own_steps, steps = -own_steps, -steps
    named, is_text = bool(SENSOR_HEADING.fullmatch(column.heading)), column.cells.dtype.kind == "U"
    count, changes = int(codes.max()) + 1, np.count_nonzero(np.diff(codes))
    in_rotation = (codes[count:] == codes[:-count]).mean() > 0.8 and changes > 0.75 * len(steps)
    shared_times = (steps == 0).mean() > 0.25 and (named or in_rotation)
    if (own_steps > 0).all() and ((steps < 0).any() or shared_times) and (is_text or named):
        return True
    if is_text and _PLAINLY_A_SENSOR.match(column.heading):
        return True
    if changes <= count or changes < (0.25 if is_text else 0.75) * len(steps):
        return False
    if named:
        return True
    # Taken together, sensors make a sawtooth of every column. A heater that is switched makes one of its power alone.
    varied = [value for value in values if _roughness(np.diff(value)) > 0 and not np.isin(np.diff(value), (0, 1)).all()]
    ratios = [_roughness(np.diff(value[order])[same]) / _roughness(np.diff(value)) for value in varied]
    return bool(ratios) and min(ratios) < 1 / 3 and max(ratios) < 0.9


def takes_turns(values: Array) -> bool:
    """Whether readings are far more like those a few rows back than like the last, and are not a mere switch."""
    first = values[:64]
    if len(first) < 24 or len(set(first.tolist())) < 12:
        return False
    nearest = min(np.abs(first[lag:] - first[:-lag]).mean() for lag in range(2, 9))
    return bool(nearest < np.abs(np.diff(first)).mean() / 5)


def _roughness(steps: Array) -> float:
    steps = np.abs(steps[np.isfinite(steps)])
    return float(steps.mean()) if len(steps) else np.nan


def by_run(time: Array, lines: Array, headers: Sequence[int]) -> list[Group]:
    """The rows, parted wherever the names come again and the time starts afresh."""
    after_header = np.unique(np.searchsorted(lines, headers))
    starts = [row for row in after_header if 0 < row < len(time) and time[row] < time[row - 1]]
    runs = np.split(np.arange(len(time)), starts)
    if len(runs) == 1 or any(run[-1] > run[0] and time[run[-1]] < time[run[0]] for run in runs):
        return [Group("", np.arange(len(time)))]
    return [Group(f"run {number}", rows) for number, rows in enumerate(runs, 1)]
