from typing import Literal

from thermobench.drivers.plug_in import Driver, Table, key
from thermobench_demo import box


class Settings(Table):
    kind: Literal["demo.flowmeter"]
    bed_area: float = key(..., "Bed's cross-section", "m²", gt=0)


class DemoFlowmeter:
    name = "Demo flowmeter"

    def __init__(self, settings: Settings) -> None:
        self._area = settings.bed_area

    def open(self) -> dict[str, str]:
        return {"kind": "demo flowmeter"}

    def read(self) -> float:
        return box.FLOW_RATE / self._area

    def close(self) -> None:
        """There is nothing to release."""


DRIVER = Driver("Demo flowmeter", Settings, DemoFlowmeter, resource=lambda settings: "")
