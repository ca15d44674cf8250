"""What a thermocouple of each type can read."""

# °C, the ends of the ITS-90 tables. An open input is driven to about 78 mV, which is past the end of every one.
_HIGHEST = {"B": 1820.0, "E": 1000.0, "J": 1200.0, "K": 1372.0, "N": 1300.0, "R": 1768.0, "S": 1768.0, "T": 400.0}
_LOWEST = -270.0
_AT_THE_END = 0.5  # K: a driver may hold a reading at the table's end


def is_impossible(kind: str, celsius: float) -> bool:
    """Whether the reading means an open or overdriven input. A missing reading is not impossible."""
    return celsius < _LOWEST + _AT_THE_END or celsius > _HIGHEST.get(kind, _HIGHEST["B"]) - _AT_THE_END
