"""Refuse a zipped workbook that is past the limits before calamine opens it, since it holds a sheet whole."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from thermobench.app.data.importing.limits import MOST_COMPRESSION, MOST_UNPACKED, check_size
from thermobench.errors import InputError

_SMALL = 5_000_000  # bytes, under which any compression is harmless
_MOST_ELSE = 200_000_000  # bytes of strings and styles
_MOST_ROWS = 1_048_576
_BLOCK = 4_000_000  # bytes
# Only a cell that holds something counts. Up to column Z no sheet can pass the limits, so those are not looked at.
_FAR_CELL = re.compile(rb' r="([A-Z]{2,}|[A-Z](?=\d{7}))\d+"[^>]*(?<!/)>')
_CELL_ROW = re.compile(rb' r="[A-Z]+(\d+)"[^>]*(?<!/)>')
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)[ >/]([^>]*)")
_ODS_REPEAT = re.compile(rb'-repeated="(\d+)"')


def check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if not any(member.filename.startswith("xl/") or member.filename == "content.xml" for member in members):
            raise InputError("it is an archive, but not a workbook. Unpack it, or save it as .xlsx or CSV.")
        sheets = [m for m in members if "worksheets/" in m.filename or m.filename == "content.xml"]
        _check_unpacked(members, sheets)
        for member in sheets:
            (_check_ods if member.filename == "content.xml" else _check_xlsx)(_blocks(archive, member))


def _check_unpacked(members: list[zipfile.ZipInfo], sheets: list[zipfile.ZipInfo]) -> None:
    total = sum(member.file_size for member in members)
    besides = total - sum(member.file_size for member in sheets)
    swollen = any(member.file_size > max(_SMALL, MOST_COMPRESSION * member.compress_size) for member in members)
    if total > MOST_UNPACKED or besides > _MOST_ELSE or swollen:
        raise InputError(
            f"it would unpack to {total / 1e6:,.0f} MB. The limit is {MOST_UNPACKED / 1e6:,.0f} MB, and "
            f"{MOST_COMPRESSION} times the packed size. If it is a real workbook, save it as CSV."
        )


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Its XML, in pieces that end with a tag."""
    with archive.open(member) as file:
        rest = b""
        while block := file.read(_BLOCK):
            whole, mark, rest = (rest + block).rpartition(b">")
            yield whole + mark


def _check_xlsx(blocks: Iterator[bytes]) -> None:
    """A sheet takes memory for every cell up to its furthest, however few are filled."""
    rows, columns = 0, 26
    for block in blocks:
        for letters in set(_FAR_CELL.findall(block)):
            columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))))
        rows = max([rows, *map(int, _CELL_ROW.findall(block[-20_000:]) or _CELL_ROW.findall(block))])
        if rows > _MOST_ROWS:
            raise InputError(f"it has over {_MOST_ROWS:,} rows, which no workbook can.")
        check_size(rows, columns)


def _check_ods(blocks: Iterator[bytes]) -> None:
    """Rows and cells may each stand for a million like them. The empty ones at a sheet's ends do not count."""
    row = column = rows = columns = 0
    for block in blocks:
        for part, attributes in _ODS_PART.findall(block):
            repeat = _ODS_REPEAT.search(attributes) if b"-repeated" in attributes else None
            count = int(repeat[1]) if repeat else 1
            if part == b"table":
                check_size(rows, columns)
                row = rows = columns = 0
            elif part == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value" in attributes:
                    rows, columns = row, max(columns, column)
        check_size(rows, columns)
