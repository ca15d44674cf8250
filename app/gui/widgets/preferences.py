"""What the window remembers between starts."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import QSettings

from thermobench.app.system import home


def _settings() -> QSettings:
    return QSettings(str(home.settings_folder() / "window.ini"), QSettings.Format.IniFormat)


def recall(key: str, default: Any = None) -> Any:
    return _settings().value(key, default)


def remember(key: str, value: Any) -> None:
    _settings().setValue(key, value)


def runs_folder() -> Path:
    return Path(recall("folders/runs") or home.runs_folder())
