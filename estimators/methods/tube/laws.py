"""The laws that a campaign fits across runs."""

from thermobench.estimators.correlation import Correlation

LAWS: list[Correlation] = []
