"""The window's own ways out, on the real drivers. Afterwards the fake DAQ's output is read."""

import subprocess
import sys

import psutil
import pytest
from PySide6.QtWidgets import QMessageBox

from support import ANALOG, needs_posix, real_setup, wait_for
from thermobench.app import open_data
from thermobench.app.gui.shell.application import report_error
from thermobench.app.system import home
from thermobench.drivers.protocols import STILL_ON

RECORD_AT_ONCE = """
import sys
from thermobench.app.cli import main
from thermobench.app.gui.workspace import Workspace
opened = Workspace.open
Workspace.open = lambda self, path: (opened(self, path), self.start(True))
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def heating(lab, start_window):
    user = start_window()
    user.space.use_setup(real_setup())
    user.click(user.setup.record_button)
    user.wait(lambda: lab.volts() and user.space.control.state == "heating")
    user.path = user.space.control.recorder.path
    return user


@pytest.mark.parametrize("page", ["Setup", "Campaign"])
def test_heater_off_on_any_page(lab, heating, page):
    heating.click(heating.window.tabs[page])
    heating.click(heating.window.heater_off_button) if page == "Setup" else heating.press("F12")
    heating.wait(lambda: heating.space.control.state == "cooling")
    assert lab.volts() == 0


def test_heater_off_with_no_run_still_writes_off(lab, start_window):
    lab.write(ANALOG["output"], 2.0)
    (user := start_window()).space.use_setup(real_setup())
    user.click(user.window.heater_off_button)
    user.wait(user.window.statusBar().currentMessage)
    assert lab.volts() == 0


def test_closing_asks_and_then_switches_off(lab, heating):
    heating.window.close()
    heating.answer("Keep recording")
    assert heating.window.isVisible() and lab.volts() > 0
    heating.window.close()
    heating.answer("Stop the run and close")
    heating.wait(heating.window.isHidden)
    assert lab.volts() == 0 and open_data(heating.path).status == "aborted"


def test_a_heater_that_stays_on_keeps_the_window_open_and_loud(lab, heating):
    lab.set(welded=True)
    heating.window.close()
    heating.answer("Stop the run and close")
    heating.wait(lambda: heating.space.control.recorder is None)
    assert heating.window.alarm.isVisible() and STILL_ON in heating.window.alarm.text.text()


def test_an_exception_switches_off_and_shows_a_dialog(lab, heating):
    report_error(heating.window, KeyError, KeyError("x"), None)
    assert "KeyError" in heating.dialog(QMessageBox).text()
    heating.wait(lambda: heating.space.control.state == "cooling")
    assert lab.volts() == 0


def test_the_recorders_death(lab, heating):
    next(p for p in psutil.Process().children() if "recording" in " ".join(p.cmdline())).kill()
    heating.wait(heating.window.alarm.isVisible)
    assert lab.volts() == 0 and "interrupted" in heating.window.alarm.text.text()


@needs_posix
@pytest.mark.parametrize("way", ["kill", "terminate"])
def test_the_windows_death(lab, tmp_path, way):
    real_setup().save(setup := tmp_path / "setup.toml")
    with subprocess.Popen([sys.executable, "-c", RECORD_AT_ONCE, setup]) as window:
        try:
            wait_for(lab.volts)
        finally:
            getattr(window, way)()
    (path,) = home.runs_folder().glob("*.run")
    wait_for(lambda: open_data(path).status != "recording")
    assert lab.volts() == 0 and "confirmed by read-back" in open_data(path).first_event("heater-off").text


def test_a_run_cut_off_by_a_crash_is_offered_and_its_heater_written_off(lab, start_window):
    home.runs_folder().mkdir(parents=True)
    real_setup().save(setup := home.runs_folder() / "setup.toml")
    path = setup.with_suffix(".run")
    with subprocess.Popen([sys.executable, "-m", "thermobench.app", "record", setup, "-o", path]) as command:
        wait_for(lambda: lab.volts() and open_data(path).first_event("heater-on"))
        both = [psutil.Process(command.pid), *psutil.Process(command.pid).children()]
        for action in ("suspend", "kill"):
            for process in both:
                getattr(process, action)()
    wait_for(lambda: open_data(path).status == "interrupted")
    user = start_window()
    assert "cut off" in user.answer("Recover")
    user.wait(lambda: user.fit.run)
    assert lab.writes()[-1][2] == 0 and user.fit.run.about.status == "interrupted"
