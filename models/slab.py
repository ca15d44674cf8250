"""Gas through a porous slab after a step (Costea et al.).

(1−ε) Cs ∂Ts/∂t = (1−ε) ks ∂²Ts/∂x² − hv (Ts − Tf) + b φ e^(−bx)
    ε Cf ∂Tf/∂t + G ∂Tf/∂x = hv (Ts − Tf) − ε Cf γ Tf,        G = Cf u

The solid's faces are insulated. In the Laplace domain each phase is a sum of three exponentials in x.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from thermobench.models.arrays import Array, floats
from thermobench.models.excitation import StepResponse
from thermobench.models.laplace import AdvectiveResponse
from thermobench.models.slab_modes import Field, Terms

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
    return step_response(slab, floats([x]), np.array([solid]))(np.zeros((), np.intp), floats(times))


def step_response(slab: Slab, x: Array, solid: Array, by: Sequence[str] | None = None) -> StepResponse:
    """The rise of sensors at x for a unit step. With `by`, its derivatives by those fields follow it.

    A sensor beyond the slab counts as lying on its outlet face.
    """
    return _step_response(slab, tuple(x.tolist()), tuple(solid.tolist()), None if by is None else tuple(by))


@lru_cache(maxsize=4)  # a fit's checks come back to the medium that it found
def _step_response(
    slab: Slab, positions: tuple[float, ...], in_solid: tuple[bool, ...], by: tuple[str, ...] | None
) -> StepResponse:
    x, solid = floats(positions), np.array(in_solid)
    slab = replace(slab, solid_conductivity=max(slab.solid_conductivity, _LEAST_CONDUCTIVITY))
    terms, changes = _terms(slab), [_change(slab, name) for name in by or ()]
    depths, place = np.unique(x, return_inverse=True)
    on_outlet, depths = depths > slab.thickness, np.minimum(depths, slab.thickness)
    phase, depth = solid.astype(np.intp), depths[place]

    # The gas that first passes carries a jump. It is inverted exactly, which leaves the series a continuous curve.
    slowness, fading = terms.gas / terms.flow, (terms.hv + terms.leak) / terms.flow
    delay = slowness * depth
    jump = np.exp(-fading * depth) * (~solid & (slab.extinction is None))
    jumps, delays = [jump], [np.zeros(len(x))]
    for change in changes:
        moved = change.length * on_outlet[place]
        jumps.append(-jump * (depth * (change.hv + change.leak - fading * change.flow) / terms.flow + fading * moved))
        delays.append(depth * (change.gas - slowness * change.flow) / terms.flow + slowness * moved)
    jump_columns, delay_columns = np.array(jumps).T, np.array(delays).T

    def transfer(p: Array) -> Array:
        field = Field(terms, p, depths)
        columns = np.array([field.rise, *(field.slope(change, on_outlet) for change in changes)])[:, phase, place].T
        if jump.any():
            passing = np.exp(np.outer(p, -slowness * depths))[:, place, None]
            columns -= passing * (jump_columns - p[:, None, None] * (jump[:, None] * delay_columns))
        return np.asarray(columns)

    rest = AdvectiveResponse(transfer, sharpness=float(np.sqrt(terms.hv * terms.length / terms.flow / 2)))

    def response(sensors: Array, times: Array) -> Array:
        columns = rest(sensors, times) + jump_columns[sensors] * (times > delay[sensors])[..., None]
        return floats(columns[..., 0] if by is None else columns)

    return response


def _terms(slab: Slab) -> Terms:
    gas, share = slab.porosity * slab.fluid_heat_capacity, 1 - slab.porosity
    return Terms(
        hv=slab.volumetric_coefficient,
        length=slab.thickness,
        flow=slab.fluid_heat_capacity * slab.velocity,
        gas=gas,
        leak=gas * slab.wall_loss,
        solid=share * slab.solid_heat_capacity,
        k=share * slab.solid_conductivity,
        b=slab.extinction or 0.0,
    )


def _change(slab: Slab, name: str) -> Terms:
    """The terms' derivatives by one field. Each is straight in each field, so a difference is exact."""
    low, high = (vars(_terms(replace(slab, **{name: value}))) for value in (0.0, 1.0))
    return Terms(**{term: high[term] - low[term] for term in low})
