"""The menu item that puts a shortcut on the desktop."""

import sys
from pathlib import Path

from PySide6.QtGui import QIcon

from thermobench.app.gui.jobs.worker import Job
from thermobench.app.gui.shell.frame import Frame
from thermobench.app.gui.widgets import dialogs
from thermobench.app.setups.shelf import resource
from thermobench.app.system.home import settings_folder
from thermobench.app.system.shortcut import make_shortcut


def _icon() -> Path:
    """Windows takes no SVG."""
    drawing, icon = resource("icon.svg"), settings_folder() / "thermobench.ico"
    if sys.platform == "win32" and QIcon(str(drawing)).pixmap(256).save(str(icon)):
        return icon
    return drawing


def put_shortcut_on_desktop(window: Frame) -> None:
    job = Job(window)
    job.failed.connect(lambda text: dialogs.tell(window, "The shortcut was not made", text))
    job.start(lambda path: window.tell(f"{path.name} is on the desktop."), make_shortcut, _icon())
