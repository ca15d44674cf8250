"""The parts of kernel32 and user32 that tell a program of a sign-out. Once it is told, the process is ended.

The lab's `windows` says what happens: "logoff" calls the console's handlers; "end session" and "suspend" go to the
process's windows, which are all that is told where user32 is loaded.
"""

import ctypes
import os
import threading
import time
from types import SimpleNamespace

from fakes.lab import Lab

_CTRL_LOGOFF, _QUERY_END_SESSION, _END_SESSION, _POWER, _SUSPEND = 5, 0x11, 0x16, 0x218, 4
_handlers, _procedures = [], []


def _happen():
    while (event := Lab().get("windows")) == "running":
        time.sleep(0.02)
    if event == "logoff":
        any(handler(_CTRL_LOGOFF) for handler in _handlers)
    for procedure in _procedures:
        if event == "suspend":
            procedure(1, _POWER, _SUSPEND, 0)
        elif event == "end session" and procedure(1, _QUERY_END_SESSION, 0, 0):
            procedure(1, _END_SESSION, 1, 0)
    Lab().set(volts_when_ended=Lab().volts())
    os._exit(1)


def _add_handler(handler, add):
    _handlers.append(handler)
    threading.Thread(target=_happen, daemon=True).start()
    return 1


def _library(name):
    return SimpleNamespace(
        SetConsoleCtrlHandler=_add_handler,
        SetProcessShutdownParameters=lambda level, flags: 1,
        SetStdHandle=lambda which, handle: 1,
        CreateWindowExW=lambda *_: 1,
        SetWindowLongPtrW=lambda window, index, procedure: _procedures.append(procedure),
        DefWindowProcW=lambda window, message, *_: int(message == _QUERY_END_SESSION),
        GetMessageW=lambda *_: threading.Event().wait(),
        DispatchMessageW=lambda message: 0,
    )


def install():
    if Lab().get("windows"):
        ctypes.WinDLL = _library
