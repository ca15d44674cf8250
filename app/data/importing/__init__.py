"""Reading the files that labs already have. Whatever is assumed or left out becomes a notice."""

from dataclasses import replace
from pathlib import Path

from thermobench.app.data.dataset import Dataset
from thermobench.app.data.importing.delimited import read_delimited
from thermobench.app.data.importing.limits import MOST_BYTES
from thermobench.app.data.importing.lvm import read_lvm
from thermobench.app.data.importing.tdms import read_tdms
from thermobench.app.data.importing.workbook import workbook_text
from thermobench.app.setups.data_table import DataOptions
from thermobench.app.system.encoding import decode
from thermobench.app.system.files import first_bytes
from thermobench.errors import InputError
from thermobench.estimators.experiment import Series
from thermobench.estimators.result import Notice

_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old or protected Office file. Save it as .xlsx or CSV",
    b"%PDF": "a PDF, not a table",
    b"\x89PNG": "a picture, not a table",
    b"\xff\xd8\xff": "a picture, not a table",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"BINUDOPV": "a binary UDOP file. Export the flow against time as text",
    b"BINWDOPV": "a binary WDOP file. Export the flow against time as text",
}


def read_file(path: Path, options: DataOptions) -> Dataset:
    head = first_bytes(path)
    try:
        if not head:
            raise InputError("it is empty.")
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(f"it has {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:,.0f} MB. Split it.")
        if head.startswith(b"TDSm"):
            return read_tdms(path, options)
        if head.startswith(b"PK\x03\x04"):
            text, notices = workbook_text(path, options.sheet)
            data = read_delimited(path, text, options.model_copy(update={"separator": "\t"}))
            return replace(data, notices=notices + data.notices)
        _refuse_others(path, head, options)
        text = decode(path.read_bytes(), options.encoding)
        return (read_lvm if text.startswith("LabVIEW Measurement") else read_delimited)(path, text, options)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error


def _refuse_others(path: Path, head: bytes, options: DataOptions) -> None:
    for signature, what in _OTHERS.items():
        if head.startswith(signature):
            raise InputError(f"it is {what}.")
    if b"PicoLog for Windows" in head[:64] or path.suffix.lower() == ".picolog":
        raise InputError("it is in PicoLog's own format. Export it from PicoLog as CSV or text.")
    text = decode(head)
    if not options.encoding and sum(c < " " and c not in "\t\n\f" for c in text) >= max(0.02 * len(text), 1):
        raise InputError("it is not a table of text, a workbook, a TDMS file or a run.")


def join(main: Dataset, other: Dataset, offset: float | None) -> Dataset:
    """Add another file's channels, each with its own times, moved onto the main file's clock."""
    how = "as [data] join says"
    if offset is None:
        dated = main.started is not None and other.started is not None
        offset, how = (
            ((other.started or 0) - (main.started or 0), "by their dates") if dated else (0.0, "as one has no dates")
        )
    (first, last), (begin, end) = main.span(), other.span()
    if begin + offset > last or end + offset < first:
        raise InputError(
            f"{other.path.name} runs from {begin + offset:g} to {end + offset:g} s and {main.path.name} from {first:g} "
            f"to {last:g} s: they do not overlap. Set its offset in [data] join."
        )
    channels = dict(main.channels)
    for name, series in other.channels.items():
        free = f"{other.path.stem} {name}" if main.find(name) else name
        channels[free] = Series(series.time + offset, series.value, series.unit)
    notice = Notice("joined", f"{other.path.name} is joined with its time 0 at {offset:g} s, {how}.")
    return replace(main, channels=channels, notices=[*main.notices, notice, *other.notices])
