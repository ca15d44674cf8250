"""Work out, from a sample of lines, how a table of text is laid out."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from thermobench.app.data.importing.cells import VALUES, kind_of, split, trimmed
from thermobench.app.data.importing.columns import Column, decimal_mark, judge_column
from thermobench.app.data.importing.header import read_header
from thermobench.app.data.importing.limits import LONGEST_LINE, check_size
from thermobench.app.setups.data_table import DataOptions
from thermobench.errors import InputError

_SEPARATORS = ("\t", ";", "|", ",", " ")
HEAD, LATER = 400, 60  # lines
_LONGEST_PREAMBLE = 5000  # lines
Kinds = Sequence[str]


@dataclass(frozen=True)
class Layout:
    separator: str
    columns: list[Column]
    first_line: int  # of the data, from 0
    titles: int  # lines above that are neither names nor units
    headed: bool
    lines_before: int = 0  # in the file, where the text read is only a part of it
    temperature_unit: str = ""  # as a title line states it
    doubtful_comma: bool = False  # it is read as a decimal mark, and might be something else


class _NoRowsError(InputError):
    """The lines looked at hold no readings."""


def _kinds(line: str, separator: str) -> list[str]:
    return [kind_of(cell) for cell in trimmed(split(line, separator))]


def _data_test(rows: Sequence[Kinds]) -> Callable[[Kinds], bool]:
    """A row is data if it is mostly values, or has its values where most of these rows have theirs."""

    def places(kinds: Kinds) -> tuple[int, ...]:
        return tuple(index for index, kind in enumerate(kinds) if kind in VALUES)

    shapes = Counter(places(kinds) for kinds in rows if kinds).most_common(1)
    usual = shapes[0][0] if shapes and len(shapes[0][0]) >= 2 and shapes[0][1] >= 3 else ()

    def is_data(kinds: Kinds) -> bool:
        values = places(kinds)
        if values and len(values) + kinds.count("missing") > kinds.count("text"):
            return True
        spoilt = sum(kinds[index] == "text" for index in usual if index < len(kinds))
        placed = bool(values) and values[:1] == usual[:1] and set(values) <= set(usual)
        return placed and spoilt <= 1 and len(kinds) >= usual[-1]

    return is_data


def sample_lines(text: str, count: int = HEAD) -> tuple[list[str], list[str]]:
    """The first lines, and some whole ones from the middle and the end."""
    size = 1_000_000 * max(1, count // 1000)
    head = text[:size].split("\n", count)
    if max(map(len, head[:count])) > LONGEST_LINE:
        raise InputError(f"it has a line of over {LONGEST_LINE:,} characters, so it is no table.")
    if len(head) <= count and len(text) <= size:
        return head, []
    middle, end = text[len(text) // 2 : len(text) // 2 + 50_000], text[-50_000:]
    return head[: min(count, len(head) - 1)], middle.split("\n")[1:-1][:LATER] + end.split("\n")[1:-1][-LATER:]


def separator_of(lines: list[str]) -> str:
    def score(separator: str) -> float:
        rows = [_kinds(line, separator) for line in lines]
        is_data = _data_test(rows)
        split_well = [kinds for kinds in rows if len(kinds) > 1 and "number" in kinds and is_data(kinds)]
        return sum(1 - kinds.count("text") / len(kinds) for kinds in split_well)

    scores = {separator: score(separator) for separator in _SEPARATORS if any(separator in line for line in lines)}
    best = max(scores.values(), default=0)
    # A decimal comma or a space inside a date also splits lines, so the rarer separators win a near tie.
    return next((s for s, found in scores.items() if found and found >= (0.97 if s == "," else 0.6) * best), "\t")


def sniff(text: str, options: DataOptions) -> Layout:
    try:
        return layout_of(*sample_lines(text, HEAD + (options.first_line or 0)), options)
    except _NoRowsError:
        return layout_of(*sample_lines(text, _LONGEST_PREAMBLE + (options.first_line or 0)), options)


def layout_of(head: list[str], later: list[str], options: DataOptions) -> Layout:
    """From a table's first lines, and some from further on."""
    declared = re.fullmatch(r'"?sep=([,;|\t])"?', head[0])
    last_lines = [line for line in head if line.strip()][-30:] + later[-10:]
    separator = options.separator or (declared[1] if declared else separator_of(last_lines))
    last_kinds = [_kinds(line, separator) for line in last_lines]
    is_data = _data_test(last_kinds)
    rows, kinds = _first_rows(head, separator, last_kinds, options.first_line or 0)
    first = _first_data_line(kinds, is_data) if options.first_line is None else options.first_line - 1
    if first >= len(rows):
        raise InputError(f"[data] first_line must lie within its {len(rows)} lines.")
    body = [row for row, found in zip(rows[first:], kinds[first:], strict=True) if is_data(found)][:LATER]
    body += [split(line, separator) for line in later if is_data(_kinds(line, separator))]
    if not body:
        raise InputError(f"no row of numbers follows line {first + 1}. Check [data] separator and first_line.")
    usual = Counter(len(trimmed(row)) for row in body).most_common(1)[0][0]
    header = read_header(head[:first], separator, usual, body[0])
    names = options.columns or header.names
    width = max(usual, len(names)) if names else max(usual, Counter(map(len, body)).most_common(1)[0][0])
    if names and usual > len(names) and (options.columns or separator in ", "):
        advice = f"Name all {usual} with [data] columns."
        if separator == ",":
            advice += " If commas are both separator and decimal mark, save it with semicolons instead."
        raise InputError(f"line {first + 1} has {usual} cells for {len(names)} names. {advice}")
    cells = [tuple(row[index] if index < len(row) else "" for row in body) for index in range(width)]
    decimal, proven = (options.decimal, True) if options.decimal else decimal_mark(cells)
    names, unit_row = ([*row, *[""] * width][:width] for row in (names, header.units))
    about = zip(names, unit_row, cells, strict=True)
    columns = [judge_column(*column, decimal, bool(options.decimal)) for column in about]
    may_separate = not options.decimal and separator in " \t" and not any(names)
    return Layout(
        separator,
        columns,
        first,
        header.titles - bool(declared),
        any(names),
        temperature_unit=header.temperature_unit,
        doubtful_comma=decimal == "," and (may_separate or not proven),
    )


