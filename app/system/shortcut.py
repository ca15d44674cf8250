"""A shortcut on the desktop that opens the window, and no console beside it."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import platformdirs

from thermobench.app.system import files

_NAME, _COMMENT = "Thermobench", "Record and fit transient heat-transfer experiments"
_ARGUMENTS = ("-m", "thermobench.app")
# The paths reach it as variables, so that no character in them is ever read as PowerShell.
_MAKE_LINK = (
    "$ErrorActionPreference = 'Stop'; "
    "$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:THERMOBENCH_LINK); "
    "$link.TargetPath = $env:THERMOBENCH_TARGET; "
    "$link.Arguments = $env:THERMOBENCH_ARGUMENTS; "
    "$link.WorkingDirectory = $env:THERMOBENCH_FOLDER; "
    "$link.IconLocation = $env:THERMOBENCH_ICON; "
    "$link.Save()"
)
_NO_WINDOW = 0x08000000  # CREATE_NO_WINDOW, which only Windows' subprocess module names


def make_shortcut(icon: Path, platform: str = sys.platform, python: Path = Path(sys.executable)) -> Path:
    """Put the shortcut on the desktop, in place of an earlier one, and give its path."""
    desktop = platformdirs.user_desktop_path()
    if not desktop.is_dir():
        raise OSError(f"There is no desktop folder at {desktop}.")
    if platform == "win32":
        return _windows_link(desktop / f"{_NAME}.lnk", python, icon)
    if platform == "darwin":
        path, text = desktop / f"{_NAME}.command", f"#!/bin/sh\nexec {shlex.join([str(python), *_ARGUMENTS])}\n"
    else:
        path, text = desktop / f"{_NAME}.desktop", _desktop_entry(python, icon)
    files.write_text(path, text)
    path.chmod(0o755)
    return path


def _windows_link(path: Path, python: Path, icon: Path) -> Path:
    windowed = python.with_name("pythonw.exe")
    if not windowed.is_file():
        raise OSError(f"{windowed} is missing, and only it starts with no console. Install Python again.")
    settings = {
        "THERMOBENCH_LINK": str(path),
        "THERMOBENCH_TARGET": str(windowed),
        "THERMOBENCH_ARGUMENTS": " ".join(_ARGUMENTS),
        "THERMOBENCH_FOLDER": str(windowed.parent),
        "THERMOBENCH_ICON": f"{icon},0",
    }
    by_hand = f'Make one by hand, to: "{windowed}" {" ".join(_ARGUMENTS)}'
    try:
        subprocess.run(
            ["powershell", "-NoProfile", "-NonInteractive", "-Command", _MAKE_LINK],
            env=os.environ | settings,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=True,
            timeout=60,
            creationflags=_NO_WINDOW if sys.platform == "win32" else 0,
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise OSError(f"PowerShell could not make the shortcut; it may be barred here. {by_hand}") from error
    return path


def _desktop_entry(python: Path, icon: Path) -> str:
    quoted = "".join(f"\\{letter}" if letter in '"`$\\' else letter for letter in str(python)).replace("%", "%%")
    entries = {
        "Type": "Application",
        "Name": _NAME,
        "Comment": _COMMENT,
        "Exec": f'"{quoted}" {" ".join(_ARGUMENTS)} %F',
        "Icon": str(icon),
        "Terminal": "false",
    }
    # The file's own escapes come on top of the command's.
    lines = [f"{key}={value}".replace("\\", "\\\\").replace("\n", "\\n") for key, value in entries.items()]
    return "\n".join(["[Desktop Entry]", *lines, ""])
