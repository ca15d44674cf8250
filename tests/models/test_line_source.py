from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import erfc, exp1, k0e

from thermobench.models.line_source import Bed, step_response, temperature_rise


def by_quadrature(bed, x, y, t):
    front = bed.fluid_heat_capacity * bed.velocity / bed.heat_capacity

    def integrand(log_s):
        s = np.exp(log_s)
        spread = (x - front * s) ** 2 / bed.conductivity_x + y * y / bed.conductivity_y
        return np.exp(-bed.heat_capacity * spread / (4 * s))

    edges = np.linspace(np.log(t) - 25, np.log(t), 126)
    total = sum(quad(integrand, a, b, epsabs=0, epsrel=1e-9)[0] for a, b in pairwise(edges))
    return total / (4 * np.pi * np.sqrt(bed.conductivity_x * bed.conductivity_y))


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("peclet", [0, 1, 10, 33, 130])
@pytest.mark.parametrize(
    ("fluid", "kf", "capacity", "lx", "ly"), [(1200, 0.026, 1.3e6, 0.9, 0.25), (4.17e6, 0.6, 2.8e6, 20, 3)]
)
@pytest.mark.parametrize(("x", "y"), [(0.14, 0), (0.03, 0.012), (0.002, 0), (0, 0.004), (-0.01, 0.002)])
def test_matches_adaptive_quadrature(peclet, fluid, kf, capacity, lx, ly, x, y):
    bed = Bed(lx, ly, peclet * kf / (fluid * 0.002), capacity, fluid)
    times = np.geomspace(0.1, 3000, 24)
    expected = np.array([by_quadrature(bed, x, y, t) for t in times])
    assert np.abs(temperature_rise(bed, x, y, times) - expected).max() < 1e-6 * expected.max()


def test_no_flow_is_the_exponential_integral():
    times = np.geomspace(1, 1e6, 50)
    expected = exp1(3e6 * 0.006**2 / (4 * 1.5 * times)) / (4 * np.pi * 1.5)
    assert temperature_rise(Bed(1.5, 1.5, 0, 3e6, 0), 0.006, 0, times) == pytest.approx(expected, abs=1e-7)


@given(st.floats(0.01, 30), st.floats(-0.02, 0.3), st.floats(0.001, 0.02))
def test_steady_state_is_the_moving_source(velocity, x, y):
    bed = Bed(0.9, 0.25, velocity, 1.3e6, 1200)
    reach = 1200 * velocity / (2 * 0.9)
    distance = reach * np.sqrt(x * x + y * y * 0.9 / 0.25)
    expected = np.exp(reach * x - distance) * k0e(distance) / (2 * np.pi * np.sqrt(0.9 * 0.25))
    assert temperature_rise(bed, x, y, [1e9])[0] == pytest.approx(expected, rel=1e-6, abs=1e-200)


def test_a_short_wire_is_a_row_of_point_sources():
    def point(z, t):
        distance = np.hypot(0.006, z)
        return erfc(distance / (2 * np.sqrt(1.5 / 3e6 * t))) / (4 * np.pi * 1.5 * distance)

    times = [20, 200, 2000, 1e5]
    expected = [quad(point, -0.014, 0.014, (t,))[0] for t in times]
    assert temperature_rise(Bed(1.5, 1.5, 0, 3e6, 0), 0.006, 0, times, 0.028) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("length", [None, 0.02])
def test_derivatives_match_differences(length):
    bed, x, y = Bed(0.9, 0.25, 0.35, 1.3e6, 1200), 0.06, 0.01
    times = np.linspace(20, 600, 30)
    found = step_response(bed, np.array([x]), np.array([y]), np.zeros(30, int), times, length)
    moves = [
        (0.9, lambda d: temperature_rise(replace(bed, conductivity_x=0.9 + d), x, y, times, length)),
        (0.25, lambda d: temperature_rise(replace(bed, conductivity_y=0.25 + d), x, y, times, length)),
        (420, lambda d: temperature_rise(replace(bed, velocity=0.35 + d / 1200), x, y, times, length)),
        (1.3e6, lambda d: temperature_rise(replace(bed, heat_capacity=1.3e6 + d), x, y, times, length)),
        (x, lambda d: temperature_rise(bed, x + d, y, times, length)),
        (y * y, lambda d: temperature_rise(bed, x, np.sqrt(y * y + d), times, length)),
    ]
    for column, (size, rise) in enumerate(moves, start=1):
        expected = (rise(1e-4 * size) - rise(-1e-4 * size)) / (2e-4 * size)
        assert np.abs(found[:, column] - expected).max() < 1e-4 * np.abs(expected).max()
