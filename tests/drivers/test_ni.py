import math

import nidaqmx
import pytest

from support import ANALOG, RELAY, wait_for
from thermobench.drivers.catalogue import HEATERS, find_instruments
from thermobench.drivers.clock import Clock
from thermobench.drivers.ni_logger import NiLogger
from thermobench.drivers.settings import NiLoggerSettings
from thermobench.errors import DeviceError

pytestmark = pytest.mark.usefixtures("lab")


@pytest.fixture
def opened():
    heaters = []

    def opened(table, **changes):
        driver = HEATERS[table["kind"]]
        heaters.append(driver.make(driver.settings.model_validate(table | changes)))
        heaters[-1].identity = heaters[-1].open()
        return heaters[-1]

    yield opened
    for heater in heaters:
        heater.close()


def test_the_fake_output_outlives_its_task_as_a_real_one_does(lab):
    with nidaqmx.Task() as task:
        task.ao_channels.add_ao_voltage_chan("Dev1/ao0", min_val=0, max_val=5)
        task.write(2.0)
    assert lab.volts() == 8.0


def test_a_power_past_the_devices_range_is_refused_without_switching(lab, opened):
    heater = opened(ANALOG)
    for action in (heater.check, heater.on):
        with pytest.raises(DeviceError, match=r"7\.91 V, and gives 0 to 5 V"):
            action(100.0)
    assert lab.steps() == []


def test_a_lamp_is_switched_to_its_own_voltage(lab, opened):
    with pytest.raises(DeviceError, match="on_voltage"):
        opened(ANALOG).check(None)
    opened(ANALOG, on_voltage=3.0).on(None)
    assert lab.writes()[-1][2] == 3.0


@pytest.mark.parametrize("absent", ["voltage_input", "current_input"])
def test_one_read_back_and_the_resistance_give_the_power(opened, absent):
    (heater := opened(ANALOG, **{absent: None})).on(6.0)
    assert heater.measure().power == pytest.approx(6.0, rel=0.005)


@pytest.mark.parametrize(
    ("output", "words"), [("Dev9/ao0", "check its name in NI MAX"), ("Dev1/ao7", "no such channel")]
)
def test_errors_are_told_in_words(opened, output, words):
    with pytest.raises(DeviceError, match=words):
        opened(ANALOG, output=output)


@pytest.mark.parametrize(
    "table", [ANALOG | {"output": "Dev2/ao0"}, RELAY | {"output": "Dev2/port0/line1", "active": "low"}]
)
def test_the_watchdog_switches_off_when_it_is_not_fed_and_a_later_run_clears_it(lab, opened, table):
    lab.set(relay="low", watchdog_timeout=1.0)
    assert opened(ANALOG).identity["watchdog"] == "none"
    (heater := opened(table)).on(10.0)
    assert heater.identity["watchdog"] == "5 s" and lab.volts() > 0
    wait_for(lambda: lab.volts() == 0, 5)
    with pytest.raises(DeviceError, match="watchdog"):
        heater.measure()
    lab.set(watchdog_timeout=60.0)
    opened(table).on(10.0)
    assert lab.volts() > 0


def test_a_clean_close_leaves_no_watchdog_to_expire(lab, opened):
    opened(ANALOG, output="Dev2/ao0").close()
    assert not lab.watchdog["running"]


def test_thermocouple_inputs_keep_the_period_that_water_needs_and_flag_an_open_one(lab):
    lab.set(thermocouples={"Mod1/ai2": "open"})
    settings = NiLoggerSettings.model_validate(
        {"kind": "ni", "device": "Mod1", "channels": [{"name": "A", "input": 2}]}
    )
    with pytest.raises(DeviceError, match=r"0\.0133 s is its fastest"):
        NiLogger(settings, 0.005, Clock()).open()
    logger = NiLogger(settings, 0.15, Clock())
    assert logger.open()["period"] == "0.15 s"
    assert wait_for(logger.read)[0].value == math.inf
    logger.close()


def test_instruments_are_found():
    pico, ni, _ = find_instruments()
    assert pico.devices == [{"serial": "A0001/001"}]
    assert [(d["device"], d["thermocouples"]) for d in ni.devices] == [("Dev1", False), ("Dev2", False), ("Mod1", True)]
    assert "Dev1/ao0" in ni.devices[0]["analog"] and "USB-6009" in ni.summary()
