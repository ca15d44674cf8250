"""A needle or a borehole in uniform ground: the radial model. With b = rr √(pC/k), per unit length:

    ground    Z = [K₀(b) + ρ I₀(b)] / (2πk b [K₁(b) − ρ I₁(b)]) + the contact's resistance
    heater    T̄ = (A Z + B) / (E Z + F) · q / p

A, B, E, F are the probe's quadrupole. ρ is 0 in unbounded ground. With B = R √(pC/k) at a wall of radius R, it is
K₁(B)/I₁(B) where the wall is insulated, and −K₀(B)/I₀(B) where it is held at its first temperature.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from thermobench.models.arrays import Array, floats
from thermobench.models.end_loss import end_loss
from thermobench.models.laplace import diffusive_step_response

Quadrupole = tuple[Array, Array, Array, Array]


@dataclass(frozen=True)
class Probe:
    """A core, a thin heater with the sensors on it, and a coating."""

    core_radius: float  # rc, m: the heater and the sensors lie on it
    core_conductivity: float  # W/(m·K)
    core_heat_capacity: float  # J/(m³·K)
    probe_radius: float  # rr, m
    coating_conductivity: float  # W/(m·K)
    coating_heat_capacity: float  # J/(m³·K)
    contact_resistance: float  # R, m²·K/W

    @property
    def contact_factor(self) -> float:
        """From R to the resistance of one metre."""
        return 1 / (2 * np.pi * self.probe_radius)

    def quadrupole(self, p: Array, axial: Array | float = 0.0) -> Quadrupole:
        """The coating's A and B, then C + Yc A and D + Yc B, for each p (rows) and axial mode (columns)."""
        m = np.sqrt(axial + p[:, None] * self.coating_heat_capacity / self.coating_conductivity)
        a = m * self.core_radius
        b = m * self.probe_radius
        k = 2 * np.pi * self.coating_conductivity
        # The scaled Bessel functions leave these factors out. Past the cap no heat crosses the coating anyway.
        grow, decay = np.exp(np.minimum(b - a, 200)), np.exp(a - b)
        i0a = scipy.special.i0e(a) * decay
        i1a = scipy.special.i1e(a) * decay
        k0a = scipy.special.k0e(a) * grow
        k1a = scipy.special.k1e(a) * grow
        i0b = scipy.special.i0e(b)
        i1b = scipy.special.i1e(b)
        k0b = scipy.special.k0e(b)
        k1b = scipy.special.k1e(b)
        qa, qb = b * (i0a * k1b + i1b * k0a), (i0b * k0a - i0a * k0b) / k
        qc, qd = k * a * b * (i1b * k1a - i1a * k1b), a * (i0b * k1a + i1a * k0b)
        core = np.sqrt(axial + p[:, None] * self.core_heat_capacity / self.core_conductivity) * self.core_radius
        admittance = 2 * np.pi * self.core_conductivity * core * scipy.special.i1e(core) / scipy.special.i0e(core)
        return qa, qb, qc + admittance * qa, qd + admittance * qb


@dataclass(frozen=True)
class Cylinder:
    """A borehole, or a probe known only by its radius: one temperature inside, and a resistance to the ground."""

    probe_radius: float  # rb, m
    probe_heat_capacity: float  # Cp, J/(m·K)

    @property
    def contact_factor(self) -> float:
        """Its resistance Rb is already that of one metre."""
        return 1.0

    def quadrupole(self, p: Array) -> Quadrupole:
        one = np.ones((len(p), 1))
        return one, 0 * one, self.probe_heat_capacity * p[:, None], one


