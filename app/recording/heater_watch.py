"""Whether any heater may be on: one state for the whole program.

Every recorder and every forced "off" reports here by itself, so it does not matter who started it, or whether they
still listen. A doubt lasts until that heater is confirmed off, or the operator acknowledges it.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple

from thermobench.drivers.protocols import STILL_ON
from thermobench.drivers.settings import HeaterSettings


class _Doubt(NamedTuple):
    text: str
    heater: HeaterSettings | None  # None is the simulated one


def _same_output(one: HeaterSettings | None, other: HeaterSettings | None) -> bool:
    """Corrected settings still drive the same heater."""
    return getattr(one, "output", one) == getattr(other, "output", other)


class HeaterWatch:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._doubts: list[_Doubt] = []
        self._listeners: list[Callable[[str], object]] = []

    @property
    def warning(self) -> str:
        """Empty unless a heater may be on."""
        doubts = self._doubts
        return doubts[-1].text if doubts else ""

    def doubted_heaters(self) -> list[HeaterSettings]:
        return [doubt.heater for doubt in self._doubts if doubt.heater is not None]

    def subscribe(self, listener: Callable[[str], object]) -> None:
        """It is called, from any thread, with each alarm's text, and with "" when a doubt has been lifted."""
        self._listeners = [*self._listeners, listener]

    def unsubscribe(self, listener: Callable[[str], object]) -> None:
        self._listeners = [other for other in self._listeners if other != listener]

    def alarm(self, text: str) -> None:
        for listener in self._listeners:
            listener(text)

    def doubt(self, heater: HeaterSettings | None, text: str) -> None:
        text = text if STILL_ON in text else f"{text} {STILL_ON}".strip()
        with self._lock:
            self._doubts = [*self._others(heater), _Doubt(text, heater)]
        self.alarm(text)

    def confirm_off(self, heater: HeaterSettings | None) -> None:
        with self._lock:
            before, self._doubts = self._doubts, self._others(heater)
        if len(self._doubts) < len(before):
            self.alarm("")

    def acknowledge(self) -> None:
        with self._lock:
            self._doubts = []
        self.alarm("")

    def _others(self, heater: HeaterSettings | None) -> list[_Doubt]:
        return [doubt for doubt in self._doubts if not _same_output(doubt.heater, heater)]


WATCH = HeaterWatch()
