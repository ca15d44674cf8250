"""The keys of [fit] that belong to this method."""

from thermobench.estimators.option import Option

LAYERS = Option[list[float] | None](
    "layers", list[float] | None, None, "Bounds of layers", "m", "Empty: midway between the sensors"
)

OPTIONS = (LAYERS,)
