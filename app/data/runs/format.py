"""What a run's writer and its readers agree on."""

import sqlite3
import tempfile
from pathlib import Path

import numpy as np
from filelock import FileLock

APPLICATION_ID = 0x54686265
FORMAT_VERSION = 1
READING = np.dtype([("channel", "<u2"), ("time", "<f8"), ("value", "<f8")])

SCHEMA = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE channels (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, unit TEXT NOT NULL);
CREATE TABLE blocks (id INTEGER PRIMARY KEY, readings BLOB NOT NULL, crc INTEGER NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL);
CREATE TABLE fits (
    id INTEGER PRIMARY KEY, created REAL NOT NULL, setup TEXT NOT NULL, result TEXT NOT NULL, drawing BLOB NOT NULL
);
"""


def connect(path: Path, mode: str) -> sqlite3.Connection:
    address = path.absolute().as_uri()
    if not address.startswith("file:///"):  # a Windows share: SQLite takes no host
        address = address.replace("file://", "file:////", 1)
    return sqlite3.connect(f"{address}?{mode}", uri=True, timeout=10, check_same_thread=False)


def writer_lock(run_id: str) -> FileLock:
    """Held while a run is recorded. The system frees it however the recorder ends, which tells a reader so."""
    name = "".join(filter(str.isalnum, run_id))
    return FileLock(Path(tempfile.gettempdir(), f"thermobench-run-{name}.lock"), mode=0o666, thread_local=False)
