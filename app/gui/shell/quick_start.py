"""Two costs that every import would pay, taken away before the window loads."""

import builtins
import gc


def prepare() -> None:
    gc.disable()  # loading makes no garbage. The window turns it on again once its pages are in
    import PySide6.QtCore  # noqa: F401

    # PySide reads the source of each module that is imported, to serve `from __feature__`. We use none.
    builtins.__import__ = getattr(builtins, "__orig_import__", builtins.__import__)
