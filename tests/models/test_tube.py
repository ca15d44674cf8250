from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import iv, ivp, kv, kvp

from thermobench.models.shell import shell
from thermobench.models.tube import OUTSIDE, Tube, step_response, temperature_rise

ASH = Tube(0.0095, 0.0115, 0.0125, 0.24, 0.04, 2.0, 0.25, 1.7e6, 15.0, 3.9e6, 15.0, 70.0, 0.0012, 0.15, 9e5)
SCALE = Tube(0.007, 0.008, 0.01, 0.08, 0.02, np.pi / 2, 0.8, 2e6, 50.0, 3.6e6, 300.0, 900.0, 0.0005, 1.2, 2.2e6)


def chain(conductances):
    """The matrix of heat flows between neighbours in a row of nodes."""
    sums = np.r_[conductances, 0] + np.r_[0, conductances]
    return sparse.diags_array([-conductances, sums, -conductances], offsets=[-1, 0, 1])


def on_a_grid(tube, around, along, step, count):
    """A quarter of the tube in r, θ and z, stepped by second-order backward differences: steps × θ × z on r₁."""
    surface = tube.outer_radius + tube.deposit_thickness
    layers = [
        (tube.inner_radius, tube.heater_radius, tube.liner_conductivity, tube.liner_heat_capacity),
        (tube.heater_radius, tube.outer_radius, tube.wall_conductivity, tube.wall_heat_capacity),
        (tube.outer_radius, surface, tube.deposit_conductivity, tube.deposit_heat_capacity),
    ]
    layers = [layer for layer in layers if layer[1] > layer[0]]
    r = np.unique(np.concatenate([np.linspace(a, b, 4) for a, b, _, _ in layers]))
    k, capacity = (np.repeat([layer[column] for layer in layers], 3) for column in (2, 3))

    def lumped(of_cells):
        return sparse.diags_array((np.r_[of_cells, 0] + np.r_[0, of_cells]) / 2)

    def product(a, b, c):
        return sparse.kron(sparse.kron(a, b), c)

    area, logs = np.diff(r * r) / 2, np.diff(np.log(r))
    angle, dz = np.pi / around, tube.tube_length / 2 / along
    films = np.zeros(len(r))
    films[[0, -1]] = tube.inner_coefficient * r[0], tube.transfer_coefficient * r[-1]
    same_angle, same_z = sparse.eye_array(around), sparse.eye_array(along)
    flows = (
        product(chain(k / logs) + sparse.diags_array(films), same_angle, same_z)
        + product(lumped(k * logs), chain(np.full(around - 1, angle**-2)), same_z)
        + product(lumped(k * area), same_angle, chain(np.full(along - 1, dz**-2)))
    )
    stored = product(lumped(capacity * area), same_angle, same_z) / step
    source = np.zeros((len(r), around, along))
    covered = (
        np.clip(size / 2 / cell - np.arange(n), 0, 1)
        for size, cell, n in ((tube.heated_angle, angle, around), (tube.heated_length, dz, along))
    )
    source[3] = np.outer(*covered) / (tube.heated_angle * tube.heated_length)
    solve = splu(sparse.csc_array(1.5 * stored + flows), "MMD_AT_PLUS_A").solve
    # Backward differences from rest run half a step late, so the times are (n − ½) steps.
    rises = [0 * source.ravel()] * 2
    for _ in range(count):
        rises.append(solve(source.ravel() + stored @ (2 * rises[-1] - rises[-2] / 2)))
    return np.array(rises[2:]).reshape(count, *source.shape)[:, 3]