def _first_rows(
    lines: list[str], separator: str, last_kinds: list[list[str]], skipped: int
) -> tuple[list[list[str]], list[list[str]]]:
    """The lines' cells and their kinds, until a long run of them is like the table's last rows."""
    usual = max(last_kinds, key=last_kinds.count, default=[])
    rows, kinds, alike = [], [], 0
    for number, line in enumerate(lines):
        rows.append(split(line, separator))
        check_size(0, len(cells := trimmed(rows[-1])))
        kinds.append([kind_of(cell) for cell in cells])
        alike = alike + 1 if number >= skipped and kinds[-1] == usual else 0
        if alike >= LATER and any(kind in VALUES for kind in usual):
            break
    return rows, kinds


def _first_data_line(kinds: list[list[str]], is_data: Callable[[Kinds], bool]) -> int:
    data = [index for index, found in enumerate(kinds) if is_data(found)]
    if not data:
        further = " If one begins further down, set [data] first_line." if len(kinds) >= _LONGEST_PREAMBLE else ""
        raise _NoRowsError(
            f"no row of numbers is found in its first {len(kinds):,} lines, so it is no table of readings.{further}"
        )
    recent = [kinds[index] for index in data[len(data) // 2 :]][-LATER:]
    stamped = [row for row in recent if "stamp" in row]
    if len(stamped) >= 3 and "stamp" in recent[-1]:  # a short log, below a long table of its channels' settings
        recent = stamped
    width = Counter(map(len, recent)).most_common(1)[0][0]
    # The first column that holds values sets data apart from a title with a number, or a header of numbers.
    key, kind = Counter(next((i, k) for i, k in enumerate(row) if k in VALUES) for row in recent).most_common(1)[0][0]
    # So does a time stamp further on, from a table of the channels' settings.
    stamps = [i for i in range(key + 1, width) if all(len(row) > i and row[i] == "stamp" for row in recent)][:1]

    def holds(row: Kinds, index: int, kind: str) -> bool:
        return len(row) > index and (row[index] == kind or (kind, row[index]) == ("stamp", "date"))

    keyed = [i for i in data if holds(kinds[i], key, kind) and all(holds(kinds[i], at, "stamp") for at in stamps)]
    full = next((index for index in keyed if len(kinds[index]) >= width), keyed[0])
    headings = [index for index in range(full) if kinds[index] and index not in keyed]
    named = next((i for i in headings if i not in data and len(kinds[i]) >= width), full)
    # Numbers below a row of names are readings, even where their time is spoilt.
    spoilt = [i for i in headings if i in data and len(kinds[i]) == width and (i > named or kinds[i][key] == "missing")]
    last = max((index for index in headings if index not in spoilt), default=-1)
    return min(index for index in keyed + spoilt if index > last)
