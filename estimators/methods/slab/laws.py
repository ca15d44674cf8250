"""The laws that a campaign fits across runs."""

from collections.abc import Sequence

from thermobench.estimators.correlation import Correlation, FittedRun, FlowLaw
from thermobench.estimators.methods.slab.literature import published
from thermobench.estimators.methods.slab.profiles import FLUID
from thermobench.estimators.plots import Trace


def _published(runs: Sequence[FittedRun]) -> list[Trace]:
    return published(runs[0].experiment)


LAWS: list[Correlation] = [Correlation("hv against velocity", "velocity", FLUID, "power", _published)]

# The paper's law for duralumin chips, late in a rising step of temperature.
FLOW_LAWS = [FlowLaw(FLUID, 1.019)]