@pytest.mark.parametrize(
    ("tube", "along", "step"), [(ASH, 60, 2.0), (replace(ASH, deposit_thickness=0.0), 60, 2.0), (SCALE, 32, 0.2)]
)
def test_agrees_with_a_grid(tube, along, step):
    grid = on_a_grid(tube, 22, along, step, 100)
    steps = np.array([15, 40, 100])
    for cell in ((0, 0), (14, 0), (0, along // 3), (21, along // 2)):
        y, z = (cell[0] + 0.5) * np.pi / 22 * tube.heater_radius, (cell[1] + 0.5) * tube.tube_length / 2 / along
        found = temperature_rise(tube, y, z, (steps - 0.5) * step)
        assert found == pytest.approx(grid[steps - 1, *cell], abs=3e-3 * grid.max())


@pytest.mark.parametrize(("near", "far"), [(0.0115, 0.0095), (0.0115, 0.0125), (0.01, 0.03)])
def test_a_shell_is_the_sum_of_bessel_functions_that_meets_its_far_face(near, far):
    n, m, k, beyond = np.r_[:14, 20, 40][:, None], np.geomspace(0.5, 5000, 25), 2.0, 0.7
    away = -np.sign(far - near) * k * m
    of_i, of_k = (away * far * slope(n, m * far) - beyond * f(n, m * far) for f, slope in ((iv, ivp), (kv, kvp)))
    at_near, at_far = (iv(n, m * r) * of_k - kv(n, m * r) * of_i for r in (near, far))
    flux = away * near * (ivp(n, m * near) * of_k - kvp(n, m * near) * of_i)
    conductance, fall = shell(k, near, far, n[:, 0], m).loaded(beyond)
    for orders, tolerance in ((slice(12), 1e-6), (slice(12, None), 4e-3)):
        assert conductance[orders] == pytest.approx((flux / at_near)[orders], rel=tolerance)
        assert fall[orders] == pytest.approx((at_far / at_near)[orders], rel=tolerance)


@pytest.mark.parametrize(("angle", "length"), [(2.0, 0.04), (0.1, 0.003), (2 * np.pi, 0.2)])
def test_at_first_the_heater_is_a_plane_between_two_half_spaces(angle, length):
    tube, time = replace(ASH, heated_angle=angle, heated_length=length), 1e-3
    effusivity = np.sqrt(0.25 * 1.7e6) + np.sqrt(15 * 3.9e6)
    expected = 2 * np.sqrt(time / np.pi) / (effusivity * 0.0115 * angle * length)
    assert temperature_rise(tube, 0, 0, time) == pytest.approx(expected, rel=4e-3)


def test_a_tube_heated_all_over_ends_at_its_resistances():
    tube = replace(ASH, heated_angle=2 * np.pi, heated_length=0.24)
    inward = np.log(11.5 / 9.5) / 0.25 + 1 / (15 * 0.0095)
    outward = np.log(12.5 / 11.5) / 15 + np.log(13.7 / 12.5) / 0.15 + 1 / (70 * 0.0137)
    expected = 1 / (2 * np.pi * 0.24 * (1 / inward + 1 / outward))
    assert temperature_rise(tube, 0.01, 0.05, 1e4) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("tube", [ASH, SCALE, replace(ASH, deposit_thickness=0.0)])
def test_the_derivatives_are_those_of_the_rise(tube):
    y, z = np.array([0, 0.02]), np.array([0, 0.015])
    at = np.repeat([0, 1], 20), np.tile(np.geomspace(1, 600, 20), 2)
    rise, *slopes = step_response(tube, y, z, OUTSIDE)(*at).T
    for name, step, slope in zip(OUTSIDE, (1e-4 * tube.transfer_coefficient, 2e-8), slopes, strict=True):
        moved = step_response(replace(tube, **{name: getattr(tube, name) + step}), y, z)(*at)
        assert slope == pytest.approx((moved - rise) / step, abs=2e-3 * np.abs(slope).max())


def test_any_times():
    early, late = temperature_rise(ASH, 0, 0, [60.0, 300.0])
    assert temperature_rise(ASH, 0, 0, [[300, -5], [0, 60]]) == pytest.approx(np.diag([late, early]))
    assert temperature_rise(ASH, 0, 0, []).shape == (0,) and temperature_rise(ASH, 0, 0, -1) == 0 < early < late
