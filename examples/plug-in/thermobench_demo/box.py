"""Stands for a vendor's library. The box heats a wire, and keeps its output in a file, to outlive a program."""

import math
import random
import time
from pathlib import Path

AMBIENT = 21.0  # °C
CONDUCTANCE, CAPACITANCE = 2.0, 1.5  # W/K and J/K
FLOW_RATE = 0.0025  # m³/s


class Box:
    def __init__(self, address: str) -> None:
        self._file = Path(address)
        self._file.touch()

    def set_power(self, watts: float) -> None:
        with self._file.open("a") as file:
            file.write(f"{time.time()} {watts}\n")

    def _settings(self) -> list[tuple[float, float]]:
        lines = self._file.read_text().split("\n")[:-1]
        return [(float(when), float(watts)) for when, watts in map(str.split, lines)]

    def power(self) -> float:
        settings = self._settings()
        return settings[-1][1] if settings else 0.0

    def temperature(self, seconds_ago: float) -> float:
        moment, rise, before = time.time() - seconds_ago, 0.0, 0.0
        for when, watts in self._settings():
            if when < moment:
                rise -= (watts - before) / CONDUCTANCE * math.expm1((when - moment) * CONDUCTANCE / CAPACITANCE)
            before = watts
        return AMBIENT + rise + random.gauss(0, 0.005)
