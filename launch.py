"""Set Thermobench up in .venv, and start it.

python launch.py              open the window
python launch.py test         run the tests, with no display; further arguments go to pytest
python launch.py ARGUMENTS    anything else goes to the thermobench command
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
SOURCES = ("api", "app", "drivers", "estimators", "models")

# For each package manager: its command, what Qt needs anywhere, and what it needs to show a window.
SYSTEM_PACKAGES = {
    "apt-get": (
        "apt-get update -qq && apt-get install -y -qq --no-install-recommends",
        "libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon0 fonts-dejavu-core",
        "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-image0 libxcb-render-util0 "
        "libxcb-shape0 libxcb-xinerama0 libxcb-randr0 libxcb-xkb1 libxcb-util1 libx11-xcb1 libxcb-xfixes0",
    ),
    "dnf": (
        "dnf install -y",
        "mesa-libEGL mesa-libGL glib2 dbus-libs fontconfig libxkbcommon dejavu-sans-fonts",
        "libxkbcommon-x11 xcb-util-cursor xcb-util-wm xcb-util-keysyms xcb-util-image xcb-util-renderutil",
    ),
    "pacman": (
        "pacman -S --needed --noconfirm",
        "libglvnd glib2 dbus fontconfig libxkbcommon ttf-dejavu",
        "libxkbcommon-x11 xcb-util-cursor xcb-util-wm xcb-util-keysyms xcb-util-image xcb-util-renderutil",
    ),
}
QT_PROBE = """
import ctypes, sys
from PySide6 import QtCore, QtGui, QtWidgets
if sys.argv[1:]:
    plugins = QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath)
    ctypes.CDLL(plugins + "/platforms/libqxcb.so")
application = QtGui.QGuiApplication(["probe", "-platform", "offscreen"])
sys.exit(None if QtGui.QFontDatabase.families() else "no font is installed")
"""


def say(text: str) -> None:
    print("launch.py: " + text, file=sys.stderr, flush=True)


def succeeds(*command: "str | Path") -> bool:
    """Its output goes to standard error, which leaves standard output to the command that was asked for."""
    try:
        return subprocess.call(command, stdin=subprocess.DEVNULL, stdout=sys.stderr, cwd=ROOT) == 0
    except OSError:
        return False


def fingerprint() -> str:
    packaging = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "setup.py"))
    return hashlib.sha256(packaging + os.fsencode(ROOT)).hexdigest()


def install(extra: str) -> bool:
    """Returns whether there was anything to do."""
    stamp = VENV / ("installed-" + (extra or "base"))
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == fingerprint():
        return False
    if not succeeds(PYTHON, "-c", "import pip, sys; sys.exit(sys.version_info < (3, 11))"):
        say("Making " + str(VENV))
        if not succeeds(sys.executable, "-m", "venv", "--clear", VENV):
            sys.exit("launch.py: .venv could not be made. On Debian or Ubuntu, run: sudo apt-get install python3-venv")
    say("Installing the libraries. This takes a minute or two, once.")
    wanted = ".[" + extra + "]" if extra else "."
    if not succeeds(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", wanted):
        sys.exit("launch.py: The libraries could not be installed. Check the network, and run this again.")
    succeeds(PYTHON, "-m", "compileall", "-q", *SOURCES)
    for done in {stamp, VENV / "installed-base"}:
        done.write_text(fingerprint())
    return True


def qt_problem(for_window: bool) -> str:
    probe = subprocess.run([str(PYTHON), "-c", QT_PROBE] + ["window"] * for_window, capture_output=True, text=True)
    return (probe.stderr.strip().splitlines() or ["it crashes"])[-1] if probe.returncode else ""


def provide_qt(for_window: bool) -> bool:
    stamp = VENV / ("qt-window" if for_window else "qt-offscreen")
    if not sys.platform.startswith("linux") or stamp.exists():
        return True
    problem = qt_problem(for_window)
    if problem:
        manager = next(filter(shutil.which, SYSTEM_PACKAGES), "apt-get")
        start, base, window = SYSTEM_PACKAGES[manager]
        command = " ".join([start, base, window] if for_window else [start, base])
        say("Qt lacks a system library (" + problem + ").")
        as_root = [] if os.geteuid() == 0 else ["sudo", "-n"]
        succeeds(*as_root, "env", "DEBIAN_FRONTEND=noninteractive", "sh", "-c", command)
        if qt_problem(for_window):
            say("It could not be installed from here. Run this, and then start again:")
            print("\n    sudo " + command.replace("&& ", "&& sudo ") + "\n", file=sys.stderr)
            return False
    stamp.touch()
    return True


def become(*command: str) -> int:
    """So that Ctrl+C and a signal reach the program that holds the heater."""
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *command])
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call([str(PYTHON), *command])


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("launch.py: Thermobench needs Python 3.11 or later, and this is " + sys.version.split()[0] + ".")
    if arguments[:1] == ["test"]:
        install("test")
        if not provide_qt(for_window=False):
            return 1
        os.chdir(ROOT)
        workers = min((os.cpu_count() or 1) + 1, 8)  # one to spare, since many tests wait for a clock
        return become("-m", "pytest", f"--numprocesses={workers}", "--dist=worksteal", *arguments[1:])
    fresh = install("")
    opens_window = not arguments or Path(arguments[0]).exists()
    if opens_window and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        if not provide_qt(for_window=True):
            return 1
    elif fresh or arguments[:1] == ["report"]:
        provide_qt(for_window=False)  # only a PDF needs it, and says so itself
    return become("-P", "-m", "thermobench.app", *arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
