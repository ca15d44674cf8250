"""Seconds from dates and times of day."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np

from thermobench.app.data.importing.body import Tally
from thermobench.app.data.importing.cells import DAY, STAMP
from thermobench.app.setups.data_table import DataOptions
from thermobench.errors import InputError
from thermobench.models.arrays import Array, floats

_DAY = 86400.0
_MONTHS = (
    "jan|ene|gen",
    "f[eé][bv]",
    "m[aä]r|mrz",
    "a[pvb]r",
    "ma[yig]",
    "jun|juin",
    "jul|juil",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckt]t",
    "nov",
    "d[eéi][cz]",
)
_ELAPSED = re.compile(r"elapsed|duration|dauer|laufzeit|relativ|since", re.IGNORECASE)
_SOON = 600.0  # s: a first stamp before 00:10:00 is taken for elapsed time


def read_stamps(
    cells: Sequence[str], lines: Array, heading: str, options: DataOptions, tally: Tally
) -> tuple[Array, float | None]:
    """Each row's seconds, and the Unix time of time 0 where there are dates."""
    seconds = np.zeros(len(cells))
    zones = np.zeros(len(cells))
    dates = list[str]()
    wrap, zoned, of_day = _DAY, False, False
    for row, cell in enumerate(cells):
        if (stamp := STAMP.fullmatch(cell)) is None:
            if not DAY.fullmatch(cell):  # spreadsheets leave the time off at midnight
                raise InputError(f"line {lines[row]}: {cell[:40]!r} is not a time. Mend it, or set [data] time.")
            dates.append(cell)
            continue
        day, sign, days, a, b, c, fraction, half, zone = stamp.groups()
        hours, part = int(a), float("." + fraction) if fraction else 0.0
        if half:
            hours, of_day = hours % 12 + 12 * (half[0] in "Pp"), True
        if c is None and not (day or half) and _minutes_and_seconds(cell, heading, bool(fraction), options, lines[row]):
            value, wrap = hours * 60 + int(b) + part, 3600.0
        else:
            value = hours * 3600 + int(b) * 60 + int(c or 0) + part
        if int(b) > 59 or int(c or 0) > 60:
            raise InputError(f"line {lines[row]}: {cell!r} is not a time. Mend it.")
        seconds[row] = (value + _DAY * int(days or 0)) * (-1 if sign else 1)
        if zone:
            zoned, digits = True, zone.replace(":", "")
            zones[row] = (
                int(digits[0] + "1") * (int(digits[1:3]) * 3600 + int(digits[3:]) * 60) if digits[0] in "+-" else 0
            )
        if day:
            dates.append(day)

    if dates:
        if len(dates) < len(cells):
            row = next(row for row, cell in enumerate(cells) if not DAY.match(cell))
            raise InputError(f"line {lines[row]}: {cells[row]!r} has no date, and other rows have. Mend it.")
        days_since = _days(dates, seconds, lines, options)
        total = (days_since - days_since[0]) * _DAY + seconds - zones
        first = datetime.fromordinal(int(days_since[0])) + timedelta(seconds=float(seconds[0]))
        return total - total[0], _unix(first, float(zones[0]) if zoned else None)

    kind = options.time_kind
    if kind is None:
        elapsed = not of_day and (abs(seconds[0]) < _SOON or seconds.max() >= _DAY or bool(_ELAPSED.search(heading)))
        kind = "elapsed" if elapsed else "clock"
        if seconds[0]:
            read_as = "elapsed time, as written" if elapsed else "a time of day, counted from the first row"
            tally.add(f"{cells[0]} is read as {read_as} (see [data] time_kind)", int(lines[0]))
    steps = np.diff(seconds, prepend=seconds[0])
    seconds += wrap * (np.cumsum(steps < -wrap * 0.75) - np.cumsum(steps > wrap * 0.98) * (seconds.max() < wrap))
    return (seconds - seconds[0] if kind == "clock" else seconds), None


def _minutes_and_seconds(cell: str, heading: str, fraction: bool, options: DataOptions, line: int) -> bool:
    if options.time_unit in ("s", "min"):
        return options.time_unit == "s"
    if fraction or re.search(r"m:s|min:s", heading, re.IGNORECASE):
        return True
    if re.search(r"h:m", heading, re.IGNORECASE):
        return False
    raise InputError(
        f'line {line}: {cell!r} may be minutes and seconds, or hours and minutes. Set [data] time_unit to "s" or "min".'
    )


def _unix(moment: datetime, zone: float | None) -> float | None:
    try:
        return moment.timestamp() if zone is None else (moment - datetime(1970, 1, 1)).total_seconds() - zone
    except (OSError, OverflowError, ValueError):
        return None  # a logger whose clock was never set


def _ordinal(text: str, order: str) -> int:
    parts = re.findall(r"\d+|[^\W\d]+", text)
    if words := [index for index, part in enumerate(parts) if not part.isdigit()]:
        months = [
            number for number, pattern in enumerate(_MONTHS, 1) if re.match(pattern, parts[words[0]], re.IGNORECASE)
        ]
        parts[words[0]] = str(months[0] if months else 0)
        order = "mdy" if words[0] == 0 else "dmy"
    year, month, day = (int(parts[("ymd" if len(parts[0]) == 4 else order).index(letter)]) for letter in "ymd")
    return date(year + 2000 if year < 100 else year, month, day).toordinal()


def _days(dates: list[str], seconds: Array, lines: Array, options: DataOptions) -> Array:
    distinct = list(dict.fromkeys(dates))
    usual = ("mdy", "dmy") if "/" in dates[0] else ("dmy", "mdy")
    readings = {}
    for order in [options.date_order] if options.date_order else usual:
        try:
            ordinals = {text: _ordinal(text, order) for text in distinct}
        except ValueError:
            continue
        readings[order] = floats([ordinals[text] for text in dates])
    if not readings:
        raise InputError(f"line {lines[0]}: the dates from {dates[0]!r} on are no calendar's. Check [data] date_order.")
    # Where day and month could be swapped, only one way makes the readings run on without a leap of weeks.
    leaps = sorted(
        (float(np.abs(np.diff(days + seconds / _DAY, prepend=days[0])).max()), i, days)
        for i, days in enumerate(readings.values())
    )
    best = leaps[0][2]
    if len(leaps) > 1 and leaps[0][0] > 14 and not np.array_equal(best - best[0], leaps[1][2] - leaps[1][2][0]):
        line = lines[dates.index(distinct[1])]
        raise InputError(
            f'line {line}: in {distinct[1]!r} day and month could be swapped. Set [data] date_order to "dmy" or "mdy".'
        )
    return best
