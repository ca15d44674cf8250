"""A library that is imported only when it is first used."""

from importlib import import_module
from typing import Any


class LazyModule:
    """Unlike importlib's LazyLoader, it may be used while another thread is importing the library."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value
