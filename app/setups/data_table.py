"""The [data] table of a setup."""

from typing import Literal

from thermobench.drivers.schema import Table, key


class Join(Table):
    file: str = key(..., "File", help="Relative to the setup file")
    offset: float | None = key(None, "Offset", "s", "Its time 0 on the main file's clock. Empty: by dates, or 0")


class DataOptions(Table):
    """How to read a data file. Each is needed only where the file is ambiguous."""

    encoding: str | None = key(None, "Encoding", help="Such as cp1252")
    separator: Literal[",", ";", "\t", "|", " "] | None = key(None, "Separator")
    decimal: Literal[".", ","] | None = key(None, "Decimal mark")
    sheet: str | None = key(None, "Sheet or group", help="Of a workbook or a TDMS file")
    first_line: int | None = key(None, "First line of data", help="Counted from 1", ge=1)
    columns: list[str] | None = key(None, "Names of the columns", help="All of them in order, the time's too")
    time: str | None = key(None, "Time column")
    time_unit: Literal["us", "ms", "s", "min", "h", "d"] | None = key(
        None, "Unit of time", help="Or of the last part of 12:34"
    )
    time_kind: Literal["elapsed", "clock"] | None = key(
        None, "Kind of time", help="A clock's counts from the first row"
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = key(None, "Order in dates")
    period: float | None = key(None, "Period", "s", "For a file with no time column", gt=0)
    sort: bool = key(False, "Sort the rows by time")
    units: dict[str, str] = key({}, "Units", help="By column, where the file gives none or a wrong one")
    missing: list[str] = key([], "Marks for missing values")
    join: list[Join] = key([], "Files to join by time")
