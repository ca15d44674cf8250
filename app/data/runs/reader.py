"""Opening a run, whether it is finished, being written, or was cut off."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import Timeout

from thermobench.app.data.dataset import Dataset, Event
from thermobench.app.data.runs.format import APPLICATION_ID, FORMAT_VERSION, READING, connect, writer_lock
from thermobench.app.system.files import SQLITE, first_bytes
from thermobench.errors import InputError
from thermobench.estimators.experiment import Series
from thermobench.estimators.result import Notice

_CUT_OFF = "the recorder stopped without closing the run"


def _open(path: Path) -> sqlite3.Connection:
    # A journal left by a crash needs rights to write; in a read-only folder the file alone must do.
    journal = Path(f"{path}-journal").exists()
    for mode in ("mode=rw" if journal else "mode=ro", "immutable=1"):
        db = connect(path, mode)
        try:
            db.execute("SELECT count(*) FROM sqlite_master")
        except sqlite3.OperationalError:
            db.close()
        except sqlite3.Error:
            db.close()
            raise
        else:
            return db
    raise sqlite3.OperationalError("it cannot be opened")


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """One consistent view of a run. Whatever is wrong with the file becomes an InputError."""
    if first_bytes(path, 16) != SQLITE:
        raise InputError(f"{path.name} is not a Thermobench run, or its beginning is damaged.")
    try:
        with closing(_open(path)) as db:
            db.execute("PRAGMA trusted_schema = OFF")
            db.execute("BEGIN")
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise InputError(f"{path.name} is a database, but not a Thermobench run.")
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
                raise InputError(
                    f"{path.name} comes from a newer Thermobench (run format {version}; this one reads up to "
                    f"{FORMAT_VERSION}). Update Thermobench to open it."
                )
            yield db
    except InputError:
        raise
    except (sqlite3.Error, ValueError, KeyError, TypeError, zlib.error) as error:
        raise InputError(f"{path.name} is damaged ({error}). It is left as it is; restore it from a copy.") from error


def _stored_meta(db: sqlite3.Connection) -> dict[str, Any]:
    return {key: json.loads(value) for key, value in db.execute("SELECT key, value FROM meta")}


def read_meta(db: sqlite3.Connection) -> dict[str, Any]:
    """Read this first, since it may renew the view."""
    meta = _stored_meta(db)
    if meta["status"] == "recording" and not _being_written(meta["id"]):
        db.rollback()  # the recorder may have closed the run since this view was taken
        db.execute("BEGIN")
        if (meta := _stored_meta(db))["status"] == "recording":
            meta |= {"status": "interrupted", "reason": _CUT_OFF, "unclosed": True}
    return meta


def _being_written(run_id: str) -> bool:
    lock = writer_lock(run_id)
    with suppress(OSError):
        if Path(lock.lock_file).exists():
            try:
                with lock.acquire(timeout=0.05):
                    return False
            except Timeout:
                return True
    return False


def read_run(path: Path) -> Dataset:
    with reading(path) as db:
        meta = read_meta(db)
        names = db.execute("SELECT name, unit FROM channels ORDER BY id").fetchall()
        events = [Event(*row) for row in db.execute("SELECT time, kind, text FROM events ORDER BY time, id")]
        packed = bytearray()
        for data, crc in db.execute("SELECT readings, crc FROM blocks ORDER BY id"):
            if zlib.crc32(data) != crc:
                raise ValueError("a block of readings fails its checksum")
            packed += data
        readings = np.frombuffer(packed, READING)
        order = np.argsort(readings["channel"], kind="stable")
        ends = np.cumsum(np.bincount(readings["channel"], minlength=len(names)))
        offsets = ((meta["setup"] or {}).get("instruments") or {}).get("offsets", {})
        channels = {}
        for (name, unit), rows in zip(names, np.split(order, ends[:-1]), strict=True):
            if (np.diff(time := readings["time"][rows]) < 0).any():
                rows = rows[np.argsort(time, kind="stable")]
            channels[name] = Series(readings["time"][rows], readings["value"][rows] - offsets.get(name, 0.0), unit)
        return Dataset(
            path,
            channels,
            status=meta["status"],
            reason=meta.get("reason", ""),
            simulated=meta["simulated"],
            started=meta["started"],
            events=events,
            instruments=meta.get("instruments", []),
            stored_setup=meta["setup"],
            notices=[Notice(*notice) for notice in meta.get("notices", [])],
        )


def recover(path: Path, events: Iterable[Event] = ()) -> None:
    """Close a run that was cut off: fold its journal in, and mark it interrupted for good."""
    with reading(path) as db:
        if not read_meta(db).get("unclosed"):
            return
    try:
        with closing(connect(path, "mode=rw")) as db:
            with db:
                rows = [("status", json.dumps("interrupted")), ("reason", json.dumps(_CUT_OFF))]
                db.executemany("REPLACE INTO meta VALUES (?, ?)", rows)
                db.executemany("INSERT INTO events (time, kind, text) VALUES (?, ?, ?)", events)
            db.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as error:
        raise OSError(f"{path.name} could not be closed ({error}). It still opens as it is.") from error
