"""Text files: a delimited table, or a logger's own kind of lines."""

import re
from dataclasses import replace
from pathlib import Path

from thermobench.app.data.dataset import Dataset
from thermobench.app.data.importing import mixed_arrays, monitor
from thermobench.app.data.importing.body import Body, BodyReader, Tally, without_cut_end
from thermobench.app.data.importing.channels import note
from thermobench.app.data.importing.layout import sample_lines, sniff
from thermobench.app.data.importing.split_numbers import rejoined
from thermobench.app.data.importing.table import read_table
from thermobench.app.setups.data_table import DataOptions

# As in `0 24,31`, where spaces part some cells and commas the others.
_SPACED_PAIR = re.compile(r"[\d.:]+[ \t]+-?\d+,-?\d+(?:\s|$)")
_SPACE_BEFORE_PAIR = re.compile(r"(?<=\d)[ \t]+(?=-?\d+,)")


def read_text(path: Path, text: str, options: DataOptions) -> Dataset:
    head, _ = sample_lines(text)
    if monitor.has_labelled_readings(head):
        return monitor.read_labelled(path, text, options)
    if mixed_arrays.are_arrays(head, options):
        return mixed_arrays.read_arrays(path, text, options)
    notes: list[str] = []
    if monitor.has_arrows(head):
        text, options, notes = monitor.as_table(text, options)
    elif options.separator == "," and all(_SPACED_PAIR.match(line) for line in head[-12:-1] if line):
        text = _SPACE_BEFORE_PAIR.sub(",", text)
    elif not options.columns and options.decimal != "." and (pointed := rejoined(text, head)):
        text, notes = pointed, ["Its commas part the cells, and are taken as the decimal mark within each reading."]
    data = _read_delimited(path, text, options)
    return replace(data, notices=[*map(note, notes), *data.notices])


def _read_delimited(path: Path, text: str, options: DataOptions) -> Dataset:
    layout = sniff(text, options)

    def read_body(keys: list[int], texts: set[int], tally: Tally) -> Body:
        return BodyReader(layout, keys, texts, options.missing, tally).read(without_cut_end(text, layout, tally))

    return read_table(path, layout, read_body, options)
