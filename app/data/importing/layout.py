"""Work out, from a sample of lines, how a table of text is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from thermobench.app.data import units
from thermobench.app.data.importing.cells import NUMBER, kind_of, other_mark, proven_mark
from thermobench.app.data.importing.limits import LONGEST_LINE, check_size
from thermobench.app.setups.data_table import DataOptions
from thermobench.errors import InputError

_SEPARATORS = ("\t", ";", "|", ",", " ")
_HEAD, _LATER = 400, 60  # lines
_WORDS = re.compile(r'"([^"]*)"|(\S+(?: [AP]M\b)?)')
_VALUES = ("number", "stamp", "date")


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str  # from a row of units, or from the cells
    kind: str  # number, stamp, date or text
    decimal: str = "."
    grouped: bool = False  # it uses the other mark between thousands


@dataclass(frozen=True)
class Layout:
    separator: str
    columns: list[Column]
    first_line: int  # of the data, from 0
    titles: int  # lines above that are neither names nor units
    headed: bool
    lines_before: int = 0  # in the file, where the text read is only a part of it


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or word for quoted, word in _WORDS.findall(line)] if '"' in line or "M" in line else line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _is_data(kinds: Sequence[str]) -> bool:
    values = sum(kind in _VALUES for kind in kinds)
    return values >= 1 and values + kinds.count("missing") > kinds.count("text")


def _sample(text: str) -> tuple[list[str], list[str]]:
    """The first lines, and some whole ones from the middle and the end."""
    head = text[:1_000_000].split("\n")
    if max(map(len, head)) > LONGEST_LINE:
        raise InputError(f"it has a line of over {LONGEST_LINE:,} characters, so it is no table.")
    if len(head) <= _HEAD and len(text) <= 1_000_000:
        return head, []
    middle, end = text[len(text) // 2 : len(text) // 2 + 50_000], text[-50_000:]
    return head[: min(_HEAD, len(head) - 1)], middle.split("\n")[1:-1][:_LATER] + end.split("\n")[1:-1][-_LATER:]


def _separator(lines: list[str]) -> str:
    def score(separator: str) -> float:
        rows = [[kind_of(cell) for cell in _trimmed(split(line, separator))] for line in lines]
        return sum(1 - kinds.count("text") / len(kinds) for kinds in rows if len(kinds) > 1 and _is_data(kinds))

    scores = {separator: score(separator) for separator in _SEPARATORS if any(separator in line for line in lines)}
    best = max(scores.values(), default=0)
    # A decimal comma or a space inside a date also splits lines, so the rarer separators win a near tie.
    return next((s for s, found in scores.items() if found and found >= (0.97 if s == "," else 0.6) * best), "\t")


def sniff(text: str, options: DataOptions) -> Layout:
    head, later = _sample(text)
    declared = re.fullmatch(r'"?sep=([,;|\t])"?', head[0])
    filled = [line for line in head if line.strip()]
    separator = options.separator or (declared[1] if declared else _separator(filled[-30:] + later[-10:]))
    rows = [split(line, separator) for line in head]
    check_size(0, max(len(_trimmed(row)) for row in rows))
    kinds = [[kind_of(cell) for cell in _trimmed(row)] for row in rows]
    first = _first_data_line(kinds) if options.first_line is None else options.first_line - 1
    if first >= len(rows):
        raise InputError(f"[data] first_line must lie within its first {len(rows)} lines.")
    body = [row for row, found in zip(rows[first:], kinds[first:], strict=True) if _is_data(found)][:_LATER]
    body += [row for row in (split(line, separator) for line in later) if _is_data([kind_of(cell) for cell in row])]
    if not body:
        raise InputError(f"no row of numbers follows line {first + 1}. Check [data] separator and first_line.")
    usual = Counter(len(_trimmed(row)) for row in body).most_common(1)[0][0]
    names, unit_row, titles = _header(head[:first], separator, usual, body[0])
    names = options.columns or names
    width = max(usual, len(names)) if names else max(usual, Counter(map(len, body)).most_common(1)[0][0])
    if names and usual > len(names) and (options.columns or separator in ", "):
        cause = "Commas may be both separator and decimal mark: save it with semicolons." if separator == "," else ""
        raise InputError(
            f"line {first + 1} has {usual} cells for {len(names)} names. {cause} Check [data] separator and columns."
        )
    cells = [[row[index] for row in body if index < len(row) and row[index]] for index in range(width)]
    decimal = options.decimal or _decimal(cells)
    names, unit_row = ([*row, *[""] * width][:width] for row in (names, unit_row))
    columns = [_column(*about, decimal, bool(options.decimal)) for about in zip(names, unit_row, cells, strict=True)]
    return Layout(separator, columns, first, titles - bool(declared), any(names))


def _first_data_line(kinds: list[list[str]]) -> int:
    data = [index for index, found in enumerate(kinds) if _is_data(found)]
    if not data:
        raise InputError(f"no row of numbers is found in its first {len(kinds)} lines, so it is no table of readings.")
    recent = [kinds[index] for index in data[len(data) // 2 :]]
    width = Counter(map(len, recent)).most_common(1)[0][0]
    # The first column that holds values sets data apart from a title with a number, or a header of numbers.
    key, kind = Counter(next((i, k) for i, k in enumerate(row) if k in _VALUES) for row in recent).most_common(1)[0][0]
    alike = (kind, "date") if kind == "stamp" else (kind,)
    keyed = [index for index in data if len(kinds[index]) > key and kinds[index][key] in alike]
    full = next((index for index in keyed if len(kinds[index]) >= width), keyed[0])
    headings = [index for index in range(full) if kinds[index] and index not in keyed]
    named = next((i for i in headings if i not in data and len(kinds[i]) >= width), full)
    # Numbers below a row of names are readings, even where their time is spoilt.
    spoilt = [i for i in headings if i in data and len(kinds[i]) == width and (i > named or kinds[i][key] == "missing")]
    last = max((index for index in headings if index not in spoilt), default=-1)
    return min(index for index in keyed + spoilt if index > last)


def _heading_cells(line: str, separator: str, first_row: list[str]) -> list[str]:
    line = (
        re.sub(r"^\s*(?:#+|%|//)[ \t]*(?=[^\s,;|])", "", line)
        if separator != "\t"
        else re.sub(r"^(?:#+|%|//) *(?=\S)", "", line)
    )
    cells = _trimmed(split(line, separator))
    if separator != " " or len(cells) == len(first_row):
        return cells
    spaced = re.split(r"\s{2,}|\t", line.strip())
    joined = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
    for found in (spaced, joined):
        if len(found) == len(first_row):
            return found
        if len(found) == len(first_row) - 1 and kind_of(first_row[0]) == "date":
            return ["date", *found]
    return joined


def _header(lines: list[str], separator: str, width: int, first_row: list[str]) -> tuple[list[str], list[str], int]:
    """The names, the units, and how many other lines stand above the data."""
    rows = [_heading_cells(line, separator, first_row) for line in lines]
    rows = [row for row in rows if any(re.search(r"[^-=_ ]", cell) for cell in row)]
    if len(rows) >= 3 and rows[0][0] == "TOA5":
        return rows[1], rows[2], 0

    def bare(cell: str) -> str:
        return cell.strip("()[]{} ")

    def is_units(row: list[str]) -> bool:
        filled = [cell for cell in row if cell]
        return sum(units.is_unit(bare(cell)) or cell[0] in "([" for cell in filled) > len(filled) / 2

    wide = [row for row in rows[-3:] if sum(map(bool, row)) >= max(min(2, width - 1), width / 2)]
    unit_row: list[str] = []
    if len(wide) >= 2 and is_units(wide[-1]):
        unit_row = wide.pop()
    elif wide and len(rows) >= 2 and wide[-1] is not rows[-1] and is_units(rows[-1]):
        unit_row = rows[-1]
    names = wide[-1] if wide else []
    return names, [bare(cell) for cell in unit_row], len(rows) - bool(names) - bool(unit_row)


def _numbers(cells: list[str]) -> list[str]:
    return [match["number"] for cell in cells if kind_of(cell) == "number" and (match := NUMBER.fullmatch(cell))]


def _decimal(columns: list[list[str]]) -> str:
    numbers = [number for cells in columns for number in _numbers(cells)]
    if proven := Counter(filter(None, map(proven_mark, numbers))):
        return proven.most_common(1)[0][0]
    return max(".,", key=lambda mark: sum(mark in number for number in numbers))


def _column(heading: str, unit: str, cells: list[str], decimal: str, stated: bool) -> Column:
    kinds = Counter(kind for kind in map(kind_of, cells) if kind != "missing")
    kind = kinds.most_common(1)[0][0] if kinds else "number"
    if kind == "text" and kinds["number"] >= kinds["text"] / 4:
        kind = "number"
    if kind != "number":
        return Column(heading, unit, kind)
    suffixes = {match["unit"] for cell in cells if (match := NUMBER.fullmatch(cell)) and match["unit"]}
    numbers, other = _numbers(cells), other_mark(decimal)
    proven = set(filter(None, map(proven_mark, numbers)))
    if proven == {other} and not stated:
        decimal, other = other, decimal
    marked = [number for number in numbers if other in number and proven_mark(number) != other]
    grouped = (
        stated
        or any(map(proven_mark, marked))
        or any(other not in n and len(n.partition(decimal)[0]) <= 3 for n in numbers)
    )
    return Column(heading, unit or min(suffixes, default=""), kind, decimal, stated or (bool(marked) and grouped))
