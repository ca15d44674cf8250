import numpy as np
import pytest

from support import ready
from thermobench.app.recording.bench import make_bench
from thermobench.errors import DeviceError


def opened(name="lumped-fouled-wire", **simulation):
    bench = make_bench(ready(name, simulation={"noise": 0.0, "offset_sd": 0.0, "seed": 1, **simulation}), 1e6)
    bench.loggers[0].open()
    return bench


def read_until(bench, time, channel="TC1"):
    bench.clock.wait_until(time)
    return np.array([reading[1:] for reading in bench.loggers[0].read() if reading.channel == channel]).T


def test_the_logger_follows_what_the_heater_really_did():
    bench = opened()
    for moment, action in ((3.0, lambda: bench.heater.on(0.05)), (20.0, bench.heater.off)):
        bench.clock.wait_until(moment)
        action()
    time, value = read_until(bench, 60.0)
    on, off = (-np.expm1(-np.maximum(time - at, 0) * 0.01014 / 0.100325) for at in (3, 20))
    assert value == pytest.approx(20 + 0.05 / 0.01014 * (on - off), abs=1e-6)


def test_offsets_drift_and_noise_have_their_sizes():
    time, value = read_until(opened(offset_sd=0.5, drift_sd=1e-3, noise=0.02), 400.0)
    slope, offset = np.polyfit(time, value - 20, 1)
    assert 1e-5 < abs(slope) < 4e-3 and 0.005 < abs(offset) < 2
    assert np.std(value - slope * time) == pytest.approx(0.02, rel=0.1)


def test_it_keeps_any_period_unless_it_mimics_a_tc08():
    assert np.diff(read_until(opened("line-source-water"), 3.0, "TC2")[0]) == pytest.approx(0.15)
    with pytest.raises(DeviceError, match=r"0\.7 s at best"):
        opened("line-source-water", like_tc08=True)


def test_a_stated_drift_and_spikes_have_their_sizes():
    time, value = read_until(opened(drift_rate=2e-3, spike_rate=0.05, spike_size=4.0), 400.0)
    spikes = (rest := value - 20 - 2e-3 * time)[np.abs(rest) > 1e-6]
    assert len(spikes) / len(time) == pytest.approx(0.05, rel=0.3) and 3.5 < np.abs(spikes).max() <= 4


def test_a_gain_scales_the_rise_and_outlasts_a_run():
    rises = []
    for gain_sd in (0.0, 0.1, 0.1):
        (bench := opened(gain_sd=gain_sd)).heater.on(0.05)
        rises.append(read_until(bench, 20.0)[1][1:] - 20)
    ratio = rises[1] / rises[0]
    assert np.ptp(ratio) < 1e-9 and 1e-3 < abs(ratio[0] - 1) < 0.4 and (rises[1] == rises[2]).all()
