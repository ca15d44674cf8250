"""How much a file may hold. A week at 1 Hz on 32 channels is 20 million cells."""

from thermobench.errors import InputError

MOST_BYTES = 1_000_000_000
MOST_CELLS = 60_000_000
MOST_COLUMNS = 1024
LONGEST_LINE = 100_000
MOST_UNPACKED = 2_000_000_000  # bytes in a workbook
MOST_COMPRESSION = 100  # real workbooks reach 5 to 40


def check_size(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"it has {columns:,} columns, and the limit is {MOST_COLUMNS:,}.")
    if rows * columns > MOST_CELLS:
        raise InputError(f"it has {rows * columns:,} cells, and the limit is {MOST_CELLS:,}. Split it.")
