"""A needle in layered ground, in Laplace space. With K⁻¹(M/Δz² + pC) = P Ω P⁻¹, per unit length:

    ground    Z = P g(Ω) P⁻¹ K⁻¹ + R / (2π rr)
    heater    T̄ = (A Z + B)(E Z + F)⁻¹ q / p

g and the quadrupole A, B, E, F are those of the radial model. The eigenproblem is solved in its symmetric form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from thermobench.models.arrays import Array, floats
from thermobench.models.cells import Cells, conduction
from thermobench.models.needle import Probe, Quadrupole, Wall, ground_impedance, ground_profile

_COMPLEX_STEP = 1e-30


@dataclass(frozen=True)
class Ground:
    """Layers, from one insulated end to the other."""

    bounds: Sequence[float]  # m: one more than there are layers
    conductivity: Sequence[float]  # W/(m·K), of each layer
    heat_capacity: Sequence[float]  # J/(m³·K), of each layer
    contact_resistance: Sequence[float] | None = None  # m²·K/W, of each layer; else the probe's holds for all
    wall: Wall | None = None  # else the ground is unbounded in r

    def __post_init__(self) -> None:
        # As tuples they can be the key to a solution that is already computed.
        for name in ("bounds", "conductivity", "heat_capacity", "contact_resistance"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, tuple(floats(getattr(self, name)).tolist()))

    def contacts(self, probe: Probe) -> Array:
        return floats(self.contact_resistance or [probe.contact_resistance] * len(self.conductivity))

    def layer_at(self, z: Array) -> Array:
        return floats(self.bounds[1:-1]).searchsorted(z, "right")


class Strata:
    """The solution for 1 W/m at each Laplace variable p, which is the first axis of every result."""

    def __init__(self, probe: Probe, ground: Ground, cells: Cells, z: Array, p: Array) -> None:
        self._probe, self._wall, self._cells, self._p = probe, ground.wall, cells, p
        self._k = floats(ground.conductivity)[cells.layer]
        self._capacity = floats(ground.heat_capacity)[cells.layer]
        nodes = tuple(p.tolist())
        self._omega, self._modes, self._mixed = _diagonalised(
            cells, tuple(ground.conductivity), tuple(ground.heat_capacity), nodes
        )
        self._g, self._g_slope = ground_impedance(self._omega, probe.probe_radius, ground.wall)

        # From here on, vectors are in the probe's axial modes.
        contact = (cells.basis.T * ground.contacts(probe)[cells.layer] * probe.contact_factor) @ cells.basis
        impedance = (self._mixed * self._g[:, None, :]) @ self._mixed.mT + contact
        a, b, e, f = _quadrupole(probe, cells, nodes)
        source = cells.basis.T @ np.sqrt(cells.height)
        source[1:] = 0.0  # uniform heating drives the uniform mode alone; rounding must not drive the others
        self._at_depths = cells.weights_at(z - ground.bounds[0]) / np.sqrt(cells.height)
        readout = self._at_depths @ cells.basis
        system = impedance.copy()
        np.einsum("pii->pi", system)[:] += f / e
        solved = np.linalg.solve(system, np.vstack([source, readout]).T / e[..., None]).mT
        self._flux, self._adjoint = solved[:, :1], solved[:, 1:]
        self.rise = floats((a * (self._flux @ impedance)[:, 0] + b * self._flux[:, 0]) @ readout.T)

    def field(self, r: Array) -> Array:
        """The rise at each depth (second axis) and radius. Inside the probe it is the heater's."""
        radius = self._probe.probe_radius
        by_mode = (self._flux @ self._mixed).mT * ground_profile(self._omega, radius, self._wall, r)
        outside = (self._at_depths / np.sqrt(self._k)) @ self._modes @ by_mode
        return floats(np.where(r < radius, self.rise[..., None], outside))

    def derivatives(self) -> Array:
        """Of the rise at each depth (second axis): by k of each layer, by C of each, and by R of each.

        By reciprocity dT = adjoint · dZ · flux, and dZ follows from divided differences of g over Ω.
        """
        cells, modes, k, g = self._cells, self._modes, self._k, self._g[:, None]
        left, right = self._adjoint @ self._mixed, self._flux @ self._mixed
        differences = _divided_differences(self._omega, self._g, self._g_slope)
        on_diagonal, on_beside = _band_gradient(modes, left, right, differences)
        scaling = (left @ modes.mT) * ((right * g) @ modes.mT) + ((left * g) @ modes.mT) * (right @ modes.mT)
        member = floats(cells.layer[:, None] == np.arange(cells.layer[-1] + 1))
        bumped_diagonal, bumped_beside = conduction(cells.height, k + 1j * _COMPLEX_STEP * member.T)
        by_capacity = on_diagonal * self._p[:, None, None] / k
        by_k = (on_diagonal @ bumped_diagonal.imag.T + on_beside @ bumped_beside.imag.T) / _COMPLEX_STEP
        by_k -= ((by_capacity * self._capacity + scaling / 2) / k) @ member
        by_contact = (self._adjoint @ cells.basis.T) * (self._flux @ cells.basis.T) * self._probe.contact_factor
        return np.concatenate([by_k, by_capacity @ member, by_contact @ member], axis=2)


@lru_cache(maxsize=6)
def _diagonalised(
    cells: Cells, conductivity: tuple[float, ...], heat_capacity: tuple[float, ...], p: tuple[float, ...]
) -> tuple[Array, Array, Array]:
    """Ω, its modes in the cells, and the same in the probe's modes. No wall, contact or probe changes them."""
    k, capacity = floats(conductivity)[cells.layer], floats(heat_capacity)[cells.layer]
    diagonal, beside = conduction(cells.height, k)
    diagonals = diagonal + np.outer(p, capacity / k)
    pairs = [scipy.linalg.eigh_tridiagonal(row, beside, check_finite=False) for row in diagonals]
    modes = floats([vectors for _, vectors in pairs])
    return floats([values for values, _ in pairs]), modes, (cells.basis.T / np.sqrt(k)) @ modes


@lru_cache(maxsize=6)
def _quadrupole(probe: Probe, cells: Cells, p: tuple[float, ...]) -> Quadrupole:
    return probe.quadrupole(floats(p), cells.axial)


def _divided_differences(omega: Array, g: Array, slope: Array) -> Array:
    apart = omega[:, :, None] - omega[:, None, :]
    close = np.abs(apart) < 1e-5 * omega[:, :, None]
    apart[close] = 1.0
    quotient = (g[:, :, None] - g[:, None, :]) / apart
    node, row, column = np.nonzero(close)
    quotient[node, row, column] = (slope[node, row] + slope[node, column]) / 2
    return floats(quotient)


def _band_gradient(modes: Array, left: Array, right: Array, differences: Array) -> tuple[Array, Array]:
    """The derivative of left · g(S) · right with respect to the two bands of S, for each p and sensor."""
    half = (modes * right) @ differences
    beside = modes[:, :-1] * half[:, 1:] + modes[:, 1:] * half[:, :-1]
    return left @ (modes * half).mT, left @ beside.mT
