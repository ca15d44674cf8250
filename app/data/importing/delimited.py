"""Text files: a delimited table, or a logger's own kind of lines."""

import re
from dataclasses import replace
from pathlib import Path

from thermobench.app.data.dataset import Dataset
from thermobench.app.data.importing import mixed_arrays, monitor
from thermobench.app.data.importing.body import Body, BodyReader, Tally, without_cut_end
from thermobench.app.data.importing.channels import note
from thermobench.app.data.importing.layout import sample_lines, sniff
from thermobench.app.data.importing.table import read_table
from thermobench.app.setups.data_table import DataOptions

_UNIT_THEN_VALUE = re.compile(r"^[^,\n]+(?:,[^,\n]+)?,unit,value$", re.IGNORECASE | re.MULTILINE)
_SPLIT_VALUE = re.compile(r"(,[^\d,\n]+,-?\d+),(\d+)$", re.MULTILINE)


def read_text(path: Path, text: str, options: DataOptions) -> Dataset:
    head, _ = sample_lines(text)
    if monitor.has_labelled_readings(head):
        return monitor.read_labelled(path, text, options)
    if mixed_arrays.are_arrays(head, options):
        return mixed_arrays.read_arrays(path, text, options)
    notes: list[str] = []
    if monitor.has_arrows(head):
        text, options, notes = monitor.as_table(text, options)
    elif _UNIT_THEN_VALUE.search("\n".join(head)) and not options.columns:
        # An iButton's viewer parts the cells with commas even where the decimal mark is one.
        text, count = _SPLIT_VALUE.subn(r"\1.\2", text)
        notes = ["The last comma of a line is taken as a decimal mark."] if count else []
    data = _read_delimited(path, text, options)
    return replace(data, notices=[*map(note, notes), *data.notices])


def _read_delimited(path: Path, text: str, options: DataOptions) -> Dataset:
    layout = sniff(text, options)

    def read_body(keys: list[int], texts: set[int], tally: Tally) -> Body:
        return BodyReader(layout, keys, texts, options.missing, tally).read(without_cut_end(text, layout, tally))

    return read_table(path, layout, read_body, options)
