"""A sheet of an .xlsx workbook, as tab-separated text for the text reader."""

import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from thermobench.app.data.importing.channels import note
from thermobench.app.data.importing.limits import MOST_COMPRESSION, MOST_UNPACKED, check_size
from thermobench.app.setups.messages import suggestion
from thermobench.errors import InputError
from thermobench.estimators.result import Notice

_SMALL = 5_000_000  # bytes, under which any compression is harmless
_MOST_ELSE = 200_000_000  # bytes of strings and styles, which are held in memory whole
_MOST_ROWS = 1_048_576


def _refuse_bomb(path: Path) -> None:
    """zipfile never unpacks more than a member declares, so the declared sizes can be trusted."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError("it is an archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
    total = sum(member.file_size for member in members)
    besides = sum(member.file_size for member in members if "worksheets/" not in member.filename)
    swollen = any(member.file_size > max(_SMALL, MOST_COMPRESSION * member.compress_size) for member in members)
    if total > MOST_UNPACKED or besides > _MOST_ELSE or swollen:
        raise InputError(
            f"it would unpack to {total / 1e6:,.0f} MB. The limit is {MOST_UNPACKED / 1e6:,.0f} MB, and "
            f"{MOST_COMPRESSION} times the packed size. If it is a real workbook, save it as CSV."
        )


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float | int):
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.500 could be taken for 1500
    if isinstance(value, datetime):
        return value.isoformat(" ") if value.year > 1904 else _text(value - datetime(1899, 12, 31))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, time):
        return value.isoformat()
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _lines(sheet: Any) -> list[str]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    lines, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        cells = list(map(_text, row))
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        lines.append("\t".join(cells) + "\t" * (width - max(len(cells), 1)))
        check_size(len(lines), width)
        if len(lines) > _MOST_ROWS:
            raise InputError(f"it has over {_MOST_ROWS:,} rows, which no workbook can.")
    return lines


def workbook_text(path: Path, sheet_name: str | None) -> tuple[str, list[Notice]]:
    import openpyxl

    try:
        _refuse_bomb(path)
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = {
                sheet.title: sheet for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            }
            if sheet_name and sheet_name not in sheets:
                raise InputError(f"it has no sheet '{sheet_name}'. {suggestion(sheet_name, sheets)}")
            best: tuple[int, str, list[str]] = (0, "", [])
            for name in [sheet_name] if sheet_name else sheets:
                lines = _lines(sheets[name])
                best = max(
                    best,
                    (sum(line.lstrip("\t-")[:1].isdigit() for line in lines[:500]), name, lines),
                    key=lambda b: b[0],
                )
                if best[0] >= 10:  # past a cover sheet, the first with a table
                    break
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile, XML and its own checks through
        raise InputError(f"it is not a readable workbook ({error}).") from error
    others = not sheet_name and len(sheets) > 1
    text = f"Of its {len(sheets)} sheets, {best[1]!r} is read; [data] sheet chooses another."
    return "\n".join(best[2]) + "\n", [note(text)] * others
