"""The amendments of a run in format 1, which had no table for them: its corrections lie in its stored fits."""

import json
import re
import sqlite3
from collections.abc import Iterator
from typing import Any

from thermobench.app.data.revision import Revision, named_joins, without_joins
from thermobench.app.data.runs.format import format_of
from thermobench.app.setups.changes import RECORDING_TABLES, Key, essentials, flattened, nested
from thermobench.app.setups.setup import Setup
from thermobench.errors import InputError

_TRIED = {("fit", "window"), ("fit", "estimator")}
_DRIFT, _EXCLUDE, _BIAS = ("fit", "drift"), ("fit", "exclude"), ("fit", "bias_runs")
_NAMING_CHANNELS = {
    ("sensors",),
    ("excitation", "power"),
    ("excitation", "inlet"),
    ("fit", "reference"),
    ("fit", "flow"),
    ("fit", "flow_sd"),
}

Flat = dict[Key, Any]
FROM_A_FIT = "Taken from stored fit"  # begins the note of an amendment that nobody made as one


def fitted_table(setup_text: str, result_text: str) -> dict[str, Any]:
    """The setup of a stored fit. Format 1 kept a bias correction only as a warning of the result."""
    table: dict[str, Any] = json.loads(setup_text)
    for warning in json.loads(result_text)["warnings"]:
        count = re.search(r"\d+", warning["message"]) if warning["code"] == "bias-corrected" else None
        if count:
            table["fit"] = {**table.get("fit", {}), "bias_runs": int(count[0])}
    return table


def corrections(db: sqlite3.Connection, original: dict[str, Any] | None) -> list[Revision]:
    """What each fit changed from the one before, added up. A window or an estimator was only tried."""
    recorded = flattened(without_joins(original or {}))
    plain = _correctable(recorded)
    state, before, found = recorded, plain, []
    for number, created, table in _fits(db):
        now = _correctable(flattened(without_joins(table)))
        changed = {key for key in {*before, *now} if before.get(key) != now.get(key)}
        before = now
        if now == plain and not _returned_in_window(changed, plain):
            continue  # a plain `thermobench fit` knew nothing of the corrections, so it did not take them back
        if named_joins(table):
            changed -= _NAMING_CHANNELS  # they may be the other file's, which the run does not hold
        corrected = {key: value for key, value in state.items() if key not in changed}
        corrected |= {key: value for key, value in now.items() if key in changed}
        if _meaning(corrected) is None:
            corrected = now | {key: value for key, value in recorded.items() if key[0] == "instruments"}  # start afresh
        if _meaning(corrected) not in (None, _meaning(state)):
            state = corrected
            found.append(Revision(nested(state), created, f"{FROM_A_FIT} {number}."))
    return found


def joined_in_fits(db: sqlite3.Connection) -> list[str]:
    """The files that its fits joined. Format 1 kept their names, but not their readings."""
    return [name for _, _, table in _fits(db) for name in named_joins(table)]


def _fits(db: sqlite3.Connection) -> Iterator[tuple[int, float, dict[str, Any]]]:
    """Those that were stored in format 1."""
    old = "" if format_of(db) < 2 else "WHERE version IS NULL"
    rows = db.execute(f"SELECT id, created, setup, result FROM fits {old} ORDER BY id")
    for number, created, setup, result in rows:
        try:
            yield number, float(created), fitted_table(setup, result)
        except (ValueError, LookupError, TypeError, AttributeError):
            continue  # a damaged fit must not keep the readings from opening


def _correctable(flat: Flat) -> Flat:
    return {key: value for key, value in flat.items() if key not in _TRIED and key[0] not in RECORDING_TABLES}


def _returned_in_window(changed: set[Key], plain: Flat) -> bool:
    """Whether a fit with the recorded setup only undoes a tick on the Fit page.

    The Fit page always stated the drift, so its fits equal the recorded setup only where that states it too.
    """
    return _DRIFT in plain and changed <= {_DRIFT, _EXCLUDE, _BIAS, ("fit", "clean")}


def _meaning(flat: Flat) -> Flat | None:
    try:
        return essentials(Setup.from_dict(nested(flat)))
    except InputError:
        return None
