import configparser
import json
import os
import shlex
import sys
from pathlib import Path

import pytest

from support import needs_posix
from thermobench.app.system.shortcut import make_shortcut

pytestmark = needs_posix


@pytest.fixture(autouse=True)
def desktop(tmp_path, monkeypatch):
    (folder := tmp_path / "Desk top").mkdir()
    monkeypatch.setattr("platformdirs.user_desktop_path", lambda: folder)
    return folder


def test_a_linux_shortcut_opens_no_terminal(desktop):
    path = make_shortcut(Path("/icons/a.svg"), "linux", Path('/my "lab" 100%/bin/python'))
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(path)
    entry = parser["Desktop Entry"]
    command = shlex.split(entry["Exec"].replace("\\\\", "\\").replace("%%", "%"))
    assert command == ['/my "lab" 100%/bin/python', "-m", "thermobench.app", "%F"]
    assert entry["Terminal"] == "false" and os.access(path, os.X_OK) and path.parent == desktop


def test_a_windows_shortcut_starts_the_python_that_has_no_console(desktop, tmp_path, monkeypatch):
    (scripts := tmp_path / "O'Neil $lab").mkdir()
    with pytest.raises(OSError, match=r"pythonw\.exe is missing"):
        make_shortcut(Path("a.ico"), "win32", scripts / "python.exe")
    (scripts / "pythonw.exe").touch()
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(OSError, match="Make one by hand"):
        make_shortcut(Path("a.ico"), "win32", scripts / "python.exe")

    stand_in = tmp_path / "powershell"
    code = "import json, os, sys; json.dump([sys.argv, dict(os.environ)], open(os.environ['THERMOBENCH_LINK'], 'w'))"
    stand_in.write_text(f"#!{sys.executable}\n{code}\n")
    stand_in.chmod(0o755)
    arguments, settings = json.loads(make_shortcut(Path("a.ico"), "win32", scripts / "python.exe").read_text())
    assert settings["THERMOBENCH_TARGET"] == str(scripts / "pythonw.exe") and "O'Neil" not in "".join(arguments)
    assert settings["THERMOBENCH_LINK"] == str(desktop / "Thermobench.lnk")


def test_no_desktop_is_explained(desktop):
    desktop.rmdir()
    with pytest.raises(OSError, match="no desktop folder"):
        make_shortcut(Path("a.svg"))
