"""Open a run or a data file, whichever it is."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from thermobench.app.data.dataset import Dataset
from thermobench.app.data.runs.reader import read_run
from thermobench.app.setups.data_table import DataOptions
from thermobench.app.setups.setup import Setup, channels_of, folder_of
from thermobench.app.system.files import SQLITE, first_bytes
from thermobench.errors import InputError
from thermobench.estimators.result import Notice


def is_run(path: Path) -> bool:
    return first_bytes(path, 16) == SQLITE or path.suffix.lower() == ".run"


def open_data(path: str | PathLike[str], setup: Setup | None = None) -> Dataset:
    """A setup's [data] table says how to read a file that is ambiguous, and what to join to it."""
    if setup is None:
        return open_with(Path(path), DataOptions(), Path())
    data = open_with(Path(path), setup.data, folder_of(setup))
    return data if data.headed else _named_in_order(data, setup)


def open_with(path: Path, options: DataOptions, folder: Path) -> Dataset:
    from thermobench.app.data import importing  # recording and Monte Carlo start sooner without it

    data = read_run(path) if is_run(path) else importing.read_file(path, options)
    for entry in options.join:
        data = importing.join(data, open_data(folder / entry.file), entry.offset)
    return data


def _named_in_order(data: Dataset, setup: Setup) -> Dataset:
    names = [name for name in (*channels_of(setup), setup.excitation.power, setup.fit.flow) if isinstance(name, str)]
    if any(data.find(name) for name in names):
        return data
    if len(names) > len(data.channels):
        raise InputError(
            f"{data.path.name} has no header, and {len(data.channels)} columns for the setup's {len(names)} channels. "
            "Name the columns with [data] columns."
        )
    channels = dict(zip([*names, *list(data.channels)[len(names) :]], data.channels.values(), strict=True))
    text = f"{data.path.name} has no header, so its columns are taken as {', '.join(names)}, in that order."
    text += " If they are not, set [data] columns."
    return replace(data, channels=channels, notices=[*data.notices, Notice("assumed-columns", text)])
