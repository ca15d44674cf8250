"""From a table's columns to channels, each on its own clock."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from thermobench.app.data import units
from thermobench.app.data.dataset import Dataset
from thermobench.app.data.importing import extras
from thermobench.app.data.importing.body import Body, Tally
from thermobench.app.data.importing.channels import RawChannel, make_channels, note
from thermobench.app.data.importing.clock_reading import read_clock
from thermobench.app.data.importing.clocks import Clock, clock_of, find_clocks, is_another_time
from thermobench.app.data.importing.layout import Layout
from thermobench.app.data.importing.row_groups import Group, Labels, by_run, by_sensor, may_name_sensors, takes_turns
from thermobench.app.data.importing.stamps import Times
from thermobench.app.data.importing.timeline import put_in_order
from thermobench.app.setups.data_table import DataOptions
from thermobench.errors import InputError
from thermobench.models.arrays import Array

ReadBody = Callable[[list[int], set[int], Tally], Body]
"""(the columns that mark a row as data, the columns whose text is wanted, the tally) -> the rows."""

_MAY_BE_A_TEMPERATURE = re.compile(r"temp|^(?:value|reading|(?:t|tc|ch\w*|sensor|probe)[ _]?\d*)$", re.IGNORECASE)


def read_table(path: Path, layout: Layout, read_body: ReadBody, options: DataOptions) -> Dataset:
    table = _Table(layout, read_body, options)
    raw, started = table.raw_channels()
    channels, notices = make_channels(raw, options)
    return Dataset(path, channels, started=started, notices=[*map(note, table.notes()), *notices], headed=layout.headed)


class _Table:
    def __init__(self, layout: Layout, read_body: ReadBody, options: DataOptions) -> None:
        self._layout, self._options, self._tally = layout, options, Tally()
        self._columns = columns = layout.columns
        self._notes: list[str] = []
        self._clocks = find_clocks(columns, options)
        self._used = {index for clock in self._clocks for index in clock.columns}
        self._units = extras.unit_columns(columns, self._used)
        self._labels = [i for i, column in enumerate(columns) if i not in self._used and may_name_sensors(column)]
        numeric = [index for index, column in enumerate(columns) if column.kind == "number"]
        texts = {*self._used, *self._units.values(), *self._labels} - set(numeric)
        self._body = read_body([clock.key for clock in self._clocks] or numeric[:1] or [0], texts, self._tally)
        if not len(self._body.lines):
            raise InputError("it has no rows of readings.")
        self._readings = [index for index in numeric if index not in self._used and self._holds_readings(index)]
        self._used |= {*self._units.values(), *self._readings}

    def _holds_readings(self, index: int) -> bool:
        column, values = self._columns[index], self._body.numbers[index]
        if not column.heading and np.isnan(values).all():
            self._used.add(index)
            return False
        if any(
            key.casefold() in (column.heading.casefold(), column.name_and_unit()[0].casefold())
            for key in self._options.units
        ):
            return True
        if not column.heading and (index > 0 or not self._layout.headed):
            return True
        leads = index == 0 and bool(self._clocks)
        return not (extras.is_bookkeeping(column, values, leads) or (self._clocks and is_another_time(column, values)))

    def _name(self, index: int) -> str:
        heading = self._columns[index].heading or f"column {index + 1}"
        # An apostrophe keeps a spreadsheet from taking a name for a formula.
        return heading[1:] if heading[:1] == "'" and heading[1:2] in tuple("=+-@'") else heading

    def notes(self) -> list[str]:
        layout, notes = self._layout, []
        if layout.titles > 0:
            notes.append(
                f"{layout.titles} {'lines' if layout.titles > 1 else 'line'} of title above the table skipped."
            )
        if layout.doubtful_comma:
            notes.append(
                'The comma is taken as the decimal mark. If it marks thousands, set [data] decimal = "."; if it parts '
                'two readings, set [data] separator = ",".'
            )
        if skipped := [self._name(index) for index in range(len(self._columns)) if index not in self._used]:
            notes.append(f"Columns that hold no readings are skipped: {', '.join(skipped)}.")
        return [*notes, *dict.fromkeys(self._notes), *self._tally.sentences()]

    def raw_channels(self) -> tuple[list[RawChannel], float | None]:
        """The channels, and the Unix time of their time 0."""
        if not self._clocks:
            return list(self._channels(self._readings, slice(None), None)), None
        if not self._readings:
            return [], None
        timed = {clock: found for clock in self._clocks if (found := self._times(clock))}
        if len(timed) > 1:
            self._notes.append(f"It has {len(timed)} time columns, and each channel takes the one beside it.")
        first = next(iter(timed.values()))[1]
        seconds = {}
        for clock, (_, times) in timed.items():
            later = 0.0 if times.origin is None or first.origin is None else times.origin - first.origin
            seconds[clock] = times.seconds + later if later else times.seconds
        earliest = min(float(time.min()) for time in seconds.values()) if first.seconds[0] == 0 else 0.0
        if first.origin is None and len(timed) > 1:
            earliest = 0.0
        raw: list[RawChannel] = []
        for clock in sorted(timed, key=lambda clock: clock.key):
            own = [index for index in self._readings if clock_of(index, self._clocks, self._readings) == clock]
            raw += self._channels(own, timed[clock][0], seconds[clock] - earliest if earliest else seconds[clock])
        return raw, first.started and first.started + earliest

    def _times(self, clock: Clock) -> tuple[Array | slice, Times] | None:
        """The rows that a clock times. Runs side by side need not be equally long."""
        rows: Array | slice = slice(None)
        if len(self._clocks) > 1:
            texts = self._body.texts.get(clock.key)
            rows = np.flatnonzero(
                np.isfinite(self._body.numbers[clock.key]) if texts is None else np.array(texts) != ""
            )
            if not len(rows):
                return None
        return rows, read_clock(clock, self._columns, self._body, rows, self._options, self._tally)

    def _groups(self, own: list[int], rows: Array | slice, time: Array) -> list[Group]:
        """The rows of each run and sensor, counted among `rows`."""
        body, labels = self._body, {}
        for index in self._labels if len(self._clocks) <= 1 else ():
            cells = np.array(body.texts[index]) if index in body.texts else body.numbers[index]
            if index in body.texts or np.isfinite(cells).all():
                labels[index] = Labels(self._columns[index].heading, cells[rows])
        runs = by_run(time, body.lines[rows], () if self._options.sort else body.headers)
        if len(runs) > 1:
            self._notes.append(f"It holds {len(runs)} runs one below the other, and each has channels of its own.")
        readings = {index: body.numbers[index, rows] for index in own} if labels else {}
        groups = [group for run in runs for group in by_sensor(time, readings, labels, run)]
        for index in {index for group in groups for index in group.told_by}:
            self._notes.append(f"Each row holds one sensor's readings, and {self._name(index)!r} says whose.")
            self._used.add(index)
        return groups

    def _channels(self, own: list[int], rows: Array | slice, time: Array | None) -> Iterator[RawChannel]:
        """Those of these columns. With no times, each sensor's rows are [data] period apart."""
        body, every_row = self._body, np.arange(len(self._body.lines))[rows]
        groups = self._groups(own, rows, np.arange(len(every_row), dtype=float) if time is None else time)
        for group in groups:
            taken = rows if len(groups) == 1 else every_row[group.rows]
            if time is None:
                seconds = np.arange(len(group.rows)) * (self._options.period or 1.0)
            else:
                seconds = time if len(groups) == 1 else time[group.rows]
            table = (
                body.numbers[:, taken] if isinstance(taken, slice) else body.numbers[np.ix_(np.array(own, int), taken)]
            )
            seconds, order = put_in_order(seconds, table, body.lines[taken], self._options, self._tally)
            kept = order if isinstance(taken, slice) else taken[order]
            found = [index for index in own if index not in group.told_by]
            if group.told_by:
                found = [index for index in found if np.isfinite(body.numbers[index, kept]).any()]
            for index in found:
                value, unit = self._value_and_unit(index, kept)
                heading = self._name(index)
                if group.name:
                    name, headed_unit = units.split_heading(heading)
                    unit = unit or headed_unit
                    alone = bool(group.told_by) and len(found) == 1
                    heading = group.name if alone else f"{name} {group.name}"
                if (unit or self._columns[index].name_and_unit()[1]) != "W" and takes_turns(value):
                    self._notes.append(f"{heading} jumps to and fro, as if its rows held several sensors in turn.")
                yield RawChannel(heading, unit, seconds, value)

    def _value_and_unit(self, index: int, rows: Array | slice) -> tuple[Array, str]:
        column, value = self._columns[index], self._body.numbers[index, rows]
        name, unit = column.name_and_unit()
        if index in self._units:
            cells = np.array(self._body.texts[self._units[index]])[rows].tolist()
            value, stated, lost = extras.in_one_unit(value, cells)
            if lost:
                self._notes.append(f"{self._name(index)}: {lost:,} readings that are not in {stated} are left out.")
            if stated == "°F" and not self._columns[self._units[index]].heading:
                self._notes.append(f"The F beside {self._name(index)} is taken for °F. If it is not, set [data] units.")
            return value, stated or column.unit
        if self._layout.temperature_unit and not unit and _MAY_BE_A_TEMPERATURE.search(name):
            self._notes.append(f"Temperatures are taken to be in {self._layout.temperature_unit}, as its title says.")
            return value, self._layout.temperature_unit
        return value, column.unit
