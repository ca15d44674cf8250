"""Files whose commas part the cells and are the decimal mark too, where it is plain which is which."""

import re

from thermobench.app.data import units
from thermobench.app.data.importing.cells import kind_of

_UNIT_THEN_VALUE = re.compile(r"[^,]+(?:,[^,]+)?,unit,value", re.IGNORECASE)
_SPLIT_VALUE = re.compile(r"(,[^\d,\n]+,-?\d+),(\d+)$", re.MULTILINE)
_WHOLE, _FRACTION = re.compile(r" ?[-+]?\d+"), re.compile(r"\d+(?:[eE][-+]?\d+)?")


def rejoined(text: str, head: list[str]) -> str | None:
    """The text with decimal points, or None if it is no such file."""
    if any(map(_UNIT_THEN_VALUE.fullmatch, head)):  # an iButton's, whose whole numbers have no comma
        text, count = _SPLIT_VALUE.subn(r"\1.\2", text)
        return text if count else None
    last = next((line for line in reversed(head[:-1]) if line), "").split(",")
    if len(last) < 3 or not any(kind_of(cell) == "stamp" for cell in last[:2]):
        return None
    for number, line in enumerate(head):
        names = line.split(",")
        if len(names) >= len(last) or not line or line[0].isdigit():
            continue
        measured = [at for at, name in enumerate(names) if _is_measured(name)]
        if measured and len(names) + len(measured) == len(last) and _joined(last, measured):
            lines = text.split("\n")
            rows = [row.split(",") for row in lines[number + 1 :]]
            body = [(len(row) == len(last) and _joined(row, measured)) or ",".join(row) for row in rows]
            whole = all(len(row) in (1, len(last)) for row in rows[:-1])
            return "\n".join([*lines[: number + 1], *body]) if whole else None
    return None


def _is_measured(heading: str) -> bool:
    unit = units.split_heading(heading)[1]
    return units.is_unit(unit) and not units.time_unit(unit)


def _joined(cells: list[str], measured: list[int]) -> str | None:
    """The row with each measured column's two cells made one."""
    cells = list(cells)
    for at in measured:
        if not (_WHOLE.fullmatch(cells[at]) and _FRACTION.fullmatch(cells[at + 1])):
            return None
        cells[at : at + 2] = [f"{cells[at]}.{cells[at + 1]}"]
    return ",".join(cells)
