"""Writing a file so that a failure leaves the old one whole."""

import os
import re
import shutil
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from thermobench.errors import InputError

SQLITE = b"SQLite format 3\x00"


def first_bytes(path: Path, count: int = 4096) -> bytes:
    if not path.is_file():
        raise InputError(f"{path} is not a file." if path.exists() else f"{path} does not exist.")
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def check_target(path: Path, *sources: Path | None) -> None:
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    if path.is_file():
        if any(source and source.exists() and path.samefile(source) for source in sources):
            raise InputError(f"{path} is the file being read. Choose another name.")
        if first_bytes(path, 16) == SQLITE:
            raise InputError(f"{path} is a run, and runs are never overwritten. Choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a file beside `path` to write. Only when that has succeeded does it take the place of `path`."""
    check_target(path)
    path = path.resolve()
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file.")
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except OSError as error:
        raise OSError(f"{path} could not be written: {error.strerror or error}. What it held is unchanged.") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")


def folders_in(folder: Path, most: int) -> list[Path]:
    """Some of the folders directly in this one, hidden ones aside. One that cannot be read has none."""
    try:
        with os.scandir(folder) as entries:
            visible = (Path(entry) for entry in entries if entry.is_dir() and not entry.name.startswith("."))
            return sorted(islice(visible, most))
    except OSError:
        return []


def files_in(folder: Path, suffixes: Collection[str]) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if path.suffix.lower() in suffixes)
    except OSError:
        return []


def safe_name(text: str) -> str:
    """A file name that every system takes."""
    return re.sub(r"[^\w.,()+=-]+", " ", text).strip(" .")[:60].strip(" .") or "unnamed"


def unused(path: Path) -> Path:
    number, free = 1, path
    while free.exists():
        number += 1
        free = path.with_stem(f"{path.stem} ({number})")
    return free
