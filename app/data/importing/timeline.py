"""Which column is the time, and its values in seconds, in order."""

import re
from collections.abc import Sequence

import numpy as np

from thermobench.app.data import units
from thermobench.app.data.importing.body import Tally
from thermobench.app.data.importing.layout import Column
from thermobench.app.setups.data_table import DataOptions
from thermobench.app.setups.messages import suggestion
from thermobench.errors import InputError
from thermobench.models.arrays import Array

_TIME = re.compile(
    r"time|zeit|^temps\b|^tiempo|^tempo\b|^tijd|^czas|время|時間|时间|elapsed|epoch|unix|x_value|^dat(?:e|um)",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"#|n[or°º]?\.?|index|idx|id|row|record|sample|scan|count|point|line|unnamed.*"
    r"|(?:sample|scan|row) ?(?:#|n[or]\.?|number)",
    re.IGNORECASE,
)
_EPOCHS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_OCCASIONAL = 0.05  # of the rows


def time_columns(columns: Sequence[Column], options: DataOptions) -> list[int]:
    """One column, or a date's and a time's; none where [data] period stands for it."""
    if options.period and not options.time:
        return []
    index = _named(columns, options.time) if options.time else _likeliest(columns)
    dates = [i for i, column in enumerate(columns) if column.kind == "date"]
    return [dates[0], index] if dates and columns[index].kind == "stamp" else [index]


def _named(columns: Sequence[Column], wanted: str) -> int:
    names = [column.heading or f"column {index + 1}" for index, column in enumerate(columns)]
    for index, name in enumerate(names):
        if wanted.casefold() in (name.casefold(), units.split_heading(name)[0].casefold()):
            return index
    raise InputError(f"it has no column '{wanted}' for [data] time. {suggestion(wanted, names)}")


def _likeliest(columns: Sequence[Column]) -> int:
    def rank(index: int) -> int:
        column = columns[index]
        name, unit = units.split_heading(column.heading)
        timed = bool(units.time_unit(column.unit or unit or name))
        if column.kind == "number" and _TIME.search(name) and not units.temperature_unit(column.unit or unit):
            return 0 if index <= 3 or timed else 2
        if column.kind == "stamp":
            return 1
        if column.kind == "number" and ((timed and index <= 1) or (name == "t" and not unit)):
            return 3
        return 4 if column.kind == "date" else 9

    if rank(best := min(range(len(columns)), key=rank)) < 9:
        return best
    first = next((index for index, column in enumerate(columns) if column.kind == "number"), 0)
    name, unit = units.split_heading(columns[first].heading)
    measured = units.temperature_unit(columns[first].unit or unit) or re.match(
        r"tc|ch|temp|sensor|kanal", name, re.IGNORECASE
    )
    if len(columns) < 2 or _COUNTER.fullmatch(name) or measured:
        raise InputError("no column looks like a time. Name it with [data] time, or give [data] period.")
    return first


def numeric_seconds(values: Array, column: Column, line: int, options: DataOptions) -> tuple[Array, float | None]:
    """Seconds, and the Unix time of time 0 where the numbers are Unix times."""
    name, unit = units.split_heading(column.heading)
    unit = column.unit or unit
    stated = options.time_unit or units.time_unit(unit) or units.time_unit(name)
    if options.time_kind != "elapsed":
        for epoch, scale in _EPOCHS.items():
            if stated in (None, epoch) and 3e8 < values[0] * scale < 5e9:
                return (values - values[0]) * scale, float(values[0] * scale)
    step = float(np.median(np.abs(np.diff(values[:1000])))) if len(values) > 1 else 1.0
    serial_day = 3e4 < values[0] < 7e4 and 0 < step < 0.005
    if stated is None and serial_day:
        raise InputError(
            f'line {line}: {values[0]:g} may be a spreadsheet\'s count of days. Set [data] time_unit to "d" or "s".'
        )
    if stated is None and unit and not re.search(r"\W|utc|local", unit, re.IGNORECASE):
        raise InputError(f"the time column's unit, {unit!r}, is not known. Set [data] time_unit.")
    if options.time_kind == "clock" or (stated == "d" and serial_day):
        values = values - values[0]
    return values * units.SECONDS[stated or "s"], None


def put_in_order(
    time: Array, table: Array, lines: Array, from_first_row: bool, options: DataOptions, tally: Tally
) -> tuple[Array, Array | slice]:
    """The times, never falling, and the rows of `table` (columns × rows) that they belong to."""
    rows: Array | slice = slice(None)
    steps = np.diff(time)
    if (steps < 0).any():
        back = int(lines[np.argmax(steps < 0) + 1])
        if (steps <= 0).all():
            rows = np.arange(len(time))[::-1]
            tally.add("The newest row comes first, so the order is reversed", int(lines[0]))
        elif options.sort:
            rows = np.argsort(time, kind="stable")
            tally.add("Rows out of order are sorted", back)
        else:
            raise InputError(
                f"line {back}: the time goes back by {-steps[steps < 0][0]:g} s. If the clock changed or two logs were "
                "joined, mend or split the file; if the rows are only out of order, set [data] sort = true."
            )
        time = time[rows] - (time.min() if from_first_row else 0)
    if not (repeated := np.flatnonzero(np.diff(time) == 0) + 1).size:
        return time, rows
    rows = np.arange(len(time))[rows]
    now, before = table[:, rows[repeated]], table[:, rows[repeated - 1]]
    copies = repeated[((now == before) | (np.isnan(now) & np.isnan(before))).all(axis=0)]
    if len(repeated) - len(copies) > _OCCASIONAL * len(time):
        tally.add(
            "The time stamps are coarser than the sampling, so rows that share one are spread evenly",
            int(lines[rows[repeated[0]]]),
        )
        return _spread(time), rows
    if len(copies):
        tally.add("Rows that are copies of the row before are skipped", int(lines[rows[copies[0]]]), len(copies))
    if others := sorted(set(repeated) - set(copies)):
        tally.add("Rows that repeat a time stamp are all kept", int(lines[rows[others[0]]]), len(others))
    return np.delete(time, copies), np.delete(rows, copies)


def _spread(time: Array) -> Array:
    stamps, first, counts = np.unique(time, return_index=True, return_counts=True)
    if len(stamps) < 3:
        raise InputError(
            "nearly all its rows have the same time. Name another column with [data] time, or give [data] period."
        )
    tick, index = float(np.median(np.diff(stamps))), np.arange(len(time))
    steady = time[0] + np.polyfit(first[1:], stamps[1:], 1)[0] * index
    if np.abs(steady - time).max() < 1.2 * tick:
        return np.asarray(steady)
    return np.asarray(time + tick * (index - np.repeat(first, counts)) / np.repeat(counts, counts))
