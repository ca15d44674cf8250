import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import agrees, dataset, ready, simulated
from thermobench.app import fit
from thermobench.estimators.effects.spikes import wild
from thermobench.estimators.experiment import Series

TIME = np.arange(-30, 400, 0.5)
NOISE = 0.01
SHAPES = {
    "an ideal step": 10.0 * (TIME > 0),
    "a pulse on a needle": np.log1p(np.maximum(TIME, 0)) - np.log1p(np.maximum(TIME - 240, 0)),
    "a steep front": 15 / (1 + np.exp((100 - TIME) / 4)),
    "a flat line": 0 * TIME,
}


def noisy(shape, seed):
    return shape + np.random.default_rng(seed).normal(0, NOISE, len(TIME))


@pytest.mark.parametrize("resolution", [1e-6, 0.0625])
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_no_edge_peak_or_last_digit_is_a_spike(shape, resolution):
    for seed in range(40):
        assert not wild(Series(TIME, np.round(noisy(shape, seed) / resolution) * resolution)).any()


@given(
    st.sampled_from(list(SHAPES)), st.integers(0, len(TIME) - 3), st.integers(1, 2), st.sampled_from([-11.0, 2.0, 25.0])
)
def test_one_or_two_wild_readings_are_found_anywhere_but_in_a_jump(shape, at, count, size):
    value = noisy(SHAPES[shape], at)
    value[at : at + count] += size
    found = np.flatnonzero(wild(Series(TIME, value))).tolist()
    if np.ptp(SHAPES[shape][max(at - 4, 0) : at + 6]) < 1 and (count == 1 or 3 <= at < len(TIME) - 5):
        assert found == list(range(at, at + count))
    assert len(found) <= count + 1


@pytest.mark.parametrize(
    ("name", "options", "channel", "key", "truth"),
    [
        ("column-coarse-gravel", {}, "TC1", "exchange_rate", 0.008),
        ("line-source-air", {"reference": "REF"}, "REF", "conductivity_x", 0.962),
    ],
)
def test_spikes_in_an_inlet_or_a_reference_are_left_out_and_counted(name, options, channel, key, truth):
    setup = ready(name, fit={**options, "effects": ["spikes"]})
    time, columns = simulated(setup)
    clean = fit(dataset(time, columns), setup).parameters[key]
    columns[channel][[20, 200, 500]] += [9.0, -12.0, 7.0]
    result = fit(dataset(time, columns), setup)
    assert result.grade == "good" and agrees(result.parameters[key], truth)
    assert result.parameters[key].sd == pytest.approx(clean.sd, rel=0.1)
    assert any(f"3 readings of {channel} are spikes" in finding.text for finding in result.findings)


def test_spikes_are_marked_where_they_were():
    setup = ready("lumped-fouled-wire")
    time, columns = simulated(setup)
    columns["TC1"][300] += 5
    result = fit(dataset(time, columns), setup)
    (at,), (rise,) = result.curves[0].spikes
    assert at == time[300] - 10 and rise == pytest.approx(columns["TC1"][300] - 20, abs=0.01)
    assert result.ideal_curves[0].rms > 10 * result.curves[0].rms
