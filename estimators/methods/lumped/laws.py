"""The laws that a campaign fits across runs."""

from thermobench.estimators.correlation import Correlation

LAWS: list[Correlation] = [
    Correlation("Fouling resistance against date", "date", "fouling_resistance", "line"),
    Correlation("Conductance against date", "date", "conductance", "line"),
]
