"""The lines above a table's readings: which holds the names, and which the units."""

import re
from typing import NamedTuple

from thermobench.app.data import units
from thermobench.app.data.importing.cells import kind_of, split, trimmed

_PROCESSING = re.compile(r"smp|avg|min|max|tot|std|tm[nx]|", re.IGNORECASE)
_STATED_UNIT = re.compile(
    r"\W*(?:temp\w*\.? ?)?(?:units?|scale|einheit)\b\W*?[\s:=,;\"]+([^,;\t\"]+)\W*", re.IGNORECASE
)


class Header(NamedTuple):
    names: list[str]
    units: list[str]
    titles: int  # the other lines
    temperature_unit: str = ""  # as a title line states it


def read_header(lines: list[str], separator: str, width: int, first_row: list[str]) -> Header:
    rows = [_cells(line, separator, first_row) for line in lines]
    rows = [row for row in rows if any(re.search(r"[^-=_ ]", cell) for cell in row)]
    if len(rows) >= 3 and rows[0][0] == "TOA5":
        return Header(rows[1], rows[2], 0)
    titles = len(rows)
    if len(rows) >= 3 and all(map(_PROCESSING.fullmatch, rows[-1])) and _is_units(rows[-2], first_row):
        rows.pop()
    wide = [row for row in rows[-3:] if sum(map(bool, row)) >= max(min(2, width - 1), width / 2)]
    unit_row: list[str] = []
    if len(wide) >= 2 and _is_units(wide[-1], first_row):
        unit_row = wide.pop()
    elif wide and wide[-1] is not rows[-1] and _is_units(rows[-1], first_row):
        unit_row = rows[-1]
    elif len(wide) >= 2 and len(wide[-2]) == len(wide[-1]) > 2 and _is_units(wide[-2], first_row):
        unit_row = wide[-2]
    names = wide[-1] if wide else []
    titles -= bool(names) + bool(unit_row)
    above = next((rows[index - 1] for index in range(1, len(rows)) if rows[index] is names), [])
    if above is not unit_row and (grouped := _with_groups(names, above)):
        names, titles = grouped, titles - 1
    kinds = [kind_of(cell) for cell in trimmed(first_row)]
    if names and len(names) == len(kinds) - 1 and kinds[:2] == ["date", "stamp"]:  # one name over both
        names, unit_row = ["date", *names], ["", *unit_row]
    stated = (units.temperature_unit(match[1]) for line in lines if (match := _STATED_UNIT.fullmatch(line)))
    return Header(names, [_bare(cell) for cell in unit_row], titles, next(filter(None, stated), ""))


def _cells(line: str, separator: str, first_row: list[str]) -> list[str]:
    comment_mark = r"^(?:#+|%|//) *(?=\S)" if separator == "\t" else r"^\s*(?:#+|%|//)[ \t]*(?=[^\s,;|])"
    line = re.sub(comment_mark, "", line)
    cells = trimmed(split(line, separator))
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


def _bare(cell: str) -> str:
    return cell.strip("()[]{} ")


def _is_units(row: list[str], first_row: list[str]) -> bool:
    """Most of its cells are units; or half of those over numbers are, with degrees or volts among them."""

    def is_unit(cell: str) -> bool:
        return units.is_unit(_bare(cell)) or cell[0] in "(["

    filled = [cell for cell in row if cell]
    if sum(map(is_unit, filled)) > len(filled) / 2:
        return True
    over_numbers = [cell for cell, below in zip(row, first_row, strict=False) if cell and kind_of(below) == "number"]
    found = [_bare(cell) for cell in over_numbers if is_unit(cell)]
    unmistakable = any(unit in ("V", "mV") or (len(unit) > 1 and units.temperature_unit(unit)) for unit in found)
    return unmistakable and len(found) >= len(over_numbers) / 3


def _with_groups(names: list[str], above: list[str]) -> list[str] | None:
    """Names that repeat, told apart by the row above, which may name each run over its first column only."""
    filled = [name for name in names if name]
    if len(set(filled)) == len(filled) or len(above) > len(names):
        return None
    grouped, group = [], ""
    for index, heading in enumerate(names):
        if index < len(above) and above[index]:
            group = above[index]
        name, unit = units.split_heading(heading)
        if group and heading and names.count(heading) > 1:
            heading = f"{name} {group} ({unit})" if unit else f"{name} {group}"
        grouped.append(heading)
    return grouped if len(set(filter(None, grouped))) == len(filled) else None
