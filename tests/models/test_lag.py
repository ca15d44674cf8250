import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from thermobench.models.lag import lagged

TIMES = np.r_[0.05, np.linspace(0.5, 300, 120)]
FIRST = np.zeros(len(TIMES), np.intp)
RESPONSES = {
    "a jump": lambda t: np.ones_like(t),
    "a root": lambda t: np.sqrt(t / 300),
    "a front": lambda t: scipy.special.erfc((80 - t) / (2 * np.sqrt(1.2 * t))) / 2,
}


@pytest.mark.parametrize("tau", [0.3, 8.0, 500.0])
@pytest.mark.parametrize("response", RESPONSES.values(), ids=RESPONSES)
def test_against_the_convolution_by_quadrature(response, tau):
    def by_quadrature(time):
        return scipy.integrate.quad(lambda u: response(time - tau * u) * np.exp(-u), 0, min(time / tau, 40))[0]

    found = lagged(lambda _, t: response(np.asarray(t)), np.array([tau]), FIRST, TIMES)
    assert found == pytest.approx([by_quadrature(time) for time in TIMES], abs=2e-5)


@given(st.floats(0, 60), st.floats(0, 60))
def test_each_sensor_has_its_own_lag_and_its_derivative(one, other):
    def exact(tau, t):  # of 1 − exp(−t/100)
        return 1 - (100 * np.exp(-t / 100) - tau * np.exp(-t / max(tau, 1e-9))) / (100 - tau)

    sensors, times = np.repeat([0, 1], len(TIMES)), np.tile(TIMES, 2)
    found = lagged(lambda _, t: -np.expm1(-t / 100)[:, None], np.array([one, other]), sensors, times, by_tau=True)
    for tau, own in zip((one, other), np.split(found, 2), strict=True):
        assert own[:, 0] == pytest.approx(exact(tau, TIMES), abs=1e-7)
        assert own[:, 1] == pytest.approx((exact(tau + 1e-5, TIMES) - exact(tau, TIMES)) / 1e-5, abs=2e-5)
