"""Where the user's settings, saved benches, runs and log live. THERMOBENCH_HOME puts them all in one folder."""

import logging
import os
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs

_NAME = "Thermobench"


def _folder(usual: Path, below: str) -> Path:
    return Path(home, below) if (home := os.environ.get("THERMOBENCH_HOME")) else usual


def settings_folder() -> Path:
    return _folder(platformdirs.user_config_path(_NAME, appauthor=False), "settings")


def runs_folder() -> Path:
    return _folder(platformdirs.user_documents_path() / _NAME, "runs")


def log_file(name: str) -> Path:
    return _folder(platformdirs.user_log_path(_NAME, appauthor=False), "logs") / f"{name}.log"


def start_log(name: str) -> None:
    """With no place for a log, the program goes on without one."""
    logger = logging.getLogger("thermobench")
    logger.setLevel(logging.INFO)
    logger.propagate, logging.raiseExceptions = False, False
    for old in logger.handlers[:]:
        logger.removeHandler(old)
        old.close()
    try:
        log_file(name).parent.mkdir(parents=True, exist_ok=True)
        handler: logging.Handler = RotatingFileHandler(log_file(name), "a", 1_000_000, 2, "utf-8", delay=True)
    except OSError:
        handler = logging.NullHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logger.addHandler(handler)
