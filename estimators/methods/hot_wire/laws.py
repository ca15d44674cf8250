"""The laws that a campaign fits across runs."""

from thermobench.estimators.method import Correlation

LAWS: list[Correlation] = []
