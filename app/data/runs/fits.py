"""The fits kept in a run: each with the setup that made it, its JSON, and enough to draw it again."""

import base64
import dataclasses
import json
import sqlite3
import time
import zlib
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from thermobench.app.data.runs.format import connect
from thermobench.app.data.runs.reader import read_meta, reading
from thermobench.app.setups.setup import Setup, relocated
from thermobench.estimators.plots import Plot, Trace
from thermobench.estimators.result import Check, Curve, Estimate, FitResult, Notice

# These names, and their fields', are part of the run format.
_TYPES: dict[str, Any] = {kind.__name__: kind for kind in (FitResult, Estimate, Notice, Check, Curve, Plot, Trace)}


class StoredFit(NamedTuple):
    number: int
    created: float
    estimator: str


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        kind = "?" if value.dtype == bool else "<f8"
        return {"$array": kind, "data": base64.b64encode(value.astype(kind).tobytes()).decode()}
    if isinstance(value, np.generic):
        return value.item()
    return {"$type": type(value).__name__, **{f.name: getattr(value, f.name) for f in dataclasses.fields(value)}}


def _decode(table: dict[str, Any]) -> Any:
    if "$array" in table:
        return np.frombuffer(base64.b64decode(table["data"]), "?" if table["$array"] == "?" else "<f8")
    if "$type" in table:
        kind = _TYPES[table.pop("$type")]
        return kind(**{key: tuple(v) if key in ("window", "shaded") and v else v for key, v in table.items()})
    return table


def store_fit(path: Path, setup: Setup, result: FitResult) -> bool:
    """False where the run cannot take it: while it is recorded, or on a read-only or full disk."""
    with reading(path) as db:
        if read_meta(db)["status"] == "recording":
            return False
    drawing = zlib.compress(json.dumps(result.thinned(), default=_encode).encode(), 1)
    row = (time.time(), json.dumps(relocated(setup, path.absolute().parent)), json.dumps(result.to_json()), drawing)
    try:
        with closing(connect(path, "mode=rw")) as db, db:
            last = db.execute("SELECT setup, result FROM fits ORDER BY id DESC LIMIT 1").fetchone()
            if last != row[1:3]:
                db.execute("INSERT INTO fits (created, setup, result, drawing) VALUES (?, ?, ?, ?)", row)
    except sqlite3.Error:
        return False
    return True


def list_fits(path: Path) -> list[StoredFit]:
    with reading(path) as db:
        rows = db.execute("SELECT id, created, result FROM fits ORDER BY id")
        return [StoredFit(number, created, json.loads(result)["estimator"]) for number, created, result in rows]


def load_fit(path: Path, number: int) -> tuple[Setup, FitResult]:
    with reading(path) as db:
        setup, drawing = db.execute("SELECT setup, drawing FROM fits WHERE id = ?", (number,)).fetchone()
        return Setup.from_dict(json.loads(setup), path.parent), json.loads(
            zlib.decompress(drawing), object_hook=_decode
        )
