from dataclasses import replace

import numpy as np
import pytest
from needle_grid import on_a_grid
from scipy.integrate import quad
from scipy.special import erfc, exp1, i0e, j0, j1, y0, y1

from thermobench.models.end_loss import end_loss
from thermobench.models.hot_wire import (
    Cylinder,
    Ground,
    Probe,
    Wall,
    cylinder_rise,
    layered_response,
    layered_rise,
    radial_rise,
)
from thermobench.models.needle import Surroundings, radial_response

PROBE = Probe(0.0015, 0.15, 1e6, 0.0021, 0.2, 1.6e6, 0.001)
STEEL = Probe(0.0006, 1.0, 2e6, 0.0009, 15.0, 3.9e6, 2e-4)
DEPTHS = np.arange(0.01, 0.16, 0.02)
GROUND = Ground(np.linspace(0, 0.16, 9), [0.593] * 4 + [0.13] * 4, [4e6] * 4 + [1.05e6] * 4)


def everywhere(probe, ground, times, **options):
    sensors = np.repeat(range(len(DEPTHS)), len(times))
    return layered_response(probe, ground, DEPTHS, sensors, np.tile(times, len(DEPTHS)).astype(float), **options)


def test_layered_agrees_with_an_rz_grid():
    times = [5, 20, 60, 150, 300, 600]
    expected = on_a_grid(PROBE, GROUND, DEPTHS, times, step=0.25)
    assert layered_rise(PROBE, GROUND, DEPTHS, times) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("wall", [None, Wall(0.012), Wall(0.012, held=True)])
def test_an_interface_near_a_sensor_with_its_own_contacts_and_a_wall_agrees_with_the_grid(wall):
    ground, times = Ground([0, 0.073, 0.16], [0.593, 0.13], [4e6, 1.05e6], [1e-4, 5e-3], wall), [30, 150, 600]
    found = everywhere(PROBE, ground, times, graded=True).reshape(8, -1)
    assert found == pytest.approx(on_a_grid(PROBE, ground, DEPTHS, times, step=1, dz=0.0005), rel=0.004)


@pytest.mark.parametrize("held", [False, True])
def test_a_wall_round_uniform_ground_agrees_with_the_grid(held):
    wall, times = Wall(0.01, held), [10, 60, 240, 900]
    expected = on_a_grid(STEEL, Ground([0, 0.002], [1.2], [2.4e6], wall=wall), [0.001], times)[0]
    assert radial_rise(STEEL, 1.2, 2.4e6, times, wall) == pytest.approx(expected, rel=0.002)


def test_the_loss_at_the_ends_agrees_with_a_short_heater_on_the_grid():
    depths, times = np.array([0.08, 0.095]), np.array([60.0, 240.0])
    expected = on_a_grid(STEEL, Ground([0, 0.16], [2.4], [2.6e6]), depths, times, heated=(0.05, 0.11))
    around = Surroundings(np.full(2, 2.4), np.full(2, 2.6e6), np.full(2, 2e-4))
    ends, arguments = np.c_[depths - 0.05, 0.11 - depths], (STEEL, around, np.repeat([0, 1], 2), np.tile(times, 2))
    middle, aside = radial_response(*arguments, ends=ends).reshape(2, 2)
    assert middle == pytest.approx(expected[0], rel=0.003)
    assert aside == pytest.approx(expected[1], rel=0.005)  # the formula leaves out conduction along the steel
    assert radial_response(*arguments)[-1, 0] > 1.03 * expected[1, 1]


@pytest.mark.parametrize("time", [1, 100, 1e4, 1e8])
def test_the_loss_at_the_ends_is_its_integral(time):
    expected = quad(lambda u: erfc(0.06 / (4 * np.sqrt(1e-6 * np.exp(u)))), -10, np.log(time))[0] / (4 * np.pi * 2)
    found = end_loss(np.array([2.0]), np.array([2e6]), np.array([[0.03, 0.03]]), np.array([time]))
    assert found[0, 0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("time", [600, 3600, 2e5])
def test_the_cylinder_is_jaegers_integral(time):
    radius, k, capacity, resistance, inside = 0.063, 2.9, 2.5e6, 0.16, 9e3
    alpha, h, fourier = (
        2 * np.pi * radius**2 * capacity / inside,
        2 * np.pi * k * resistance,
        k * time / capacity / radius**2,
    )

    def integrand(log_u):
        u = np.exp(log_u)
        mixed = alpha - h * u * u
        return -np.expm1(-fourier * u * u) / (
            u * u * ((u * j0(u) - mixed * j1(u)) ** 2 + (u * y0(u) - mixed * y1(u)) ** 2)
        )

    expected = 2 * alpha**2 / (np.pi**3 * k) * quad(integrand, -14, 8, limit=500)[0]
    assert cylinder_rise(Cylinder(radius, inside), k, capacity, resistance, time) == pytest.approx(expected, rel=1e-5)


def test_uniform_ground_reduces_to_the_radial_model():
    times = np.geomspace(0.05, 1e5, 60)
    found = layered_rise(PROBE, Ground([0, 0.03, 0.1, 0.16], [0.6] * 3, [4e6] * 3), [0, 0.05, 0.16], times)
    assert found == pytest.approx(np.tile(radial_rise(PROBE, 0.6, 4e6, times), (3, 1)), rel=1e-5)


def test_a_probe_made_of_ground_is_a_ring_source():
    times = np.geomspace(0.01, 1e4, 25)
    a = 0.001**2 * 2e6 / (2 * 0.8)
    expected = [quad(lambda u: i0e(a / np.exp(u)), -60, np.log(t), limit=200)[0] / (4 * np.pi * 0.8) for t in times]
    assert radial_rise(Probe(0.001, 0.8, 2e6, 0.002, 0.8, 2e6, 0), 0.8, 2e6, times) == pytest.approx(expected, rel=1e-5)
    assert expected[-1] == pytest.approx(exp1(a / 2 / 1e4) / (4 * np.pi * 0.8), rel=1e-3)


@pytest.mark.parametrize(
    ("wall", "ends"), [(None, None), (Wall(0.012), None), (Wall(0.012, True), np.c_[DEPTHS, 0.16 - DEPTHS])]
)
def test_derivatives_match_differences(wall, ends):
    times, ground = np.geomspace(1, 600, 12), replace(GROUND, contact_resistance=np.linspace(1e-3, 4e-3, 8), wall=wall)
    found = everywhere(PROBE, ground, times, derivatives=True, ends=ends)

    def bumped(field, layer, factor):
        values = list(getattr(ground, field))
        values[layer] *= factor
        return everywhere(PROBE, replace(ground, **{field: values}), times, ends=ends)[:, 0]

    for block, field in enumerate(["conductivity", "heat_capacity", "contact_resistance"]):
        for layer in (0, 3, 4):
            expected = (bumped(field, layer, 1.01) - bumped(field, layer, 0.99)) / (
                0.02 * getattr(ground, field)[layer]
            )
            assert np.abs(found[:, 1 + 8 * block + layer] - expected).max() < 1e-3 * np.abs(expected).max()
