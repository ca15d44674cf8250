"""A needle in layered ground, by thermal quadrupoles (Coment et al. 2004).

The rise at a sensor is that of the radial model in the sensor's own layer (`needle`), plus what the other layers
add (`strata`). Each Laplace variable of that second part costs a diagonalisation. But it is small and slow, so a
dozen suffice: it is written as Σ cⱼ (1 − exp(−μⱼ t)), with the cⱼ that match its transform at as many p.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from thermobench.models.arrays import Array, floats
from thermobench.models.cells import cut
from thermobench.models.needle import Cylinder, Probe, Surroundings, Wall, radial_response, radial_transfer
from thermobench.models.strata import Ground, Strata

__all__ = ["Cylinder", "Ground", "Probe", "Wall", "cylinder_rise", "layered_response", "layered_rise", "radial_rise"]

_RATE_STEP = 0.9  # in ln μ
_SLOWEST = 0.015  # the least p, times the last time
_SLOWEST_IN_A_CUP = 0.001  # where the heat cannot leave, and evens out slowly along z
_STEADY_CLIMB = 1e-4  # times the least p: a first μ so slow that its term is a straight line
_QUICK_GROUND = 3e-6  # m²/s: the quickest μ is this over rr², the rate at which heat leaves the probe's surface
_FEWEST_RATES = 10


def radial_rise(
    probe: Probe, conductivity: float, heat_capacity: float, times: ArrayLike, wall: Wall | None = None
) -> Array:
    """The rise of a needle in uniform ground, in K for each W/m switched on at t = 0, in the shape of `times`."""
    around = Surroundings(floats([conductivity]), floats([heat_capacity]), floats([probe.contact_resistance]), wall)
    return _at_any_times(lambda sensors, t: radial_response(probe, around, sensors, t), 1, times)[0, ...]


def cylinder_rise(
    cylinder: Cylinder, conductivity: float, heat_capacity: float, probe_resistance: float, times: ArrayLike
) -> Array:
    """The same for a borehole with a resistance Rb, in m·K/W."""
    around = Surroundings(floats([conductivity]), floats([heat_capacity]), floats([probe_resistance]))
    return _at_any_times(lambda sensors, t: radial_response(cylinder, around, sensors, t), 1, times)[0, ...]


def layered_rise(probe: Probe, ground: Ground, z: ArrayLike, times: ArrayLike, cells: int = 48) -> Array:
    """The rise at each depth (rows) and each time (columns), in K for each W/m switched on at t = 0."""
    depths = np.atleast_1d(floats(z))
    return _at_any_times(lambda i, t: layered_response(probe, ground, depths, i, t, cells), len(depths), times)


def _at_any_times(response: Callable[[Array, Array], Array], count: int, times: ArrayLike) -> Array:
    t = floats(times)
    rise, after = np.zeros((count, *t.shape)), t > 0
    if count and after.any():
        sensors = np.repeat(np.arange(count), after.sum())
        rise[:, after] = response(sensors, np.tile(t[after], count)).reshape(count, -1)
    return rise


def layered_response(
    probe: Probe,
    ground: Ground,
    z: Array,
    sensors: Array,
    times: Array,
    cells: int = 48,
    derivatives: bool = False,
    graded: bool = False,
    ends: Array | None = None,
) -> Array:
    """The rise for 1 W/m at each (sensor, time > 0), as one column. With derivatives, then ∂T/∂k of each layer,
    ∂T/∂C of each, and ∂T/∂R of each. `graded` is that of `cut`, and `ends` that of `radial_response`."""
    in_a_cup = ground.wall is not None and not ground.wall.held
    slowest = math.floor(math.log((_SLOWEST_IN_A_CUP if in_a_cup else _SLOWEST) / times.max()) / _RATE_STEP)
    others = _other_layers(probe, ground, tuple(z.tolist()), cells, graded, slowest)
    amplitudes = others.with_derivatives if derivatives else others.amplitudes
    relaxed = -np.expm1(-np.outer(times, others.rates))
    columns = np.empty((len(times), amplitudes.shape[2]))
    for sensor in range(len(z)):
        rows = sensors == sensor
        columns[rows] = relaxed[rows] @ amplitudes[:, sensor]
    own = radial_response(probe, others.around, sensors, times, derivatives, ends)
    columns[np.arange(len(times))[:, None], others.own_columns[sensors, : own.shape[1]]] += own
    return columns


class _OtherLayers:
    """What the other layers add to each sensor's radial rise. Amplitudes are rates × sensors × columns."""

    def __init__(
        self, probe: Probe, ground: Ground, z: tuple[float, ...], cells: int, graded: bool, slowest: int
    ) -> None:
        quickest = max(math.log(_QUICK_GROUND / probe.probe_radius**2) / _RATE_STEP, slowest + _FEWEST_RATES)
        p = np.exp(_RATE_STEP * np.arange(slowest, quickest))
        self.rates = np.append(_STEADY_CLIMB * p[0], p[1:])
        self._relaxations = self.rates / (p[:, None] + self.rates)
        layer, count = ground.layer_at(floats(z)), len(ground.conductivity)
        k, capacity = floats(ground.conductivity), floats(ground.heat_capacity)
        self.around = Surroundings(k[layer], capacity[layer], ground.contacts(probe)[layer], ground.wall)
        self.own_columns = np.stack([0 * layer, 1 + layer, 1 + count + layer, 1 + 2 * count + layer], axis=1)
        self._strata = Strata(probe, ground, cut(tuple(ground.bounds), cells, graded), floats(z), p)
        self._radial = radial_transfer(probe, self.around, p)
        self.amplitudes = self._matching(self._strata.rise[..., None] - self._radial[..., :1])

    @cached_property
    def with_derivatives(self) -> Array:
        transfer = np.concatenate([self._strata.rise[..., None], self._strata.derivatives()], axis=2)
        transfer[:, np.arange(transfer.shape[1])[:, None], self.own_columns] -= self._radial
        return self._matching(transfer)

    def _matching(self, transfer: Array) -> Array:
        found = np.linalg.solve(self._relaxations, transfer.reshape(len(self.rates), -1))
        return floats(found.reshape(transfer.shape))


# Checks, curves and trials of effects ask for the same ground again. Each entry holds about half a megabyte.
_other_layers = lru_cache(maxsize=48)(_OtherLayers)
