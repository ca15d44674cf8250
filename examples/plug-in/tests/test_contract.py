"""Install the package, then run pytest here."""

import pytest
from thermobench_demo.box import Box

from thermobench.drivers import contract


@pytest.fixture
def address(tmp_path):
    return str(tmp_path / "box.txt")


class TestLogger(contract.LoggerContract):
    period = 0.1

    @pytest.fixture
    def logger(self, address):
        channels = [{"name": "A", "input": 1}, {"name": "B", "input": 2}]
        return contract.make_logger({"kind": "demo.logger", "box": address, "channels": channels}, self.period)


class TestHeater(contract.HeaterContract):
    @pytest.fixture
    def heater(self, address):
        return contract.make_heater({"kind": "demo.heater", "box": address})

    @pytest.fixture
    def watts(self, address):
        return Box(address).power

    @pytest.fixture
    def leave_on(self, address):
        return lambda: Box(address).set_power(5.0)


class TestFlowmeter(contract.FlowmeterContract):
    @pytest.fixture
    def flowmeter(self):
        return contract.make_flowmeter({"kind": "demo.flowmeter", "bed_area": 0.02})
