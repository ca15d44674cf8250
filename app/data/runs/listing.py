"""What a list of runs shows, read without their samples."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from thermobench.app.data.runs.reader import read_meta, reading
from thermobench.errors import InputError


@dataclass(frozen=True)
class RunSummary:
    path: Path
    started: float
    status: str
    reason: str = ""
    method: str = ""
    sample: str = ""
    operator: str = ""
    simulated: bool = False
    unclosed: bool = False


def summarise(folder: Path, others: Iterable[Path] = ()) -> list[RunSummary]:
    """Newest first. A run that cannot be opened is listed with the reason."""
    paths = dict.fromkeys([*folder.glob("[!.]*.run"), *others])
    return sorted((_summary(path) for path in paths if path.is_file()), key=lambda run: -run.started)


def _summary(path: Path) -> RunSummary:
    try:
        with reading(path) as db:
            meta = read_meta(db)
            setup = meta["setup"] or {}
            return RunSummary(
                path,
                meta["started"] or path.stat().st_mtime,
                meta["status"],
                meta.get("reason", ""),
                setup.get("method", ""),
                setup.get("sample") or setup.get("title", ""),
                setup.get("operator", ""),
                meta["simulated"],
                meta.get("unclosed", False),
            )
    except InputError as error:
        return RunSummary(path, path.stat().st_mtime, "unreadable", str(error))
