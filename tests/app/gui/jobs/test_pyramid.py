import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermobench.app.gui.jobs.pyramid import Pyramid


@pytest.mark.parametrize(
    "place", [0, 50_000, 50_101, 70_001, 99_999], ids=["first", "before a gap", "after it", "between two", "newest"]
)
@pytest.mark.parametrize("height", [9.0, -9.0])
def test_a_spike_of_one_sample_is_drawn(place, height):
    value = np.zeros(100_000)
    value[50_001:50_101] = value[60_000:70_001] = value[70_002:80_000] = np.nan
    value[place] = height
    x, y, joined = Pyramid(np.arange(1e5), value).outline(0, 1e5, 500)
    strokes = [(x[n + 1] - x[n], y[n + 1] - y[n]) for n in np.flatnonzero(joined) if height in y[n : n + 2]]
    assert any(dx or dy for dx, dy in strokes) and len(x) <= 2 * 502


@given(st.integers(0, 2**32), st.integers(1, 5000), st.integers(1, 40))
def test_however_it_grew_it_shows_the_extremes_and_bridges_no_gap(seed, count, pieces):
    random = np.random.default_rng(seed)
    time, value = np.cumsum(random.uniform(0.5, 1.5, count + 600)), random.normal(size=count + 600)
    value[count : count + 500] = np.nan
    pyramid = Pyramid()
    for part in np.array_split(np.arange(len(time)), pieces):
        pyramid.extend(time[part], value[part])
    x, y, joined = pyramid.outline(0, time[-1], 100)
    assert (y.min(), y.max()) == (np.nanmin(value), np.nanmax(value))
    middle = time[count + 250]
    assert not (joined[:-1] & (x[:-1] < middle) & (x[1:] > middle)).any()
