"""Knowing a run by what it is, not by its name, and finding it again after a move or a rename."""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from thermobench.app.data.runs.format import is_run, reading
from thermobench.app.setups.setup import Setup, clean_identity, folder_of, with_clean
from thermobench.app.system import files, home
from thermobench.errors import InputError

_MOST_FOLDERS = 300  # below any one folder that is searched
_MOST_FILES = 5_000


def identity_of(path: Path) -> str | None:
    """A run's own identity, which its copies share, or a data file's size and digest. None if it cannot be read."""
    try:
        if is_run(path):
            with reading(path) as db:
                return stored_identity(db)
        with path.open("rb") as file:
            return f"{path.stat().st_size}-{hashlib.file_digest(file, 'sha256').hexdigest()}"
    except (InputError, OSError):
        return None


def stored_identity(db: sqlite3.Connection) -> str:
    (value,) = db.execute("SELECT value FROM meta WHERE key = 'id'").fetchone()
    return str(json.loads(value))


def _note_of(identity: str) -> Path:
    return home.settings_folder() / "places" / hashlib.sha256(identity.encode()).hexdigest()[:32]


def _last_place(identity: str) -> Path | None:
    try:
        return Path(_note_of(identity).read_text("utf-8"))
    except (OSError, ValueError):
        return None


def remember_place(identity: str, path: Path) -> None:
    """Note on this computer where a run was last seen. Without the note, only the folders nearby are searched."""
    if _last_place(identity) != path.absolute():
        with suppress(OSError, ValueError):
            _note_of(identity).parent.mkdir(parents=True, exist_ok=True)
            _note_of(identity).write_text(str(path.absolute()), "utf-8")


def identify(path: Path) -> str | None:
    """The identity of a file that is about to be referred to."""
    identity = identity_of(path)
    if identity is not None:
        remember_place(identity, path)
    return identity


def find(identity: str, expected: Path, *nearby: Path) -> Path | None:
    """The file with this identity: where it is expected, where it was last seen, or near either."""
    size, is_data_file, _ = identity.partition("-")
    for path in islice(_candidates(identity, expected, nearby), _MOST_FILES):
        with suppress(OSError):
            if (not is_data_file or str(path.stat().st_size) == size) and identity_of(path) == identity:
                remember_place(identity, path)
                return path
    return None


def _candidates(identity: str, expected: Path, nearby: tuple[Path, ...]) -> Iterator[Path]:
    places = [expected, *filter(None, [_last_place(identity)])]
    yield from places
    near = [*(place.parent for place in places), *nearby, home.runs_folder()]
    searched = set()
    for top in dict.fromkeys([*near, *(folder.parent for folder in nearby)]):
        for folder in (top, *files.folders_in(top, _MOST_FOLDERS)):
            if folder not in searched:
                searched.add(folder)
                yield from files.files_in(folder, {expected.suffix.lower(), ".run"})


def find_clean(setup: Setup) -> Path:
    """Where the setup's clean run is now. A setup file names it by its path, and a run by its identity."""
    named = folder_of(setup) / (setup.fit.clean or "")
    identity = clean_identity(setup)
    if identity is None:
        return named
    found = find(identity, named, folder_of(setup))
    if found is not None:
        return found
    problem = "is not the clean run that was chosen, which" if named.exists() else "is the clean run, and"
    raise InputError(
        f"{named} {problem} was not found. Put it beside this run, or open it once where it is now. "
        "To use another, choose it on the Fit page or give it to thermobench amend."
    )


def with_clean_found(setup: Setup) -> Setup:
    """The setup, naming its clean run by the path that it has now, if it can be found."""
    if not setup.fit.clean:
        return setup
    try:
        path = find_clean(setup)
    except InputError:
        return setup  # the fit says so; the rest of the setup is still of use
    if path == folder_of(setup) / setup.fit.clean:
        return setup
    return with_clean(setup, path, clean_identity(setup))


def pinned(setup: Setup) -> Setup:
    """The setup, knowing its clean run by identity from now on."""
    if not setup.fit.clean or clean_identity(setup):
        return setup
    return with_clean(setup, setup.fit.clean, identify(folder_of(setup) / setup.fit.clean))
