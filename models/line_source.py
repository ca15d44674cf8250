"""A heated wire across a flowing bed (Testu et al. 2005).

T(x,y,t) = q / (4π√(λx λy)) ∫₀ᵗ exp(−C [(x − Cf u s/C)²/λx + y²/λy] / (4s)) ds/s

Beside the middle of a wire of length ℓ, the integrand has the further factor erf(√(e/s)), with e = C ℓ² / (16 λy).
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import scipy
from numpy.typing import ArrayLike

from thermobench.models.arrays import Array, floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_NODES, _WEIGHTS = (_NODES[:, None] + 1) / 2, _WEIGHTS / 2
_REACH = 20.0  # the integrand is dropped below exp(−20) of its peak
_PANEL = 0.45  # in ln s


@dataclass(frozen=True)
class Bed:
    conductivity_x: float  # λx, W/(m·K), along the flow
    conductivity_y: float  # λy, W/(m·K)
    velocity: float  # u, m/s, Darcy
    heat_capacity: float  # C, J/(m³·K), of the bed
    fluid_heat_capacity: float  # Cf, J/(m³·K)


class Column(IntEnum):
    """What `step_response` gives."""

    RISE = 0
    BY_CONDUCTIVITY_X = 1
    BY_CONDUCTIVITY_Y = 2
    BY_FLOW = 3  # Cf u
    BY_HEAT_CAPACITY = 4
    BY_X = 5
    BY_Y_SQUARED = 6


def temperature_rise(bed: Bed, x: float, y: float, times: ArrayLike, length: float | None = None) -> Array:
    """The rise at (x, y), in K for each W/m switched on at t = 0, in the shape of `times`.

    The wire is endless, unless it has a `length` in metres: the rise is then that beside its middle.
    """
    t = floats(times)
    rise, after = np.zeros(t.shape), t > 0
    if after.any():
        sensors = np.zeros(after.sum(), np.intp)
        rise[after] = step_response(bed, floats([x]), floats([y]), sensors, t[after], length)[:, Column.RISE]
    return rise


def step_response(bed: Bed, x: Array, y: Array, sensors: Array, times: Array, length: float | None = None) -> Array:
    """T for 1 W/m and its derivatives, as `Column` names them, for each (sensor, time > 0).

    The integrand is f = exp(c − a/s − b s), with a = ax + ay. So each derivative combines ∫f, ∫f/s and ∫f s.
    """
    lx, ly, capacity = bed.conductivity_x, bed.conductivity_y, bed.heat_capacity
    flow, last = bed.fluid_heat_capacity * bed.velocity, float(times.max())
    b, scale = flow * flow / (4 * capacity * lx), 1 / (4 * math.pi * math.sqrt(lx * ly))
    exponents, factors = [], list[float]()
    for along, across in zip(x.tolist(), y.tolist(), strict=True):  # for a few sensors, floats beat arrays
        ax = capacity * along * along / (4 * lx)
        ay = capacity * across * across / (4 * ly)
        c = flow * along / (2 * lx)
        exponents.append(_exponent(max(ax + ay, 1e-30), b, c, last))
        # The factors on ∫f, ∫f/s and ∫f s:
        rise = (1, 0, 0)
        by_conductivity_x = (-(0.5 + c) / lx, ax / lx, b / lx)
        by_conductivity_y = (-0.5 / ly, ay / ly, 0)
        by_flow = (along / (2 * lx), 0, -flow / (2 * capacity * lx))
        by_capacity = (0, -(ax + ay) / capacity, b / capacity)
        by_x = (flow / (2 * lx), -capacity * along / (2 * lx), 0)
        by_y_squared = (0, -capacity / (4 * ly), 0)
        factors += rise + by_conductivity_x + by_conductivity_y + by_flow + by_capacity + by_x + by_y_squared
    to_the_ends = None if length is None else capacity * length * length / (16 * ly)
    integrals = _integrals(floats(exponents).T, b, to_the_ends, sensors, times)
    by_sensor = (scale * floats(factors)).reshape(len(x), -1, 3).mT
    columns = (integrals[:3].T[:, None, :] @ by_sensor.take(sensors, axis=0))[:, 0]
    if to_the_ends is not None:
        columns[:, Column.BY_CONDUCTIVITY_Y] -= scale * integrals[3] / ly
        columns[:, Column.BY_HEAT_CAPACITY] += scale * integrals[3] / capacity
    return floats(columns)


def _exponent(a: float, b: float, c: float, last: float) -> tuple[float, float, float, float]:
    """a and c of f = exp(c − a/s − b s), and where in ln s, and for how long, f is worth integrating."""
    peak = min(math.sqrt(a / max(b, 1e-200)), last)
    level = a / peak + b * peak + _REACH
    root = level + math.sqrt(max(level * level - 4 * a * b, 0.0))
    low = math.log(max(2 * a / root, 1e-300))
    return a, c, low, max(math.log(min(root / max(2 * b, 1e-200), last)) - low, 1e-12)


def _integrals(exponents: Array, b: float, e: float | None, sensors: Array, times: Array) -> Array:
    """∫₀ᵗ f, f/s, f s and, given e, ∂f/∂ln e over ds/s: whole Gauss panels summed, then the rest up to t."""
    count, known = max(24, int(exponents[3].max() / _PANEL)), exponents.shape[1]
    panels = known * count
    owner, begin = np.divmod(np.arange(panels), count)
    a, c, low, span = exponents.take(np.concatenate([owner, sensors]), axis=1)
    width = span / count
    position = np.minimum(np.maximum((np.log(times) - low[panels:]) / width[panels:], 0), count)
    whole = position.astype(np.intp)
    length = width.copy()
    length[panels:] *= position - whole
    s = np.exp(low + width * np.concatenate([begin, whole]) + length * _NODES)
    f = np.exp(c - a / s - b * s)
    by_log_e = []
    if e is not None:
        by_log_e = [f * np.sqrt(e / (np.pi * s)) * np.exp(-e / s)]
        f *= scipy.special.erf(np.sqrt(e / s))
    parts = _WEIGHTS @ np.array([f, f / s, f * s, *by_log_e]) * length
    sums = np.zeros((len(parts), known, count + 1))
    parts[:, :panels].reshape(-1, known, count).cumsum(axis=2, out=sums[:, :, 1:])
    return floats(sums.reshape(len(parts), -1).take(sensors * (count + 1) + whole, axis=1) + parts[:, panels:])
