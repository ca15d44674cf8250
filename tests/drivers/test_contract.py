"""What the recorder may expect of any device, real or simulated."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from fakes import meters
from fakes.lab import AMBIENT, RESISTANCE
from support import ANALOG, RELAY, tc08, wait_for
from thermobench.drivers import simulated
from thermobench.drivers.catalogue import FLOWMETERS, HEATERS, LOGGERS
from thermobench.drivers.clock import Clock
from thermobench.errors import DeviceError

PERIOD = 0.3
NI_LOGGER = {"kind": "ni", "device": "Mod1", "channels": [{"name": "A", "input": 0}, {"name": "B", "input": 5}]}
METERS = {
    "tuf2000": (meters.Tuf, {}),
    "tsi4000": (meters.Tsi, {}),
    "stream16": (meters.Stream, {"duct_area": meters.Tuf.DUCT}),
    "line": (meters.Alicat, {"query": "A", "pattern": r"^A \S+ \S+ (\S+)", "unit": "L/min"}),
}


def make(drivers, table, *more):
    driver = drivers[table["kind"]]
    return driver.make(driver.settings.model_validate(table), *more)


def world():
    return simulated.World(Clock(), ["A", "B"], lambda _, t: 0 * t, (1e-3, 10.0), ambient=AMBIENT, velocity=0.125)


def test_the_suite_covers_every_driver():
    assert (set(LOGGERS.own), set(FLOWMETERS.own)) == ({"tc08", "ni"}, set(METERS))
    assert set(HEATERS.own) == {"ni-analog", "ni-relay", "manual"}


@pytest.fixture(params=["simulated", "tc08", "ni"])
def logger(request, lab):
    if request.param == "simulated":
        made = simulated.SimulatedLogger(world(), PERIOD, simulated.Imperfections(noise=0.005), 0)
    else:
        made = make(LOGGERS, tc08("", "A", "B") if request.param == "tc08" else NI_LOGGER, PERIOD, Clock())
    yield made
    made.close()


@pytest.fixture(params=["simulated", "ni-analog", "ni-relay", "ni-relay active low"])
def bench(request, lab):
    """A heater, a way to switch it on behind its back, and the watts that really flow."""
    if request.param == "simulated":
        place = world()
        made = SimpleNamespace(heater=simulated.SimulatedHeater(place, 0), leave_on=lambda: place.drive(10.0))
        made.watts = lambda: place.level
    else:
        active = "low" if "low" in request.param else "high"
        lab.set(relay=active)
        table = ANALOG if request.param == "ni-analog" else RELAY | {"active": active}
        made = SimpleNamespace(heater=make(HEATERS, table), watts=lambda: lab.volts() ** 2 / RESISTANCE)
        made.leave_on = lambda: lab.write(table["output"], active == "high")
    yield made
    made.heater.close()


@pytest.fixture(params=["simulated", *METERS])
def flowmeter(request):
    if request.param == "simulated":
        made = simulated.SimulatedFlowmeter(world(), 0)
    else:
        kind, settings = METERS[request.param]
        port = request.getfixturevalue("plug")(kind).port
        made = make(FLOWMETERS, {"kind": request.param, "port": port, "bed_area": 0.02, **settings})
    yield made
    made.close()


def collect(logger, count):
    readings = []
    wait_for(lambda: readings.extend(logger.read()) or len(readings) >= count * len(logger.channels))
    return readings


def test_a_logger_gives_each_sample_once_at_its_period(logger):
    assert logger.open()["kind"]
    readings = collect(logger, 4)
    assert logger.channels == ["A", "B"]
    for name in logger.channels:
        times, values = np.array([reading[1:] for reading in readings if reading.channel == name]).T
        assert np.diff(times) == pytest.approx(PERIOD, abs=1e-3)
        assert values == pytest.approx(AMBIENT, abs=0.05)


def test_a_closed_logger_refuses_and_can_be_opened_again(logger):
    logger.close()
    logger.open()
    first = collect(logger, 1)
    logger.close()
    logger.close()
    with pytest.raises(DeviceError, match="not open"):
        logger.read()
    logger.open()
    assert all(new.time > old.time for old, new in itertools.product(first[:1], collect(logger, 1)))


def test_opening_a_heater_writes_it_off(bench):
    bench.leave_on()
    assert bench.watts() > 0
    assert bench.heater.open()["kind"]
    assert bench.watts() == 0 and bench.heater.measure().on is False


def test_a_heater_reads_back_what_it_does(bench):
    bench.heater.open()
    bench.heater.check(10.0)
    assert bench.watts() == 0
    bench.heater.on(10.0)
    state = bench.heater.measure()
    assert bench.watts() == pytest.approx(10.0)
    assert state.on and state.power == pytest.approx(10.0, rel=0.005)
    bench.heater.off()
    assert bench.watts() == 0 and not bench.heater.measure().on


def test_closing_a_heater_writes_it_off(bench):
    bench.heater.close()
    bench.heater.open()
    bench.heater.on(10.0)
    bench.heater.close()
    assert bench.watts() == 0


def test_a_flowmeter_gives_the_darcy_velocity_and_can_be_opened_again(flowmeter):
    flowmeter.close()
    for _ in range(2):
        assert flowmeter.open()["kind"]
        assert [flowmeter.read() for _ in range(3)] == pytest.approx([0.125] * 3, rel=0.01)
        flowmeter.close()
