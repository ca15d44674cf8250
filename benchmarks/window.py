"""The window's start against a bare one, and its longest pause on the way through each method."""

from timing import best  # isort: skip

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

EXIT_WHEN_PAINTED = """
import os
from PySide6.QtWidgets import QApplication
def painted(self=None):
    QApplication.processEvents()
    os._exit(0)
QApplication.exec = painted
"""
BARE = "import pyqtgraph as pg\napp = QApplication([])\nplot = pg.PlotWidget()\nplot.show()\napp.exec()"
OURS = "from thermobench.app.cli import main\nmain([])"
SETUPS = ("line-source-air", "hot-wire-gel-semolina", "lumped-fouled-wire", "column-coarse-gravel", "slab-radiant-step")


def start(script):
    return best(lambda: subprocess.run([sys.executable, "-c", EXIT_WHEN_PAINTED + script], check=True), 7)


def pauses(folder):
    """The longest time, in each step of the work, for which the window could not have answered a click."""
    from PySide6.QtCore import QEvent
    from PySide6.QtWidgets import QApplication

    from thermobench.app import export
    from thermobench.app.gui.importing.import_dialog import ImportDialog
    from thermobench.app.gui.shell.window import MainWindow
    from thermobench.app.gui.widgets.theme import THEME

    application, longest = QApplication([]), {}
    application.setStyle("Fusion")
    THEME.apply()
    window = MainWindow()
    window.resize(1366, 740)
    window.show()
    application.processEvents()

    def step(name, action, done):
        settled = 0
        while settled < 40:
            began = time.perf_counter()
            action()
            longest[name] = max(longest.get(name, 0), time.perf_counter() - began)
            application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            action, settled = application.processEvents, settled + bool(done())
            time.sleep(0.004)

    step("loading the pages", application.processEvents, lambda: window.workspace)
    space = window.workspace
    for name in SETUPS:
        step("opening a setup", window.start_page.cards[name].click, lambda: True)
        step("recording, with the live fit", space.setup_page.record_button.click, lambda: window.page == "Fit")
        step("fitting and drawing", application.processEvents, lambda: space.fit_page.result)
    export(space.fit_page.run.about.path, data := Path(folder, "data.csv"))
    step("previewing a file", lambda: window.open(data), lambda: window.findChild(ImportDialog).preview)
    step(
        "importing it",
        window.findChild(ImportDialog).import_button.click,
        lambda: space.fit_page.title.text() == "data" and space.fit_page.result,
    )
    window.close()
    return longest


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["THERMOBENCH_HOME"] = folder
        bare, ours = start(BARE), start(OURS)
        print(f"start: bare PySide6 and pyqtgraph {bare:.2f} s, ours {ours:.2f} s, {ours / bare:.2f} times as long")
        for name, pause in pauses(folder).items():
            print(f"longest pause while {name}: {pause * 1e3:.0f} ms")


if __name__ == "__main__":
    main()
