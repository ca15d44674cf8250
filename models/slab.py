"""Gas through a porous slab after a step (Costea et al.).

(1−ε) Cs ∂Ts/∂t = (1−ε) ks ∂²Ts/∂x² − hv (Ts − Tf) + b φ e^(−bx)
    ε Cf ∂Tf/∂t + G ∂Tf/∂x = hv (Ts − Tf) − ε Cf γ Tf,        G = Cf u

The solid's faces are insulated. In the Laplace domain each phase is a sum of three exponentials in x.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from thermobench.models.arrays import Array, floats
from thermobench.models.laplace import advective_step_response

_LEAST_CONDUCTIVITY = 1e-9  # W/(m·K): its layers at the faces are thinner than any sensor


@dataclass(frozen=True)
class Slab:
    volumetric_coefficient: float  # hv, W/(m³·K)
    thickness: float  # L, m
    porosity: float  # ε
    velocity: float  # u, m/s, Darcy
    fluid_heat_capacity: float  # Cf, J/(m³·K)
    solid_heat_capacity: float  # Cs, J/(m³·K)
    solid_conductivity: float  # ks, W/(m·K)
    extinction: float | None = None  # b, 1/m. With it the step is of radiant flux; without, of inlet temperature
    wall_loss: float = 0.0  # γ, 1/s


def temperature_rise(slab: Slab, x: float, times: ArrayLike, solid: bool = False) -> Array:
    """The rise at depth x for a step at t = 0 of 1 K at the inlet or, with an extinction, of 1 W/m²."""
    t = floats(times)
    rise = np.zeros(t.shape)
    if (t > 0).any():
        rise[t > 0] = step_response(slab, floats([x]), np.array([solid]), np.zeros((t > 0).sum(), np.intp), t[t > 0])
    return rise


def step_response(slab: Slab, x: Array, solid: Array, sensors: Array, times: Array) -> Array:
    """The rise for a unit step at each (sensor, time > 0)."""
    flow = slab.fluid_heat_capacity * slab.velocity
    # The gas that first passes carries a jump. It is inverted exactly, which leaves the series a continuous curve.
    delay = slab.porosity * x / slab.velocity
    jump = np.exp(-slab.volumetric_coefficient * x / flow - slab.wall_loss * delay) * (
        ~solid & (slab.extinction is None)
    )

    def transfer(p: Array) -> Array:
        return np.asarray(_transfer(slab, x, solid, p) - jump * np.exp(-np.outer(p, delay)))

    units = slab.volumetric_coefficient * slab.thickness / flow
    rest = advective_step_response(transfer, sensors, times, sharpness=float(np.sqrt(units / 2)))
    return floats(rest + jump[sensors] * (times > delay[sensors]))


def _transfer(slab: Slab, x: Array, solid: Array, p: Array) -> Array:
    hv, length = slab.volumetric_coefficient, slab.thickness
    flow = slab.fluid_heat_capacity * slab.velocity
    k = (1 - slab.porosity) * max(slab.solid_conductivity, _LEAST_CONDUCTIVITY)
    stored = (1 - slab.porosity) * slab.solid_heat_capacity * p
    held = slab.porosity * slab.fluid_heat_capacity * (p + slab.wall_loss)
    s, f = stored + hv, held + hv

    # Modes e^(rx) obey (k r² − s)(G r + f) + hv² = 0.
    constant = -(stored * held + hv * (stored + held)) / (k * flow)
    r = _cubic_roots(f / flow, -s / k, constant)
    # Each equation gives the ratio Tf : Ts; take the one that does not cancel.
    by_fluid, by_solid = flow * r + f[:, None], s[:, None] - k * r * r
    use_fluid = np.abs(by_fluid) / np.abs(f[:, None]) > np.abs(by_solid) / np.abs(s[:, None])
    mode_solid = np.where(use_fluid, by_fluid, hv)
    mode_fluid = np.where(use_fluid, hv, by_solid)
    origin = np.where(r.real > 0, length, 0.0)  # each mode decays from its own face, so none overflows
    at_inlet, at_outlet = np.exp(-r * origin), np.exp(r * (length - origin))
    conditions = np.stack([mode_fluid * at_inlet, mode_solid * r * at_inlet, mode_solid * r * at_outlet], axis=1)

    wanted = np.zeros((len(p), 3), complex)
    forced = np.zeros((len(p), len(x)), complex)
    if (b := slab.extinction) is None:
        wanted[:, 0] = 1
    else:
        scale = b / ((s - k * b * b) * (f - flow * b) - hv * hv)
        lit_solid, lit_fluid = scale * (f - flow * b), scale * hv
        wanted[:] = np.stack([-lit_fluid, b * lit_solid, b * lit_solid * np.exp(-b * length)], axis=1)
        forced[:] = np.where(solid, lit_solid[:, None], lit_fluid[:, None]) * np.exp(-b * x)
    amplitude = np.linalg.solve(conditions, wanted[..., None])
    modes = np.where(solid, mode_solid[..., None], mode_fluid[..., None]) * np.exp(
        r[..., None] * (x - origin[..., None])
    )
    return np.asarray((amplitude * modes).sum(axis=1) + forced)


def _cubic_roots(a: Array, b: Array, c: Array) -> Array:
    """The roots of r³ + a r² + b r + c, which may differ by many decades: the largest first, then by deflation."""
    d0, d1 = a * a - 3 * b, 2 * a**3 - 9 * a * b + 27 * c
    root = np.sqrt(d1 * d1 - 4 * d0**3)
    cube = (np.where(np.abs(d1 + root) > np.abs(d1 - root), d1 + root, d1 - root) / 2) ** (1 / 3)
    turned = cube[:, None] * np.exp(2j * np.pi * np.arange(3) / 3)
    candidates = -(a[:, None] + turned + d0[:, None] / turned) / 3
    largest = candidates[np.arange(len(a)), np.abs(candidates).argmax(axis=1)]
    product = -c / largest
    total = (b - product) / largest
    root = np.sqrt(total * total - 4 * product)
    second = np.where(np.abs(total + root) > np.abs(total - root), total + root, total - root) / 2
    return np.stack([largest, second, product / second], axis=1)
