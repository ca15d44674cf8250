import math

import numpy as np
import pytest

from fakes.usbtc08 import UNITS
from support import tc08, wait_for
from thermobench.drivers.alignment import Alignment
from thermobench.drivers.clock import Clock
from thermobench.drivers.settings import Tc08Settings
from thermobench.drivers.tc08 import Tc08Logger
from thermobench.errors import DeviceError

pytestmark = pytest.mark.usefixtures("lab")


def logger(period=0.3, serial="", names=("A", "B"), **settings):
    return Tc08Logger(Tc08Settings.model_validate(tc08(serial, *names) | settings), period, Clock())


def scans(unit, count):
    found = {name: [] for name in unit.channels}

    def enough():
        for name, time, value in unit.read():
            found[name].append((time, value))
        return min(map(len, found.values())) >= count

    wait_for(enough)
    return {name: np.array(rows[:count]).T for name, rows in found.items()}


def test_the_unit_is_chosen_by_serial_and_the_others_are_left_free(lab):
    lab.set(tc08=["A0001/001", "B0002/002", "C0003/003"])
    channels = [{"name": "A", "input": 3, "type": "T"}, {"name": "B", "input": 8, "type": "J"}]
    assert logger(serial="B0002/002", mains=60, channels=channels).open()["serial"] == "B0002/002"
    assert [(u.serial, u.mains, u.types) for u in UNITS.values()] == [("B0002/002", 60, {3: "T", 8: "J"})]


@pytest.mark.parametrize("serial", ["", "Z9999/999"])
def test_an_unclear_choice_names_the_units_that_are_there(lab, serial):
    lab.set(tc08=["A0001/001", "B0002/002"])
    with pytest.raises(DeviceError, match="B0002/002, A0001/001"):
        logger(serial=serial).open()
    assert not UNITS


def test_the_unit_has_the_last_word_on_the_fastest_period(lab):
    lab.set(tc08_fastest=900)
    with pytest.raises(DeviceError, match=r"between 0\.9 and"):
        logger(0.3).open()
    assert not UNITS


def test_a_period_past_the_wrappers_16_bits_is_kept():
    assert logger(60.0).open()["period"] == "60 s"


def test_each_channel_has_its_own_time_and_the_cold_junction_can_be_read():
    (unit := logger(cold_junction=True)).open()
    found = scans(unit, 2)
    assert found["B"][0] - found["A"][0] == pytest.approx(0.1, abs=1e-3)
    assert found["cold junction"][1] == pytest.approx(21.0, abs=0.05)


def test_a_gap_is_nan_and_over_range_spoils_only_its_channel(lab):
    lab.set(thermocouples={"A0001/001:1": "nan", "A0001/001:2": "over"})
    (unit := logger(0.4, names=("A", "B", "C"))).open()
    a, b, c = (values[0] for _, values in scans(unit, 1).values())
    assert math.isnan(a) and b == math.inf and c == pytest.approx(21.0, abs=0.05)


def test_time_runs_on_when_the_counter_returns_to_zero(lab):
    lab.set(tc08_counter=2**31 - 500)
    (unit := logger(0.2, names=("A",))).open()
    assert np.diff(scans(unit, 5)["A"][0]) == pytest.approx(0.2, abs=0.05)


def test_a_lost_unit_is_told_in_words_and_no_other_takes_its_place(lab):
    (unit := logger()).open()
    lab.set(tc08=["B0002/002"])
    with pytest.raises(DeviceError, match="USB link is lost"):
        unit.read()
    unit.close()
    with pytest.raises(DeviceError, match="not found"):
        unit.open()


@pytest.mark.parametrize("error", [-1e-4, 1e-4])
def test_a_clock_that_drifts_by_nine_seconds_a_day_is_kept_on_the_computers(error):
    alignment, stamps = Alignment(5.0), np.arange(86_400.0)
    true, delays = 5.0 + stamps * (1 + error), 0.7 + np.random.default_rng(0).exponential(0.03, len(stamps))
    found = [alignment.observe(s, at) or alignment.to_host(s) for s, at in zip(stamps, true + delays, strict=True)]
    assert np.abs(found - true).max() < 0.03 and (np.diff(found) > 0.99).all()
