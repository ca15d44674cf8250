"""What one cell of text may be: a number, a time stamp, or a mark for a missing value."""

import re

NUMBER = re.compile(
    r"(?P<number>[-+−]?(?:\d(?:[\d.,'’]|[ \xa0\u202f](?=\d{3}(?!\d)))*|[.,]\d+)(?:[eE][-+−]?\d+)?)"
    r"(?:\s?(?P<unit>°\s?[CF]|℃|[CFKW]|m?s))?"
)
CLOCK = (
    r"(?P<sign>-)?(?:(?P<days>\d+)(?: days?,? |d ?|[.:](?=\d+:\d+:\d)))?(?P<a>\d+):(?P<b>\d\d?)(?::(?P<c>\d\d?))?"
    r"(?:[.,](?P<fraction>\d+))?\s?(?P<half>[AaPp]\.?[Mm]\.?)?\s?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d)?"
)
_MONTH = r"[^\W\d]{3,9}\.?"
DATE = rf"(?P<date>\d{{1,4}}[-/.] ?(?:\d\d?|{_MONTH})[-/.] ?\d{{1,4}}|(?:\d\d?\.? {_MONTH}|{_MONTH} \d\d?,?) \d{{4}})"
STAMP = re.compile(rf"(?:{DATE}(?:,? +|[T_]))?{CLOCK}")
DAY = re.compile(DATE)
MISSING = re.compile(
    r"[-–—*?#_./x ]+|[-+]?(?:nan|inf\w*|∞)|n/?a|n\.a\.?|#[\w/]+[!?]?|null|none|missing|open|ol|o\.l|err\w*"
    r"|[-+]?over\w*|under\w*|-?1\.#\w+|<na>|nat|burn ?out",
    re.IGNORECASE,
)
_GROUPED = {mark: re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:{re.escape(mark)}\d{{3}})+") for mark in ".,"}
_PLAIN = str.maketrans({"−": "-", " ": None, "\xa0": None, "\u202f": None, "'": None, "’": None})


def kind_of(cell: str) -> str:
    if not cell:
        return "empty"
    if cell.replace(".", "", 1).isdecimal():
        return "number"
    if STAMP.fullmatch(cell):
        return "stamp"
    if DAY.fullmatch(cell) and not _GROUPED["."].fullmatch(cell):
        return "date"
    if NUMBER.fullmatch(cell):
        return "number"
    return "missing" if MISSING.fullmatch(cell) else "text"


def proven_mark(number: str) -> str | None:
    """The decimal mark, where the number leaves no doubt. `1,500` does."""
    marks = [mark for mark in ".," if mark in number]
    if len(marks) == 2:
        return max(marks, key=number.rfind)
    if marks and number.count(marks[0]) > 1:
        return other_mark(marks[0])
    return marks[0] if marks and not _GROUPED[marks[0]].fullmatch(number) else None


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def to_float(number: str, decimal: str, grouped: bool) -> float:
    """Raises ValueError where the other mark may be either a decimal mark or a thousands' one."""
    number, other = number.translate(_PLAIN), other_mark(decimal)
    if other in number:
        whole = number.partition(decimal)[0]
        if proven_mark(number) == other:
            return to_float(number, other, True)
        if not (_GROUPED[other].fullmatch(whole) and (grouped or proven_mark(number))):
            raise ValueError(number)
        number = number.replace(other, "")
    return float(number.replace(",", "."))
