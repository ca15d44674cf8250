"""What the window loads once it is up, and on which thread.

PySide makes each of its classes when it is first used, and crashes if another thread meets one half made. So only
what has no Qt in it loads in the background. The rest loads in steps, between which the window stays alive.
"""

import sys
import time
from collections.abc import Iterator
from importlib import import_module

from thermobench.app.setups.shelf import resource

_WITHOUT_QT = ("gui.jobs.tasks", "recording.recorder", "recording.live", "output.rig.scene")
_PAGES = ("setup.setup_page", "record.record_page", "shell.workspace")
_DIALOGS = ("setup.instruments_dialog", "importing.import_dialog")
_STEP = 0.01  # s


def load_without_qt() -> None:
    """For a thread of its own."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(2e-4)  # or the window waits 5 ms for this thread after each call into Qt
    try:
        for name in _WITHOUT_QT:
            import_module(f"thermobench.app.{name}")
    finally:
        sys.setswitchinterval(usual)


def load_pages() -> Iterator[None]:
    for name in _PAGES:
        import_module(f"thermobench.app.gui.{name}")
        yield


def prepare_setups() -> Iterator[None]:
    """The first setup that is read builds the validators, which is slow."""
    from thermobench.app.setups.setup import load_setup

    load_setup(next(resource("setups").glob("*.toml"))).to_dict()
    yield


def load_plots_and_dialogs() -> Iterator[None]:
    """After the pages, so that the first plot or dialog does not wait. pyqtgraph has every class of Qt made."""
    if "pyqtgraph" not in sys.modules:
        pause_at = time.monotonic() + _STEP
        for module in map(import_module, ("PySide6.QtCore", "PySide6.QtGui", "PySide6.QtWidgets")):
            for name in dir(module):
                getattr(module, name)
                if time.monotonic() > pause_at:
                    yield
                    pause_at = time.monotonic() + _STEP
    for name in ("pyqtgraph", *(f"thermobench.app.gui.{name}" for name in _DIALOGS)):
        yield
        import_module(name)
