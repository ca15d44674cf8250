"""The keys of [fit] that belong to this method."""

from typing import Literal

from thermobench.estimators.option import Option

LAYERS = Option[list[float] | None](
    "layers", list[float] | None, None, "Bounds of layers", "m", "Empty: midway between the sensors"
)
CONTACT_PER_LAYER = Option(
    "contact_per_layer", bool, False, "A contact for each layer", help="Estimate each layer's own contact resistance"
)
WALL = Option[str | None](
    "boundary",
    Literal["insulated", "held"] | None,
    None,
    "Wall of the sample",
    help="For the boundary effect: insulated, or held at its first temperature. Empty: whichever fits",
)

OPTIONS = (LAYERS, CONTACT_PER_LAYER, WALL)
