"""The laws that a campaign fits across runs."""

from thermobench.estimators.method import Correlation
from thermobench.estimators.methods.slab.literature import published
from thermobench.estimators.methods.slab.profiles import FLUID

LAWS: list[Correlation] = [Correlation("hv against velocity", "velocity", FLUID, "power", published)]