@dataclass(frozen=True)
class Wall:
    """Where the sample ends."""

    radius: float  # m
    held: bool = False  # at its first temperature; else it is insulated


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The uniform ground around each sensor. The arrays have one entry for each."""

    conductivity: Array  # W/(m·K)
    heat_capacity: Array  # J/(m³·K)
    contact: Array  # R of a probe, m²·K/W, or Rb of a cylinder, m·K/W
    wall: Wall | None = None


def radial_response(
    probe: Probe | Cylinder,
    around: Surroundings,
    sensors: Array,
    times: Array,
    derivatives: bool = False,
    ends: Array | None = None,
) -> Array:
    """The rise for 1 W/m at each (sensor, time > 0), as one column. With derivatives, then ∂T/∂k, ∂T/∂C and ∂T/∂R.

    `ends` are each sensor's distances to the heater's two ends, in metres, if it loses heat there.
    """
    count = 4 if derivatives else 1
    columns = diffusive_step_response(lambda p: radial_transfer(probe, around, p)[..., :count], sensors, times)
    if ends is not None:
        lost = end_loss(around.conductivity[sensors], around.heat_capacity[sensors], ends[sensors], times)
        columns[:, :3] -= lost[:, :count]
    return columns


def radial_transfer(probe: Probe | Cylinder, around: Surroundings, p: Array) -> Array:
    """p T̄ for 1 W/m and its derivatives by k, C and R (last axis), for each p (rows) and sensor (columns)."""
    k, capacity = around.conductivity, around.heat_capacity
    omega = np.outer(p, capacity / k)
    g, g_slope = ground_impedance(omega, probe.probe_radius, around.wall)
    impedance = g / k + around.contact * probe.contact_factor
    a, b, e, f = probe.quadrupole(p)
    flux = 1 / (e * impedance + f)
    by_impedance = flux * flux  # since a quadrupole's determinant is 1
    by_k = -by_impedance * (g + omega * g_slope) / k**2
    by_capacity = by_impedance * omega * g_slope / (k * capacity)
    return np.stack([(a * impedance + b) * flux, by_k, by_capacity, by_impedance * probe.contact_factor], axis=-1)


def radial_field(probe: Probe | Cylinder, around: Surroundings, r: Array, p: Array) -> Array:
    """p T̄ for 1 W/m at each p, sensor and radius. Inside the probe it is the sensor's own."""
    k = around.conductivity
    omega = np.outer(p, around.heat_capacity / k)
    rise, _, _, by_contact = np.moveaxis(radial_transfer(probe, around, p), -1, 0)
    flux = np.sqrt(by_contact / probe.contact_factor)
    outside = (flux / k)[..., None] * ground_profile(omega, probe.probe_radius, around.wall, r)
    return floats(np.where(r < probe.probe_radius, rise[..., None], outside))


def ground_profile(omega: Array, radius: float, wall: Wall | None, r: Array) -> Array:
    """k T̄ for a unit flux from the probe, at each Ω and, along a last axis, each r from the probe to the wall."""
    m = np.sqrt(omega)[..., None]
    r = np.clip(r, radius, wall.radius if wall else np.inf)
    temperature, flux = scipy.special.k0e(m * r) * np.exp(m * (radius - r)), scipy.special.k1e(m * radius)
    if wall is not None:
        echo = _reflection(omega, wall)[0][..., None]
        temperature += echo * np.exp(m * (r + radius - 2 * wall.radius)) * scipy.special.i0e(m * r)
        flux -= echo * np.exp(2 * m * (radius - wall.radius)) * scipy.special.i1e(m * radius)
    return floats(temperature / (2 * np.pi * m * radius * flux))


def ground_impedance(omega: Array, radius: float, wall: Wall | None) -> tuple[Array, Array]:
    """g = k Z of the ground beyond `radius`, for each Ω = m², and dg/dΩ."""
    b = np.sqrt(omega) * radius
    temperature, flux = scipy.special.k0e(b), scipy.special.k1e(b)
    by_wall: Array | float = 0.0
    if wall is not None:
        echo, growing = _reflection(omega, wall)
        fading = np.exp(2 * b * (1 - wall.radius / radius))
        temperature = temperature + echo * fading * scipy.special.i0e(b)
        flux = flux - echo * fading * scipy.special.i1e(b)
        by_wall = (1 if wall.held else -1) * fading / (b * flux * growing) ** 2
    ratio = temperature / flux
    return ratio / (2 * np.pi * b), (ratio * ratio - 1 + by_wall) / (4 * np.pi * omega)


def _reflection(omega: Array, wall: Wall) -> tuple[Array, Array]:
    """ρ exp(2B), and the scaled Bessel function in its denominator."""
    far = np.sqrt(omega) * wall.radius
    if wall.held:
        growing = scipy.special.i0e(far)
        return -scipy.special.k0e(far) / growing, growing
    growing = scipy.special.i1e(far)
    return scipy.special.k1e(far) / growing, growing
