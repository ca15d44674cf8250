"""Delimited text, which takes in PicoLog's exports and Campbell's TOA5."""

from pathlib import Path

import numpy as np

from thermobench.app.data.dataset import Dataset
from thermobench.app.data.importing.body import Body, BodyReader, Tally, without_cut_end
from thermobench.app.data.importing.channels import RawChannel, make_channels, note
from thermobench.app.data.importing.layout import Layout, sniff
from thermobench.app.data.importing.stamps import read_stamps
from thermobench.app.data.importing.timeline import numeric_seconds, put_in_order, time_columns
from thermobench.app.setups.data_table import DataOptions
from thermobench.errors import InputError
from thermobench.models.arrays import Array


def read_delimited(path: Path, text: str, options: DataOptions) -> Dataset:
    layout, tally = sniff(text, options), Tally()
    columns, clock = layout.columns, time_columns(layout.columns, options)
    key = clock[-1] if clock else next((i for i, column in enumerate(columns) if column.kind == "number"), 0)
    stamps = {index for index in clock if columns[index].kind != "number"}
    body = BodyReader(layout, key, stamps, options.missing, tally).read(without_cut_end(text, layout, tally))
    if not len(body.lines):
        raise InputError("it has no rows of readings.")
    time, started, from_first_row = _seconds(body, layout, clock, options, tally)
    earliest = float(time.min())
    time, rows = put_in_order(time, body.numbers, body.lines, from_first_row, options, tally)

    notes = (
        [f"{layout.titles} line{'s' * (layout.titles > 1)} of title above the table skipped."]
        if layout.titles > 0
        else []
    )
    raw, skipped = [], []
    for index, column in enumerate(columns):
        name, values = column.heading or f"column {index + 1}", body.numbers[index]
        if index in clock or (not column.heading and column.kind == "number" and np.isnan(values).all()):
            continue
        if column.kind == "number":
            raw.append(RawChannel(_as_written(name), column.unit, time, values[rows]))
        else:
            skipped.append(name)
    notes += [f"Columns that hold no numbers are skipped: {', '.join(skipped)}."] if skipped else []
    channels, notices = make_channels(raw, options)
    notices = [*map(note, notes + tally.sentences()), *notices]
    return Dataset(path, channels, started=started and started + earliest, notices=notices, headed=layout.headed)


def _as_written(heading: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return heading[1:] if heading[:1] == "'" and heading[1:2] in tuple("=+-@'") else heading


def _seconds(
    body: Body, layout: Layout, clock: list[int], options: DataOptions, tally: Tally
) -> tuple[Array, float | None, bool]:
    """Each row's time, the Unix time of time 0, and whether the times count from the first row."""
    if not clock:
        return np.arange(len(body.lines)) * (options.period or 1.0), None, False
    column = layout.columns[clock[-1]]
    if column.kind == "number":
        if not (finite := np.isfinite(values := body.numbers[clock[-1]])).all():
            raise InputError(f"line {body.lines[np.argmin(finite)]} has no usable time. Mend it, or set [data] time.")
        time, started = numeric_seconds(values, column, int(body.lines[0]), options)
    elif column.kind == "text":
        raise InputError(
            f"the time column {column.heading!r} holds no times, from line {body.lines[0]} on. Set [data] time."
        )
    else:
        cells = [" ".join(parts) for parts in zip(*(body.texts[index] for index in clock), strict=True)]
        time, started = read_stamps(cells, body.lines, f"{column.heading} {column.unit}", options, tally)
    return time, started, time[0] == 0
